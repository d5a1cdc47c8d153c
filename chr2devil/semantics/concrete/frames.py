"""What the machine has left to do. A continuation is an immutable linked list of frames.

While `p` runs in `p, q, r`, the top frame is `Solve` of that conjunction from its second goal on.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from chr2devil.builtins.record import Equation
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Clause
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.occurrences import Occurrence
from chr2devil.syntax.terms import CallableTerm, Term, Var, is_a, map_variables
from chr2devil.syntax.unify import Bindings

Cursor: TypeAlias = tuple[tuple[tuple[Suspension, ...], int], ...]  # for each partner, its candidates and a position


class Solve(NamedTuple):
    """Run a goal, or a conjunction from its `start`th goal on. Its variables have these `values`, if any are given."""

    goal: Goal
    values: Bindings | None
    barrier: int  # a cut keeps this many choice points
    start: int = 0


class CutTo(NamedTuple):
    barrier: int


class Fail(NamedTuple):
    pass


class Succeed(NamedTuple):
    pass


class Joined(NamedTuple):
    """The unification after this may have been made together with the one before."""


class Unknown(NamedTuple):
    """The answers that follow are not known."""


class Equations(NamedTuple):
    """The answers of a built-in that are left."""

    equations: Sequence[Equation]


class NextClause(NamedTuple):
    goal: CallableTerm
    clauses: Sequence[Clause]
    start: int
    is_single_sided: bool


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


class Catching(NamedTuple):
    """Lies below the goal of `catch/3` while that runs. An exception undoes all that was done after `mark`."""

    catcher: Term
    recovery: Solve
    mark: int
    calls: int


def takes_overflow(catcher: Term) -> bool:
    """Whether `catch/3` may recover when the stack is full, and so end a recursion that is endless in principle."""
    return isinstance(catcher, Var) or is_a(catcher, "error", 2)


class Retract(NamedTuple):
    """Goes on through the `facts` that there were at the call. `removals` counts the changes that have moved one."""

    pattern: CallableTerm
    facts: tuple[Term, ...]
    position: int
    removals: int


class Again(NamedTuple):
    """Any number of further answers like the last. They would all fail too, if no lasting change has been made."""

    changes: int


StoreFrame: TypeAlias = Search | Commit | Lock
ControlFrame: TypeAlias = CutTo | Fail | Succeed | Joined | Disable | Gather | Catching | Again | Unknown
Frame: TypeAlias = Solve | Equations | NextClause | Retract | ControlFrame | StoreFrame


class Continuation(NamedTuple):
    frame: Frame
    rest: "Continuation | None"
    depth: int


def instance(term: Term, values: Bindings | None) -> Term:
    """A term of a rule or a clause in one use of it. A variable that has no value yet gets a new one."""
    if values is None:
        return term
    return map_variables(term, lambda var: values[var] if var in values else values.setdefault(var, Var(var.name)))


def push(frame: Frame, rest: Continuation | None) -> Continuation:
    return Continuation(frame, rest, rest.depth + 1 if rest else 1)
