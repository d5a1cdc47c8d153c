"""Offers invariants on values, interargument relations, and the nodes that these and rule order make infeasible.

The relations come from fixed templates: `select/3` gives back a smaller list, and `append/3` one no larger than its
two parts.
"""

from collections.abc import Iterator
from itertools import combinations, permutations

from chr2devil.kernel.termination.invariants import is_infeasible, size_clauses, value_clauses
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Infeasible, InterargumentRelations, Step, ValueInvariants
from chr2devil.limits import Limits
from chr2devil.search.termination.houdini import find_invariants
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.smt.horn import strongest
from chr2devil.smt.linear import FALSE, Atom, Formula, size_name, variable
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
    patterns = [target for target in problem.fixpoint.consumers if isinstance(target, CallPattern)]
    if problem.relations is None and patterns:
        found = strongest(
            size_clauses(problem),
            {pattern: _relations(pattern, problem.solver.limits) for pattern in patterns},
            problem.solver,
        )
        yield InterargumentRelations(
            {pattern: tuple(tidy([a for a in atoms if isinstance(a, Atom)])) for pattern, atoms in found.items()}
        )


def _relations(pattern: CallPattern, limits: Limits) -> list[Formula]:
    sizes = [variable(size_name(index)) for index in range(min(pattern.predicate.arity, limits.related_arguments))]
    found: list[Formula] = [FALSE, *[Atom(a - b - gap) for a, b in permutations(sizes, 2) for gap in (0, 1)]]
    for whole in sizes:
        for a, b in combinations([size for size in sizes if size != whole], 2):
            found += [Atom(a + b - whole - 1), Atom(whole - a - b + 1), Atom(whole - a - b - 1)]
    return found
