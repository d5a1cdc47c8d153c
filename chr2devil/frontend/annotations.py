"""Comments that speak to chr2devil.

% chr2devil: entry main/0, start/2
% chr2devil: allow-loop the server is meant to run for ever
% chr2devil: expect terminates
"""

import re
from contextlib import suppress
from dataclasses import dataclass

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.frontend.declarations import indicator
from chr2devil.ir.program import Program
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Key
from chr2devil.syntax.writer import write_atom

VERDICTS = ("terminates", "unknown", "suspect", "loops")  # from the mildest to the worst
_COMMENT = re.compile(r"^[ \t]*%+[ \t]*(chr2devil:)[ \t]*(\S*)[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_ENTRY = re.compile(r"[^\s,]\S*?/+\d+(?=[\s,]|$)|[^\s,]+")


@dataclass(frozen=True)
class Annotations:
    entries: tuple[Key, ...] = ()
    accepted: str | None = None  # why an endless loop is intended
    expected: str | None = None


def parse_entry(text: str, program: Program) -> Key:
    """The constraint or predicate that `name/arity` means. Raises `ValueError` with the reason."""
    name, slash, arity = text.rpartition("/")
    if not (slash and arity.isascii() and arity.isdigit() and len(arity) < 5):
        raise ValueError(f"`{text}` is not of the form name/arity")
    key = Key(name, int(arity))
    known = [*program.constraints, *program.predicates]
    if key not in known:
        with suppress(InputError):
            key = indicator(read_term(text, Syntax(), "entry")) or key
    if key not in known:
        twins = [f"{write_atom(other.name)}/{other.arity}" for other in known if other.name == key.name]
        hint = f". Hint: `{twins[0]}` is" if twins else ""
        raise ValueError(f"the entry `{text}` is neither a constraint nor a predicate of this file{hint}")
    return key


def read_annotations(program: Program) -> Annotations:
    source: Source = program.source
    entries: list[Key] = []
    accepted = expected = None
    errors = []
    for found in _COMMENT.finditer(source.text):
        word, rest = found[2], found[3]
        try:
            if word == "entry" and rest:
                entries += [parse_entry(text, program) for text in _ENTRY.findall(rest)]
            elif word == "allow-loop" and rest:
                accepted = rest
            elif word == "expect" and rest in VERDICTS:
                expected = rest
            else:
                raise ValueError(f"expected `entry NAME/ARITY`, `allow-loop REASON` or `expect {'|'.join(VERDICTS)}`")
        except ValueError as error:
            errors.append(Diagnostic(Span.at(source, found.start(1), found.end()), str(error)))
    if errors:
        raise InputError(errors)
    return Annotations(tuple(entries), accepted, expected)
