"""One self-contained page: the verdict, the source at the guilty goal, the rules around it, and the runs step by step.

Red is kept for a loop that was replayed and that the file does not allow.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from chr2devil.errors import Source, Span
from chr2devil.report import rule_graph
from chr2devil.report.results import FileReport, ProgramReport, RuleReport, SlicePart, TurnReport
from chr2devil.report.terminal import printable
from chr2devil.report.text import condition_lines, totals_text
from chr2devil.report.wording.entries import entries_taken
from chr2devil.templating import render
from chr2devil.values import frozen
from chr2devil.version import __version__

_ORDER = ("loops", "suspect", "error", "unknown", "terminates")
_FEW = 3  # warnings


@frozen
class _Line:
    number: int
    pieces: tuple[tuple[str, str], ...]  # each with its look: `guilty`, `idle` or none
    rules: tuple[RuleReport, ...] = ()  # those that start here
    is_marked: bool = False
    is_first: bool = False  # it has the guilty goal at which the source is opened


def check_html(reports: Sequence[FileReport], passed_over: int = 0) -> str:
    """The worst verdicts come first."""
    ordered = sorted(reports, key=lambda report: (_ORDER.index(_verdict(report)), _tone(report) == "excused"))
    return render(
        "report.html.j2",
        files=[_file(report) for report in ordered],
        totals=totals_text(reports, passed_over).strip(),
        graph=rule_graph,
        few=_FEW,
        version=__version__,
        plain=printable,
    )


def _verdict(report: FileReport) -> str:
    return report.program.verdict if report.program else "error"


def _tone(report: FileReport) -> str:
    program = report.program
    return "excused" if program and program.is_excused and program.verdict != "terminates" else _verdict(report)


def _file(report: FileReport) -> dict[str, object]:
    program = report.program or ProgramReport("error", "")
    guilty = [span for part in program.parts for span in part.guilty] or [error.span for error in report.errors]
    wholes = [*[part.span for part in program.parts if part.guilty], *[found.span for found in program.culprits]]
    sources = {span.path: span.source for span in [*guilty, *wholes] if span.source.text}
    sources |= {report.path: report.source} if report.source else {}
    marked = [at for at, rule in enumerate(report.rules) if any(_is_at(rule.span, span) for span in wholes)]
    return {
        "report": report,
        "verdict": _verdict(report),
        "tone": _tone(report),
        "entries": entries_taken(program) if report.program else [],
        "stops": condition_lines(program.stops_when),
        "parts": [(part, list(_part_lines(part))) for part in program.parts],
        "sources": [(path, _source_lines(source, report, guilty, wholes)) for path, source in sources.items()],
        "drawing": rule_graph.drawing(report.rules, marked),
        "runs": _runs(report),
    }


def _is_at(one: Span, other: Span) -> bool:
    return (one.path, one.start) == (other.path, other.start)


def _source_lines(source: Source, report: FileReport, guilty: Sequence[Span], wholes: Sequence[Span]) -> list[_Line]:
    marks = [span for span in guilty if span.path == source.path]
    around = [span for span in (*wholes, *marks) if span.path == source.path]
    marked = {line for span in around for line in range(span.line, span.end_line + 1)}
    starts: dict[int, list[RuleReport]] = {}
    for rule in [rule for rule in report.rules if rule.span.path == source.path]:
        starts.setdefault(rule.span.line, []).append(rule)
    lines, start = [], 0
    for number, text in enumerate(source.text.rstrip("\n").split("\n"), 1):
        pieces = _pieces(text, start, marks if number in marked else (), len(source.text))
        is_first = bool(marks) and number == marks[0].line
        lines.append(_Line(number, pieces, tuple(starts.get(number, ())), number in marked, is_first))
        start += len(text) + 1
    return lines


def _part_lines(part: SlicePart) -> Iterator[_Line]:
    span, text = part.span, part.span.source.text
    start = span.start - span.column + 1
    end = part.end if text[part.end : span.end].strip(" \t\n.)") else span.end
    for number, line in enumerate(text[start : span.end].split("\n"), span.line):
        yield _Line(number, _pieces(line, start, part.guilty, end))
        start += len(line) + 1


def _pieces(line: str, start: int, guilty: Sequence[Span], end: int) -> tuple[tuple[str, str], ...]:
    """Of a line at the offset `start`. What follows the offset `end` plays no part."""

    def look(at: int) -> str:
        return "guilty" if any(span.start <= at < span.end for span in guilty) else "idle" if at >= end else ""

    if not guilty and start + len(line) <= end:
        return ((printable(line.expandtabs(4)), ""),)
    runs = groupby(enumerate(line, start), key=lambda cell: look(cell[0]))
    return tuple([(printable("".join([c for _, c in cells]).expandtabs(4)), found) for found, cells in runs])


def _runs(report: FileReport) -> list[tuple[str, tuple[TurnReport, ...]]]:
    runs = [(f"The query {report.program.query}", report.program.turns)] if report.program else []
    runs += [(f"{rule.name} (line {rule.span.line}) against its devil", rule.finding.turns) for rule in report.rules]
    shown = [turns for _, turns in runs]
    runs += [
        (f"{', '.join(cycle.rules)} against their devils", cycle.finding.turns)
        for cycle in report.cycles
        if cycle.finding.turns not in shown
    ]
    return [(title, tuple(dict.fromkeys(turns))) for title, turns in runs if turns]
