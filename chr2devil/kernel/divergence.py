"""Checks that a devil can keep some rules firing for ever: a plan, and a lasso of its vicious computation.

For `c(N) <=> N > 0 | M is N + 1, c(M)`, the plan opens with `c(1)` and passes `c(M)` on as it is.

Why the lasso shows an endless chain: the store is emptied as a rule fires, and the devil's goals post nothing. The
devil supplies fewer constraints than the next rule has heads, so that rule uses one that the body added. And the next
turn lies inside the last, so it is not reached by backtracking.
"""

from itertools import pairwise

from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.devils.vicious_computation import TURN, Move, Plan, ViciousComputation, move_on
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program
from chr2devil.kernel.certificates import EndlessPlan, PlannedMove
from chr2devil.kernel.claims import Diverges
from chr2devil.kernel.lasso import check_lasso, require_well_formed
from chr2devil.kernel.rejection import require
from chr2devil.kernel.theorems import Divergence
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import is_unbound
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import make_list, variables
from chr2devil.syntax.unify import is_variant


def check_plan(claim: Diverges, certificate: EndlessPlan, program: Program, solver: Solver) -> Divergence:
    steps, lasso = certificate.moves, certificate.lasso
    require(steps and all(step.source in claim.rules for step in steps), "the plan uses other rules")
    require(all(a.target == b.source for a, b in pairwise((*steps, steps[0]))), "the moves are not a cycle")
    terms = [*certificate.opening, *[term for step in steps for term in (*step.taken, *step.goals, *step.values)]]
    require(all(map(is_unbound, variables(*terms))), "the plan is symbolic")
    calls = CallGraph(program)
    devils = DevilsRules(calls, solver.limits)
    plan = Plan(certificate.opening, tuple([_move(step, devils) for step in steps]))
    for state in lasso.states:
        require_well_formed(state)
    require(all(state.frames[1:] == () and state.callee == TURN for state in lasso.states), "a state is not at a turn")
    game = ViciousComputation.of(plan, calls)
    check_lasso(lasso, game.opening, CompiledProgram(game.program, solver.limits), solver)
    return Divergence(plan, lasso)


def _move(step: PlannedMove, devils: DevilsRules) -> Move:
    """The move of the devil's rule that the step names, which is the one that is shown under that name."""
    program = devils.calls.program
    candidates = devils.singles(program.rule(step.source), program.rule(step.target))
    require(0 < step.devil <= len(candidates), "there is no such devil's rule")
    devil = candidates[step.devil - 1]
    require(is_variant(make_list(step.taken), make_list(devil.taken)), "the devil's rule takes something else")
    move = move_on(devil, step.taken, step.goals, step.values)
    require(not devils.calls.reach(*move.lowered(program)).posts, "the devil's goals can post a constraint")
    return move
