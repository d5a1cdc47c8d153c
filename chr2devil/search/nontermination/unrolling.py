"""Unrolls a cycle of devil's rules by narrowing, to a chain of firings in which each feeds the next.

Three laps of `even(s(s(X))) <=> even(X)` ask for a first head with six `s`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.instantiation import with_declared_types
from chr2devil.devils.narrowing import Arithmetic, Narrower, Narrowing
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_terms, instantiate, terms_in
from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom, Formula, Junction, Linear, related
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    CallableTerm,
    Term,
    fresh_copies,
    is_callable,
    make_list,
    size_of,
    substitute,
    substitute_callable,
    variables,
)
from chr2devil.syntax.unify import resolve_callable, unify
from chr2devil.values import frozen

_NODE_COST = 20  # in the solver's units, for each node of a rule that is renamed


@frozen
class Chain:
    """For each firing: its rule, the values of that rule's head variables, and where its tests end in the narrowing."""

    narrowing: Narrowing
    rules: tuple[Rule, ...] = ()
    values: tuple[tuple[Term, ...], ...] = ()
    marks: tuple[int, ...] = ()
    posted: tuple[Term, ...] = ()  # what the last firing hands to the devil
    called: tuple[CallableTerm, ...] = ()  # the constraints that the bodies call, up to where the devil moves

    @property
    def constraints(self) -> list[CallableTerm]:
        """All that have to meet their declarations."""
        heads = [head for step in range(len(self.rules)) for head in self.heads(step)]
        return [*heads, *[resolve_callable(goal, self.narrowing.bindings) for goal in self.called]]

    def heads(self, step: int) -> list[CallableTerm]:
        rule = self.rules[step]
        values = dict(zip(rule.head_variables, self.values[step], strict=True))
        return [goal for head in rule.goals if is_callable(goal := self.narrowing.resolve(substitute(head, values)))]

    def typed(self, calls: CallGraph, limits: Limits) -> "Chain":
        return replace(self, narrowing=with_declared_types(self.narrowing, self.constraints, calls.program, limits))

    def drift(self, period: int, arithmetic: Arithmetic) -> list[Formula]:
        """That no test gets nearer to failing from one lap to the next, which suggests that none ever fails."""
        bounds = (0, *self.marks)[::period]
        laps = [self.narrowing.tests[start:end] for start, end in pairwise(bounds)]
        found: list[Formula] = []
        for earlier, later in pairwise(laps):
            for pair in zip(earlier, later, strict=False):
                olds, news = [_conditions(self.narrowing.resolved(test), arithmetic) for test in pair]
                found += filter(None, map(_no_nearer, olds, news))
        return found


def _conditions(test: BuiltinCall, arithmetic: Arithmetic) -> list[Formula | None]:
    """The test itself, and that each of its divisors is not zero."""
    divisors = arithmetic.translator.divisors
    before = len(divisors)
    return [arithmetic.formula(test), *[related("=\\=", divisor, Linear()) for divisor in divisors[before:]]]


def _no_nearer(old: Formula | None, new: Formula | None) -> Formula | None:
    if isinstance(old, Atom) and isinstance(new, Atom) and old.relation != "=":
        return Atom(new.expression - old.expression)
    if isinstance(old, Junction) and isinstance(new, Junction):
        pairs = zip(old.parts, new.parts, strict=True)
        sides = [(a, b) for a, b in pairs if isinstance(a, Atom) and isinstance(b, Atom)]
        return Junction("or", tuple([Junction("and", (a, Atom(b.expression - a.expression))) for a, b in sides]))
    return None


def unroll(
    calls: CallGraph, solver: Solver, devils: Sequence[DevilsRule], beam: int, closed: bool = False
) -> list[Chain]:
    """A firing of each devil's source in turn. If `closed`, the last one leads to the very heads of the first."""
    chains = [Chain(Narrowing())]
    for step, devil in enumerate(devils):
        longer = [
            found
            for chain in chains
            for found in _extend(calls, solver, chain, devil, devils[step - 1] if step else None, beam)
        ]
        chains = longer[: beam * (solver.limits.wide_beam if closed else 1)]
    if not closed:
        return [chain.typed(calls, solver.limits) for chain in chains]
    found = []
    for chain in chains:
        met = [chain.heads(0)[head] for head in devils[-1].met_heads]
        if (
            narrowing := chain.narrowing.unified(make_list(chain.posted), make_list(met))
        ) and not narrowing.is_absurd():
            found.append(replace(chain, narrowing=narrowing, posted=()))
    return [chain.typed(calls, solver.limits) for chain in found[:beam]]


def _extend(
    calls: CallGraph, solver: Solver, chain: Chain, devil: DevilsRule, before: DevilsRule | None, beam: int
) -> Iterator[Chain]:
    rule = devil.source
    solver.charge(_NODE_COST * sum(map(size_of, (*rule.goals, *as_terms(devil.known)))))
    renaming = fresh_copies(variables(*rule.goals, *terms_in(*devil.path.through(devil.last), *devil.known)))
    met = [substitute(rule.goals[head], renaming) for head in before.met_heads] if before else []
    narrowing = chain.narrowing.unified(make_list(chain.posted), make_list(met))
    values = tuple([renaming[var] for var in rule.head_variables])
    posted = tuple([substitute(goal, renaming) for goal in devil.taken])
    goals = [instantiate(goal, renaming) for goal in devil.known]
    called = [substitute_callable(post.term, renaming) for post in devil.path.posts[: devil.last + 1]]
    narrower = Narrower(calls, solver.limits, solver)
    for found in narrower.some(goals, solver.limits.narrowing_depth, 2 * beam, narrowing) if narrowing else ():
        marks = (*chain.marks, len(found.tests))
        yield Chain(found, (*chain.rules, rule), (*chain.values, values), marks, posted, (*chain.called, *called))


def guard_only(calls: CallGraph, rule: Rule, solver: Solver) -> list[Chain]:
    """A firing that asks only what the guard asks, and leaves to the body what the body binds."""
    renaming, limits = fresh_copies(rule.all_variables), solver.limits
    values = tuple([renaming[var] for var in rule.head_variables])
    narrowings = Narrower(calls, limits, solver).some(
        [instantiate(rule.guard, renaming)], limits.narrowing_depth, limits.wide_beam
    )
    return [
        Chain(narrowing, (rule,), (values,), (len(narrowing.tests),)).typed(calls, limits) for narrowing in narrowings
    ]


def can_meet(devil: DevilsRule) -> bool:
    return unify(make_list(devil.taken), make_list(devil.met), {})


def cycles_through(
    devils_rules: DevilsRules, start: Rule, rules: Sequence[Rule], most: int
) -> Iterator[tuple[DevilsRule, ...]]:
    """Cycles of single overlaps from a rule back to itself, among these rules, shortest first."""
    members = set(rules)
    successors = {rule: [other for other in devils_rules.calls.fed_by(rule) if other in members] for rule in rules}
    distance, frontier = {start: 0}, [start]
    while frontier:
        reached = set(frontier)
        frontier = [rule for rule in rules if rule not in distance and not reached.isdisjoint(successors[rule])]
        distance |= dict.fromkeys(frontier, len(set(distance.values())))
    effort = devils_rules.limits.cycle_walks * most

    def walks(rule: Rule, length: int) -> Iterator[tuple[DevilsRule, ...]]:
        nonlocal effort
        for target in successors[rule]:
            if distance.get(target, length) < length and effort > 0:
                for devil in filter(can_meet, devils_rules.singles(rule, target)):
                    effort -= 1
                    yield from ((devil, *rest) for rest in (walks(target, length - 1) if length > 1 else [()]))

    found = 0
    for length in range(1, max(distance.values()) + devils_rules.limits.cycle_detour + 1):
        for cycle in walks(start, length):
            if not any(cycle == cycle[shift:] + cycle[:shift] for shift in range(1, length)):
                yield cycle
                if (found := found + 1) == most:
                    return
