"""SARIF 2.1.0, for code scanning. Paths are relative to the root of the repository, wherever `check` was run."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from chr2devil.errors import Source, Span
from chr2devil.report.data import Data
from chr2devil.report.places import places, verdicts_to_mark
from chr2devil.report.results import FileReport, ProgramReport
from chr2devil.version import __version__

_ROOT = "%SRCROOT%"
_RULES = {
    "loops": ("error", "A query runs for ever", "Proved, and replayed in SWI-Prolog."),
    "suspect": (
        "warning",
        "A query may run for ever",
        "It ran into the bound with no proof, or its replay was not allowed.",
    ),
    "unknown": ("note", "Termination is undecided", "Neither a loop nor termination was proved."),
    "unexpected": (
        "error",
        "The verdict is not the expected one",
        "A `chr2devil: expect` comment names another verdict.",
    ),
    "input-error": ("error", "The file cannot be used", "It cannot be read, or it is not a valid CHR program."),
    "input-warning": (
        "warning",
        "The file may not run as it is read",
        "SWI-Prolog would refuse it, or load something else.",
    ),
}


def check_sarif(reports: Sequence[FileReport]) -> Data:
    rules = [
        {
            "id": name,
            "shortDescription": {"text": title},
            "fullDescription": {"text": text},
            "help": {"text": f"{text} Run `chr2devil check --verbose` on the file for the evidence."},
            "defaultConfiguration": {"level": level},
        }
        for name, (level, title, text) in _RULES.items()
    ]
    root = _root([report.path for report in reports])
    run = {
        "tool": {"driver": {"name": "chr2devil", "version": __version__, "rules": rules}},
        "originalUriBaseIds": {_ROOT: {"uri": root.as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "artifacts": [
            {"location": _artifact(report.path, root), "properties": {"entries": _entries(report.program)}}
            for report in reports
            if report.program
        ],
        "results": [result for report in reports for result in _results(report, root)],
    }
    return {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}


def _root(paths: Sequence[str]) -> Path:
    """That of the repository which holds all the files, looked for from the working folder first; else that folder."""
    files = [_absolute(path) for path in paths]
    starts = [Path.cwd(), *[file.parent for file in files[:1]]]
    for folder in [folder for start in starts for folder in (start, *start.parents)]:
        if os.path.exists(folder / ".git") and all(file.is_relative_to(folder) for file in files):
            return folder
    return Path.cwd()


def _absolute(path: str) -> Path:
    """A file that is a link keeps its own name, by which the repository knows it."""
    folder, name = os.path.split(path)
    return Path(os.path.realpath(folder), name)


def _results(report: FileReport, root: Path) -> Iterator[Data]:
    for rule, diagnostics in (("input-error", report.errors), ("input-warning", report.warnings)):
        yield from (_result(rule, found.message, _location(found.span, root)) for found in diagnostics)
    program, start = report.program, Span(Source(report.path, ""), 0, 0)
    if program is None:
        return
    if program.is_unexpected:
        span = next((span for span, _ in places(program)), start)
        message = f"The verdict is {program.verdict}, but the file expects {program.expected}."
        yield _result("unexpected", message, _location(span, root))
    yield from (_verdict(verdict, start, root) for verdict in verdicts_to_mark(program))


def _verdict(program: ProgramReport, start: Span, root: Path) -> Data:
    (first, _), *others = places(program) or [(start, "")]
    result = _result(program.verdict, _message(program), _location(first, root))
    if others:
        result["relatedLocations"] = [
            _location(span, root) | {"id": at, "message": _text(words)} for at, (span, words) in enumerate(others, 1)
        ]
    if program.query:
        result["properties"] = {"query": program.query}
    if program.is_excused:
        result["level"] = "note"  # some services ignore a suppression
        result["suppressions"] = [
            {"kind": "inSource", "justification": program.accepted or "the file expects this verdict"}
        ]
    return result


def _entries(program: ProgramReport) -> list[Data]:
    verdicts = {found.entry: {"verdict": found.verdict.verdict} for found in program.by_entry}
    pairs = zip(program.entries, program.origins, strict=True)
    return [{"entry": entry, "origin": origin} | verdicts.get(entry, {}) for entry, origin in pairs]


def _message(program: ProgramReport) -> str:
    lead = {"loops": f"`{program.query}` never returns", "suspect": f"`{program.query}` may never return"}
    more = [*[f"Hint: {hint}." for hint in program.hints], *[f"Try: {line}." for line in program.advice[:1]]]
    return " ".join([f"{lead.get(program.verdict, 'Undecided')}: {program.reason}.", *more])


def _result(rule: str, message: str, location: Data) -> Data:
    index, level = list(_RULES).index(rule), _RULES[rule][0]
    return {"ruleId": rule, "ruleIndex": index, "level": level, "message": _text(message), "locations": [location]}


def _text(message: str) -> Data:
    """In a SARIF message, braces mark a placeholder, and `[text](target)` is a link. Other brackets are plain text."""
    if "](" in message:
        message = message.replace("[", "\\[").replace("]", "\\]")
    return {"text": message.replace("{", "{{").replace("}", "}}")}


def _artifact(path: str, root: Path) -> Data:
    if not (file := _absolute(path)).is_relative_to(root):
        return {"uri": file.as_uri()}
    return {"uri": quote(os.fsencode(file.relative_to(root))), "uriBaseId": _ROOT}


def _location(span: Span, root: Path) -> Data:
    region = {"startLine": 1}
    if span.end:
        end_column = span.end - span.source.text.rfind("\n", 0, span.end)
        region = {"startLine": span.line, "startColumn": span.column, "endLine": span.end_line, "endColumn": end_column}
    return {"physicalLocation": {"artifactLocation": _artifact(span.path, root), "region": region}}
