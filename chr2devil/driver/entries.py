"""Chooses the entries of a file: those of the options, else those of a comment, else its constraints."""

from collections.abc import Sequence

from chr2devil.errors import Diagnostic, Error, InputError
from chr2devil.frontend.annotations import Annotations, parse_entry
from chr2devil.ir.program import Program
from chr2devil.report.results import FileReport
from chr2devil.syntax.terms import Key


def choose_entries(program: Program, notes: Annotations, named: Sequence[str], *, optional: bool) -> tuple[Key, ...]:
    """With `optional`, a named entry that the program lacks is passed over."""
    found = []
    for text in named:
        try:
            found.append(parse_entry(text, program))
        except ValueError as error:
            if not optional:
                raise InputError([Diagnostic.about(program.path, str(error))]) from None
    return tuple(dict.fromkeys(found or notes.entries)) or program.default_entries


def require_entries(named: Sequence[str], reports: Sequence[FileReport]) -> None:
    """Among several files, each named entry has to be in one of them."""
    checked = [report.program for report in reports if report.program]
    for entry in named if checked else ():
        if not any(entry.replace("'", "") == name.replace("'", "") for program in checked for name in program.entries):
            raise Error(f"the entry `{entry}` is in none of the files")
