"""When the end of one run in the engine says that every run of a goal ends, in any SWI-Prolog.

`between(1, 500, N), collatz(N), fail` runs alike everywhere. A goal that reads the name of a variable does not, nor
one that depends on the locale or on the order of a dict's keys; and one that builds atoms may evaluate `random(9)`.
"""

from chr2devil.builtins import text
from chr2devil.builtins.record import Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, Inlined
from chr2devil.ir.traversal import subgoals
from chr2devil.kernel.observation import is_repeatable
from chr2devil.semantics.concrete.shared_state import changes_tables
from chr2devil.syntax.terms import Key, is_a

_UNSTEADY = {
    *[record.key for record in text.RECORDS if not record.name.endswith("_length")],
    *[Key(name, 3) for name in ("format", "get_dict", ".")],
    Key("term_hash", 2),
}


def runs_alike(calls: CallGraph, *queries: Goal) -> bool:
    """The engine runs none of the file's own goals, so there must be none."""
    program = calls.program
    if program.runs_goals or program.rejections or not is_repeatable(calls, *queries):
        return False
    goals = [*queries, *program.rule_goals]
    reach = calls.reach(*goals)
    goals += [clause.body for predicate in reach.predicates for clause in program.linker.clauses(predicate)]
    return _UNSTEADY.isdisjoint(builtin.key for builtin in reach.builtins) and not any(map(_reads_output, goals))


def _reads_output(goal: Goal) -> bool:
    is_capture = isinstance(goal, Inlined) and is_a(goal.term, "with_output_to", 2)
    return is_capture or any(map(_reads_output, subgoals(goal)))


def is_stateless(calls: CallGraph, *queries: Goal) -> bool:
    """Whether a call leaves nothing behind that a later one could see."""
    reach = calls.reach(*queries)
    keeps = any(Effect.STATE in builtin.effects or changes_tables(builtin) for builtin in reach.builtins)
    return not (keeps or reach.posts or reach.unseen) and calls.program.special.isdisjoint(reach.predicates)
