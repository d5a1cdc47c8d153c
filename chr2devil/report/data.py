"""Results as JSON data. The names and meanings here are promised to stay.

`{"format": 1, "files": [{"path": "a.pl", "program": {"verdict": "loops", ...}, ...}]}`
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from chr2devil.errors import Diagnostic
from chr2devil.report.runs import ending_text, reason_text

if TYPE_CHECKING:
    from chr2devil.backends.swipl.runs import Run
    from chr2devil.report.results import (
        ConditionReport,
        EntryReport,
        FileReport,
        Finding,
        FixReport,
        ProgramReport,
        RuleReport,
        SlicePart,
    )

FORMAT = 1
Data = dict[str, Any]


def check_data(reports: "Sequence[FileReport]") -> Data:
    return {"format": FORMAT, "files": [_file(report) for report in reports]}


def fix_data(reports: "Sequence[FixReport]") -> Data:
    return {"format": FORMAT, "files": [_fixed(report) for report in reports]}


def _fixed(report: "FixReport") -> Data:
    checked, program = report.checked, report.checked.program
    return {
        "path": checked.path,
        "errors": [_diagnostic(error) for error in checked.errors],
        "verdict": program and program.verdict,
        "query": program and program.query,
        "repairs": [
            {
                "title": found.title,
                "diff": found.diff,
                "changes": found.changes,
                "assumes": list(map(asdict, found.assumes)),
            }
            for found in report.repairs
        ],
        "stops_when": [_condition(condition) for condition in (program.stops_when if program else ())],
        "written": report.is_written,
    }


def run_data(runs: "Sequence[Run]", trace: bool) -> Data:
    found = []
    for run in runs:
        data: Data = {"rule": run.rule} if run.query is None else {"query": run.query, "pattern": list(run.pattern)}
        data |= {"outcome": run.outcome, "steps": run.steps, "reason": reason_text(run), "firings": dict(run.firings)}
        if run.ending is not None:
            data["ending"] = _diagnostic(Diagnostic(run.ending.checkpoint.span, ending_text(run) or ""))
        if run.query is not None:
            shown = run.shown
            data |= {"calls": list(run.calls), "output": shown.output, "message": shown.message}
            data |= {"bindings": list(shown.bindings), "store": list(shown.store)}
        found.append(data | ({"trace": [asdict(event) for event in run.trace]} if trace else {}))
    return {"format": FORMAT, "runs": found}


def _file(report: "FileReport") -> Data:
    return {
        "path": report.path,
        "errors": [_diagnostic(error) for error in report.errors],
        "warnings": [_diagnostic(warning) for warning in report.warnings],
        "rules": [_rule(rule) for rule in report.rules],
        "cycles": [{"rules": list(cycle.rules), **_finding(cycle.finding)} for cycle in report.cycles],
        "program": report.program and _program(report.program),
    }


def _diagnostic(diagnostic: Diagnostic) -> Data:
    span = diagnostic.span
    return {"path": span.path, "line": span.line, "column": span.column, "message": diagnostic.message}


def _finding(finding: "Finding") -> Data:
    return {
        "verdict": finding.verdict,
        "reason": finding.reason,
        "assumes": [asdict(found) for found in finding.assumes],
    }


def _rule(rule: "RuleReport") -> Data:
    return {
        "name": rule.name,
        "line": rule.span.line,
        "kind": rule.kind,
        "recursion": rule.recursion,
        **_finding(rule.finding),
        "devils": [asdict(devil) for devil in rule.devils],
        "devils_capped": rule.devils_capped,
    }


def _program(program: "ProgramReport") -> Data:
    return {
        "entries": list(program.indicators),
        "entry_modes": list(program.entries),
        "entry_origins": list(program.origins),
        "verdict": program.verdict,
        "query": program.query,
        "cycle": [culprit.name for culprit in program.culprits if culprit.is_rule],
        "reason": program.reason,
        "assumes": [asdict(found) for found in program.assumes],
        "cause": program.cause,
        "slice": [_part(part) for part in program.slice],
        "obstacle": [_part(part) for part in program.obstacle],
        "advice": list(program.advice),
        "has_answer": program.has_answer,
        "hints": list(program.hints),
        "stops_when": [_condition(condition) for condition in program.stops_when],
        "accepted": program.accepted,
        "expected": program.expected,
        "by_entry": [_entry(entry) for entry in program.by_entry],
    }


def _part(part: "SlicePart") -> Data:
    goals = [{"line": span.line, "column": span.column, "text": span.text} for span in part.guilty]
    return {"name": part.name, "path": part.span.path, "line": part.span.line, "guilty": goals}


def _condition(report: "ConditionReport") -> Data:
    return {"goal": report.goal, "condition": report.condition, "assumes": [asdict(found) for found in report.assumes]}


def _entry(report: "EntryReport") -> Data:
    alone = report.verdict
    return {
        "entry": report.entry,
        "origin": report.origin,
        "verdict": alone.verdict,
        "query": alone.query,
        "reason": alone.reason,
        "assumes": [asdict(found) for found in alone.assumes],
    }
