"""Finds weights for constraints, and for the sizes of their arguments, by linear programming.

For `a, a <=> b` and `b <=> a`, the weights 2 for `a` and 3 for `b` make both rules lose weight.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import gcd, lcm

from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Feature, Step, Weights
from chr2devil.kernel.termination.weights import Balance, balances, can_nest, least_loss
from chr2devil.smt.linear import Atom, Formula, Linear, constant, names_in, variable
from chr2devil.smt.solver import Solver, Undecided


def counts(problem: Problem) -> Iterator[Step]:
    yield from _weigh(problem, sizes=False, nested=False)


def sizes(problem: Problem) -> Iterator[Step]:
    yield from _weigh(problem, sizes=True, nested=False)


def passive_heads(problem: Problem) -> Iterator[Step]:
    if can_nest(problem) and any(head.passive for node in problem.live if node.rule for head in node.rule.heads):
        yield from _weigh(problem, sizes=False, nested=True)


def _weigh(problem: Problem, sizes: bool, nested: bool) -> Iterator[Step]:
    found = {node: balances(problem, node, sizes, nested) for node in problem.live if node.posts}
    if problem.fixpoint.query_class.any_context or not found or (nested and None in found.values()):
        return
    uncounted = {site.target for node, rows in found.items() if rows is None for site in node.sites}
    features: list[Feature] = list(dict.fromkeys(f for rows in found.values() for row in rows or () for f in row))
    unknowns = {feature: variable(f"w{at}") for at, feature in enumerate(features) if feature[0] not in uncounted}
    formulas: list[Formula] = [Atom(unknown) for unknown in unknowns.values()]
    gains: list[Linear] = []  # for each node, a number from 0 to 1 that every firing of it loses at least
    for rows in found.values():
        if rows is not None:
            gains.append(gain := variable(f"g{len(gains)}"))
            formulas += [Atom(gain), Atom(-gain + 1), *[atom for row in rows for atom in _loses(row, unknowns, gain)]]
    solution = _best(problem.solver, list(dict.fromkeys(formulas)), gains)
    if solution is not None:
        values = {feature: solution[unknown.names[0]] for feature, unknown in unknowns.items()}
        scale = lcm(*[value.denominator for value in values.values()])
        common = gcd(*[int(value * scale) for value in values.values()]) or 1
        weights = {feature: int(value * scale) // common for feature, value in values.items() if value}
        strict = [
            node.id
            for node, rows in found.items()
            if rows is not None and all(least_loss(weights, row) for row in rows)
        ]
        yield Weights(weights, frozenset(strict), nested)


def _loses(balance: Balance, unknowns: dict[Feature, Linear], least: Linear) -> list[Atom]:
    """Every size is at least 1, so the loss is least there, provided that no size counts against it."""
    slopes: dict[str, Linear] = {"": constant(0)}
    for feature, amount in balance.items():
        for name, factor in (*amount.terms, ("", amount.constant)):
            slopes[name] = slopes.get(name, constant(0)) + unknowns.get(feature, constant(0)) * factor
    return [Atom(sum(slopes.values(), -least)), *[Atom(slope) for name, slope in slopes.items() if name]]


def _best(solver: Solver, formulas: list[Formula], gains: list[Linear]) -> dict[str, Fraction] | None:
    """A solution under which as many nodes as possible lose weight, by bisection; None if none can."""
    total, reals = Linear.of({gain.names[0]: 1 for gain in gains}), set(names_in(formulas))
    best, low, high = None, 0, len(gains)
    while low < high:
        wanted = 1 if best is None else (low + high + 1) // 2
        try:
            solution = solver.solve([*formulas, Atom(total - wanted)], reals)
        except Undecided:
            solution = None
        best, low, high = (best, low, wanted - 1) if solution is None else (solution, wanted, high)
    return best
