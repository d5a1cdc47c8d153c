"""Optimised code runs a leading goal of a guard as soon as the heads and the goals that share its variables allow.

So with `c(X, Y) <=> X == 1, Y > 0 | ...`, the call `c(0, a)` raises an error, where plain code does not.
"""

from collections.abc import Sequence

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.builtins.record import Evaluation
from chr2devil.ir.goals import BuiltinCall, Goal, is_test
from chr2devil.ir.traversal import calls_in, terms_in
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.frames import instance
from chr2devil.semantics.concrete.memory import Memory
from chr2devil.semantics.concrete.occurrences import may_raise
from chr2devil.syntax.terms import Var, variables
from chr2devil.syntax.unify import Bindings


def may_raise_early(goals: Sequence[Goal], matched: Bindings, has_all_heads: bool, memory: Memory) -> bool:
    """Whether a goal may raise an error that the guard, run in its written order, need not come to."""
    values, blocked, is_in_order = dict(matched), set[Var](), has_all_heads
    for goal in goals:
        own = variables(*terms_in(goal))
        memory.work += 4
        try:
            holds = _outcome(goal, values, memory) if blocked.isdisjoint(own) else False
        except Undefined:
            if not is_in_order:
                return True
            holds = None
        blocked.update(own if holds is False else ())
        is_in_order &= holds is True
    return False


def _outcome(goal: Goal, values: Bindings, memory: Memory) -> bool | None:
    """None if it is not known. Inside a control construct, all arithmetic is tried."""
    if not isinstance(goal, BuiltinCall):
        for call in filter(may_raise, calls_in(goal)):
            _outcome(call, values, memory)
        return None
    is_evaluation = isinstance(goal.builtin.run, Evaluation)
    if not all(var in values for var in variables(*goal.args[is_evaluation:])):
        return None
    if is_evaluation:
        result, value = goal.args[0], execution.calculate(instance(goal.args[1], values), memory)
        if not isinstance(result, Var) or result in values:
            return None
        values[result] = value
        return True
    args = tuple([instance(arg, values) for arg in goal.args])
    return execution.test(goal.builtin, args, memory) if is_test(goal) else None
