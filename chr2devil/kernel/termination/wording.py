"""Puts the moves of an argument into words, in the user's own names."""

from math import gcd

from chr2devil.builtins.integers import as_comparison, as_expression
from chr2devil.devils.dependency_pairs import BOUND
from chr2devil.kernel.rejection import listed
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.transition_graph import (
    CaseSplit,
    Graph,
    LookAhead,
    Ranking,
    Refinement,
    Strengthen,
    Unroll,
)
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.linear import FALSE, Atom, Linear, variable
from chr2devil.smt.projection import project
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import Struct, Term, Var
from chr2devil.syntax.writer import Writer

_WRITER = Writer(Operators())


def _terms(node: Node) -> dict[str, Term]:
    found: dict[str, Term] = {BOUND: Var("Limit")}
    for index, var in enumerate(node.variables):
        found |= {f"v{index}": var, f"s{index}": Struct("size", (var,))}
    return found


def expression_text(expression: Linear, node: Node) -> str:
    return _WRITER.write(as_expression(expression, _terms(node)))


def atoms_text(atoms: "tuple[Atom, ...] | list[Atom]", node: Node) -> str:
    return listed([_WRITER.write(as_comparison(atom, _terms(node))) for atom in atoms], 4)


def describe_move(move: Refinement, graph: Graph, problem: Problem) -> list[str]:
    names = listed([location.node.name for location in graph.locations])
    if isinstance(move, Ranking):
        return [_describe_rank(move, graph, problem)]
    if isinstance(move, Strengthen):
        found = [(location, atoms) for location, atoms in move.invariants.items() if atoms and FALSE not in atoms]
        return [
            f"in {location.node.name}, {atoms_text(atoms, location.node)} throughout" for location, atoms in found[:1]
        ]
    if isinstance(move, CaseSplit):
        location, atom = next(iter(move.atoms.items()))
        return [f"in {location.node.name}, take the cases with and without {atoms_text([atom], location.node)}"]
    if isinstance(move, Unroll):
        return [f"every chain through {names} fails within {move.longest(graph, problem.solver) + 1} steps"]
    if isinstance(move, LookAhead):
        return [f"tell the steps of {names} apart by the step that follows"]
    return (
        []
        if move.apply(graph, problem.solver).cycles()
        else [f"the steps of {names} cannot follow one another for long"]
    )


def _describe_rank(rank: Ranking, graph: Graph, problem: Problem) -> str:
    strict = [graph.edges[index] for index in sorted(rank.strict)]
    edge = strict[0]
    assert edge.source is not None
    node, phases = edge.source.node, rank.phases[edge.source]
    where = listed([found.source.node.name for found in strict if found.source])
    rest = "" if len(strict) == len(graph.inner) else ", and no other step of the cycle raises it"
    if len(phases) > 1:
        order = ", then ".join([expression_text(phase, node) for phase in phases])
        return f"in {where}, these fall below 0 one after another, and the last may not: {order}"
    if not phases[0].terms:
        return f"the cycle cannot keep returning to {where}"
    scale = gcd(*[factor for _, factor in phases[0].terms])
    measure = Linear(tuple([(name, factor // scale) for name, factor in phases[0].terms]))
    falls = [rank.conditions(found, False)[0].expression for found in strict]
    alike = len(set(falls)) == 1 and not falls[0].terms and falls[0].constant % scale == 0 and len(graph.locations) == 1
    how = f" by {falls[0].constant // scale}" if alike else ""
    limit = ", where Limit exceeds every value that the finitely many partners hold" if measure[BOUND] else ""
    if all(name[0] == "s" and factor > 0 for name, factor in measure.terms):
        return f"{expression_text(measure, node)} falls{how} at each step of {where}{rest}"
    floor = _floor(problem, node, measure) if all(found.source == edge.source for found in strict) else None
    if len(measure.terms) == 1 and measure.terms[0][1] < 0:
        bound = "has an upper bound" if floor is None else f"is below {1 - floor}"
        rest = rest.replace("raises", "lowers")
        return f"{expression_text(-measure, node)} {bound} and rises{how} at each step of {where}{rest}"
    bound = "has a lower bound" if floor is None else f"is above {floor - 1}"
    return f"{expression_text(measure, node)} {bound} and falls{how} at each step of {where}{rest}{limit}"


def _floor(problem: Problem, node: Node, measure: Linear) -> int | None:
    """The lower bound of the measure that the node's own guard gives, if it gives one."""
    floors = []
    for way in problem.transitions(False).own_guard(node):
        own = project(
            [*way.guard, Atom(variable("m") - measure.substitute(way.update), "=")],
            lambda name: name != "m",
            problem.solver.limits,
        )
        bounds = [-half.expression.constant for atom in own for half in atom.halves() if half.expression["m"] == 1]
        if not bounds:
            return None
        floors.append(max(bounds))
    return min(floors, default=None)
