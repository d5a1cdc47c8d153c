"""The predicates that a long run of a query keeps calling, as the machine sees it.

For `count(-1)` on a countdown, that is `count/1`.
"""

from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import Term


def repeating_calls(program: Program, query: Term, limits: Limits) -> tuple[str, ...]:
    machine = Machine(CompiledProgram(program, limits), lenient=True)
    if machine.solve(program.lower(query), limits.suspect_steps) is not End.RUNNING:
        return ()
    late = [call.key for call in machine.log[len(machine.log) // 2 :]]
    return tuple(dict.fromkeys(str(callee) for callee in late if isinstance(callee, Predicate)))
