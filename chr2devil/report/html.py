"""One self-contained page: the source with its verdicts, which rules feed which, and the runs step by step."""

from collections.abc import Sequence
from dataclasses import dataclass

from chr2devil.report.results import FileReport, RuleReport, TurnReport
from chr2devil.report.terminal import printable
from chr2devil.report.wording.entries import entries_taken
from chr2devil.templating import render
from chr2devil.version import __version__

_ROW, _LEFT, _MARGIN = 34, 150, 24
_MAX_ARCS = 600


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    rules: tuple[RuleReport, ...]  # those that start here
    in_loop: bool


@dataclass(frozen=True)
class _Arc:
    shape: str  # an SVG path
    in_loop: bool


def check_html(reports: Sequence[FileReport]) -> str:
    return render("report.html.j2", files=[_file(report) for report in reports], version=__version__, plain=printable)


def _file(report: FileReport) -> dict[str, object]:
    culprits = [culprit.span for culprit in (report.program.culprits if report.program else ())]
    marked = {line for span in culprits if span.path == report.path for line in range(span.line, span.end_line + 1)}
    marked |= {error.span.line for error in report.errors if error.span.path == report.path}
    starts: dict[int, list[RuleReport]] = {}
    for rule in [rule for rule in report.rules if rule.span.path == report.path]:
        starts.setdefault(rule.span.line, []).append(rule)
    texts = report.source.text.rstrip("\n").split("\n") if report.source else []
    lines = [
        _Line(at, printable(text.expandtabs(4)), tuple(starts.get(at, ())), at in marked)
        for at, text in enumerate(texts, 1)
    ]
    looping = [
        any((span.path, span.start) == (rule.span.path, rule.span.start) for span in culprits) for rule in report.rules
    ]
    return {
        "report": report,
        "entries": entries_taken(report.program) if report.program else [],
        "lines": lines,
        "nodes": [(rule, _height(at), looping[at]) for at, rule in enumerate(report.rules)],
        "arcs": _arcs(report.rules, looping),
        "left": _LEFT,
        "height": _height(len(report.rules)) - _MARGIN // 2,
        "runs": _runs(report),
    }


def _height(row: int) -> int:
    return _MARGIN + row * _ROW


def _arcs(rules: Sequence[RuleReport], looping: list[bool]) -> list[_Arc]:
    """The rules stand in a column. Arcs run down its right side and up its left, and the loop's are drawn last."""
    pairs = [(source, target) for source, rule in enumerate(rules) for target in rule.feeds]
    pairs.sort(key=lambda pair: looping[pair[0]] and looping[pair[1]])
    arcs = []
    for source, target in pairs[-_MAX_ARCS:]:
        x, side = (_LEFT + 140, 1) if target >= source else (_LEFT, -1)
        top, bottom = _height(source) + (6 if target > source else -6), _height(target) + (-6 if target > source else 6)
        reach = x + side * min(36 + 16 * abs(target - source), 180)
        spread = 14 * (source == target)
        shape = f"M {x} {top} C {reach} {top - spread}, {reach} {bottom + spread}, {x + 3 * side} {bottom}"
        arcs.append(_Arc(shape, looping[source] and looping[target]))
    return arcs


def _runs(report: FileReport) -> list[tuple[str, tuple[TurnReport, ...]]]:
    runs = [(f"The query {report.program.query}", report.program.turns)] if report.program else []
    runs += [(f"{rule.name} against its devil", rule.finding.turns) for rule in report.rules]
    shown = [turns for _, turns in runs]
    runs += [
        (f"{', '.join(c.rules)} against their devils", c.finding.turns)
        for c in report.cycles
        if c.finding.turns not in shown
    ]
    return [run for run in runs if run[1]]
