"""Whether some goals can put attributes on variables, or get hold of variables that have some.

Without attributes, a unification fails only if its terms clash, and wakes nothing; and a copy is just a term.
"""

from collections.abc import Sequence

from chr2devil.builtins.record import Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Delayed, Goal
from chr2devil.ir.traversal import subgoals


def may_use_attributes(calls: CallGraph, goals: Sequence[Goal]) -> bool:
    reach = calls.reach(*goals)
    if reach.posts or reach.unseen or any(Effect.STATE in builtin.effects for builtin in reach.builtins):
        return True
    bodies = [clause.body for predicate in reach.predicates for clause in calls.program.linker.clauses(predicate)]
    return any(map(_delays, [*goals, *bodies]))


def _delays(goal: Goal) -> bool:
    return isinstance(goal, Delayed) or any(map(_delays, subgoals(goal)))
