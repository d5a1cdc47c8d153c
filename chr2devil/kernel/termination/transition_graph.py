"""Integer transition systems: locations, and edges with a guard and an update.

The countdown `c(N) <=> N > 0 | M is N - 1, c(M)` is one location, with an edge from outside and an edge to itself on
which `v0` falls by 1.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from chr2devil.devils.dependency_pairs import Transition, simplified
from chr2devil.graphs import cyclic_components, reachable
from chr2devil.kernel.termination.steps import GraphProof, Location
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import FALSE, Atom, variable
from chr2devil.smt.projection import tidy
from chr2devil.smt.solver import Solver
from chr2devil.values import frozen


@frozen(eq=False)
class Edge:
    """An edge with no source enters the graph from outside."""

    source: Location | None
    target: Location
    transition: Transition

    def restricted(self, before: Iterable[Atom], after: Iterable[Atom]) -> "Edge":
        guard = tidy([*self.transition.guard, *before, *self.transition.after(list(after))])
        return replace(self, transition=Transition(tuple(guard), self.transition.update))

    def then(self, other: "Edge") -> "Edge":
        first, second = self.transition, other.transition
        parts = [*second.update.values(), *[atom.expression for atom in second.guard]]
        values = {name: variable(f"{name}x") for part in parts for name in part.names} | dict(first.update)
        guard = [*first.guard, *[atom.substitute(values) for atom in second.guard]]
        update = {name: expression.substitute(values) for name, expression in second.update.items()}
        return Edge(self.source, other.target, simplified(guard, update, set(self.source.names if self.source else ())))

    def as_entry(self) -> "Edge":
        transition = self.transition
        return (
            Edge(None, self.target, simplified(list(transition.guard), transition.update, set()))
            if self.source
            else self
        )

    def is_possible(self, solver: Solver) -> bool:
        return FALSE not in self.transition.guard and not solver.refutes(self.transition.guard)


@frozen(eq=False)
class Graph:
    edges: tuple[Edge, ...]

    @cached_property
    def leaving(self) -> Mapping[Location | None, list[Edge]]:
        found: dict[Location | None, list[Edge]] = {None: []} | {edge.target: [] for edge in self.edges}
        for edge in self.edges:
            found.setdefault(edge.source, []).append(edge)
        return found

    @property
    def locations(self) -> list[Location]:
        return [location for location in self.leaving if location is not None]

    @property
    def inner(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.source]

    def cycles(self) -> list["Graph"]:
        """Each strongly connected part that can be reached, with the edges into it."""

        def successors(location: Location | None) -> list[Location]:
            return [edge.target for edge in self.leaving[location]]

        live = reachable(successors(None), successors)
        sources = {None, *live}
        found = []
        for group in map(set, cyclic_components(live, successors)):
            inward = [edge for edge in self.edges if edge.target in group and edge.source in sources]
            found.append(Graph(tuple([edge if edge.source in group else edge.as_entry() for edge in inward])))
        return found

    def horn_clauses(self) -> list[Horn[Location]]:
        return [
            Horn(
                (Use(edge.source, {}),) if edge.source else (),
                edge.transition.guard,
                Use(edge.target, edge.transition.update),
            )
            for edge in self.edges
        ]

    def paths(self, solver: Solver) -> Iterator[tuple[Edge, int]]:
        """Each possible path from outside as one edge, depth first, with its number of inner edges. It may not end."""
        pending = [(edge, 0) for edge in self.leaving[None]]
        while pending:
            path, length = pending.pop()
            yield path, length
            solver.budget.tick()
            longer = [path.then(edge) for edge in self.leaving[path.target]]
            pending += [(edge, length + 1) for edge in longer if edge.is_possible(solver)]


class Refined(NamedTuple):
    """A cycle, and the proof that it has no endless path."""

    proof: GraphProof
    graph: Graph
