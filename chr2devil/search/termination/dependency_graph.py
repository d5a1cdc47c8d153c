"""Ranks the chains of firings: dependency pairs, with the devil's rules as the pairs.

Following only one removed head of each rule gives a multiset order: each constraint is replaced by smaller ones.
"""

from collections.abc import Iterator
from itertools import islice, product

from chr2devil.graphs import components
from chr2devil.kernel.termination.chains import (
    HeadChoice,
    NoEndlessChain,
    Unreachable,
    can_refire,
    chain_graph,
    feeders,
)
from chr2devil.kernel.termination.problem import Problem, Step, Steps
from chr2devil.kernel.termination.short_chains import ShortChains
from chr2devil.search.termination.refinement import argue
from chr2devil.semantics.abstract.nodes import Node


def unreachable(problem: Problem) -> Iterator[Step]:
    """Reachability: removes every node that no cycle leads to."""
    for choice in _choices(problem):
        gone: dict[Node, None] = {}
        for group, parents in _groups(problem, choice):
            if all(parent in gone for parent in parents) and not can_refire(problem, group[0]):
                gone[group[0]] = None
        if gone:
            yield Unreachable(tuple(gone), choice)


class Ranker:
    """A prover that remembers the groups on which it has failed. It tries with and without sizes as `sizes` says."""

    def __init__(self, sizes: tuple[bool, ...], thorough: bool) -> None:
        self._sizes, self._thorough = sizes, thorough
        self._tried: set[object] = set()

    def __call__(self, problem: Problem) -> Iterator[Step]:
        for choice in _choices(problem):
            if steps := self._sweep(problem, choice):
                yield steps[0] if len(steps) == 1 else Steps(tuple(steps))

    def _sweep(self, problem: Problem, choice: HeadChoice) -> list[Step]:
        """Takes the groups from the first to the last, since each that goes may be all that fed the next."""
        steps: list[Step] = []
        for group, parents in _groups(problem, choice):
            if _is_closed(problem, group, parents) and not any(can_refire(problem, node) for node in group):
                own = {node: choice[node] for node in group if node in choice}
                is_cyclic = any(parent in problem.alive for parent in parents)
                if step := self._rank(problem, group, own) if is_cyclic else Unreachable(group, own):
                    steps.append(step)
                    problem = problem.without(set(group))
        return steps

    def _rank(self, problem: Problem, group: tuple[Node, ...], choice: HeadChoice) -> Step | None:
        scarce = [problem.is_scarce(node, head) for node in group for head in range(len(node.heads))]
        knowledge = (problem.binding_free, problem.invariants is None, problem.relations is None, *scarce)
        if (attempt := (group, tuple(choice.items()), knowledge)) in self._tried:
            return None
        self._tried.add(attempt)
        has_sizes = any(norm.is_size for node in group for norm in problem.transitions(True).norms(node))
        for sizes in [option for option in self._sizes if has_sizes or not option]:
            arguments = argue(chain_graph(problem, group, choice, sizes), problem.solver, self._thorough)
            if arguments is not None:
                return NoEndlessChain(group, choice, sizes, arguments)
        return None


def short_chains(problem: Problem) -> Iterator[Step]:
    """Unrolls chains with their terms, which the integer graph leaves out."""
    for group, parents in _groups(problem, {}):
        if _is_closed(problem, group, parents):
            yield ShortChains(group)


def _groups(problem: Problem, choice: HeadChoice) -> Iterator[tuple[tuple[Node, ...], list[Node]]]:
    """The strongly connected groups, each with all that feeds it, and after the groups that do."""
    parents = {node: feeders(problem, node, choice) for node in problem.live}
    order = {node: at for at, node in enumerate(problem.live)}
    for group in reversed(components(problem.live, parents.__getitem__)):
        yield tuple(sorted(group, key=order.__getitem__)), [parent for node in group for parent in parents[node]]


def _is_closed(problem: Problem, group: tuple[Node, ...], parents: list[Node]) -> bool:
    is_pure = not any(node.posts for node in group)
    return all(is_pure and parent.posts for parent in set(parents).difference(group) if parent in problem.alive)


def _choices(problem: Problem) -> list[HeadChoice]:
    """All heads first; then, for each constraint, the removed heads of that name."""
    if problem.fixpoint.query_class.any_context:
        return [{}]
    nodes = [node for node in problem.live if node.removed and len(node.heads) > 1]
    found: list[dict[Node, int]] = [{}]
    for target in dict.fromkeys(node.targets[head] for node in nodes for head in node.removed):
        options = [
            [head for head in node.removed if node.targets[head] == target] or node.removed[:1] for node in nodes
        ]
        for heads in islice(product(*options), problem.solver.limits.head_choices_per_target):
            if (choice := dict(zip(nodes, heads, strict=True))) not in found:
                found.append(choice)
    return list(found[: problem.solver.limits.head_choices])
