"""Combines the provers: each takes what the others have left, until no node is live.

For `go <=> c(3)` and a countdown on `c`, reachability removes the first rule, and a ranking function the second.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.processors import process
from chr2devil.kernel.termination.steps import Step
from chr2devil.limits import Exhausted
from chr2devil.search.termination import dependency_graph, finite_values, invariants, norms, relations, weights
from chr2devil.search.termination.attempt import Attempt
from chr2devil.search.termination.refinement import Effort
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.smt.solver import Solver

# It offers steps that are worth trying, or a run of steps together with what they leave.
Prover: TypeAlias = Callable[[Problem], Iterator[Step | Attempt]]


def provers(thorough: bool) -> list[Prover]:
    """In the order in which they are asked: plain and cheap arguments first."""
    found: list[Prover] = [
        invariants.infeasible,
        dependency_graph.unreachable,
        finite_values.tabling,
        dependency_graph.Ranker(sizes=(False,), effort=Effort.QUICK),
        weights.counts,
        dependency_graph.short_chains,
        dependency_graph.Ranker(sizes=(True,), effort=Effort.QUICK),
        finite_values.duplicate_removal,
        finite_values.exchange,
        weights.passive_heads,
        weights.sizes,
        relations.from_templates,
        dependency_graph.Ranker(sizes=(False,), effort=Effort.INDUCTIVE),
        dependency_graph.Ranker(sizes=(False, True), effort=Effort.QUICK, costly=True),
        dependency_graph.Unfolder(),
    ]
    if thorough:
        found += [
            norms.NormSearch(),
            invariants.value_invariants,
            dependency_graph.Ranker(sizes=(False, True), effort=Effort.THOROUGH, costly=True),
        ]
    return found


def search(fixpoint: Fixpoint, solver: Solver, thorough: bool, begun: Attempt | None = None) -> Attempt:
    """It goes on from an attempt on the same fixpoint that was `begun`, if there is one."""
    begun = begun or Attempt((), Problem.of(fixpoint, solver))
    problem, steps, techniques = begun.left, list(begun.steps), provers(thorough)
    try:
        with solver.allowance(max(1, len(problem.live) / solver.limits.ordinary_nodes)):
            while problem.live and (found := _advance(problem, techniques)):
                steps += found.steps
                problem = found.left
    except Exhausted as exhausted:
        return Attempt(tuple(steps), problem, exhausted.reached)
    return Attempt(tuple(steps), problem)


def _advance(problem: Problem, techniques: Sequence[Prover]) -> Attempt | None:
    for technique in techniques:
        for offer in technique(problem):
            with suppress(Rejected):
                return offer if isinstance(offer, Attempt) else Attempt((offer,), process(offer, problem))
    return None
