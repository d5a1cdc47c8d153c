"""Candidate queries from the devil's rules: hand the program, once, what a devil would have to keep supplying.

The devil of `e(X, Y), e(Y, Z) ==> e(X, Z)` supplies `e(Z, _)`. Closing that cycle gives the query `e(a, b), e(b, b)`.
"""

from collections.abc import Iterator, Sequence
from itertools import chain as joined
from itertools import cycle, islice, permutations, zip_longest

from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.instantiation import atom_names, declared_values, needed_values, solve_numbers
from chr2devil.devils.narrowing import Arithmetic
from chr2devil.search.nontermination.unrolling import Chain, cycles_through, unroll
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import CallableTerm, Key, Var, key_of, substitute_callable, variables
from chr2devil.syntax.unify import Bindings, resolve_callable

Query = tuple[CallableTerm, ...]


def from_devils(devils_rules: DevilsRules, entries: Sequence[Key], solver: Solver) -> Iterator[Query]:
    calls, limits = devils_rules.calls, solver.limits
    per_rule = [
        cycles_through(devils_rules, rule, group, limits.cycles_per_rule) for group in calls.cycles for rule in group
    ]
    seen: set[frozenset[DevilsRule]] = set()
    for devils in joined.from_iterable(zip_longest(*per_rule)):
        solver.budget.tick()
        if (
            devils is None
            or frozenset(devils) in seen
            or any(head.key not in entries for head in devils[0].source.heads)
        ):
            continue
        seen.add(frozenset(devils))
        for closed, laps in ((True, 1), (False, limits.laps), (True, 2)):
            for chain in unroll(calls, solver, list(devils) * laps, limits.beam, closed):
                goals = [goal for goal in _needed(chain, devils) if key_of(goal) in entries]
                yield from _instances(devils_rules, chain, goals, 0 if closed else len(devils), solver)


def _needed(chain: Chain, devils: Sequence[DevilsRule]) -> list[CallableTerm]:
    """The heads of the first firing, and those that the devil supplies on the first lap."""
    goals = chain.heads(0)
    for step in range(1, len(devils)):
        met = devils[step - 1].met_heads
        goals += [goal for at, goal in enumerate(chain.heads(step)) if at not in met and goal not in goals]
    return goals


def _instances(
    devils_rules: DevilsRules, chain: Chain, goals: list[CallableTerm], period: int, solver: Solver
) -> Iterator[Query]:
    arithmetic = Arithmetic(solver.limits)
    numbers = solve_numbers(chain.narrowing, solver, arithmetic, chain.drift(period, arithmetic) if period else ())
    if numbers is None and not period:
        numbers = solve_numbers(chain.narrowing, solver, Arithmetic(solver.limits), reals=True)
    if numbers is None:
        return
    goals = [resolve_callable(goal, numbers) for goal in goals]
    open_, atoms = variables(*goals), atom_names()
    needed = needed_values(chain.narrowing, open_, atoms) | declared_values(
        devils_rules.calls.program, goals, atoms, solver.limits
    )
    instantiations: list[Bindings] = [
        dict(zip(open_, atoms, strict=False)) | needed,
        dict(zip(open_, cycle("a"), strict=False)) | needed,
        needed,
        dict.fromkeys(open_, Var("X")) | needed,
    ]
    for query in dict.fromkeys(
        tuple([substitute_callable(goal, values) for goal in goals]) for values in instantiations
    ):
        yield from islice(permutations(query), solver.limits.goal_orders)
