"""The entries that a check takes: where each comes from, and what the source suggests of its arguments.

With `% ?- len([a, b], N).` above its clauses, `len/2` is the entry `len(?, -)`. Its origin is an example, its first
argument is used as a list, and the example is kept as a query that the author means.
"""

from collections.abc import Iterable
from enum import StrEnum, auto
from functools import cached_property

from chr2devil.ir.entries import ANYTHING, ArgumentMode, Entry, ModedGoal, entry_key, entry_keys
from chr2devil.ir.goals import Call
from chr2devil.syntax.terms import Key, Term
from chr2devil.values import frozen

Example = tuple[Call, ...]  # what a query in a comment or a directive calls, left to right


class Provenance(StrEnum):
    OPTION = auto()
    COMMENT = auto()
    EXPORT = auto()
    DIRECTIVE = auto()
    EXAMPLE = auto()
    ROOT = auto()  # of the call graph
    CONSTRAINT = auto()  # of the file, with no other reason to take it

    @property
    def is_named(self) -> bool:
        return self in (Provenance.OPTION, Provenance.COMMENT)


@frozen
class Usage:
    """A guess at what an argument is meant to be. It chooses assumptions and candidate queries, and proves nothing."""

    lists: int = 0  # how deep lists are nested in it
    is_number: bool = False  # of what is inside all those lists
    values: tuple[Term, ...] = ()  # that the program compares with what is inside
    may_be_output: bool = False
    is_goal: bool = False  # as `meta_predicate` declares


@frozen
class EntryPoint:
    """Only a predicate that was found has a `usage`, and only of such an entry may a proof narrow the modes."""

    entry: Entry
    origin: Provenance
    usage: tuple[Usage, ...] | None = None

    @property
    def key(self) -> Key:
        return entry_key(self.entry)

    @property
    def goal(self) -> ModedGoal:
        return self.entry if isinstance(self.entry, ModedGoal) else self.with_modes([ANYTHING] * self.entry.arity)

    def with_modes(self, modes: Iterable[ArgumentMode]) -> ModedGoal:
        return ModedGoal(self.key.name, tuple(modes))


@frozen
class EntryPoints:
    points: tuple[EntryPoint, ...]
    examples: tuple[Example, ...] = ()
    are_found: bool = False  # so the question is about the whole file, with its directives

    @staticmethod
    def of(entries: Iterable[Entry], origin: Provenance, examples: tuple[Example, ...] = ()) -> "EntryPoints":
        return EntryPoints(tuple([EntryPoint(entry, origin) for entry in dict.fromkeys(entries)]), examples)

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        return tuple([point.entry for point in self.points])

    @cached_property
    def keys(self) -> tuple[Key, ...]:
        return entry_keys(self.entries)

    def only(self, point: EntryPoint) -> "EntryPoints":
        return EntryPoints((point,), self.examples)
