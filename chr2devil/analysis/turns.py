"""The first firings of a run, for a report to show.

For `a <=> b` and `b <=> a`, the query `a` gives the first rule on `a`, then the second on `b`, and so on.
"""

from collections.abc import Iterable

from chr2devil.analysis.verdicts import Turn
from chr2devil.devils.vicious_computation import SWEEP, TURN
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.machine import Firing, Machine
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import Term, size_of

_SHOWN_TURNS, _SHOWN_CONSTRAINTS, _SHOWN_NODES, _STEPS = 12, 12, 2_000, 3_000


def first_turns(program: Program, query: Goal, limits: Limits) -> tuple[Turn, ...]:
    """The tokens of a vicious computation are left out, and so are its rules that have no name."""
    machine, seen = Machine(CompiledProgram(program, limits), lenient=True), list[Turn]()

    def shown(row: Iterable[Suspension]) -> tuple[Term, ...]:
        return tuple([machine.memory.resolve(found.goal) for found in row if found.key not in (TURN, SWEEP)])

    def note(firing: Firing) -> None:
        if len(seen) < _SHOWN_TURNS and (firing.rule.name or TURN not in program.constraints):
            stored = sorted(
                [found for row in machine.memory.store.values() for found in row], key=lambda found: found.number
            )
            others = [found for found in stored if found not in firing.heads][-_SHOWN_CONSTRAINTS:]
            turn = Turn(firing.rule, shown(firing.heads), shown(others))
            if sum(map(size_of, (*turn.heads, *turn.others))) < _SHOWN_NODES:
                seen.append(turn)

    machine.on_firing, machine.watcher = note, lambda _: len(seen) == _SHOWN_TURNS
    machine.solve(query, _STEPS if program.rules else 0)
    return tuple(seen)
