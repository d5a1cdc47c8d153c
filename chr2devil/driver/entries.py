"""Chooses the entries of a file: those of the options, else those of a comment, else those that can be found."""

from collections.abc import Sequence

from chr2devil.errors import Diagnostic, Error, InputError
from chr2devil.frontend.annotations import Annotations
from chr2devil.frontend.entry_syntax import DEFAULT, BadEntry, NoSuchEntry, named_key, nearest_hint, parse_entries
from chr2devil.frontend.finding_entries import EntryFinder
from chr2devil.ir.entries import Entry
from chr2devil.ir.entry_points import EntryPoints, Provenance
from chr2devil.ir.program import Program
from chr2devil.limits import Budget
from chr2devil.report.results import FileReport
from chr2devil.report.wording.entries import entry_text


def choose_entries(
    program: Program, notes: Annotations, named: Sequence[str], budget: Budget, *, optional: bool
) -> EntryPoints:
    """With `optional`, a named entry that the program lacks is passed over.

    A file that expects a verdict keeps its constraints as entries, since that is what the verdict was about.
    """
    found: list[Entry] = []
    for text in named:
        try:
            found += parse_entries(text, program)
        except BadEntry as error:
            if not (optional and isinstance(error, NoSuchEntry)):
                raise InputError([Diagnostic.about(program.path, str(error))]) from None
    finder = EntryFinder(program, budget)
    if DEFAULT in named and tuple(found) == program.default_entries:
        return EntryPoints.of(found, Provenance.OPTION)
    if found:
        return EntryPoints.of(found, Provenance.OPTION, finder.examples)
    if notes.entries:
        return EntryPoints.of(notes.entries, Provenance.COMMENT, finder.examples)
    if notes.expected and program.default_entries:
        return EntryPoints.of(program.default_entries, Provenance.CONSTRAINT)
    return finder.find()


def require_entries(named: Sequence[str], reports: Sequence[FileReport]) -> None:
    """Among several files, each named entry has to be in one of them."""
    checked = {name for report in reports if report.program for name in report.program.indicators}
    for text in [text for text in named if text != DEFAULT] if any(report.program for report in reports) else ():
        try:
            name = entry_text(named_key(text))
        except NoSuchEntry as error:
            raise Error(str(error)) from None
        if name not in checked:
            faults = [str(report.errors[0]) for report in reports if report.errors]
            note = f" that could be checked; {faults[0]}" if faults else nearest_hint(name, sorted(checked))
            raise Error(f"the entry `{text}` is in none of the files{note}")
