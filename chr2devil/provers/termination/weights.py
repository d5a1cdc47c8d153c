"""Finds weights for constraints, and for the sizes of their arguments, by linear programming."""

from collections.abc import Iterator
from math import gcd, lcm

from chr2devil.logic.linear import Atom, Formula, Linear, all_of, any_of, constant, variable
from chr2devil.logic.solver import Undecided
from chr2devil.proofs.problem import Problem, Step
from chr2devil.proofs.weights import Feature, Weights, balances, can_nest


def counts(problem: Problem) -> Iterator[Step]:
    yield from _weigh(problem, sizes=False, nested=False)


def sizes(problem: Problem) -> Iterator[Step]:
    yield from _weigh(problem, sizes=True, nested=False)


def passive_heads(problem: Problem) -> Iterator[Step]:
    if can_nest(problem) and any(head.passive for node in problem.live if node.rule for head in node.rule.heads):
        yield from _weigh(problem, sizes=False, nested=True)


def _weigh(problem: Problem, sizes: bool, nested: bool) -> Iterator[Step]:
    found = {node: balances(problem, node, sizes, nested) for node in problem.live if node.posts}
    if problem.flow.setting.any_context or not found or (nested and None in found.values()):
        return
    uncounted = {site.target for node, rows in found.items() if rows is None for site in node.sites}
    features: list[Feature] = list(dict.fromkeys(f for rows in found.values() for row in rows or () for f in row))
    unknowns = {feature: variable(f"w{at}") for at, feature in enumerate(features) if feature[0] not in uncounted}
    formulas: list[Formula] = [Atom(unknown) for unknown in unknowns.values()]
    strictly = []
    for rows in found.values():
        losses = []
        for row in rows or ():
            # Every size is at least 1, so the loss is least there, provided that no size counts against it.
            slopes: dict[str, Linear] = {"": constant(0)}
            for feature, amount in row.items():
                for name, factor in (*amount.terms, ("", amount.constant)):
                    slopes[name] = slopes.get(name, constant(0)) + unknowns.get(feature, constant(0)) * factor
            losses.append(sum(slopes.values(), constant(0)))
            formulas += [Atom(losses[-1]), *[Atom(slope) for name, slope in slopes.items() if name]]
        if rows is not None:
            strictly.append(all_of(Atom(loss - 1) for loss in losses))
    reals = {unknown.names[0] for unknown in unknowns.values()}
    for goal in [all_of(strictly)] if nested else [all_of(strictly), any_of(strictly)]:
        try:
            solution = problem.solver.solve([*dict.fromkeys(formulas), goal], reals)
        except Undecided:
            return
        if solution is not None:
            values = {feature: solution[unknown.names[0]] for feature, unknown in unknowns.items()}
            scale = lcm(*[value.denominator for value in values.values()])
            common = gcd(*[int(value * scale) for value in values.values()]) or 1
            step = Weights(
                {f: int(value * scale) // common for f, value in values.items() if value}, frozenset(), nested
            )
            strict = [
                node for node, rows in found.items() if rows is not None and all(step.least_loss(row) for row in rows)
            ]
            if strict:
                yield Weights(step.weights, frozenset(strict), nested)
