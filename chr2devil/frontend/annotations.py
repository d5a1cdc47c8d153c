"""Comments that speak to chr2devil.

% chr2devil: entry main/0, solve(+list, -)
% chr2devil: allow-loop the server is meant to run for ever
% chr2devil: expect terminates
"""

import re

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.frontend.entry_syntax import BadEntry, parse_entries, split_entries
from chr2devil.ir.entries import Entry
from chr2devil.ir.program import Program
from chr2devil.values import frozen

VERDICTS = ("terminates", "unknown", "suspect", "loops")  # from the mildest to the worst
_COMMENT = re.compile(r"^_*%+_*(chr2devil:)_*(\S*)_*(.*?)_*$".replace("_", r"[^\S\n]"), re.MULTILINE)  # any blank


@frozen
class Annotations:
    entries: tuple[Entry, ...] = ()
    accepted: str | None = None  # why an endless loop is intended
    expected: str | None = None


def read_annotations(program: Program) -> Annotations:
    source: Source = program.source
    entries: list[Entry] = []
    accepted = expected = None
    errors = []
    for found in _COMMENT.finditer(source.text):
        word, rest = found[2], found[3]
        if word == "entry" and (places := list(split_entries(rest))):
            for start, end in places:
                try:
                    entries += parse_entries(rest[start:end], program)
                except BadEntry as error:
                    errors.append(Diagnostic(Span.at(source, found.start(3) + start, found.start(3) + end), str(error)))
        elif word == "allow-loop" and rest:
            accepted = rest
        elif word == "expect" and rest in VERDICTS:
            expected = rest
        else:
            message = f"expected `entry NAME/ARITY`, `allow-loop REASON` or `expect {'|'.join(VERDICTS)}`"
            errors.append(Diagnostic(Span.at(source, found.start(1), found.end()), message))
    if errors:
        raise InputError(errors)
    return Annotations(tuple(entries), accepted, expected)
