"""Draws the size-change graph of each edge, from the norms that its guard and its update relate.

On the edge `s0, s1 -> s1, s0 - 2`, the arcs are `s1 >= s0` and `s0 > s1`.
"""

from chr2devil.kernel.termination.size_change import always_descends, conditions
from chr2devil.kernel.termination.steps import Arc, SizeChange
from chr2devil.kernel.termination.transition_graph import Edge, Graph
from chr2devil.smt.horn import Horn, Use, strongest
from chr2devil.smt.linear import all_of
from chr2devil.smt.solver import Solver


def find_size_change(graph: Graph, solver: Solver) -> SizeChange | None:
    widest = max(len(location.names) for location in graph.locations)
    if widest < 2 or len(graph.inner) * widest**2 > solver.limits.size_change_arcs:
        return None
    proof = SizeChange(tuple([_arcs(edge, solver) for edge in graph.inner]))
    return proof if always_descends(proof, graph, solver) else None


def _arcs(edge: Edge, solver: Solver) -> frozenset[Arc]:
    assert edge.source is not None
    arcs = [Arc(a, b, strict) for a in edge.source.names for b in edge.target.names for strict in (False, True)]
    wanted = {arc: all_of(conditions(arc, edge)) for arc in arcs}
    held = strongest([Horn((), edge.transition.guard, Use(edge, {}))], {edge: list(wanted.values())}, solver)[edge]
    return frozenset(arc for arc in arcs if wanted[arc] in held)
