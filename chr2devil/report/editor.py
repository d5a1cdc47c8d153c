"""What an editor shows of a report: notes at places in the file, and the text for the place under the pointer."""

import re
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

from chr2devil.errors import Source, Span
from chr2devil.report.places import places, verdicts_to_mark
from chr2devil.report.results import FileReport, ProgramReport, RuleReport
from chr2devil.report.text import condition_lines
from chr2devil.values import frozen


class Level(Enum):
    ERROR = auto()
    WARNING = auto()
    INFORMATION = auto()


@frozen
class Note:
    """`code` is a verdict, or `input`."""

    span: Span
    level: Level
    code: str
    message: str
    related: tuple[tuple[Span, str], ...] = ()


_LEVELS = {"loops": Level.ERROR, "suspect": Level.WARNING, "unknown": Level.INFORMATION}


def notes(report: FileReport) -> list[Note]:
    """One about another file stands at the start of this one, and points there."""
    start = Span(report.source or Source(report.path, ""), 0, 0)
    found = [Note(error.span, Level.ERROR, "input", error.message) for error in report.errors]
    found += [Note(warning.span, Level.WARNING, "input", warning.message) for warning in report.warnings]
    if program := report.program:
        found += [_verdict(verdict, report, start) for verdict in verdicts_to_mark(program)]
    return [
        note
        if note.span.path == report.path
        else replace(note, span=start, related=((note.span, "here"), *note.related))
        for note in found
    ]


def _verdict(program: ProgramReport, report: FileReport, start: Span) -> Note:
    marked = places(program)
    here = [span for span, _ in marked if span.path == report.path]
    span, level = (*here, start)[0], Level.INFORMATION if program.is_excused else _LEVELS[program.verdict]
    others = tuple([place for place in marked if place[0] != span])
    if program.query is None:
        advice = "".join([f"\nTry: {line}" for line in program.advice[:1]])
        return Note(span, level, program.verdict, f"Termination is not decided: {program.reason}{advice}", others)
    claim = "never returns" if program.verdict == "loops" else "may never return"
    message = f"`{program.query}` {claim}: {program.cause or program.reason}"
    return Note(span, level, program.verdict, message, ((span, f"?- {program.query}."), *others))


def hover_text(report: FileReport, offset: int) -> str | None:
    """In Markdown. The name of an entry shows its verdict and conditions, and any place in a rule that rule's."""
    if report.source is None or report.program is None:
        return None
    words = [word[0] for word in re.finditer(r"\w+", report.source.text) if word.start() <= offset < word.end()]
    lines = [line for word in words for line in _entry(report.program, word)]
    for rule in report.rules:
        if rule.span.path == report.path and rule.span.start <= offset < rule.span.end:
            lines += _rule(rule)
    return "\n\n".join(lines) or None


def _entry(program: ProgramReport, name: str) -> Iterator[str]:
    def is_named(text: str) -> bool:
        return re.match(rf"(?:\w+:)?{re.escape(name)}(?:[/(]|$)", text) is not None

    for entry in filter(is_named, program.entries):
        verdict = next((found.verdict for found in program.by_entry if found.entry == entry), program)
        yield f"**`{entry}`: {verdict.verdict}**: `{verdict.query or verdict.reason}`"
        yield from (f"Assumes that {assumption.text}." for assumption in verdict.assumes)
    conditions = [replace(found, offer=None) for found in program.stops_when if is_named(found.goal)]
    yield from (f"Stops: `{line}`" for line in condition_lines(conditions))


def _rule(rule: RuleReport) -> Iterator[str]:
    finding = rule.finding
    yield f"**Rule `{rule.name}`{f': {finding.verdict}' if finding.verdict else ''}**: {finding.reason}"
    yield from (f"Assumes that {assumption.text}." for assumption in finding.assumes)
    if devils := list(dict.fromkeys(devil.simplified for devil in rule.devils)):
        yield "\n".join(["Devil's rules:", "```prolog", *devils, "```"])
