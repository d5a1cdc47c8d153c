"""The directives that a proof for the entries does not cover, each of which needs a proof of its own.

`:- repeat, step, fail.` gives the entry `step/0`, but it is no query on that entry. `:- size(N), count(N).` is one, but
an assumption on `count/1` may exclude it.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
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
    Inlined,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.ir.program import Clause, Linker, Program
from chr2devil.ir.traversal import calls_in
from chr2devil.smt.solver import Solver
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Key, Term, is_ground

_DIRECTIVE = Predicate("user", "\0directive", 0)  # no program has this name


def unproved_directive(program: Program, points: EntryPoints, solver: Solver) -> Diagnostic | None:
    if program.early_directive:
        return program.early_directive
    phases = Phases(solver.budget)
    for directive in program.directives:
        calls = tuple(calls_in(directive))
        if all(_is_covered(call, points.keys if calls in points.examples else ()) for call in calls):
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
    source = directive.source
    linker = _WithDirective(program.linker, Clause(_DIRECTIVE.name, directive, source.span, source.term, source))
    calls = CallGraph(replace(program, linker=linker))
    claims = TerminationClaims(calls, program.rules, [_DIRECTIVE.key], solver, any_context=False)
    return bool(claims.prove(thorough=False) or claims.prove(thorough=True))


@dataclass(frozen=True)
class _WithDirective:
    """A linker that knows one more predicate, whose one clause is the directive."""

    inner: Linker
    clause: Clause

    def lower(self, source: Located, module: str) -> Goal:
        is_directive = source.term == _DIRECTIVE.name
        return PredicateCall(_DIRECTIVE, _DIRECTIVE.name, source) if is_directive else self.inner.lower(source, module)

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        return (self.clause,) if predicate == _DIRECTIVE else self.inner.clauses(predicate)

    def resolve(self, call: UnseenCall | UnresolvedCall, term: Term) -> Goal:
        return self.inner.resolve(call, term)

    def specialise(self, goal: Inlined, resolve: Callable[[Term], Term]) -> Goal:
        return self.inner.specialise(goal, resolve)

    def definition(self, key: Key, module: str) -> Key | None:
        return self.inner.definition(key, module)
