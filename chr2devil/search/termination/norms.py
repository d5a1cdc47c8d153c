"""Chooses a norm for a group that term size and list length do not rank, and infers relations in it.

Turning `op(op(A, B), C)` into `op(A, op(B, C))` keeps the size. The weight falls if a left argument counts twice.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest

from chr2devil.builtins.record import Measure
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.chains import can_refire, chain_graph
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.processors import process
from chr2devil.kernel.termination.steps import NoEndlessChain, Step, WeightedNorm
from chr2devil.limits import Exhausted
from chr2devil.search.termination.attempt import Attempt
from chr2devil.search.termination.dependency_graph import closed_groups
from chr2devil.search.termination.refinement import Effort, prove_graph
from chr2devil.search.termination.relations import inferred, returning
from chr2devil.search.termination.well_typing import payloads, positions
from chr2devil.semantics.abstract.nodes import Node


class NormSearch:
    """A prover that tries each group once."""

    def __init__(self) -> None:
        self._tried: set[tuple[Node, ...]] = set()

    def __call__(self, problem: Problem) -> Iterator[Attempt]:
        for group in closed_groups(problem):
            if group not in self._tried and not any(can_refire(problem, node) for node in group):
                self._tried.add(group)
                if found := _by_some_norm(problem, group):
                    yield found


def _by_some_norm(problem: Problem, group: tuple[Node, ...]) -> Attempt | None:
    with suppress(Exhausted), problem.solver.allowance(problem.solver.limits.norm_share):
        return next(filter(None, (_ranked(problem, group, steps) for steps in _norms(problem, group))), None)
    return None


def _norms(problem: Problem, group: tuple[Node, ...]) -> Iterator[list[Step]]:
    """The steps that choose each norm. The first keeps term size, if relations may help it."""
    helpers = [node for pattern in returning(problem, group) for node, _ in problem.fixpoint.consumers[pattern]]
    if helpers and problem.factors is None:
        yield []
    if any(norm.measure is Measure.SIZE for node in group for norm in problem.transitions(sizes=True).norms(node)):
        origins = list(dict.fromkeys(node.origin for node in (*group, *helpers)))
        lighter = [dict.fromkeys(sorted(places), 0) for places in payloads(origins)]
        found = positions(origins)
        heavier = [{place: 2} for place in sorted(found, key=lambda place: not found[place])]
        options = [factors for pair in zip_longest(lighter, heavier) for factors in pair if factors]
        for factors in options[: problem.solver.limits.norms]:
            yield [WeightedNorm(factors)]


def _ranked(problem: Problem, group: tuple[Node, ...], steps: list[Step]) -> Attempt | None:
    with suppress(Rejected):
        for step in steps:
            problem = process(step, problem)
        if patterns := returning(problem, group):
            steps = [*steps, inferred(problem, patterns)]
            problem = process(steps[-1], problem)
        proofs = prove_graph(chain_graph(problem, group, {}, sizes=True), problem.solver, Effort.MODERATE)
        if proofs is not None:
            ranking = NoEndlessChain(tuple([node.id for node in group]), {}, sizes=True, proofs=proofs)
            return Attempt((*steps, ranking), problem.without(group, sizes=True))
    return None
