"""Checks a proof of termination from scratch: the side conditions, then each step in turn, until no node is live.

For a countdown on `c(+int)`, the proof is one step, with the ranking function `N`, and assumes nothing.
"""

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program
from chr2devil.ir.types import is_recursive
from chr2devil.kernel.certificates import TerminationProof
from chr2devil.kernel.claims import Terminates
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.processors import process
from chr2devil.kernel.termination.side_conditions import hazard, keeps_integers, obstacle
from chr2devil.kernel.theorems import Applied, Termination
from chr2devil.semantics.abstract.argument_filter import can_be_filtered
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import GIVEN_GOAL
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import key_of


def check_termination(claim: Terminates, proof: TerminationProof, program: Program, solver: Solver) -> Termination:
    calls = CallGraph(program)
    require(not proof.precision.left_out or can_be_filtered(calls, claim.queries), "the program is not pure")
    fixpoint = Fixpoint(calls, claim.queries, solver.budget, proof.precision)
    require(not (obstacle(fixpoint) or hazard(fixpoint, solver)), "the abstract interpretation may not cover every run")
    require(not claim.queries.all_integers or keeps_integers(fixpoint), "other numbers than integers arise")
    problem, derivation = Problem.of(fixpoint, solver), []
    for step in proof.steps:
        derivation.append(Applied(step, problem, process(step, problem)))
        problem = derivation[-1].after
    require(not problem.live, "some nodes are left")
    unseen = dict.fromkeys(key_of(call.term) for node in fixpoint.nodes for call in node.unseen)
    unseen.pop(GIVEN_GOAL.key, None)  # the class of queries has that assumption
    # The check of a recursive type does not come back from a cyclic term.
    declared = [type_ for key in fixpoint.store for type_ in program.constraints[key].types]
    finite_terms = problem.assumes_finite_terms or any(is_recursive(type_, program.types) for type_ in declared)
    return Termination(claim.queries, finite_terms, tuple(unseen), tuple(derivation))
