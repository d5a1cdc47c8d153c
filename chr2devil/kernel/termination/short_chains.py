"""The processor that unrolls chains until their terms clash.

    r @ even(X) <=> X = s(Y) | Y = s(z), even(Y).

The dependency pair is possible, but the second firing of a chain would need `z = s(z)`.

Only the tail of a run matters. There, an operation constraint that no rule posts, and of which the supply is finite, is
one and the same in all firings: each earlier one has left the store.
"""

from collections import Counter

from chr2devil.ir.operations import is_operation
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.chains import chosen_heads, require_closed
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import ShortChains
from chr2devil.limits import Exhausted
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.modes import Target
from chr2devil.semantics.abstract.nodes import CallSite, Node
from chr2devil.syntax.terms import CallableTerm, Key

CallChain = tuple[tuple[Node, int, CallSite], ...]  # for each firing: the head that was fed, and the call that goes on


def remove_short_chains(step: ShortChains, problem: Problem) -> Problem:
    group = problem.nodes(step.group)
    require_closed(problem, group, {})
    require(step.length > 0, "every firing is a chain")
    require(longest_chain(problem, group, step.length) < step.length, "chains go on")
    return problem.without(group)


def longest_chain(problem: Problem, group: tuple[Node, ...], enough: int) -> int:
    """The most firings in a possible chain, or `enough`. Depth first, it soon meets a long one. Raises `Exhausted`."""
    firings = [
        (node, head, site)
        for node in group
        for head in chosen_heads(problem, node, {})
        for site in node.sites
        if any(consumer in group for consumer, _ in problem.fixpoint.consumers.get(site.target, ()))
    ]
    chains: list[CallChain] = [(first,) for first in {site: (node, 0, site) for node, _, site in firings}.values()]
    longest, made, limits = 0, Counter[int](), problem.solver.limits
    while chains and longest < enough:
        problem.solver.budget.tick()
        chain = chains.pop()
        if len(chain) == 1 or _is_possible(problem, chain):
            longest = max(longest, len(chain))
            longer = [(*chain, firing) for firing in firings if firing[0].targets[firing[1]] == chain[-1][2].target]
            made[len(chain)] += len(longer)
            if made[len(chain)] > limits.chains and longest < enough:
                raise Exhausted(limits, "chains")
            chains += longer
    return longest


def _is_possible(problem: Problem, chain: CallChain) -> bool:
    transitions, encoding, previous = problem.transitions(sizes=False), Encoding(problem.solver.limits), None
    partners: dict[Target, CallableTerm] = {}
    for node, head, site in chain:
        state, goal = site.state.renamed(site.goal)
        encoding.add(state, transitions.fixed(node), () if site.in_guard else transitions.earlier_guards(node))
        if previous is not None:
            encoding.unify(previous, state.heads[head])
        for index, target in enumerate(node.targets):
            if _is_single(problem, target) and problem.has_finite_supply(node, index):
                encoding.unify(partners.setdefault(target, state.heads[index]), state.heads[index])
        previous = goal
    transitions.dropped_cyclic |= encoding.cyclic
    return not problem.solver.refutes(encoding.formulas())


def _is_single(problem: Problem, target: Target) -> bool:
    """Whether the store never holds two of a constraint, because none is called while another is active."""
    fixpoint = problem.fixpoint
    if not isinstance(target, Key) or fixpoint.query_class.any_context or not is_operation(target, fixpoint.program):
        return False
    inner = [fixpoint.calls.of_rule(node.rule) for node in fixpoint.nodes if node.rule]
    delays = any(node.tried.delays or node.fired.delays for node in fixpoint.nodes)
    return not delays and not any(reach.unresolved or target in reach.constraints for reach in inner)
