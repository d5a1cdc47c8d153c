"""The text report of `check`: the verdict and the query first, then the evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence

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
from chr2devil.report.wording.phrases import listed

_LOOKS = {"terminates": "green", "unknown": "yellow", "suspect": "yellow", "loops": "red"}
_FEW, _FEW_ENTRIES = 4, 8
_WHEN = {True: "after the first answer, on backtracking", False: "before the first answer"}
_NEXT = "`chr2devil fix` looks for a repair that is proved, and for the calls that stop"


def check_text(reports: Sequence[FileReport], style: Style, verbose: bool) -> str:
    blocks = ["\n".join(_file(report, style, verbose)) for report in reports]
    if len(reports) != 1:
        counts = Counter(report.program.verdict if report.program else "with errors" for report in reports)
        totals = ", ".join([f"{counts[word]} {word}" for word in (*reversed(VERDICTS), "with errors") if counts[word]])
        blocks.append(f"{len(reports)} files: {totals}" if reports else "No file with CHR was found.")
    return "\n\n".join(blocks) + "\n"


def _file(report: FileReport, style: Style, verbose: bool) -> Iterator[str]:
    for error in report.errors:
        yield from style.diagnostic(error)
    if report.program is None:
        return
    yield from _program(report.path, report.program, style, verbose)
    if verbose:
        yield from _details(report, style)
    elif report.program.verdict in ("terminates", "unknown"):
        yield from _overview(report, style)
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
    for part in program.slice if verbose else program.slice[:_FEW]:
        yield style.paint(f"  {(*part.guilty, part.span)[0]}: {part.name}")
        yield from style.slice(part.span, part.guilty, part.end, look)
    for culprit in () if program.slice else program.culprits if verbose else program.culprits[:_FEW]:
        yield style.paint(f"  {culprit.span}: {'rule' if culprit.is_rule else 'predicate'} {culprit.name}")
        yield from style.excerpt(culprit.span, look)
    lines = program.proof or (program.reason,)
    yield from _labelled("cause", [program.cause] if program.cause else [], style)
    yield from _labelled("when", [_WHEN[program.has_answer]] if program.has_answer is not None else [], style)
    yield from _labelled("why", lines if verbose else _first_few(lines), style)
    yield from _labelled("turns", _turns(program.turns if verbose else program.turns[:_FEW]), style)
    yield from _labelled("assumes", [assumption.text for assumption in program.assumes], style)
    yield from _labelled("stops", condition_lines(program.stops_when), style)
    advice = [_NEXT] if program.verdict == "loops" and not program.is_excused else []
    yield from _labelled("hint", [*program.hints, *advice], style)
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


def _first_few(lines: Sequence[str], more: str = "and more; see --verbose") -> list[str]:
    return [*lines[:_FEW], more] if len(lines) > _FEW else list(lines)


def _labelled(label: str, lines: Sequence[str], style: Style, indent: str = "  ") -> Iterator[str]:
    for at, line in enumerate(lines):
        yield f"{indent}{style.paint(f'{label}:'.ljust(9), 'cyan') if at == 0 else ' ' * 9}{printable(line)}"


def _turns(turns: Sequence[TurnReport]) -> list[str]:
    width = max([len(turn.rule) for turn in turns], default=0)
    return [*[f"{turn.rule:<{width}}  on {turn.heads}" for turn in turns], "..."] if turns else []


def _overview(report: FileReport, style: Style) -> Iterator[str]:
    """A line for each directly recursive rule. In a program that stops, one that diverges is no fault."""
    assert report.program is not None
    rules = [rule for rule in report.rules if rule.finding.verdict]
    if report.program.verdict == "terminates":
        if names := [rule.name for rule in rules if rule.finding.verdict == "diverges"]:
            some = ", ".join(_first_few(names, "..."))
            yield style.paint(f"  note:    a devil could keep {some} going from outside; this program does not", "dim")
        return
    rules.sort(key=lambda rule: rule.finding.verdict == "terminates")
    lines = [f"{rule.span.path}:{rule.span.line}: {rule.name}: {_summary(rule.finding)}" for rule in rules]
    yield from _labelled("rules", _first_few(lines), style)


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
