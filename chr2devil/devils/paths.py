"""Unfolds a body into the straight sequences of goals that lead to its constraints.

    ( N > 0 -> step(N) ; c(0) )    with    step(N) :- M is N - 1, c(M).

gives `N > 0, M is N - 1, c(M)` and `\\+ N > 0, c(0)`. A goal that posts nothing is carried along as it is.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import NamedTuple, assert_never

from chr2devil.builtins.record import Unification
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    builtin_call,
    conjoin,
    conjuncts,
)
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.traversal import calls_in, instantiate
from chr2devil.limits import Limits
from chr2devil.syntax.terms import Var, args_of, occurrences
from chr2devil.syntax.unify import Bindings, resolve, unified, unify
from chr2devil.values import frozen


@frozen(eq=False)
class Path:
    guard: tuple[Goal, ...]
    goals: tuple[Goal, ...]

    @cached_property
    def posts(self) -> list[ConstraintCall]:
        return [goal for goal in self.goals if isinstance(goal, ConstraintCall)]

    def through(self, post: int) -> tuple[Goal, ...]:
        """The goals up to a post, and that post."""
        positions = [at for at, goal in enumerate(self.goals) if isinstance(goal, ConstraintCall)]
        return self.goals[: positions[post] + 1]

    def before(self, post: int) -> tuple[Goal, ...]:
        """The built-ins to the left of a post."""
        return tuple([goal for goal in self.through(post) if not isinstance(goal, ConstraintCall)])


class Paths(NamedTuple):
    found: list[Path]
    is_capped: bool  # some call of a constraint may be on none of them


class _Way(NamedTuple):
    """With `is_cut_off`, what follows is not reached with these goals still in force, as after a negation."""

    goals: tuple[Goal, ...] = ()
    is_cut_off: bool = False


def paths(calls: CallGraph, rule: Rule, limits: Limits) -> Paths:
    unfolder = _Unfolder(calls, limits)
    if unfolder.posts(rule.guard, {}):
        guard, ways = tuple[Goal, ...](), unfolder.ways(conjoin([rule.guard, rule.body], rule.body.source), {}, ())
    else:
        guard = conjuncts(rule.guard)
        ways = unfolder.ways(rule.body, _solved(guard, {}), ())
    # Equal goals in different places are different calls.
    distinct = {(way.goals, tuple([goal.source.position[:2] for goal in way.goals])): way.goals for way in ways}
    found = [Path(guard, goals) for goals in distinct.values()]
    return Paths([path for path in found if path.posts], unfolder.is_capped)


def _solved(goals: Iterable[Goal], known: Bindings) -> Bindings:
    """What the unifications among these goals add, by which a later meta-call may be known."""
    for goal in goals:
        if isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Unification):
            known = unified(goal.args[0], goal.args[1], known) or known
    return known


def _carried(goal: Goal) -> _Way:
    """A goal that posts nothing, in terms that a reader knows."""
    if isinstance(goal, LambdaCopy):
        return _Way((builtin_call(goal.source, "=", goal.originals, goal.copies),))
    return _Way() if isinstance(goal, Cut | Havoc) else _Way((goal,))


class _Unfolder:
    """`inside` are the predicates that are being unfolded."""

    def __init__(self, calls: CallGraph, limits: Limits) -> None:
        self.calls, self.linker, self.limits = calls, calls.program.linker, limits
        self.unfoldings, self.is_capped = 0, False

    def posts(self, goal: Goal, known: Bindings) -> bool:
        for call in calls_in(goal):
            if isinstance(call, ConstraintCall) or (
                isinstance(call, PredicateCall) and self.calls.posts(call.predicate)
            ):
                return True
            if isinstance(call, UnresolvedCall) and (found := self._resolved(call, known)) and self.posts(found, known):
                return True
        return False

    def _resolved(self, call: UnresolvedCall, known: Bindings) -> Goal | None:
        goal = self.linker.resolve(call, resolve(call.term, known))
        return None if isinstance(goal, UnresolvedCall) else goal

    def ways(self, goal: Goal, known: Bindings, inside: tuple[Predicate, ...]) -> list[_Way]:
        found = [_Way()]
        for part in conjuncts(goal):
            options = self._options(part, part, known, inside) if self.posts(part, known) else [_carried(part)]
            options = options or [_Way((part,), is_cut_off=True)]  # no clause fits, but what came before is posted
            known = _solved([part], known)
            open_ = [way for way in found if not way.is_cut_off]
            pairs = list(product(open_, options))
            if len(pairs) > self.limits.body_paths:  # keep one way through each option, instead of every combination
                going_on = next((option for option in options if not option.is_cut_off), options[0])
                pairs = [*product(open_[:1], options), *product(open_[1 : self.limits.body_paths], [going_on])]
                self.is_capped |= len(open_) > self.limits.body_paths
            found = [way for way in found if way.is_cut_off]
            found += [_Way(first.goals + second.goals, second.is_cut_off) for first, second in pairs]
        return found

    def _options(self, goal: Goal, written: Goal, known: Bindings, inside: tuple[Predicate, ...]) -> list[_Way]:
        match goal:
            case PredicateCall():
                return self._unfold(goal, known, inside)
            case Inlined(_, body):
                return self._options(body, written, known, inside)
            case UnresolvedCall() if resolved := self._resolved(goal, known):
                return self._options(resolved, written, known, inside)
            case Conjunction():
                return self.ways(goal, known, inside)
            case Disjunction(left, right):
                return self.ways(left, known, inside) + self.ways(right, known, inside)
            case IfThenElse(condition, then, otherwise):
                failed, others = (
                    Negation(condition, condition.source),
                    self.ways(otherwise, known, inside) if otherwise else [],
                )
                taken = self.ways(conjoin([condition, then], goal.source), known, inside)
                return taken + [_Way((failed, *way.goals), way.is_cut_off) for way in others]
            case Negation(inner) | AllSolutions(_, inner) | Delayed(inner) | Approximation(inner):
                return [
                    *[_Way(way.goals, is_cut_off=True) for way in self.ways(inner, known, inside)],
                    _Way((written,)),
                ]
            case ConstraintCall() | BuiltinCall() | UnseenCall() | UnresolvedCall() | Cut() | LambdaCopy() | Havoc():
                return [_carried(goal)]
        assert_never(goal)

    def _unfold(self, call: PredicateCall, known: Bindings, inside: tuple[Predicate, ...]) -> list[_Way]:
        self.unfoldings += 1
        if call.predicate in inside:
            return [_Way((call,))]
        clauses = self.linker.clauses(call.predicate)
        self.is_capped |= self.unfoldings > self.limits.path_unfoldings or len(clauses) > self.limits.body_paths
        if self.unfoldings > self.limits.path_unfoldings:
            return [_Way((call,))]
        found = []
        for head, body in map(Clause.renamed, clauses[: self.limits.body_paths]):
            if not unify(call.term, head, {}):
                continue
            passed: Bindings = {}
            equations = []
            for formal, actual in zip(args_of(head), args_of(call.term), strict=True):
                if isinstance(formal, Var) and list(occurrences(head)).count(formal) == 1:
                    passed[formal] = actual
                else:
                    equations.append(builtin_call(call.source, "=", actual, formal))
            ways = self.ways(instantiate(body, passed), _solved(equations, known), (*inside, call.predicate))
            found += [_Way((*equations, *way.goals), way.is_cut_off) for way in ways]
        return found
