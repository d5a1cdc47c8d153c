"""What `fix` does with one file: from its path to its repairs, and with `write` to the file with the best of them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from chr2devil.analysis.file import Analysis
from chr2devil.analysis.repairs import RepairSearch
from chr2devil.analysis.verdicts import ProvedLoop
from chr2devil.driver.checking import Options, analysis_of, check_file
from chr2devil.driver.entries import require_entries
from chr2devil.driver.folders import broken
from chr2devil.driver.selection import Task, without_fragments
from chr2devil.driver.writing import replace_file
from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.argument_types import ArgumentTypes
from chr2devil.limits import Budget, OutOfTime
from chr2devil.report.results import Detail, FixReport, RepairReport
from chr2devil.report.wording.files import with_conditions
from chr2devil.report.wording.repairs import repair_report
from chr2devil.syntax.edits import encoded_like


def fix_file(path: str, options: Options, only_chr: bool = False, *, write: bool = False) -> FixReport | None:
    """With `only_chr`, None for a file that is no CHR program."""
    analyses: list[Analysis] = []
    checked = check_file(path, replace(options, detail=Detail.VERDICT), only_chr, analyses.append)
    if checked is None or checked.program is None or not analyses:
        return None if checked is None else FixReport(checked)
    [analysis] = analyses
    if not isinstance(analysis.verdict, ProvedLoop) or checked.program.accepted is not None:
        return FixReport(checked)
    if not (repairs := repairs_of(analysis, options)):
        analysis.budget.restart(options.limits.timeout)
        return FixReport(replace(checked, program=with_conditions(checked.program, analysis)), has_loop=True)
    fault = _write(path, analysis.program.source, repairs[0].source) if write else None
    checked = checked if fault is None else replace(checked, errors=(Diagnostic.about(path, fault),))
    return FixReport(checked, has_loop=True, repairs=repairs, is_written=write and fault is None)


def repairs_of(analysis: Analysis, options: Options) -> tuple[RepairReport, ...]:
    """Of the loop that is its verdict."""
    limits, loop = options.limits, analysis.verdict
    budget = Budget(limits)
    budget.restart(limits.repair_overtime * limits.timeout)

    def load(source: Source) -> Analysis | None:
        with suppress(InputError):
            return analysis_of(source, options, Budget(limits))
        return None

    with suppress(OutOfTime):
        search = RepairSearch(analysis, load, ArgumentTypes(analysis.program, budget).usage, budget)
        found = search.repairs(loop) if isinstance(loop, ProvedLoop) else []
        return tuple([repair_report(repair, analysis.program) for repair in found])
    return ()


def _write(path: str, old: Source, new: Source) -> str | None:
    """Why the file was left alone, if it was."""
    try:
        with open(path, "rb") as file:
            data = encoded_like(file.read(), old, new)
        if data is None:
            return "the repair is not written: the file has changed since it was read, or mixes encodings"
        if not os.access(path, os.W_OK):
            return "the repair is not written: the file is read-only"
        replace_file(os.path.realpath(path), data)
    except OSError as error:
        return f"the repair is not written: {error.strerror}"
    return None


def fix_files(tasks: Sequence[Task], options: Options, write: bool) -> Iterator[FixReport]:
    """One after another, since a repair of one file may change what the next one loads."""
    given, tasks = len(tasks), without_fragments(tasks, options.limits)
    options = replace(
        options, entries_are_optional=given > 1, others=frozenset(os.path.realpath(task.path) for task in tasks)
    )
    checked = []
    for task in tasks:
        try:
            report = fix_file(task.path, options, task.only_chr and not options.prolog, write=write)
        except Exception as error:  # one file must not stop the rest
            report = FixReport(broken(task.path, f"{type(error).__name__}: {error}"))
        if report is not None:
            checked.append(report.checked)
            yield report
    if options.entries_are_optional:
        require_entries(options.entries, checked)
