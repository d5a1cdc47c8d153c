"""Combines the provers: each takes what the others have left, until no node is live."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from chr2devil.flow.analysis import Flow
from chr2devil.limits import Exhausted
from chr2devil.logic.solver import Solver
from chr2devil.proofs.base import Rejected
from chr2devil.proofs.problem import Problem, Step
from chr2devil.provers.termination import chains, finite_values, knowledge, weights

_ORDINARY_SIZE = 60  # a program with more nodes is allowed more effort, in proportion
Prover = Callable[[Problem], Iterator[Step]]


def provers(thorough: bool) -> list[Prover]:
    """In the order in which they are asked: plain and cheap arguments first."""
    found: list[Prover] = [
        knowledge.idle,
        chains.unfed,
        chains.Ranker((False,), thorough=False),
        weights.counts,
        chains.short_chains,
        chains.Ranker((True,), thorough=False),
        finite_values.duplicate_removal,
        finite_values.exchange,
        weights.passive_heads,
        weights.sizes,
        knowledge.helper_sizes,
    ]
    return [*found, knowledge.value_invariants, chains.Ranker((False, True), thorough=True)] if thorough else found


@dataclass(frozen=True)
class Attempt:
    """The steps that were found, what they leave, and the limit that stopped the search, if one did."""

    steps: tuple[Step, ...]
    left: Problem
    limit: str | None = None


def search(flow: Flow, solver: Solver, techniques: Sequence[Prover]) -> Attempt:
    problem, steps = Problem.of(flow, solver), list[Step]()
    try:
        with solver.allowance(max(1, len(problem.live) / _ORDINARY_SIZE)):
            while problem.live and (found := _advance(problem, techniques)):
                steps.append(found[0])
                problem = found[1]
    except Exhausted as limit:
        return Attempt(tuple(steps), problem, str(limit))
    return Attempt(tuple(steps), problem)


def _advance(problem: Problem, techniques: Sequence[Prover]) -> tuple[Step, Problem] | None:
    for technique in techniques:
        for step in technique(problem):
            try:
                return step, step.apply(problem)
            except Rejected:
                continue
    return None
