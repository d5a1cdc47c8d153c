"""SARIF 2.1.0, for code scanning."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from chr2devil.errors import Span
from chr2devil.report.data import Data
from chr2devil.report.results import FileReport, ProgramReport
from chr2devil.version import __version__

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
    run = {
        "tool": {"driver": {"name": "chr2devil", "version": __version__, "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "artifacts": [
            {"location": _artifact(report.path), "properties": {"entries": _entries(report.program)}}
            for report in reports
            if report.program
        ],
        "results": [result for report in reports for result in _results(report)],
    }
    return {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}


def _results(report: FileReport) -> Iterator[Data]:
    for rule, diagnostics in (("input-error", report.errors), ("input-warning", report.warnings)):
        yield from (_result(rule, found.message, _location(found.span.path, found.span)) for found in diagnostics)
    program = report.program
    if program is None:
        return
    location = _place(report, program)
    if program.is_unexpected:
        yield _result(
            "unexpected", f"The verdict is {program.verdict}, but the file expects {program.expected}.", location
        )
    if program.verdict != "terminates":
        yield _result(program.verdict, _message(program), location) | _extras(program)
    for entry in program.telling_entries:
        alone = replace(entry.verdict, accepted=program.accepted, expected=program.expected)
        if alone.query not in (None, program.query):
            yield _result(alone.verdict, _message(alone), _place(report, alone)) | _extras(alone)


def _place(report: FileReport, program: ProgramReport) -> Data:
    spans = [culprit.span for culprit in program.culprits]
    spans += [rule.span for rule in report.rules if rule.recursion != "none"]
    return _location(spans[0].path, spans[0]) if spans else _location(report.path, None)


def _entries(program: ProgramReport) -> list[Data]:
    verdicts = {found.entry: {"verdict": found.verdict.verdict} for found in program.by_entry}
    pairs = zip(program.entries, program.origins, strict=True)
    return [{"entry": entry, "origin": origin} | verdicts.get(entry, {}) for entry, origin in pairs]


def _message(program: ProgramReport) -> str:
    lead = {"loops": f"`{program.query}` never returns", "suspect": f"`{program.query}` may never return"}
    return " ".join(
        [f"{lead.get(program.verdict, 'Undecided')}: {program.reason}.", *[f"Hint: {hint}." for hint in program.hints]]
    )


def _extras(program: ProgramReport) -> Data:
    extras: Data = {}
    if related := list(enumerate(program.culprits))[1:]:
        extras["relatedLocations"] = [
            _location(culprit.span.path, culprit.span)
            | {"id": at, "message": _text(f"{culprit.name} is part of the loop")}
            for at, culprit in related
        ]
    if program.is_excused:
        extras["suppressions"] = [
            {"kind": "inSource", "justification": program.accepted or "the file expects this verdict"}
        ]
    return extras


def _result(rule: str, message: str, location: Data) -> Data:
    index, level = list(_RULES).index(rule), _RULES[rule][0]
    return {"ruleId": rule, "ruleIndex": index, "level": level, "message": _text(message), "locations": [location]}


def _text(message: str) -> Data:
    # In a SARIF message, braces mark a placeholder and brackets a link.
    return {"text": message.replace("{", "{{").replace("}", "}}").replace("[", "\\[").replace("]", "\\]")}


def _artifact(path: str) -> Data:
    relative = os.path.relpath(path)
    return {"uri": Path(path).absolute().as_uri() if relative.startswith("..") else quote(os.fsencode(relative))}


def _location(path: str, span: Span | None) -> Data:
    region = {"startLine": 1}
    if span is not None and span.end:
        end_column = span.end - span.source.text.rfind("\n", 0, span.end)
        region = {"startLine": span.line, "startColumn": span.column, "endLine": span.end_line, "endColumn": end_column}
    return {"physicalLocation": {"artifactLocation": _artifact(path), "region": region}}
