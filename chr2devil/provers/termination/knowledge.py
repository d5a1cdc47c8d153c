"""Finds invariants on values and relations between sizes, and the nodes that these and rule order make idle."""

from collections.abc import Iterator
from itertools import combinations, permutations

from chr2devil.flow.kinds import Helper
from chr2devil.flow.scene import size_name
from chr2devil.logic.horn import strongest
from chr2devil.logic.linear import FALSE, Atom, Formula, variable
from chr2devil.logic.projection import tidy
from chr2devil.proofs.invariants import HelperSizes, Idle, ValueInvariants, is_idle, size_clauses, value_clauses
from chr2devil.proofs.problem import Problem, Step
from chr2devil.provers.termination.candidates import find_invariants

_MAX_ARITY = 5


def idle(problem: Problem) -> Iterator[Step]:
    if nodes := tuple([node for node in problem.live if is_idle(problem, node)]):
        yield Idle(nodes)


def value_invariants(problem: Problem) -> Iterator[Step]:
    if problem.invariants is None:
        heads = [(node, head) for node in problem.flow.nodes for head in range(len(node.heads))]
        invariants = find_invariants(value_clauses(problem), heads, problem.solver)
        if any(invariants.values()):
            yield ValueInvariants(invariants)


def helper_sizes(problem: Problem) -> Iterator[Step]:
    """Such as: `select/3` gives back a smaller list, and `append/3` one no larger than its two parts."""
    helpers = [target for target in problem.flow.consumers if isinstance(target, Helper)]
    if problem.relations is None and helpers:
        found = strongest(size_clauses(problem), {helper: _relations(helper) for helper in helpers}, problem.solver)
        yield HelperSizes({helper: tidy([a for a in atoms if isinstance(a, Atom)]) for helper, atoms in found.items()})


def _relations(helper: Helper) -> list[Formula]:
    sizes = [variable(size_name(index)) for index in range(min(helper.key.arity, _MAX_ARITY))]
    found: list[Formula] = [FALSE, *[Atom(a - b - gap) for a, b in permutations(sizes, 2) for gap in (0, 1)]]
    for whole in sizes:
        for a, b in combinations([size for size in sizes if size != whole], 2):
            found += [Atom(a + b - whole - 1), Atom(whole - a - b + 1), Atom(whole - a - b - 1)]
    return found
