"""Offers invariants on values, and the nodes that these and rule order make infeasible.

From `go <=> c(10)` and a countdown that stops at 0, the counter is never negative.
"""

from collections.abc import Iterator

from chr2devil.kernel.termination.invariants import is_infeasible, value_clauses
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Infeasible, Step, ValueInvariants
from chr2devil.search.termination.houdini import find_invariants


def infeasible(problem: Problem) -> Iterator[Step]:
    if nodes := tuple([node.id for node in problem.live if is_infeasible(problem, node)]):
        yield Infeasible(nodes)


def value_invariants(problem: Problem) -> Iterator[Step]:
    if problem.invariants is None:
        heads = [(node.id, head) for node in problem.fixpoint.nodes for head in range(len(node.heads))]
        invariants = find_invariants(value_clauses(problem), heads, problem.solver)
        if any(invariants.values()):
            yield ValueInvariants(invariants)
