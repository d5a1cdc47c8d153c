"""Graphs of integer transfers, and arguments that such a graph has no endless path from outside.

An `GraphProof` applies one move to the graph and then argues about each cycle that is left. Every move keeps each
endless path, or a tail of it, so a graph with no cycle left has none.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

from chr2devil.devils.dependency_pairs import Transition, simplified
from chr2devil.graphs import cyclic_components, reachable
from chr2devil.kernel.rejection import require
from chr2devil.limits import Exhausted
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import FALSE, Atom, Linear, all_of, variable
from chr2devil.smt.projection import tidy
from chr2devil.smt.solver import Solver


class Location(NamedTuple):
    """A node, in one of the cases into which it has been split."""

    node: Node
    names: tuple[str, ...]
    case: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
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


def _possible(edges: Iterable[Edge], solver: Solver) -> Graph:
    return Graph(tuple([edge for edge in edges if edge.is_possible(solver)]))


class Refinement(Protocol):
    def apply(self, graph: Graph, solver: Solver) -> Graph: ...


@dataclass(frozen=True)
class Ranking:
    """A ranking function in one or more phases. No edge raises it, and the `strict` edges cannot recur for ever.

    On a strict edge the first phase falls, each later phase rises by less than the one before it stands at, and the
    last is not negative (the nested form of Leike and Heizmann's templates).
    """

    phases: Mapping[Location, tuple[Linear, ...]]
    strict: frozenset[int]  # positions among the graph's edges

    def conditions(self, edge: Edge, strict: bool) -> list[Atom]:
        assert edge.source is not None
        before = self.phases[edge.source]
        falls = [
            old - new.substitute(edge.transition.update)
            for old, new in zip(before, self.phases[edge.target], strict=True)
        ]
        if not strict:
            return [Atom(fall) for fall in falls]
        return [
            Atom(falls[0] - 1),
            *[Atom(f + slack - 1) for f, slack in zip(falls[1:], before, strict=False)],
            Atom(before[-1]),
        ]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        for location in graph.locations:
            require(
                all(set(phase.names) <= set(location.names) for phase in self.phases[location]), "an unknown measure"
            )
        for index, edge in enumerate(graph.edges):
            if edge.source:
                wanted = all_of(self.conditions(edge, index in self.strict))
                require(solver.implies(edge.transition.guard, wanted), "the ranking function does not hold on an edge")
        return Graph(tuple([edge.as_entry() if at in self.strict else edge for at, edge in enumerate(graph.edges)]))


@dataclass(frozen=True)
class Strengthen:
    """Atoms that hold at each place on every path from outside."""

    invariants: Mapping[Location, tuple[Atom, ...]]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        for location, atoms in self.invariants.items():
            require(all(set(atom.expression.names) <= set(location.names) for atom in atoms), "an unknown measure")
        require(all(clause.is_met(self.invariants, solver) for clause in graph.horn_clauses()), "not an invariant")
        edges = [
            edge.restricted(self.invariants.get(edge.source, ()), ()) if edge.source else edge for edge in graph.edges
        ]
        return _possible(edges, solver)


@dataclass(frozen=True)
class Chaining:
    """Joins the edges into and out of each of these places, none of which has an edge to itself."""

    locations: tuple[Location, ...]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        for location in self.locations:
            leaving = graph.leaving.get(location, [])
            require(all(edge.target != location for edge in leaving), "a place with a loop cannot be bypassed")
            joined = [edge.then(other) for edge in graph.edges if edge.target == location for other in leaving]
            others = [edge for edge in graph.edges if location not in (edge.source, edge.target)]
            graph = Graph((*others, *_possible(joined, solver).edges))
        return graph


@dataclass(frozen=True)
class CaseSplit:
    """Tells apart, at each of these places, whether an inequality holds."""

    atoms: Mapping[Location, Atom]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        def halves(location: Location | None) -> list[tuple[Location | None, list[Atom]]]:
            if location not in self.atoms or location is None:
                return [(location, [])]
            atom = self.atoms[location]
            require(set(atom.expression.names) <= set(location.names), "an unknown measure")
            return [
                (location._replace(case=(*location.case, at)), [side])
                for at, side in enumerate([atom, *atom.opposites()])
            ]

        edges = [
            Edge(source, target, edge.transition).restricted(before, after)
            for edge in graph.edges
            for source, before in halves(edge.source)
            for target, after in halves(edge.target)
            if target is not None
        ]
        return _possible(edges, solver)


@dataclass(frozen=True)
class LookAhead:
    """Splits each place by the edge on which it is left."""

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        def case(location: Location, leaving: Edge) -> Location:
            return location._replace(case=(*location.case, graph.leaving[location].index(leaving)))

        edges = []
        for edge in graph.edges:
            for following in graph.leaving[edge.target]:
                both = edge.then(
                    Edge(edge.target, edge.target, Transition(following.transition.guard, _same(edge.target)))
                )
                edges.append(
                    Edge(edge.source and case(edge.source, edge), case(edge.target, following), both.transition)
                )
        return _possible(edges, solver)


def _same(location: Location) -> dict[str, Linear]:
    return {name: variable(name) for name in location.names}


@dataclass(frozen=True)
class Double:
    """Takes two edges at a time."""

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        pairs = [edge.then(other) for edge in graph.inner for other in graph.leaving[edge.target]]
        return _possible([*graph.leaving[None], *pairs], solver)


@dataclass(frozen=True)
class Unroll:
    """Every path from outside ends, and there are at most `paths` of them to follow."""

    paths: int

    def longest(self, graph: Graph, solver: Solver) -> int:
        pending, longest, effort = [(edge, 0) for edge in graph.leaving[None]], 0, 0
        while pending:
            path, length = pending.pop()
            longest = max(longest, length)
            # A path with nothing but known values is cheap to follow.
            effort += 20 + len(path.transition.guard) ** 2 // 8 if path.transition.guard else 1
            if effort > 20 * self.paths:
                raise Exhausted(solver.limits, "unrolled_paths")
            solver.budget.tick()
            longer = [path.then(edge) for edge in graph.leaving[path.target]]
            pending += [(edge, length + 1) for edge in longer if edge.is_possible(solver)]
        return longest

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        self.longest(graph, solver)
        return Graph(())


@dataclass(frozen=True)
class GraphProof:
    move: Refinement
    rest: tuple["GraphProof", ...]  # one for each cycle that the move leaves


def confirm(
    arguments: tuple[GraphProof, ...],
    graph: Graph,
    solver: Solver,
    seen: Callable[[Refinement, Graph], None] = lambda *_: None,
) -> None:
    """Check that the arguments leave no cycle in the graph. `seen` is told of each move."""
    cycles = graph.cycles()
    require(len(arguments) == len(cycles), "a cycle has no argument")
    for argument, cycle in zip(arguments, cycles, strict=True):
        seen(argument.move, cycle)
        confirm(argument.rest, argument.move.apply(cycle, solver), solver, seen)
