"""The dependency graph: its strongly connected groups, each of which is ranked, unrolled or found unreachable.

For `a(N) <=> b(N)` and `b(N) <=> N > 0 | M is N - 1, a(M)`, the group of both rules is ranked by `N`. Following only
one removed head of each rule gives a multiset order: each constraint is replaced by smaller ones.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, product

from chr2devil.builtins.record import Measure
from chr2devil.graphs import components
from chr2devil.kernel.termination.chains import can_refire, chain_graph, feeders
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.short_chains import longest_chain
from chr2devil.kernel.termination.steps import (
    FiniteUnfolding,
    HeadChoice,
    NoEndlessChain,
    ShortChains,
    Step,
    Unreachable,
)
from chr2devil.limits import Exhausted
from chr2devil.search.termination.attempt import Attempt
from chr2devil.search.termination.refinement import Effort, prove_graph
from chr2devil.semantics.abstract.modes import NodeId
from chr2devil.semantics.abstract.nodes import Node

_FEW_WAYS = 12


def unreachable(problem: Problem) -> Iterator[Step]:
    """Reachability: removes every node that no cycle leads to."""
    for choice in _choices(problem):
        gone: dict[Node, None] = {}
        for group, parents in _groups(problem, choice):
            if all(parent in gone for parent in parents) and not can_refire(problem, group[0]):
                gone[group[0]] = None
        if gone:
            yield Unreachable(_ids(gone), choice)


class Ranker:
    """A prover that remembers the groups on which it has failed. It tries with and without sizes as `sizes` says."""

    def __init__(self, sizes: tuple[bool, ...], effort: Effort, costly: bool = False) -> None:
        """Without `costly`, it measures only the terms of a costly group, and none of its numbers."""
        self._sizes, self._effort, self._costly = sizes, effort, costly
        self._tried: set[object] = set()

    def __call__(self, problem: Problem) -> Iterator[Attempt]:
        for choice in _choices(problem):
            if (swept := self._sweep(problem, choice)).steps:
                yield swept

    def _sweep(self, problem: Problem, choice: HeadChoice) -> Attempt:
        """Takes the groups from the first to the last, since each that goes may be all that fed the next."""
        steps: list[Step] = []
        failures = 0
        for group, parents in _groups(problem, choice):
            if failures == problem.solver.limits.unproved_groups:
                break
            if _is_closed(problem, group, parents) and not any(can_refire(problem, node) for node in group):
                own = {node.id: choice[node.id] for node in group if node.id in choice}
                is_cyclic = any(parent in problem.alive for parent in parents)
                if step := self._rank(problem, group, own) if is_cyclic else Unreachable(_ids(group), own):
                    steps.append(step)
                    problem = problem.without(group)
                else:
                    failures += 1
        return Attempt(tuple(steps), problem)

    def _rank(self, problem: Problem, group: tuple[Node, ...], choice: HeadChoice) -> Step | None:
        finite_supply = [problem.has_finite_supply(node, head) for node in group for head in range(len(node.heads))]
        knowledge = (problem.binding_free, problem.invariants is None, problem.relations is None, *finite_supply)
        if (attempt := (group, tuple(choice.items()), knowledge)) in self._tried:
            return None
        self._tried.add(attempt)
        norms = [norm for node in group for norm in problem.transitions(sizes=True).norms(node)]
        has_sizes = bool(problem.relations) or any(norm.measure is not Measure.VALUE for norm in norms)
        views = [(sizes, True) for sizes in self._sizes if has_sizes or not sizes]
        if _is_costly(group) and not self._costly:
            views = [(True, False)] if (True, True) in views else []
        for sizes, values in views:
            proofs = prove_graph(chain_graph(problem, group, choice, sizes, values), problem.solver, self._effort)
            if proofs is not None:
                return NoEndlessChain(_ids(group), choice, sizes, proofs, values)
        return None


def short_chains(problem: Problem) -> Iterator[Step]:
    """Unrolls chains with their terms, which the integer graph leaves out."""
    for group in closed_groups(problem):
        with suppress(Exhausted):
            most = problem.solver.limits.chain_length
            if (length := longest_chain(problem, group, most + 1)) <= most:
                yield ShortChains(_ids(group), length + 1)


class Unfolder:
    """A prover that follows the data into each group once."""

    def __init__(self) -> None:
        self._tried: set[tuple[Node, ...]] = set()

    def __call__(self, problem: Problem) -> Iterator[Step]:
        for group in closed_groups(problem):
            if group not in self._tried:
                self._tried.add(group)
                yield FiniteUnfolding(_ids(group))


def closed_groups(problem: Problem) -> Iterator[tuple[Node, ...]]:
    """The first strongly connected groups that nothing else can keep going. A proof has to remove them all."""
    closed = (group for group, parents in _groups(problem, {}) if _is_closed(problem, group, parents))
    return islice(closed, problem.solver.limits.unproved_groups)


def _is_costly(group: tuple[Node, ...]) -> bool:
    """Whether it has rules with partners, and so many ways through them that one attempt may take all the effort."""
    ways = sum(len(node.sites) for node in group) * sum(len(node.entries) for node in group)
    return ways > _FEW_WAYS and any(len(node.heads) > 1 for node in group)


def _ids(nodes: Iterable[Node]) -> tuple[NodeId, ...]:
    return tuple([node.id for node in nodes])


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
    found: list[HeadChoice] = [{}]
    for target in dict.fromkeys(node.targets[head] for node in nodes for head in node.removed):
        options = [
            [head for head in node.removed if node.targets[head] == target] or node.removed[:1] for node in nodes
        ]
        for heads in islice(product(*options), problem.solver.limits.head_choices_per_target):
            if (choice := dict(zip(_ids(nodes), heads, strict=True))) not in found:
                found.append(choice)
    return found[: problem.solver.limits.head_choices]
