"""Ranks the chains of firings: dependency pairs, with the devil's rules as the pairs.

Following only one removed head of each rule gives a multiset order: each constraint is replaced by smaller ones.
"""

from collections.abc import Iterator
from itertools import islice, product

from chr2devil.flow.nodes import Node
from chr2devil.graphs import components
from chr2devil.proofs.chains import Choice, NoEndlessChain, Unfed, can_refire, chain_graph, feeders
from chr2devil.proofs.problem import Problem, Step
from chr2devil.proofs.short_chains import ShortChains
from chr2devil.provers.termination.refinement import argue

_MAX_CHOICES = 10


def unfed(problem: Problem) -> Iterator[Step]:
    """Reachability: removes every node that no cycle leads to."""
    for choice in _choices(problem):
        parents = {node: feeders(problem, node, choice) for node in problem.live}
        gone: dict[Node, None] = {}
        for group in reversed(components(problem.live, parents.__getitem__)):
            if all(parent in gone for parent in parents[group[0]]) and not can_refire(problem, group[0]):
                gone[group[0]] = None
        if gone:
            yield Unfed(tuple(gone), choice)


class Ranker:
    """A prover that remembers the groups on which it has failed."""

    def __init__(self, thorough: bool) -> None:
        self._thorough = thorough
        self._tried: set[object] = set()

    def __call__(self, problem: Problem) -> Iterator[Step]:
        for choice in _choices(problem):
            for group in _closed_groups(problem, choice):
                own = {node: head for node, head in choice.items() if node in group}
                scarce = [problem.is_scarce(node, head) for node in group for head in range(len(node.heads))]
                knowledge = (problem.rigid, problem.invariants is None, problem.relations is None, *scarce)
                if (attempt := (group, tuple(own.items()), knowledge)) in self._tried:
                    continue
                self._tried.add(attempt)
                has_sizes = any(measure.is_size for node in group for measure in problem.linker(True).measures(node))
                for sizes in (False, True)[: 1 + has_sizes]:
                    arguments = argue(chain_graph(problem, group, own, sizes), problem.solver, self._thorough)
                    if arguments is not None:
                        yield NoEndlessChain(group, own, sizes, arguments)


def short_chains(problem: Problem) -> Iterator[Step]:
    """Unrolls chains with their terms, which the integer graph leaves out."""
    for group in _closed_groups(problem, {}):
        yield ShortChains(group)


def _closed_groups(problem: Problem, choice: Choice) -> Iterator[tuple[Node, ...]]:
    """The cycles that nothing live feeds from outside, with the helpers that lead only to them."""
    parents = {node: feeders(problem, node, choice) for node in problem.live}
    for component in components(problem.live, parents.__getitem__):
        members, is_pure = set(component), not any(node.posts for node in component)
        outside = [parent for node in component for parent in parents[node] if parent not in members]
        if all(is_pure and parent.posts for parent in outside):
            yield tuple([node for node in problem.live if node in members])


def _choices(problem: Problem) -> list[Choice]:
    """All heads first; then, for each constraint, the removed heads of that name."""
    if problem.flow.setting.any_context:
        return [{}]
    nodes = [node for node in problem.live if node.removed and len(node.heads) > 1]
    found: list[dict[Node, int]] = [{}]
    for target in dict.fromkeys(node.targets[head] for node in nodes for head in node.removed):
        options = [
            [head for head in node.removed if node.targets[head] == target] or node.removed[:1] for node in nodes
        ]
        for heads in islice(product(*options), 4):
            if (choice := dict(zip(nodes, heads, strict=True))) not in found:
                found.append(choice)
    return list(found[:_MAX_CHOICES])
