"""The text report of `check`: the verdict and the query first, then the evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from chr2devil.errors import Diagnostic
from chr2devil.frontend.annotations import VERDICTS
from chr2devil.report.results import (
    ConditionReport,
    EntryReport,
    FileReport,
    Finding,
    ProgramReport,
    RuleReport,
    TurnReport,
)
from chr2devil.report.terminal import Style, printable
from chr2devil.report.wording.entries import entries_taken
from chr2devil.report.wording.phrases import counted, listed

_LOOKS = {"terminates": "green", "unknown": "yellow", "suspect": "yellow", "loops": "red"}
_FEW, _FEW_ENTRIES = 4, 8
_WHEN = {True: "after the first answer, on backtracking", False: "before the first answer"}
_NEXT = "`chr2devil fix` looks for a repair that is proved, and for the calls that stop"


def file_text(report: FileReport, style: Style, verbose: bool) -> str:
    return "".join([f"{line}\n" for line in _file(report, style, verbose)])


def totals_text(reports: Sequence[FileReport], passed_over: int) -> str:
    """The last line of a report on several files. One file alone needs none."""
    if len(reports) == 1 and not passed_over:
        return ""
    line = f"{counted(len(reports), 'file')}: {_verdict_counts(reports)}" if reports else "No file with CHR was found"
    if passed_over:
        line += f"; {passed_over} passed over, with no CHR program of {'its' if passed_over == 1 else 'their'} own"
        line += " (--prolog checks plain Prolog too)"
    return f"{line}\n" if reports else f"{line}.\n"


def _verdict_counts(reports: Sequence[FileReport]) -> str:
    counts = Counter(report.program.verdict if report.program else "with errors" for report in reports)
    return ", ".join([f"{counts[word]} {word}" for word in (*reversed(VERDICTS), "with errors") if counts[word]])


def _file(report: FileReport, style: Style, verbose: bool) -> Iterator[str]:
    for error in report.errors:
        yield from style.diagnostic(error)
    if report.program is None:
        return
    warned = [warning.span for warning in report.warnings]  # each is shown with its warning
    obstacle = tuple([part for part in report.program.obstacle if part.span not in warned])
    yield from _program(report.path, replace(report.program, obstacle=obstacle), style, verbose)
    if verbose:
        yield from _details(report, style)
    shown = report.warnings if verbose else _weightiest(report, report.program)
    for warning in shown:
        yield from style.diagnostic(warning, "warning")
    if hidden := len(report.warnings) - len(shown):
        yield style.paint(f"{report.path}: and {hidden} more {'warning' if hidden == 1 else 'warnings'}; see --verbose")


def _weightiest(report: FileReport, program: ProgramReport) -> list[Diagnostic]:
    """The first few warnings, and any other that the verdict cites or that keeps SWI-Prolog from running the rules."""
    cited = "\n".join([program.reason, *[assumption.text for assumption in program.assumes]])
    refusals = set(report.rejections)
    return [
        warning
        for at, warning in enumerate(report.warnings)
        if at < _FEW or warning in refusals or (warning.message in cited and f"{warning.span}" in cited)
    ]


def _program(path: str, program: ProgramReport, style: Style, verbose: bool) -> Iterator[str]:
    look = "dim" if program.is_excused and program.verdict != "terminates" else _LOOKS[program.verdict]
    title = f"{style.paint(f'{path}:', 'bold')} {style.paint(program.verdict, 'bold', look)}"
    if program.is_unexpected:
        title += style.paint(f", but the file expects {program.expected}", "bold", "red")
    elif program.is_excused:
        title += style.paint(" (as expected)" if program.expected else f" (accepted: {program.accepted})")
    yield title
    if program.entries:
        yield from _labelled("entries", entries_taken(program, None if verbose else _FEW_ENTRIES), style)
    if program.query:
        yield f"  ?- {style.paint(program.query, 'bold')}."
        yield ""
    yield from [""] if program.obstacle else []
    for part in program.parts if verbose else program.parts[:_FEW]:
        yield style.paint(f"  {(*part.guilty, part.span)[0]}: {part.name}")
        yield from style.slice(part.span, part.guilty, part.end, look)
    if not verbose and (more := len(program.parts[_FEW:])):
        yield style.paint(f"  and {more} more; see --verbose", "dim")
    for culprit in () if program.slice else program.culprits if verbose else program.culprits[:_FEW]:
        yield style.paint(f"  {culprit.span}: {'rule' if culprit.is_rule else 'predicate'} {culprit.name}")
        yield from style.excerpt(culprit.span, look)
    lines = program.proof or (program.reason,)
    yield from _labelled("cause", [program.cause] if program.cause else [], style)
    yield from _labelled("when", [_WHEN[program.has_answer]] if program.has_answer is not None else [], style)
    yield from _labelled("why", lines if verbose else _first_few(lines), style)
    yield from _labelled("turns", _turns(program.turns, None if verbose else _FEW), style)
    yield from _labelled("assumes", [assumption.text for assumption in program.assumes], style)
    yield from _labelled("stops", condition_lines(program.stops_when), style)
    advice = [_NEXT] if program.verdict == "loops" and not program.is_excused else []
    yield from _labelled("hint", [*program.hints, *advice], style)
    yield from _labelled("try", program.advice, style)
    yield from _labelled("alone", _by_entry(program.telling_entries, verbose), style)


def condition_lines(conditions: Sequence[ConditionReport]) -> list[str]:
    lines = []
    for found in conditions:
        assumed = "".join([f", provided that {assumption.text}" for assumption in found.assumes])
        lines.append(f"{found.goal} {'always' if found.condition == 'true' else f'if {found.condition}'}{assumed}")
        lines += [f"  {found.offer}"] if found.offer else []
    return lines


def _by_entry(reports: Sequence[EntryReport], verbose: bool) -> list[str]:
    """A line for each entry with a query, the worst first. The others share one, unless their reasons are wanted."""
    lines = []
    for verdict in reversed(VERDICTS):
        group = [report for report in reports if report.verdict.verdict == verdict]
        for report in group:
            alone = report.verdict
            if alone.query:
                lines.append(f"{report.entry}: {verdict}: ?- {alone.query}.")
            elif verbose:
                assumed = "".join([f"; assumes that {assumption.text}" for assumption in alone.assumes])
                lines.append(f"{report.entry}: {verdict}: {alone.reason}{assumed}")
        if not verbose and (rest := [report for report in group if not report.verdict.query]):
            note = ", with assumptions; see --verbose" if any(report.verdict.assumes for report in rest) else ""
            lines.append(f"{listed([report.entry for report in rest], _FEW_ENTRIES)}: {verdict}{note}")
    return lines


def _first_few(lines: Sequence[str]) -> list[str]:
    return [*lines[:_FEW], "and more; see --verbose"] if len(lines) > _FEW else list(lines)


def _labelled(label: str, lines: Sequence[str], style: Style, indent: str = "  ") -> Iterator[str]:
    for at, line in enumerate(lines):
        yield f"{indent}{style.paint(f'{label}:'.ljust(9), 'cyan') if at == 0 else ' ' * 9}{printable(line)}"


def _turns(turns: Sequence[TurnReport], most: int | None) -> list[str]:
    """None is shown twice."""
    turns = list({(turn.rule, turn.heads): turn for turn in turns}.values())[:most]
    width = max([len(turn.rule) for turn in turns], default=0)
    return [*[f"{turn.rule:<{width}}  on {turn.heads}" for turn in turns], "..."] if turns else []


def _summary(finding: Finding) -> str:
    verdict = finding.verdict or ""
    return finding.reason if finding.reason.startswith(verdict) else f"{verdict}: {finding.reason}"


def _details(report: FileReport, style: Style) -> Iterator[str]:
    for rule in [rule for rule in report.rules if rule.recursion != "none"]:
        yield ""
        yield style.paint(f"  {rule.span}: rule {rule.name}, {rule.kind}, {rule.recursion} recursion", "bold")
        yield from _finding(rule.finding, style)
        yield from _devils(rule, style)
    for cycle in [cycle for cycle in report.cycles if len(cycle.rules) > 1]:
        yield ""
        yield style.paint(f"  cycle of {', '.join(cycle.rules)}", "bold")
        yield from _finding(cycle.finding, style)


def _finding(finding: Finding, style: Style) -> Iterator[str]:
    yield from _labelled("verdict", [_summary(finding)] if finding.verdict else [], style, "    ")
    yield from _labelled("assumes", [assumption.text for assumption in finding.assumes], style, "    ")


def _devils(rule: RuleReport, style: Style) -> Iterator[str]:
    counts = Counter(devil.simplified for devil in rule.devils)
    for devil in rule.devils:
        if count := counts.pop(devil.simplified, 0):
            holds = {"fails at once": devil.fails_at_once, "NT holds": devil.nt, f"{count} alike": count > 1}
            marks = [mark for mark, applies in holds.items() if applies]
            note = f"   % {', '.join(marks)}" if marks else ""
            yield from _labelled("devil", list(dict.fromkeys([devil.rule, devil.simplified + note])), style, "    ")
    if rule.devils_capped:
        yield from _labelled("devil", ["more overlaps are left out; see --max-devils"], style, "    ")
