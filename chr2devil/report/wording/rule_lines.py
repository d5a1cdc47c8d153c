"""The line of each unnamed rule that a sentence mentions, since its number is not in the source.

"N falls at each step of rule_3" becomes "N falls at each step of rule_3 (line 12)".
"""

import re
from dataclasses import replace

from chr2devil.ir.program import Program
from chr2devil.report.results import Finding, ProgramReport

_MENTION = re.compile(r"`(rule_\d+)`|(?<![\w(`])(rule_\d+)(?![\w(/])")


class RuleLines:
    def __init__(self, program: Program) -> None:
        self._places: dict[str, list[str]] = {}
        for rule in [rule for rule in program.rules if _MENTION.fullmatch(rule.name)]:
            span = rule.span
            place = f"line {span.line}" if span.path == program.path else f"{span.path}:{span.line}"
            self._places.setdefault(rule.name, []).append(place)

    def sentence(self, text: str) -> str:
        """Only its first mention of a rule gets the line."""
        seen: set[str] = set()

        def placed(mention: re.Match[str]) -> str:
            name = mention[1] or mention[2]
            if name in seen or name not in self._places:
                return mention[0]
            seen.add(name)
            return f"{mention[0]} ({' or '.join(self._places[name])})"

        return _MENTION.sub(placed, text)

    def verdict(self, report: ProgramReport) -> ProgramReport:
        return replace(
            report,
            reason=self.sentence(report.reason),
            proof=tuple(map(self.sentence, report.proof)),
            hints=tuple(map(self.sentence, report.hints)),
            advice=tuple(map(self.sentence, report.advice)),
            turns=tuple([replace(turn, rule=self.sentence(turn.rule)) for turn in report.turns]),
            by_entry=tuple([replace(entry, verdict=self.verdict(entry.verdict)) for entry in report.by_entry]),
        )

    def finding(self, found: Finding) -> Finding:
        return replace(found, reason=self.sentence(found.reason))
