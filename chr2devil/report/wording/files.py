"""The report on one file. It asks the analysis only for what the format will show.

The default text shows no verdict on a rule, so none is worked out for it.
"""

from contextlib import suppress
from dataclasses import replace

from chr2devil.analysis.file import Analysis
from chr2devil.errors import Source
from chr2devil.frontend.annotations import Annotations
from chr2devil.frontend.argument_types import ArgumentTypes
from chr2devil.limits import Limits, OutOfTime
from chr2devil.report.results import Detail, EntryReport, FileReport, Finding, ProgramReport, RuleReport
from chr2devil.report.wording.conditions import condition_reports
from chr2devil.report.wording.entries import entry_text
from chr2devil.report.wording.phrases import source_text
from chr2devil.report.wording.programs import program_report, query_report
from chr2devil.report.wording.rule_lines import RuleLines
from chr2devil.report.wording.rules import cycle_report, devil_report, finding
from chr2devil.syntax.terms import CallableTerm


def verdict_report(analysis: Analysis, notes: Annotations) -> ProgramReport:
    program, points = analysis.program, analysis.points
    return replace(
        program_report(analysis.verdict, program, points.entries),
        entries=tuple(map(entry_text, points.entries)),
        indicators=tuple(map(entry_text, points.keys)),
        origins=tuple([point.origin.value for point in points.points]),
        by_entry=tuple(
            [
                EntryReport(entry_text(point.entry), point.origin.value, program_report(alone, program, [point.entry]))
                for point, alone in analysis.by_entry.items()
            ]
        ),
        accepted=notes.accepted,
        expected=notes.expected,
    )


def with_conditions(report: ProgramReport, analysis: Analysis) -> ProgramReport:
    if report.verdict != "terminates":
        with suppress(OutOfTime):
            if found := analysis.stops_when(ArgumentTypes(analysis.program, analysis.budget).usage):
                return replace(report, stops_when=condition_reports(found, analysis.program))
    return report


def _query_report(analysis: Analysis, goals: tuple[CallableTerm, ...]) -> ProgramReport:
    """The file's comments speak of its entries, and not of this query."""
    report = query_report(analysis.of_query(goals), analysis.program)
    return replace(report, indicators=tuple(map(entry_text, analysis.points.keys)))


def file_report(
    analysis: Analysis, notes: Annotations, detail: Detail, query: tuple[CallableTerm, ...] = ()
) -> FileReport:
    program, writer = analysis.program, analysis.program.writer
    verdict = _query_report(analysis, query) if query else verdict_report(analysis, notes)
    verdict = with_conditions(verdict, analysis) if detail is Detail.ALL else verdict
    lines = RuleLines(program)
    verdicts = {} if detail is Detail.VERDICT else analysis.rules
    cycles = tuple([cycle_report(cycle, writer) for cycle in analysis.cycles]) if detail is Detail.ALL else ()
    cycles = tuple([replace(cycle, finding=lines.finding(cycle.finding)) for cycle in cycles])
    rules = []
    for rule in analysis.own_rules:
        recursion = analysis.calls.recursion(rule)
        found = finding(verdicts[rule], writer) if rule in verdicts else Finding(None, _NO_VERDICT[recursion])
        devils, capped = analysis.devils(rule) if detail is Detail.ALL and rule in verdicts else ((), False)
        shown = tuple([devil_report(devil, writer) for devil in devils])
        feeds = tuple([other.number - 1 for other in analysis.calls.fed_by(rule) if other.number <= program.own_rules])
        heads = ", ".join([source_text(head.source.span) for head in rule.heads])
        rules.append(
            RuleReport(rule.name, rule.span, rule.kind, recursion, lines.finding(found), shown, capped, feeds, heads)
        )
    return FileReport(
        program.path,
        program.source,
        (),
        program.warnings,
        tuple(rules),
        cycles,
        lines.verdict(verdict),
        program.files,
        program.rejections,
    )


_NO_VERDICT = {
    "direct": "its verdict was not asked for",
    "mutual": "it is recursive only through other rules",
    "none": "it is not recursive",
}


def unread_report(path: str, source: Source | None, limits: Limits) -> FileReport:
    reason = f"the time limit of {limits.timeout:g} s ran out while the file was read (raise --timeout)"
    return FileReport(path, source, program=ProgramReport("unknown", reason))
