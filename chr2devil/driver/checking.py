"""What `check` does with one file: from its path to its report.

It loads the file, takes the entries from the options, a comment or the source, and has the `Analysis` put in
words.
"""

from collections.abc import Callable
from dataclasses import field, replace

from chr2devil.analysis.file import Analysis
from chr2devil.driver.entries import choose_entries
from chr2devil.driver.queries import query_goals
from chr2devil.driver.selection import is_broken_chr, is_chr, may_be_chr
from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.annotations import read_annotations
from chr2devil.frontend.loader import load_source, may_hold_chr
from chr2devil.ir.entry_points import EntryPoints, Provenance
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, Limits, OutOfTime
from chr2devil.report.results import Detail, FileReport
from chr2devil.report.wording.files import file_report, unread_report
from chr2devil.syntax.source import read_source
from chr2devil.syntax.terms import comma_list, key_of
from chr2devil.values import frozen


@frozen
class Options:
    """Among several files, an entry needs to exist only in some: `entries_are_optional`.

    `others` are the real paths of all those files. With `prolog`, no file is passed over for its lack of CHR.
    """

    entries: tuple[str, ...] = ()
    trust: bool = False
    limits: Limits = field(default_factory=Limits)
    detail: Detail = Detail.ALL
    entries_are_optional: bool = False
    others: frozenset[str] = frozenset()
    prolog: bool = False
    query: str | None = None  # the verdict is about this one


def analysis_of(source: Source, options: Options, budget: Budget) -> Analysis:
    """Of a text that need not be in its file. Raises `InputError`."""
    program = load_source(source, budget)
    points = choose_entries(
        program, read_annotations(program), options.entries, budget, optional=options.entries_are_optional
    )
    return Analysis(program, points, options.trust, budget)


def check_file(
    path: str, options: Options, only_chr: bool = False, keep: Callable[[Analysis], object] = id
) -> FileReport | None:
    """With `only_chr`, None for a file that is no CHR program. `keep` gets the analysis once it has its verdict."""
    budget = Budget(options.limits)
    source: Source | None = None
    program: Program | None = None
    try:
        source = read_source(path, options.limits)
        if only_chr and not may_be_chr(source):
            return None
        reading = Budget(replace(options.limits, timeout=options.limits.timeout + options.limits.reading_overtime))
        program = load_source(source, reading)
        if only_chr and not is_chr(program, options.others):
            return None
        notes = read_annotations(program)
        if options.query is not None:
            goals = query_goals(options.query, program)
            program = load_source(source, reading, comma_list(goals))
            points = EntryPoints.of(map(key_of, goals), Provenance.OPTION)
            return file_report(Analysis(program, points, options.trust, budget), notes, options.detail, goals)
        points = choose_entries(program, notes, options.entries, reading, optional=options.entries_are_optional)
        analysis = Analysis(program, points, options.trust, budget)
        report = file_report(analysis, notes, options.detail)
        keep(analysis)
        return report
    except InputError as error:
        if only_chr and program is None and not is_broken_chr(path, source, options.limits):
            return None
        return FileReport(path, source, error.diagnostics)
    except OutOfTime:
        if only_chr and source and not (may_hold_chr(source) or is_broken_chr(path, source, options.limits)):
            return None
        return unread_report(path, source, options.limits)
    except MemoryError:
        pass  # the report is made once the frames that hold the memory are gone
    return FileReport(path, None, (Diagnostic.about(path, "there is not enough memory for this file"),))
