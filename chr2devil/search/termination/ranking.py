"""Linear and multiphase ranking functions, by Farkas' lemma (Podelski and Rybalchenko; Leike and Heizmann).

Each location gets a function of its own. Used again on what is left, this gives lexicographic rankings. For
`x > 0 -> x + y, y - 1` it finds the two phases `y + 1` and `x`.
"""

from fractions import Fraction
from itertools import count
from math import lcm

from chr2devil.kernel.termination.refinements import decreases
from chr2devil.kernel.termination.steps import Location, Ranking
from chr2devil.kernel.termination.transition_graph import Edge, Graph
from chr2devil.smt.linear import Atom, Formula, Linear, all_of, any_of, constant, names_in, variable
from chr2devil.smt.solver import Solver, Undecided

_ONE = ""  # the key of the constant term
Template = dict[str, Linear]  # for each variable of an edge, its coefficient in terms of the unknowns


def find_ranking(graph: Graph, depth: int, solver: Solver) -> Ranking | None:
    """A ranking with `depth` phases under which at least one edge is strict."""
    fresh = (variable(f"c{number}") for number in count())
    unknowns = {
        location: [{name: next(fresh) for name in (_ONE, *_relevant(graph, location))} for _ in range(depth)]
        for location in graph.locations
    }

    def follows(edge: Edge, claim: Template, least: int = 0) -> Formula:
        """That `claim - least` is a combination of the edge's atoms, with no negative factor for an inequality."""
        rest = dict(claim)
        conditions: list[Formula] = []
        for atom in edge.transition.guard:
            factor = next(fresh)
            conditions += [Atom(factor)] if atom.relation != "=" else []
            for name, times in (*atom.expression.terms, (_ONE, atom.expression.constant)):
                rest[name] = rest.get(name, constant(0)) - factor * times
        return all_of([*conditions, Atom(rest.pop(_ONE) - least), *[Atom(part, "=") for part in rest.values()]])

    always, strictly = [], []
    for edge in graph.inner:
        assert edge.source is not None
        before = unknowns[edge.source]
        falls = [_sum(old, _after(new, edge), -1) for old, new in zip(before, unknowns[edge.target], strict=True)]
        slack = [falls[0], *[_sum(fall, earlier, 1) for fall, earlier in zip(falls[1:], before, strict=False)]]
        strictly.append(all_of([*[follows(edge, claim, 1) for claim in slack], follows(edge, before[-1])]))
        always.append(
            any_of([strictly[-1], all_of(follows(edge, fall) for fall in falls)])
            if depth > 1
            else follows(edge, falls[0])
        )
    formulas = [*always, any_of(strictly)]
    try:
        solution = solver.solve(formulas, set(names_in(formulas)))
    except Undecided:
        return None
    if solution is None:
        return None
    values = {
        location: [
            {name: solution.get(unknown.names[0], Fraction(0)) for name, unknown in phase.items()} for phase in phases
        ]
        for location, phases in unknowns.items()
    }
    scale = lcm(*[value.denominator for phases in values.values() for phase in phases for value in phase.values()])
    ranking = Ranking(
        {location: tuple([_scaled(phase, scale) for phase in phases]) for location, phases in values.items()},
        frozenset(),
    )
    strict = [
        index
        for index, edge in enumerate(graph.edges)
        if edge.source and solver.implies(edge.transition.guard, all_of(decreases(ranking, edge, strict=True)))
    ]
    return Ranking(ranking.phases, frozenset(strict)) if strict else None


def _relevant(graph: Graph, location: Location) -> list[str]:
    """A norm that no edge from the location mentions cannot help."""
    parts = [
        part
        for edge in graph.leaving[location]
        for part in (*edge.transition.guard, *map(Atom, edge.transition.update.values()))
    ]
    mentioned = set(names_in(parts))
    return [name for name in location.names if name in mentioned]


def _after(template: Template, edge: Edge) -> Template:
    result = {_ONE: template[_ONE]}
    for norm, unknown in template.items():
        if norm != _ONE:
            value = edge.transition.update[norm]
            result = _sum(result, {name: unknown * times for name, times in (*value.terms, (_ONE, value.constant))}, 1)
    return result


def _sum(left: Template, right: Template, sign: int) -> Template:
    return left | {name: left.get(name, constant(0)) + value * sign for name, value in right.items()}


def _scaled(coefficients: dict[str, Fraction], scale: int) -> Linear:
    whole = {name: int(value * scale) for name, value in coefficients.items()}
    return Linear.of({name: value for name, value in whole.items() if name != _ONE}, whole[_ONE])
