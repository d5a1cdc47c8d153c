"""Offers invariants on values, interargument relations, and the nodes that these and rule order make infeasible.

The relations come from fixed templates: `select/3` gives back a smaller list, and `append/3` one no larger than its
two parts.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

from chr2devil.builtins.record import Measure, measured
from chr2devil.graphs import reachable
from chr2devil.kernel.termination.invariants import is_infeasible, measures_on_success, size_clauses, value_clauses
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Infeasible, InterargumentRelations, Step, ValueInvariants
from chr2devil.search.termination.houdini import find_invariants
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.semantics.abstract.nodes import AbstractState
from chr2devil.smt.horn import strongest
from chr2devil.smt.linear import FALSE, Atom, Formula, Linear
from chr2devil.smt.projection import tidy


def infeasible(problem: Problem) -> Iterator[Step]:
    if nodes := tuple([node.id for node in problem.live if is_infeasible(problem, node)]):
        yield Infeasible(nodes)


def value_invariants(problem: Problem) -> Iterator[Step]:
    if problem.invariants is None:
        heads = [(node.id, head) for node in problem.fixpoint.nodes for head in range(len(node.heads))]
        invariants = find_invariants(value_clauses(problem), heads, problem.solver)
        if any(invariants.values()):
            yield ValueInvariants(invariants)


def interargument_relations(problem: Problem) -> Iterator[Step]:
    consumers = problem.fixpoint.consumers

    def returned(states: Iterable[AbstractState]) -> list[CallPattern]:
        callees = [fact.callee for state in states for fact in state.substitution.facts]
        return [callee for callee in callees if isinstance(callee, CallPattern) and callee in consumers]

    patterns = reachable(
        returned(site.state for node in problem.live for site in node.sites),
        lambda pattern: returned(state for node, _ in consumers[pattern] for state in node.exits),
    )
    # A large table of facts costs much, and seldom says more than its types do.
    patterns = [
        pattern
        for pattern in patterns
        if any(node.sites for node, _ in consumers[pattern]) or len(consumers[pattern]) <= problem.solver.limits.paths
    ]
    if problem.relations is None and patterns:
        candidates = {pattern: _relations(problem, pattern) for pattern in patterns}
        found = strongest(size_clauses(problem, candidates), candidates, problem.solver)
        yield InterargumentRelations(
            {pattern: tuple(tidy([a for a in atoms if isinstance(a, Atom)])) for pattern, atoms in found.items()}
        )


def _relations(problem: Problem, pattern: CallPattern) -> list[Formula]:
    names, most = measures_on_success(problem, pattern), problem.solver.limits.related_arguments
    integers = {at for measure, at in map(measured, names) if measure is Measure.VALUE}
    sizes = [measure.of(at) for measure, at in map(measured, names) if measure is Measure.SIZE and at not in integers]
    numbers = [measure.of(at) for measure, at in map(measured, names) if measure is not Measure.SIZE]
    return [FALSE, *_comparisons(sizes[:most], (-1, 1)), *_comparisons(numbers[:most], (0,))]


def _comparisons(norms: list[Linear], offsets: tuple[int, ...]) -> list[Formula]:
    """Of one norm with another, and with the sum of two others."""
    found: list[Formula] = [Atom(a - b - gap) for a, b in permutations(norms, 2) for gap in (0, 1)]
    for whole in norms:
        for a, b in combinations([norm for norm in norms if norm != whole], 2):
            found += [Atom(a + b - whole + offsets[0]), *[Atom(whole - a - b + offset) for offset in offsets]]
    return found
