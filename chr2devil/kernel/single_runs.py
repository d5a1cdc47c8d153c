"""When the end of one run in the engine says that every run of a goal ends, in any SWI-Prolog.

`between(1, 500, N), collatz(N), fail` runs alike everywhere. A goal that reads the name of a variable does not, nor
one that depends on the locale or the time zone, or whose cleanup handler shows which choice points are left; and one
that builds atoms may evaluate `random(9)`.
"""

from chr2devil.builtins import text
from chr2devil.builtins.record import Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.kernel.observation import is_repeatable, meta_calls_in, within_reach
from chr2devil.semantics.concrete.shared_state import changes_tables
from chr2devil.syntax.terms import Key

_UNSTEADY = {
    *[record.key for record in text.RECORDS if not record.name.endswith("_length")],
    *[Key(name, arity) for name, arity in (("format", 3), ("put_dict", 3), ("put_dict", 4), ("term_hash", 2))],
    *[Key("stamp_date_time", 3), Key("date_time_stamp", 2)],
}
_OBSERVERS = ("with_output_to", "call_cleanup", "setup_call_cleanup", "assertion")


def runs_alike(calls: CallGraph, *queries: Goal) -> bool:
    """The engine runs none of the file's own goals, so there must be none, nor any warning about the load."""
    program = calls.program
    if program.runs_goals or program.warnings or not is_repeatable(calls, *queries):
        return False
    reach, _, goals = within_reach(calls, *queries)
    observes_the_engine = any(call.name in _OBSERVERS for call in meta_calls_in(goals))
    return _UNSTEADY.isdisjoint(builtin.key for builtin in reach.builtins) and not observes_the_engine


def is_stateless(calls: CallGraph, *queries: Goal) -> bool:
    """Whether a call leaves nothing behind that a later one could see."""
    reach = calls.reach(*queries)
    keeps = any(Effect.STATE in builtin.effects or changes_tables(builtin) for builtin in reach.builtins)
    return not (keeps or reach.posts or reach.unseen) and calls.program.special.isdisjoint(reach.predicates)
