"""The directives that a proof for the entries does not cover, each of which needs a proof of its own.

`:- repeat, step, fail.` gives the entry `step/0`, but it is no query on that entry. `:- size(N), count(N).` is one, but
an assumption on `count/1` may exclude it.
"""

from collections.abc import Collection
from functools import partial

from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.errors import Diagnostic
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entry_points import EntryPoints
from chr2devil.ir.goals import (
    Call,
    ConstraintCall,
    Goal,
    PredicateCall,
    UnresolvedCall,
)
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import calls_in
from chr2devil.ir.wrappers import wrapped
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, is_ground


def unproved_directive(program: Program, points: EntryPoints, solver: Solver) -> Diagnostic | None:
    if program.early_directive:
        return program.early_directive
    phases, takes_goals = Phases(solver.budget), {predicate.key for predicate in program.goal_arguments}
    first_order = [key for key in points.keys if key not in takes_goals]
    for directive in program.directives:
        calls = tuple(calls_in(directive))
        if all(_is_covered(call, first_order if calls in points.examples else ()) for call in calls):
            continue
        if not phases.run(solver.limits.thorough_proof_share, partial(_ends, directive, program, solver)):
            message = "this directive could not be shown to end; move its goal into a predicate to have it checked"
            return Diagnostic(directive.source.span, message)
    return None


def _is_covered(call: Call, entries: Collection[Key]) -> bool:
    """No assumption excludes a ground call that an example makes of one of these entries."""
    match call:
        case PredicateCall(predicate, term):
            return not predicate.is_library and predicate.key in entries and is_ground(term)
        case ConstraintCall(key, term):
            return key in entries and is_ground(term)
    return not isinstance(call, UnresolvedCall)


def _ends(directive: Goal, program: Program, solver: Solver) -> bool:
    extended, entries = wrapped(program, [((), directive)])
    claims = TerminationClaims(CallGraph(extended), program.rules, entries, solver, any_context=False)
    return bool(claims.prove(thorough=False) or claims.prove(thorough=True))
