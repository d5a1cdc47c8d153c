"""Finds a directive that has a generator with endless answers, and so may loop though each entry that it calls stops.

`:- initialization((repeat, step, fail)).` gives the entry `step/0`, but it is no query on that entry.
"""

from collections.abc import Sequence

from chr2devil.builtins.record import Clauses
from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic
from chr2devil.ir.goals import Call, PredicateCall, conjoin
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import calls_in, terms_in
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.syntax.terms import args_of, variables


def generating_directive(program: Program, limits: Limits) -> Diagnostic | None:
    for calls in [list(calls_in(directive)) for directive in program.directives]:
        for at, call in enumerate(calls):
            if isinstance(call, PredicateCall) and _is_endless(call, calls[:at], program, limits):
                message = f"this directive may backtrack into `{call.predicate.key}` for ever"
                return Diagnostic(call.source.span, f"{message}; move its goal into a predicate to have it checked")
    return None


def _is_endless(call: PredicateCall, earlier: Sequence[Call], program: Program, limits: Limits) -> bool:
    record = BUILTINS.get(call.predicate.key)
    if not (call.predicate.is_library and record and isinstance(record.run, Clauses)):
        return False
    if record.key == ("between", 3):  # a finite range may be longer than a trial
        return args_of(call.term)[1] in ("inf", "infinite")
    if not set(variables(call.term)).isdisjoint(variables(*terms_in(*earlier))):
        return False
    every_answer = conjoin([call, program.lower("fail")], call.source)
    return Machine(CompiledProgram(program, limits)).solve(every_answer, limits.long_trial_steps) is End.RUNNING
