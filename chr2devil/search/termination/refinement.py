"""The search for a proof that a graph has no endless path: rank what can be ranked, and refine the rest.

No one function ranks `x > 0 -> x - 1` together with `x < 0 -> x + 1`. After a split on `x >= 0`, each has its own.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from itertools import chain

from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.refinements import refine
from chr2devil.kernel.termination.steps import (
    CaseSplit,
    Chaining,
    Double,
    GraphProof,
    Location,
    LookAhead,
    Refinement,
    Strengthen,
    Unroll,
)
from chr2devil.kernel.termination.transition_graph import Edge, Graph
from chr2devil.limits import Exhausted, Limits
from chr2devil.search.termination.houdini import find_invariants
from chr2devil.search.termination.ranking import find_ranking
from chr2devil.search.termination.size_change import find_size_change
from chr2devil.smt.linear import FALSE, Atom, Linear, variable
from chr2devil.smt.projection import project
from chr2devil.smt.solver import Solver

Tactic = Callable[[Graph, Solver], Refinement | None]
_PATH_COST = 20
_SMALL = 4  # locations of a graph that is ranked before it is chained
_FEW_PATHS = 4  # that are looked at for a proof that no search can succeed
_SHORT_GUARD = 30  # atoms of an edge on such a path


class Effort(Enum):
    QUICK = auto()
    INDUCTIVE = auto()  # invariants before any ranking, whose strict edges would become ways in and hide the start
    MODERATE = auto()  # size-change graphs too
    THOROUGH = auto()


def prove_graph(graph: Graph, solver: Solver, effort: Effort) -> tuple[GraphProof, ...] | None:
    """A proof for each cycle of the graph."""
    if any(_stands_still(cycle, solver) for cycle in graph.cycles()):
        return None
    for plan in _PLANS[effort]:
        try:
            with solver.allowance(solver.limits.refinement_share):
                if (found := _each_cycle(graph, plan, solver, effort is Effort.INDUCTIVE)) is not None:
                    return found
        except (Exhausted, Rejected):
            continue
    return None


def _stands_still(graph: Graph, solver: Solver) -> bool:
    """Whether a short path from outside reaches values that a short cycle gives back unchanged. Then nothing helps."""

    def leaving(location: Location | None) -> list[Edge]:
        return [edge for edge in graph.leaving[location] if len(edge.transition.guard) <= _SHORT_GUARD]

    @cache
    def still_laps(location: Location) -> list[Edge]:
        laps = leaving(location)[:_FEW_PATHS]
        pairs = [(lap, edge) for lap in laps for edge in leaving(lap.target) if edge.target == location]
        laps = [lap for lap in laps if lap.target == location] + [lap.then(edge) for lap, edge in pairs[:_FEW_PATHS]]
        return [lap for lap in map(_unchanged, laps) if FALSE not in lap.transition.guard]

    paths = leaving(None)[:_FEW_PATHS]
    pairs = [(path, edge) for path in paths for edge in leaving(path.target)][:_FEW_PATHS]
    longer = (path.then(edge) for path, edge in pairs if still_laps(edge.target))
    return any(
        solver.satisfiable(path.then(lap).transition.guard)
        for path in chain(paths, longer)
        for lap in still_laps(path.target)
    )


def _unchanged(lap: Edge) -> Edge:
    return lap.restricted([Atom(value - variable(name), "=") for name, value in lap.transition.update.items()], ())


def _each_cycle(
    graph: Graph, plan: Sequence[Tactic], solver: Solver, starts_by_plan: bool = False
) -> tuple[GraphProof, ...] | None:
    found = []
    for cycle in graph.cycles():
        proof = _one_cycle(cycle, plan, solver, starts_by_plan)
        if proof is None:
            return None
        found.append(proof)
    return tuple(found)


def _one_cycle(graph: Graph, plan: Sequence[Tactic], solver: Solver, starts_by_plan: bool) -> GraphProof | None:
    """No refinement is ever taken back. The tactics of the plan are used up one by one, where no ranking is found."""
    refinement: Refinement | None = None
    if not starts_by_plan:
        chaining = _chaining(graph, solver) if len(graph.locations) > _SMALL else None
        refinement = chaining or find_ranking(graph, 1, solver)
    while refinement is None and plan:
        refinement, rest = plan[0](graph, solver), plan[1:]
        plan = plan if plan[0] is _phases and refinement else rest
    if refinement is None:
        return None
    proofs = _each_cycle(refine(refinement, graph, solver), plan, solver)
    return None if proofs is None else GraphProof(refinement, proofs)


def _chaining(graph: Graph, solver: Solver) -> Refinement | None:
    """The locations that can go without adding edges."""
    arcs = Counter((edge.source, edge.target) for edge in graph.edges)
    chosen: list[Location] = []
    for location in graph.locations:
        into = {source: count for (source, target), count in arcs.items() if target == location}
        out = {target: count for (source, target), count in arcs.items() if source == location}
        inward, outward = sum(count for source, count in into.items() if source), sum(out.values())
        if (
            location not in out
            and inward * outward <= inward + outward
            and into.get(None, 0) * outward <= solver.limits.chained_entries
        ):
            chosen.append(location)
            arcs = Counter({arc: count for arc, count in arcs.items() if location not in arc})
            arcs.update({(source, target): a * b for source, a in into.items() for target, b in out.items()})
    return Chaining(tuple(chosen)) if chosen else None


def _phases(graph: Graph, solver: Solver) -> Refinement | None:
    deepest = 1 + sum(len(graph.inner) <= most for most in solver.limits.phase_edges)
    return next(filter(None, (find_ranking(graph, depth, solver) for depth in range(2, deepest + 1))), None)


def _strengthen(graph: Graph, solver: Solver) -> Refinement | None:
    invariants = find_invariants(graph.horn_clauses(), graph.locations, solver)
    return Strengthen(invariants) if any(invariants.values()) else None


def _unrolling(thorough: bool) -> Tactic:
    def unroll(graph: Graph, solver: Solver) -> Refinement | None:
        paths = solver.limits.unrolled_paths if thorough else solver.limits.quick_unrolled_paths
        longest, effort = 0, 0
        for path, length in graph.paths(solver):
            # A path with nothing but known values is cheap to follow.
            guard, longest = path.transition.guard, max(longest, length)
            effort += _PATH_COST + len(guard) ** 2 // 8 if guard else 1
            if effort > _PATH_COST * paths:
                return None
        return Unroll(longest)

    return unroll


def _pairs(graph: Graph) -> int:
    return sum(len(graph.leaving[edge.target]) for edge in graph.inner)


def _look_ahead(graph: Graph, solver: Solver) -> Refinement | None:
    return LookAhead() if len(graph.inner) < _pairs(graph) <= 2 * solver.limits.refined_edges else None


def _double(graph: Graph, solver: Solver) -> Refinement | None:
    return Double() if _pairs(graph) <= solver.limits.refined_edges else None


def _tests(edge: Edge, location: Location, limits: Limits) -> list[Atom]:
    return project(edge.transition.guard, lambda name: name not in location.names, limits)


def _split(graph: Graph, solver: Solver) -> Refinement | None:
    """Split by the direction in which a guard's expression moves, or else by a test that some edge makes."""
    if len(graph.inner) > solver.limits.refined_edges // 3:
        return None
    atoms = {}
    for location in graph.locations:
        leaving = graph.leaving[location]
        tests = [atom for edge in leaving for atom in _tests(edge, location, solver.limits)]
        watched = [*[Linear(test.expression.terms) for test in tests], *map(variable, location.names)]
        moves = [
            e.substitute(edge.transition.update) - e
            for e in watched
            for edge in leaving
            if edge.target.names == location.names
        ]
        options = [
            *[Atom(move) for move in moves],
            *[half for test in tests for half in test.halves()],
            *[Atom(e) for e in watched],
        ]
        for atom in dict.fromkeys(options):
            if atom.expression.terms and set(atom.expression.names) <= set(location.names):
                sides = (atom, *atom.opposites())
                if all(any(not solver.refutes([*edge.transition.guard, side]) for edge in leaving) for side in sides):
                    atoms[location] = atom
                    break
    return CaseSplit(atoms) if atoms else None


_START: list[Tactic] = [_chaining, _strengthen, _phases]
_THOROUGH: list[list[Tactic]] = [
    [_chaining, find_size_change, *_START, _unrolling(thorough=True), _look_ahead, *_START, _look_ahead, *_START],
    [*_START, _split, *_START, _split, *_START, _split, *_START],
    [*_START, _double, _phases, _split, *_START, _double, _phases],
]
_PLANS: dict[Effort, list[list[Tactic]]] = {
    Effort.QUICK: [[_chaining, _unrolling(thorough=False)]],
    Effort.INDUCTIVE: [[_strengthen, _chaining]],
    Effort.MODERATE: [[_chaining, find_size_change]],
    Effort.THOROUGH: _THOROUGH,
}
