"""The step that unrolls chains until their terms clash.

    r @ even(X) <=> X = s(Y) | Y = s(z), even(Y).

Each link is possible, but the second firing of a chain would need `z = s(z)`.
"""

from dataclasses import dataclass

from chr2devil.kernel.rejection import listed, require
from chr2devil.kernel.termination.chains import chosen_heads, require_closed
from chr2devil.kernel.termination.problem import Problem
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.nodes import CallSite, Node

CallChain = tuple[tuple[Node, int, CallSite], ...]  # for each firing: the head that was fed, and the call that goes on


@dataclass(frozen=True)
class ShortChains:
    group: tuple[Node, ...]

    def apply(self, problem: Problem) -> Problem:
        require_closed(problem, self.group, {})
        self._length(problem)
        return problem.without(set(self.group))

    def explain(self, problem: Problem) -> list[str]:
        names = listed([node.name for node in self.group])
        return [f"every chain through {names} fails within {self._length(problem)} steps"]

    def _length(self, problem: Problem) -> int:
        """The length that no chain reaches."""
        steps = [
            (node, head, site)
            for node in self.group
            for head in chosen_heads(problem, node, {})
            for site in node.sites
            if any(consumer in self.group for consumer, _ in problem.fixpoint.consumers.get(site.target, ()))
        ]
        chains: list[CallChain] = [(step,) for step in {site: (node, 0, site) for node, _, site in steps}.values()]
        for length in range(1, problem.solver.limits.chain_length + 1):
            if not chains:
                return length
            longer = [
                (*chain, step) for chain in chains for step in steps if step[0].targets[step[1]] == chain[-1][2].target
            ]
            require(len(longer) <= problem.solver.limits.chains, "there are too many chains")
            chains = [chain for chain in longer if _is_possible(problem, chain)]
        require(not chains, "chains go on")
        return problem.solver.limits.chain_length + 1


def _is_possible(problem: Problem, chain: CallChain) -> bool:
    transitions, encoding, previous = problem.transitions(False), Encoding(problem.solver.limits), None
    for node, head, site in chain:
        state, goal = site.state.renamed(site.goal)
        encoding.add(state, transitions.fixed(node), () if site.in_guard else transitions.earlier_guards(node))
        if previous is not None:
            encoding.unify(previous, state.heads[head])
        previous = goal
    transitions.dropped_cyclic |= encoding.cyclic
    return not problem.solver.refutes(encoding.formulas())
