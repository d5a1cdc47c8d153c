"""Combines the provers: each takes what the others have left, until no node is live."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.problem import Problem, Step
from chr2devil.limits import Exhausted
from chr2devil.search.termination import dependency_graph, finite_values, invariants, weights
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.smt.solver import Solver

Prover = Callable[[Problem], Iterator[Step]]


def provers(thorough: bool) -> list[Prover]:
    """In the order in which they are asked: plain and cheap arguments first."""
    found: list[Prover] = [
        invariants.infeasible,
        dependency_graph.unreachable,
        dependency_graph.Ranker((False,), thorough=False),
        weights.counts,
        dependency_graph.short_chains,
        dependency_graph.Ranker((True,), thorough=False),
        finite_values.duplicate_removal,
        finite_values.exchange,
        weights.passive_heads,
        weights.sizes,
        invariants.interargument_relations,
    ]
    return (
        [*found, invariants.value_invariants, dependency_graph.Ranker((False, True), thorough=True)]
        if thorough
        else found
    )


@dataclass(frozen=True)
class Attempt:
    """The steps that were found, what they leave, and the limit that stopped the search, if one did."""

    steps: tuple[Step, ...]
    left: Problem
    limit: str | None = None


def search(fixpoint: Fixpoint, solver: Solver, techniques: Sequence[Prover]) -> Attempt:
    problem, steps = Problem.of(fixpoint, solver), list[Step]()
    try:
        with solver.allowance(max(1, len(problem.live) / solver.limits.ordinary_nodes)):
            while problem.live and (found := _advance(problem, techniques)):
                steps.append(found[0])
                problem = found[1]
    except Exhausted as limit:
        return Attempt(
            tuple(steps),
            problem,
            "the solver's effort for one proof attempt was spent"
            if limit.reached.limit == "solver_total"
            else f"the limit {limit.reached.limit} was reached",
        )
    return Attempt(tuple(steps), problem)


def _advance(problem: Problem, techniques: Sequence[Prover]) -> tuple[Step, Problem] | None:
    for technique in techniques:
        for step in technique(problem):
            try:
                return step, step.apply(problem)
            except Rejected:
                continue
    return None
