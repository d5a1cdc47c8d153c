"""The processors for a graph of integer transitions, and the check that they leave no cycle.

Every refinement keeps each endless path, or a tail of it, so a graph with no cycle left has none. The one edge
`x >= 1 -> x - 1` goes by the ranking function `x`.
"""

from collections.abc import Iterable, Mapping

from chr2devil.devils.dependency_pairs import Transition
from chr2devil.kernel.rejection import reject_unknown, require
from chr2devil.kernel.termination.size_change import check_size_change
from chr2devil.kernel.termination.steps import (
    CaseSplit,
    Chaining,
    Double,
    GraphProof,
    Location,
    LookAhead,
    Ranking,
    Refinement,
    SizeChange,
    Strengthen,
    Unroll,
)
from chr2devil.kernel.termination.transition_graph import Edge, Graph, Refined
from chr2devil.smt.linear import Atom, Linear, all_of, variable
from chr2devil.smt.solver import Solver


def check_graph(proofs: tuple[GraphProof, ...], graph: Graph, solver: Solver) -> list[Refined]:
    """Each refinement with what it was applied to, in order. Raises `Rejected`."""
    cycles, found = graph.cycles(), list[Refined]()
    require(len(proofs) == len(cycles), "a cycle has no proof")
    for proof, cycle in zip(proofs, cycles, strict=True):
        found.append(Refined(proof, cycle))
        found += check_graph(proof.rest, refine(proof.refinement, cycle, solver), solver)
    return found


def refine(refinement: Refinement, graph: Graph, solver: Solver) -> Graph:
    """Raises `Rejected`."""
    match refinement:
        case Ranking():
            return _ranked(refinement, graph, solver)
        case SizeChange():
            check_size_change(refinement, graph, solver)
            return Graph(())
        case Strengthen(invariants):
            return _strengthened(invariants, graph, solver)
        case Chaining(locations):
            for location in locations:
                graph = _chained(location, graph, solver)
            return graph
        case CaseSplit(atoms):
            return _split(atoms, graph, solver)
        case LookAhead():
            return _split_by_next_edge(graph, solver)
        case Double():
            pairs = [edge.then(other) for edge in graph.inner for other in graph.leaving[edge.target]]
            return _possible([*graph.leaving[None], *pairs], solver)
        case Unroll(most):
            require(all(length <= most for _, length in graph.paths(solver)), "a path is longer")
            return Graph(())
    reject_unknown(refinement)


def decreases(ranking: Ranking, edge: Edge, strict: bool) -> list[Atom]:
    """What a ranking needs of an edge.

    On a strict edge the first phase falls, each later phase rises by less than the one before it stands at, and the
    last is not negative (the nested form of Leike and Heizmann's templates).
    """
    assert edge.source is not None
    before, after = ranking.phases[edge.source], ranking.phases[edge.target]
    falls = [old - new.substitute(edge.transition.update) for old, new in zip(before, after, strict=True)]
    if not strict:
        return [Atom(fall) for fall in falls]
    later = [Atom(fall + slack - 1) for fall, slack in zip(falls[1:], before, strict=False)]
    return [Atom(falls[0] - 1), *later, Atom(before[-1])]


def _possible(edges: Iterable[Edge], solver: Solver) -> Graph:
    return Graph(tuple([edge for edge in edges if edge.is_possible(solver)]))


def _require_known(location: Location, expressions: Iterable[Linear]) -> None:
    require(all(set(expression.names) <= set(location.names) for expression in expressions), "an unknown norm")


def _ranked(ranking: Ranking, graph: Graph, solver: Solver) -> Graph:
    for location in graph.locations:
        _require_known(location, ranking.phases[location])
    for index, edge in enumerate(graph.edges):
        if edge.source:
            wanted = all_of(decreases(ranking, edge, index in ranking.strict))
            require(solver.implies(edge.transition.guard, wanted), "the ranking function does not hold on an edge")
    return Graph(tuple([edge.as_entry() if at in ranking.strict else edge for at, edge in enumerate(graph.edges)]))


def _strengthened(invariants: Mapping[Location, tuple[Atom, ...]], graph: Graph, solver: Solver) -> Graph:
    for location, atoms in invariants.items():
        _require_known(location, [atom.expression for atom in atoms])
    require(all(clause.is_met(invariants, solver) for clause in graph.horn_clauses()), "not an invariant")
    edges = [edge.restricted(invariants.get(edge.source, ()), ()) if edge.source else edge for edge in graph.edges]
    return _possible(edges, solver)


def _chained(location: Location, graph: Graph, solver: Solver) -> Graph:
    leaving = graph.leaving.get(location, [])
    require(all(edge.target != location for edge in leaving), "a location with a loop cannot be chained")
    joined = [edge.then(other) for edge in graph.edges if edge.target == location for other in leaving]
    others = [edge for edge in graph.edges if location not in (edge.source, edge.target)]
    return Graph((*others, *_possible(joined, solver).edges))


def _split(atoms: Mapping[Location, Atom], graph: Graph, solver: Solver) -> Graph:
    def cases(location: Location | None) -> list[tuple[Location | None, list[Atom]]]:
        if location is None or location not in atoms:
            return [(location, [])]
        atom = atoms[location]
        _require_known(location, [atom.expression])
        return [
            (location._replace(case=(*location.case, at)), [side]) for at, side in enumerate([atom, *atom.opposites()])
        ]

    edges = [
        Edge(source, target, edge.transition).restricted(before, after)
        for edge in graph.edges
        for source, before in cases(edge.source)
        for target, after in cases(edge.target)
        if target is not None
    ]
    return _possible(edges, solver)


def _split_by_next_edge(graph: Graph, solver: Solver) -> Graph:
    def case(location: Location, leaving: Edge) -> Location:
        return location._replace(case=(*location.case, graph.leaving[location].index(leaving)))

    edges = []
    for edge in graph.edges:
        same = {name: variable(name) for name in edge.target.names}
        for following in graph.leaving[edge.target]:
            both = edge.then(Edge(edge.target, edge.target, Transition(following.transition.guard, same)))
            edges.append(Edge(edge.source and case(edge.source, edge), case(edge.target, following), both.transition))
    return _possible(edges, solver)
