"""Size-change termination (Lee, Jones and Ben-Amram).

In `f([], [H|T]) :- f([H|T], T)` and `f([_|T], Y) :- f(Y, T)`, the arguments change places, and no sum of them falls.
Still, along every endless path some value is handed on for ever and falls again and again. By Ramsey's theorem that is
so if each composition of graphs that equals its own square has a strict arc from a norm to itself.
"""

from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.steps import Arc, Location, SizeChange
from chr2devil.kernel.termination.transition_graph import Edge, Graph
from chr2devil.smt.linear import Atom, all_of, variable
from chr2devil.smt.solver import Solver

Arcs = frozenset[Arc]
_ARC_COST = 10  # in the solver's units


def conditions(arc: Arc, edge: Edge) -> list[Atom]:
    """A norm that falls is not negative, so it cannot do so for ever."""
    before = variable(arc.before)
    fall = before - edge.transition.update[arc.after]
    return [Atom(fall - 1), Atom(before)] if arc.strict else [Atom(fall)]


def check_size_change(proof: SizeChange, graph: Graph, solver: Solver) -> None:
    """Raises `Rejected`."""
    for edge, arcs in zip(graph.inner, proof.graphs, strict=True):
        assert edge.source is not None
        require(
            all(arc.before in edge.source.names and arc.after in edge.target.names for arc in arcs), "an unknown norm"
        )
        wanted = all_of([atom for arc in sorted(arcs) for atom in conditions(arc, edge)])
        require(solver.implies(edge.transition.guard, wanted), "an arc does not hold")
    require(always_descends(proof, graph, solver), "along some path nothing falls")


def always_descends(proof: SizeChange, graph: Graph, solver: Solver) -> bool:
    leaving: dict[Location | None, list[tuple[Location, Arcs]]] = {}
    for edge, arcs in zip(graph.inner, proof.graphs, strict=True):
        leaving.setdefault(edge.source, []).append((edge.target, _strongest(set(arcs))))
    paths = [(source, *step) for source, steps in leaving.items() for step in steps]
    seen = set(paths)
    for source, target, arcs in paths:
        solver.charge(_ARC_COST * len(leaving.get(target, ())) * (1 + len(arcs)) ** 2)
        is_idempotent = source == target and _composed(arcs, arcs) == arcs
        if is_idempotent and not any(arc.strict and arc.before == arc.after for arc in arcs):
            return False
        for onwards, later in leaving.get(target, ()):
            if (path := (source, onwards, _composed(arcs, later))) not in seen:
                seen.add(path)
                paths.append(path)
    return True


def _composed(first: Arcs, second: Arcs) -> Arcs:
    return _strongest(
        {Arc(a.before, b.after, a.strict or b.strict) for a in first for b in second if a.after == b.before}
    )


def _strongest(arcs: set[Arc]) -> Arcs:
    return frozenset(arc for arc in arcs if arc.strict or arc._replace(strict=True) not in arcs)
