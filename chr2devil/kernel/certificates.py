"""Certificates: what a search offers for a claim. They are plain data, and none of them has any behaviour.

`LoopingQuery(c(-1), Lasso(...))` says which query loops, which state it comes back to, and what holds there.
"""

from collections.abc import Mapping
from typing import TypeAlias

from chr2devil.kernel.termination.steps import Step
from chr2devil.semantics.abstract.precision import PLAIN, Precision
from chr2devil.semantics.concrete.lemmas import Lemma
from chr2devil.semantics.concrete.occurrences import ClauseNumber
from chr2devil.semantics.concrete.states import State
from chr2devil.smt.linear import Formula
from chr2devil.syntax.terms import CallableTerm, Term
from chr2devil.values import frozen

Case = tuple[int, int]  # a state, and one of its branches
RecurrentSet = Mapping[Case, tuple[Formula, ...]]  # the cases that are taken, and what holds in each


@frozen(eq=False)
class TerminationProof:
    """For the claim `Terminates`."""

    steps: tuple[Step, ...]
    precision: Precision = PLAIN


@frozen
class Acceleration:
    """`laps` rounds of `length` steps each, in which every value changes by the same amount each round."""

    length: int
    laps: int


@frozen(eq=False)
class Lasso:
    calls: int  # of the stem: how many the machine makes before the one that is in a state
    states: tuple[State, ...]
    accelerations: tuple[Acceleration, ...]
    recurrent: RecurrentSet
    lemmas: tuple[Lemma, ...] = ()


@frozen(eq=False)
class Observation:
    """A call that SWI-Prolog makes in the run of a query, and what `find_chr_constraint/1` then finds."""

    call: CallableTerm
    store: tuple[CallableTerm, ...]


@frozen(eq=False)
class LoopingQuery:
    """For the claim `Loops`. The lasso is one of the program without the `dropped` clauses: a failure slice.

    With an `observation`, the lasso starts at that call and not at the query.
    """

    query: Term
    lasso: Lasso
    dropped: tuple[ClauseNumber, ...] = ()
    observation: Observation | None = None


@frozen(eq=False)
class PlannedMove:
    """A `Move` of the devil's rule with this number among those from rule `source` to rule `target`."""

    source: int
    target: int
    devil: int
    taken: tuple[CallableTerm, ...]  # what that rule takes, in the variables of `goals` and `values`
    goals: tuple[Term, ...]
    values: tuple[Term, ...]


@frozen(eq=False)
class EndlessPlan:
    """For the claim `Diverges`. The lasso is one of the plan's vicious computation."""

    opening: tuple[Term, ...]
    moves: tuple[PlannedMove, ...]
    lasso: Lasso


Certificate: TypeAlias = TerminationProof | LoopingQuery | EndlessPlan
