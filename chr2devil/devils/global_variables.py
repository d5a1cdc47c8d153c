"""The global variables that some goals read, and the values that the devil gives them, as their context would.

If the program has `nb_setval(width, 9)` anywhere, `width` is 9. If it stores no constant, the devil guesses.
"""

from collections.abc import Iterator, Sequence

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Goal
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import calls_in
from chr2devil.syntax.terms import NIL, Term, is_ground

READERS = ("nb_getval", "b_getval")
_WRITERS = ("nb_setval", "b_setval")
_GUESSES: tuple[Term, ...] = (3, NIL)


def globals_read(calls: CallGraph, goals: Sequence[Goal]) -> list[str]:
    clauses = [clause for found in calls.reach(*goals).predicates for clause in calls.program.linker.clauses(found)]
    return list(dict.fromkeys(name for name, _ in _uses([*goals, *[clause.body for clause in clauses]], READERS)))


def global_values(program: Program, name: str) -> tuple[Term, ...]:
    """The likeliest first."""
    goals = [*program.rule_goals, *[clause.body for clauses in program.clauses.values() for clause in clauses]]
    stored = [value for key, value in _uses(goals, _WRITERS) if key == name and is_ground(value)]
    return tuple(dict.fromkeys([*stored[:1], *_GUESSES]))


def _uses(goals: Sequence[Goal], builtins: Sequence[str]) -> Iterator[tuple[str, Term]]:
    for call in calls_in(*goals):
        if isinstance(call, BuiltinCall) and call.builtin.name in builtins and isinstance(call.args[0], str):
            yield call.args[0], call.args[1]
