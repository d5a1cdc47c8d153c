"""Straightens a body into the sequences of goals that lead to its constraints.

    ( N > 0 -> step(N) ; c(0) )    with    step(N) :- M is N - 1, c(M).

gives `N > 0, M is N - 1, c(M)` and `\\+ N > 0, c(0)`. A goal that posts nothing is carried along as it is.
"""

from dataclasses import dataclass
from itertools import product

from chr2devil.frontend.lowering import COLLECT, CONTROL, COPY, Meaning
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Rule
from chr2devil.syntax.terms import (
    Goal,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    conjuncts,
    fresh_copies,
    is_a,
    is_goal,
    key_of,
    make,
    occurrences,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve, unify

_MAX_WAYS = 32
_MAX_UNFOLDINGS = 200
_END = "$end"  # what follows is not reached with the goals before it still in force
Way = tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Path:
    """`posts` are the positions of the constraints among the goals."""

    guard: Way
    goals: Way
    posts: tuple[int, ...]

    def post(self, index: int) -> Goal:
        goal = self.goals[self.posts[index]]
        assert is_goal(goal)
        return goal

    def before(self, index: int) -> Way:
        """The built-ins to the left of a post."""
        return tuple([goal for at, goal in enumerate(self.goals[: self.posts[index]]) if at not in self.posts])


def paths(calls: CallGraph, rule: Rule) -> list[Path]:
    straightener = _Straightener(calls)
    in_guard = straightener.posts(rule.guard)
    ways = straightener.ways(make(",", rule.guard, rule.body) if in_guard else rule.body, ())
    found = []
    for way in dict.fromkeys(way[: way.index(_END)] if _END in way else way for way in ways):
        posts = [at for at, goal in enumerate(way) if calls.resolver.meaning(goal) is Meaning.CONSTRAINT]
        if posts:
            found.append(Path(() if in_guard else tuple(conjuncts(rule.guard)), way, tuple(posts)))
    return found


def _carried(goal: Term) -> Way:
    """A goal that posts nothing, in terms that a reader knows."""
    if is_a(goal, COPY, 2):
        return (make("=", *goal.args),)
    return () if goal == "!" or is_a(goal, COLLECT, 2) else (goal,)


class _Straightener:
    def __init__(self, calls: CallGraph) -> None:
        self.calls, self.resolver = calls, calls.resolver
        self.unfoldings = 0

    def posts(self, goal: Term) -> bool:
        return any(
            meaning is Meaning.CONSTRAINT
            or (meaning is Meaning.CLAUSES and is_goal(leaf) and self.calls.posts(key_of(leaf)))
            for leaf, meaning in self.resolver.leaves(goal)
        )

    def ways(self, goal: Term, inside: tuple[Key, ...]) -> list[Way]:
        """`inside` are the helpers that are being unfolded."""
        found: list[Way] = [()]
        for part in conjuncts(goal):
            options = self._options(part, inside) if self.posts(part) else [_carried(part)]
            open_, ended = [way for way in found if _END not in way], [way for way in found if _END in way]
            pairs = list(product(open_, options))
            if len(pairs) > _MAX_WAYS:  # keep one way through each option, instead of every combination
                going_on = next((option for option in options if _END not in option), options[0])
                pairs = [*product(open_[:1], options), *product(open_[1:_MAX_WAYS], [going_on])]
            found = ended + [first + second for first, second in pairs]
        return found

    def _options(self, written: Term, inside: tuple[Key, ...]) -> list[Way]:
        goal = self.resolver.simplify(written)
        meaning = self.resolver.meaning(goal)
        if meaning is Meaning.CLAUSES and is_goal(goal):
            return self._unfold(goal, inside)
        if meaning is not Meaning.CONTROL or not isinstance(goal, Struct):
            return [(goal,)]
        if goal.name == ";":
            first, second = goal.args
            is_conditional = is_a(first, "->", 2) or is_a(first, "*->", 2)
            failed = (make("\\+", args_of(first)[0]),) if is_conditional else ()
            return self.ways(first, inside) + [failed + way for way in self.ways(second, inside)]
        if goal.name in (",", "->", "*->", "call"):
            return self.ways(Struct(",", goal.args) if len(goal.args) == 2 else goal.args[0], inside)
        inner = goal.args[CONTROL[key_of(goal)][0]]
        return [*[(*way, _END) for way in self.ways(inner, inside)], (written,)]

    def _unfold(self, goal: Goal, inside: tuple[Key, ...]) -> list[Way]:
        self.unfoldings += 1
        if key_of(goal) in inside or self.unfoldings > _MAX_UNFOLDINGS:
            return [(goal,)]
        found = []
        for clause in self.resolver.clauses(key_of(goal))[:_MAX_WAYS]:
            renaming = fresh_copies(variables(clause.head, clause.body))
            head, body = substitute(clause.head, renaming), substitute(clause.body, renaming)
            if not unify(goal, head, {}):
                continue
            passed: Bindings = {}
            equations = []
            for formal, actual in zip(args_of(head), args_of(goal), strict=True):
                if isinstance(formal, Var) and list(occurrences(head)).count(formal) == 1:
                    passed[formal] = actual
                else:
                    equations.append(make("=", actual, formal))
            found += [(*equations, *way) for way in self.ways(resolve(body, passed), (*inside, key_of(goal)))]
        return found
