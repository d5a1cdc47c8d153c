"""What the analysis finds, as data. `report` puts it into words.

A search that ran out of time is `UndecidedProgram(None, LimitReached("timeout", 30.0))`, whatever the format.
"""

from typing import TypeAlias

from chr2devil.analysis.slices import FailureSlice
from chr2devil.backends.swipl.replay import Unreplayed
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.errors import Diagnostic
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Rule
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.side_conditions import Obstacle
from chr2devil.kernel.theorems import Divergence, Nontermination, Termination
from chr2devil.limits import LimitReached
from chr2devil.semantics.concrete.backtracking import Doubt
from chr2devil.syntax.terms import Key, Term
from chr2devil.values import frozen


@frozen
class TooDeep:
    """A term was nested deeper than Python could follow."""


Stop: TypeAlias = LimitReached | TooDeep  # why a part of the analysis was cut short


@frozen
class Unranked:
    """The nodes that the best attempt at a termination proof left, and the limit that stopped it, if one did."""

    left: Problem
    limit: LimitReached | None


NoProof: TypeAlias = Diagnostic | Obstacle | Unranked | None  # None if no attempt came to an end


@frozen
class Turn:
    """One firing: the rule, the constraints that it fired on, and the rest of the store at that time."""

    rule: Rule
    heads: tuple[Term, ...]
    others: tuple[Term, ...]


@frozen
class ProvedLoop:
    """`proof` is one of termination, for queries unlike this one."""

    theorem: Nontermination
    unreplayed: Unreplayed | Diagnostic | None  # a diagnostic says why SWI-Prolog refuses the rules
    turns: tuple[Turn, ...]
    slice: FailureSlice
    proof: Termination | None


@frozen
class LongRun:
    """A query that ran into the bound in SWI-Prolog. `guessed` is what is not modelled in its run."""

    query: Term
    rules: tuple[Rule, ...]
    callee: Key | Predicate | None
    guessed: Term | Doubt | None
    turns: tuple[Turn, ...]
    proof: Termination | None


@frozen
class UndecidedProgram:
    no_proof: NoProof
    stop: Stop | None = None
    untried: tuple[tuple[Term, Unreplayed], ...] = ()  # queries that may loop


@frozen
class FinishedRun:
    """SWI-Prolog has run each query in question through all its answers, or into this error."""

    error: str | None = None


Stops: TypeAlias = Termination | FinishedRun
ProgramVerdict: TypeAlias = Stops | ProvedLoop | LongRun | UndecidedProgram


@frozen
class QueryVerdict:
    """`has_answer` says, of a query that may loop, whether an answer comes before that; None if it is not known."""

    verdict: ProgramVerdict
    has_answer: bool | None = None


@frozen
class DivergingRules:
    theorem: Divergence
    turns: tuple[Turn, ...]  # of its vicious computation
    binds: bool  # the plan leans on bindings by the devil
    needs_context: bool  # the rules are proved to stop without one


@frozen
class UndecidedRules:
    no_proof: NoProof
    stop: Stop | None = None
    unknown_goal: Term | Doubt | None = None  # that kept a promising plan from being proved


RuleVerdict: TypeAlias = Termination | DivergingRules | UndecidedRules


@frozen
class CycleVerdict:
    rules: tuple[Rule, ...]
    verdict: RuleVerdict
    inherited_from: Rule | None = None  # a rule of the cycle that diverges by itself


@frozen
class DevilVerdict:
    """A devil's rule with the paper's two conditions. `simplified` is None if the time ran out before it."""

    devil: DevilsRule
    simplified: str | None = None
    fails_at_once: bool | None = None
    nt: bool | None = None
