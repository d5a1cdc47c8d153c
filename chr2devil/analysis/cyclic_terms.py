"""Whether the assumption that no term is cyclic would exclude a query that the author means.

`go :- append([a], L, L), walk(L).` has one query, and it makes a cyclic list. A proof for finite terms says nothing.
"""

from collections.abc import Iterable

from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import CallableTerm, make


def one_that_makes_a_cycle(queries: Iterable[CallableTerm], program: Program, limits: Limits) -> CallableTerm | None:
    """As far as a short run on the machine, through all answers, shows."""
    compiled = CompiledProgram(program, limits)
    for query in queries:
        machine = Machine(compiled, lenient=True)
        machine.solve(program.lower(make(",", query, "fail")), limits.trial_steps)
        if machine.memory.has_made_a_cycle:
            return query
    return None
