"""What `check` does with one file: from its path to its report.

It loads the file, takes the entries from the options, a comment or the declarations, and has the `Analysis` put in
words.
"""

from dataclasses import dataclass, field, replace

from chr2devil.analysis.file import Analysis
from chr2devil.driver.entries import choose_entries
from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.annotations import read_annotations
from chr2devil.frontend.loader import declares_chr, load_source, may_hold_chr
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, Limits, OutOfTime
from chr2devil.report.results import Detail, FileReport
from chr2devil.report.wording.files import file_report, unread_report
from chr2devil.syntax.source import read_source


@dataclass(frozen=True)
class Options:
    """Among several files, an entry needs to exist only in some: `entries_are_optional`."""

    entries: tuple[str, ...] = ()
    trust: bool = False
    limits: Limits = field(default_factory=Limits)
    detail: Detail = Detail.ALL
    entries_are_optional: bool = False


def check_file(path: str, options: Options, only_chr: bool = False) -> FileReport | None:
    """With `only_chr`, None for a file that holds no CHR."""
    budget = Budget(options.limits)
    source: Source | None = None
    try:
        source = read_source(path, options.limits)
        if only_chr and not may_hold_chr(source):
            return None
        program = load_source(
            source, Budget(replace(options.limits, timeout=options.limits.timeout + options.limits.reading_overtime))
        )
        if only_chr and not program.own_rules and not program.own_constraints:
            return None
        return _check(program, options, budget)
    except InputError as error:
        return None if only_chr and source and not declares_chr(source) else FileReport(path, source, error.diagnostics)
    except OutOfTime:
        return unread_report(path, source, options.limits)
    except MemoryError:
        pass  # the report is made once the frames that hold the memory are gone
    return FileReport(path, None, (Diagnostic.about(path, "there is not enough memory for this file"),))


def _check(program: Program, options: Options, budget: Budget) -> FileReport:
    notes = read_annotations(program)
    entries = choose_entries(program, notes, options.entries, optional=options.entries_are_optional)
    return file_report(Analysis(program, entries, options.trust, budget), notes, options.detail)
