"""Checks a text that need not be saved, in ever fuller reports: the verdict, then the rules, then the repairs."""

from collections.abc import Iterator

from chr2devil.driver.checking import Options, analysis_of
from chr2devil.driver.fixing import repairs_of
from chr2devil.errors import InputError
from chr2devil.frontend.annotations import read_annotations
from chr2devil.limits import Budget, OutOfTime
from chr2devil.report.results import Detail, FileReport, FixReport
from chr2devil.report.wording.files import file_report, unread_report
from chr2devil.syntax.source import with_unix_line_ends


def buffer_reports(path: str, text: str, options: Options) -> Iterator[FixReport]:
    """The files that it loads are read as they are saved."""
    text = f" {text[1:]}" if text.startswith("\ufeff") else text  # the editor counts the mark as a character
    source = with_unix_line_ends(path, text)
    try:
        analysis = analysis_of(source, options, Budget(options.limits))
        notes = read_annotations(analysis.program)
        yield FixReport(file_report(analysis, notes, Detail.VERDICT))
        yield FixReport(full := file_report(analysis, notes, Detail.ALL))
        if notes.accepted is None and (repairs := repairs_of(analysis, options)):
            yield FixReport(full, has_loop=True, repairs=repairs)
    except InputError as error:
        yield FixReport(FileReport(path, source, error.diagnostics))
    except OutOfTime:
        yield FixReport(unread_report(path, source, options.limits))
