"""Ranking functions, and the other refinements of a graph, as sentences.

The level mapping `v0` of a countdown becomes "N is above 0 and falls by 1 at each step of r".
"""

from collections.abc import Iterable, Iterator
from math import gcd
from typing import assert_never

from chr2devil.builtins.integers import as_comparison, as_expression
from chr2devil.builtins.record import Measure
from chr2devil.devils.dependency_pairs import BOUND
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.refinements import decreases
from chr2devil.kernel.termination.steps import (
    CaseSplit,
    Chaining,
    Double,
    LookAhead,
    Ranking,
    SizeChange,
    Strengthen,
    Unroll,
)
from chr2devil.kernel.termination.transition_graph import Graph, Refined
from chr2devil.report.wording.phrases import counted, listed
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.linear import FALSE, Atom, Linear, variable
from chr2devil.smt.projection import project
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import Struct, Term, Var
from chr2devil.syntax.writer import Writer

_WRITER = Writer(Operators())
_MEASURES = {
    Measure.SIZE: "size",
    Measure.WEIGHT: "weight",
    Measure.LENGTH: "length",
    Measure.CELLS: "length_of_items",
    Measure.TEXT: "atom_length",
    Measure.UNVISITED: "values_not_in",
}


def _terms(node: Node) -> dict[str, Term]:
    found: dict[str, Term] = {BOUND: Var("Limit")}
    for index, var in enumerate(node.variables):
        found |= {measure.name_at(index): Struct(name, (var,)) for measure, name in _MEASURES.items()}
        found[Measure.VALUE.name_at(index)] = var
    return found


def _expression(expression: Linear, node: Node) -> str:
    return _WRITER.write(as_expression(expression, _terms(node)))


def atoms_text(atoms: Iterable[Atom], node: Node) -> str:
    return listed([_WRITER.write(as_comparison(atom, _terms(node))) for atom in atoms], 4)


def refinement_text(refined: Refined, problem: Problem) -> Iterator[str]:
    nodes, refinement = problem.fixpoint.by_id, refined.proof.refinement
    names = listed(nodes[location.node].name for location in refined.graph.locations)
    match refinement:
        case Ranking():
            yield _ranking(refinement, refined.graph, problem)
        case SizeChange():
            yield f"the arguments of {names} change places, but on every endless path one of them would keep shrinking"
        case Strengthen(invariants):
            found = [(nodes[at.node], atoms) for at, atoms in invariants.items() if atoms and FALSE not in atoms]
            yield from (f"in {node.name}, {atoms_text(atoms, node)} throughout" for node, atoms in found[:1])
        case CaseSplit(atoms):
            for node, atom in [(nodes[at.node], atom) for at, atom in atoms.items()][:1]:
                yield f"in {node.name}, take the cases with and without {atoms_text([atom], node)}"
        case Unroll(length):
            yield f"every chain through {names} fails within {counted(length + 1, 'step')}"
        case LookAhead():
            yield f"tell the steps of {names} apart by the step that follows"
        case Chaining() | Double():
            if not refined.proof.rest:
                yield f"the steps of {names} cannot follow one another for long"
        case _:
            assert_never(refinement)


def _ranking(ranking: Ranking, graph: Graph, problem: Problem) -> str:
    strict = [edge for index, edge in enumerate(graph.edges) if index in ranking.strict]
    sources = [edge.source for edge in strict if edge.source]
    nodes = problem.nodes(source.node for source in sources)
    node, phases, where = nodes[0], ranking.phases[sources[0]], listed(node.name for node in nodes)
    rest = "" if len(strict) == len(graph.inner) else ", and no other step of the cycle raises it"
    if len(phases) > 1:
        order = ", then ".join([_expression(phase, node) for phase in phases])
        return f"in {where}, these fall below 0 one after another, and the last may not: {order}"
    if not phases[0].terms:
        return f"the cycle cannot keep returning to {where}"
    scale = gcd(*[factor for _, factor in phases[0].terms])
    level = Linear(tuple([(name, factor // scale) for name, factor in phases[0].terms]))
    falls = [decreases(ranking, edge, strict=False)[0].expression for edge in strict]
    alike = len(set(falls)) == 1 and not falls[0].terms and falls[0].constant % scale == 0 and len(graph.locations) == 1
    how = f" by {falls[0].constant // scale}" if alike else ""
    if all(name[0] in [measure.value for measure in _MEASURES] and factor > 0 for name, factor in level.terms):
        return f"{_expression(level, node)} falls{how} at each step of {where}{rest}"
    floor = _floor(problem, node, level) if len(set(sources)) == 1 else None
    if len(level.terms) == 1 and level.terms[0][1] < 0:
        bound = "has an upper bound" if floor is None else f"is below {1 - floor}"
        rest = rest.replace("raises", "lowers")
        return f"{_expression(-level, node)} {bound} and rises{how} at each step of {where}{rest}"
    bound = "has a lower bound" if floor is None else f"is above {floor - 1}"
    limit = ", where Limit exceeds every value that the finitely many partners hold" if level[BOUND] else ""
    return f"{_expression(level, node)} {bound} and falls{how} at each step of {where}{rest}{limit}"


def _floor(problem: Problem, node: Node, level: Linear) -> int | None:
    """The lower bound of the level mapping that the node's own guard gives, if it gives one."""
    floors = []
    for way in problem.transitions(sizes=False).own_guard(node):
        named = Atom(variable("m") - level.substitute(way.update), "=")
        own = project([*way.guard, named], lambda name: name != "m", problem.solver.limits)
        bounds = [-half.expression.constant for atom in own for half in atom.halves() if half.expression["m"] == 1]
        if own != [FALSE]:
            if not bounds:
                return None
            floors.append(max(bounds))
    return min(floors, default=None)
