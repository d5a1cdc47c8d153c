"""What the machine has left to do. A continuation is an immutable linked list of frames."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from chr2devil.ir.program import Clause
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.occurrences import Occurrence
from chr2devil.syntax.terms import Goal, Term
from chr2devil.syntax.unify import Bindings

Cursor: TypeAlias = tuple[tuple[tuple[Suspension, ...], int], ...]  # for each partner, its candidates and a position


class Solve(NamedTuple):
    goal: Term
    barrier: int  # a cut keeps this many choice points


class Clauses(NamedTuple):
    goal: Goal
    clauses: Sequence[Clause]
    start: int


class Search(NamedTuple):
    """An active constraint goes on through its occurrences. `awaken` says that it must be in the store to do so."""

    active: Suspension
    occurrence: int
    cursor: Cursor
    awaken: bool


class Commit(NamedTuple):
    """The guard has succeeded."""

    occurrence: Occurrence
    heads: tuple[Suspension, ...]
    values: Bindings
    rest: Search
    barrier: int


class Lock(NamedTuple):
    term: Term
    on: bool


class Disable(NamedTuple):
    """The soft cut: drop one choice point, and keep those after it."""

    choice: int


class Gather(NamedTuple):
    """With `finished`, unify `term` with the bag; otherwise add a copy of it, and fail."""

    bag: list[Term]
    term: Term
    finished: bool


Frame: TypeAlias = Solve | Clauses | Search | Commit | Lock | Disable | Gather


class Continuation(NamedTuple):
    frame: Frame
    rest: "Continuation | None"
    depth: int


def push(frame: Frame, rest: Continuation | None) -> Continuation:
    return Continuation(frame, rest, rest.depth + 1 if rest else 1)
