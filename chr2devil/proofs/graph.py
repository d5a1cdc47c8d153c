"""Graphs of integer transfers, and arguments that such a graph has no endless path from outside.

An `Argument` applies one move to the graph and then argues about each cycle that is left. Every move keeps each
endless path, or a tail of it, so a graph with no cycle left has none.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

from chr2devil.flow.links import Transfer, simplified
from chr2devil.flow.nodes import Node
from chr2devil.graphs import cyclic_components, reachable
from chr2devil.limits import Exhausted
from chr2devil.logic.horn import Horn, Use
from chr2devil.logic.linear import FALSE, Atom, Linear, all_of, variable
from chr2devil.logic.projection import tidy
from chr2devil.logic.solver import Solver
from chr2devil.proofs.base import require


class Place(NamedTuple):
    """A node, in one of the cases into which it has been split."""

    node: Node
    names: tuple[str, ...]
    case: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Edge:
    """An edge with no source enters the graph from outside."""

    source: Place | None
    target: Place
    transfer: Transfer

    def restricted(self, before: Iterable[Atom], after: Iterable[Atom]) -> "Edge":
        guard = tidy([*self.transfer.guard, *before, *self.transfer.after(list(after))])
        return replace(self, transfer=Transfer(tuple(guard), self.transfer.update))

    def then(self, other: "Edge") -> "Edge":
        first, second = self.transfer, other.transfer
        parts = [*second.update.values(), *[atom.expression for atom in second.guard]]
        values = {name: variable(f"{name}x") for part in parts for name in part.names} | dict(first.update)
        guard = [*first.guard, *[atom.substitute(values) for atom in second.guard]]
        update = {name: expression.substitute(values) for name, expression in second.update.items()}
        return Edge(self.source, other.target, simplified(guard, update, set(self.source.names if self.source else ())))

    def as_entry(self) -> "Edge":
        transfer = self.transfer
        return (
            Edge(None, self.target, simplified(list(transfer.guard), transfer.update, set())) if self.source else self
        )

    def is_possible(self, solver: Solver) -> bool:
        return FALSE not in self.transfer.guard and not solver.refutes(self.transfer.guard)


@dataclass(frozen=True, eq=False)
class Graph:
    edges: tuple[Edge, ...]

    @cached_property
    def leaving(self) -> Mapping[Place | None, list[Edge]]:
        found: dict[Place | None, list[Edge]] = {None: []} | {edge.target: [] for edge in self.edges}
        for edge in self.edges:
            found.setdefault(edge.source, []).append(edge)
        return found

    @property
    def places(self) -> list[Place]:
        return [place for place in self.leaving if place is not None]

    @property
    def inner(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.source]

    def cycles(self) -> list["Graph"]:
        """Each strongly connected part that can be reached, with the edges into it."""

        def successors(place: Place | None) -> list[Place]:
            return [edge.target for edge in self.leaving[place]]

        live = reachable(successors(None), successors)
        sources = {None, *live}
        found = []
        for group in map(set, cyclic_components(live, successors)):
            inward = [edge for edge in self.edges if edge.target in group and edge.source in sources]
            found.append(Graph(tuple([edge if edge.source in group else edge.as_entry() for edge in inward])))
        return found

    def horn_clauses(self) -> list[Horn[Place]]:
        return [
            Horn(
                (Use(edge.source, {}),) if edge.source else (),
                edge.transfer.guard,
                Use(edge.target, edge.transfer.update),
            )
            for edge in self.edges
        ]


def _possible(edges: Iterable[Edge], solver: Solver) -> Graph:
    return Graph(tuple([edge for edge in edges if edge.is_possible(solver)]))


class Move(Protocol):
    def apply(self, graph: Graph, solver: Solver) -> Graph: ...


@dataclass(frozen=True)
class Rank:
    """A ranking function in one or more phases. No edge raises it, and the `strict` edges cannot recur for ever.

    On a strict edge the first phase falls, each later phase rises by less than the one before it stands at, and the
    last is not negative (the nested form of Leike and Heizmann's templates).
    """

    phases: Mapping[Place, tuple[Linear, ...]]
    strict: frozenset[int]  # positions among the graph's edges

    def conditions(self, edge: Edge, strict: bool) -> list[Atom]:
        assert edge.source is not None
        before = self.phases[edge.source]
        falls = [
            old - new.substitute(edge.transfer.update)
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
        for place in graph.places:
            require(all(set(phase.names) <= set(place.names) for phase in self.phases[place]), "an unknown measure")
        for index, edge in enumerate(graph.edges):
            if edge.source:
                wanted = all_of(self.conditions(edge, index in self.strict))
                require(solver.implies(edge.transfer.guard, wanted), "the ranking function does not hold on an edge")
        return Graph(tuple([edge.as_entry() if at in self.strict else edge for at, edge in enumerate(graph.edges)]))


@dataclass(frozen=True)
class Strengthen:
    """Atoms that hold at each place on every path from outside."""

    invariants: Mapping[Place, tuple[Atom, ...]]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        for place, atoms in self.invariants.items():
            require(all(set(atom.expression.names) <= set(place.names) for atom in atoms), "an unknown measure")
        require(all(clause.is_met(self.invariants, solver) for clause in graph.horn_clauses()), "not an invariant")
        edges = [
            edge.restricted(self.invariants.get(edge.source, ()), ()) if edge.source else edge for edge in graph.edges
        ]
        return _possible(edges, solver)


@dataclass(frozen=True)
class Bypass:
    """Joins the edges into and out of each of these places, none of which has an edge to itself."""

    places: tuple[Place, ...]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        for place in self.places:
            leaving = graph.leaving.get(place, [])
            require(all(edge.target != place for edge in leaving), "a place with a loop cannot be bypassed")
            joined = [edge.then(other) for edge in graph.edges if edge.target == place for other in leaving]
            others = [edge for edge in graph.edges if place not in (edge.source, edge.target)]
            graph = Graph((*others, *_possible(joined, solver).edges))
        return graph


@dataclass(frozen=True)
class Split:
    """Tells apart, at each of these places, whether an inequality holds."""

    atoms: Mapping[Place, Atom]

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        def halves(place: Place | None) -> list[tuple[Place | None, list[Atom]]]:
            if place not in self.atoms or place is None:
                return [(place, [])]
            atom = self.atoms[place]
            require(set(atom.expression.names) <= set(place.names), "an unknown measure")
            return [
                (place._replace(case=(*place.case, at)), [side]) for at, side in enumerate([atom, *atom.opposites()])
            ]

        edges = [
            Edge(source, target, edge.transfer).restricted(before, after)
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
        def case(place: Place, leaving: Edge) -> Place:
            return place._replace(case=(*place.case, graph.leaving[place].index(leaving)))

        edges = []
        for edge in graph.edges:
            for following in graph.leaving[edge.target]:
                both = edge.then(Edge(edge.target, edge.target, Transfer(following.transfer.guard, _same(edge.target))))
                edges.append(Edge(edge.source and case(edge.source, edge), case(edge.target, following), both.transfer))
        return _possible(edges, solver)


def _same(place: Place) -> dict[str, Linear]:
    return {name: variable(name) for name in place.names}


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
            effort += 20 + len(path.transfer.guard) ** 2 // 8 if path.transfer.guard else 1
            if effort > 20 * self.paths:
                raise Exhausted(f"chains go on after {longest} steps")
            solver.budget.tick()
            longer = [path.then(edge) for edge in graph.leaving[path.target]]
            pending += [(edge, length + 1) for edge in longer if edge.is_possible(solver)]
        return longest

    def apply(self, graph: Graph, solver: Solver) -> Graph:
        self.longest(graph, solver)
        return Graph(())


@dataclass(frozen=True)
class Argument:
    move: Move
    rest: tuple["Argument", ...]  # one for each cycle that the move leaves


def confirm(
    arguments: tuple[Argument, ...], graph: Graph, solver: Solver, seen: Callable[[Move, Graph], None] = lambda *_: None
) -> None:
    """Check that the arguments leave no cycle in the graph. `seen` is told of each move."""
    cycles = graph.cycles()
    require(len(arguments) == len(cycles), "a cycle has no argument")
    for argument, cycle in zip(arguments, cycles, strict=True):
        seen(argument.move, cycle)
        confirm(argument.rest, argument.move.apply(cycle, solver), solver, seen)
