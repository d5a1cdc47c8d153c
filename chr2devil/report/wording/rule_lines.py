"""The line of each unnamed rule that a sentence mentions, since its number is not in the source.

"N falls at each step of rule_3" becomes "N falls at each step of rule_3 (line 12)".
"""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial

from chr2devil.errors import Span
from chr2devil.ir.program import Program
from chr2devil.report.results import Finding, ProgramReport

_MENTION = re.compile(r"`(rule_\d+)`|(?<![\w(`])(rule_\d+)(?![\w(/])")


class RuleLines:
    def __init__(self, program: Program) -> None:
        self._path, self._spans = program.path, dict[str, list[Span]]()
        self._own = {rule.span for rule in program.rules[: program.own_rules]}
        for rule in [rule for rule in program.rules if _MENTION.fullmatch(rule.name)]:
            self._spans.setdefault(rule.name, []).append(rule.span)

    def sentence(self, text: str, meant: Collection[Span] = ()) -> str:
        """Only its first mention of a rule gets the line. Each file has a `rule_1`, so one in `meant` is preferred."""
        seen: set[str] = set()

        def placed(mention: re.Match[str]) -> str:
            name = mention[1] or mention[2]
            if name in seen or name not in self._spans:
                return mention[0]
            seen.add(name)
            spans = [span for span in self._spans[name] if span in meant] or self._spans[name]
            places = [f"line {span.line}" if span.path == self._path else f"{span.path}:{span.line}" for span in spans]
            return f"{mention[0]} ({' or '.join(places)})"

        return _MENTION.sub(placed, text)

    def verdict(self, report: ProgramReport) -> ProgramReport:
        meant = [*[part.span for part in report.parts if part.guilty], *[culprit.span for culprit in report.culprits]]
        sentence = partial(self.sentence, meant=meant)
        return replace(
            report,
            reason=sentence(report.reason),
            proof=tuple(map(sentence, report.proof)),
            hints=tuple(map(sentence, report.hints)),
            advice=tuple(map(sentence, report.advice)),
            turns=tuple([replace(turn, rule=self.sentence(turn.rule, [turn.span])) for turn in report.turns]),
            by_entry=tuple([replace(entry, verdict=self.verdict(entry.verdict)) for entry in report.by_entry]),
        )

    def finding(self, found: Finding) -> Finding:
        """On rules of the file's own."""
        return replace(found, reason=self.own_sentence(found.reason))

    def own_sentence(self, text: str) -> str:
        return self.sentence(text, self._own)
