"""The variables that SWI-Prolog 9.0.4 splits in two when it optimises a last call.

In `p(W) :- \\+ W = s(V), q(V, V)`, the negation leaves `V` unbound in the clause's own frame. The last call overwrites
that frame, and `q/2` gets two different variables.
"""

from collections.abc import Collection

from chr2devil.syntax.terms import Struct, Term, Var, args_of, flatten, is_a, variables

_SEQUENCES = (",", "->", "*->")
# Goal expansion may turn the last two into control constructs.
_UNDOING = (("\\+", 1), ("not", 1), ("forall", 2), ("ignore", 1))


def split_variable(head: Term, body: Term) -> tuple[Var, Term] | None:
    """A variable that the compiled clause may pass as two, and the call in which it would."""
    return _in_last_call(body, set(variables(head)), set())


def _in_last_call(body: Term, met: set[Var], skipped: set[Var]) -> tuple[Var, Term] | None:
    """`skipped` are those of the variables `met` so far that some branch does not mention."""
    *earlier, last = flatten(body, *_SEQUENCES)
    for goal in earlier:
        new = set(variables(goal)) - met
        met, skipped = met | new, skipped | (new - _mentioned(goal, new))
    if is_a(last, ";", 2) or is_a(last, "|", 2):
        return next(filter(None, (_in_last_call(branch, met, skipped) for branch in last.args)), None)
    while is_a(last, ":", 2) or is_a(last, "once", 1):
        last = last.args[-1]
    args = args_of(last)
    if any(isinstance(arg, Struct) for arg in args):  # such a call is not optimised in this way
        return None
    return next(((arg, last) for arg in args if isinstance(arg, Var) and arg in skipped and args.count(arg) > 1), None)


def _mentioned(goal: Term, among: Collection[Var]) -> set[Var]:
    """On every way through the goal."""
    if is_a(goal, ";", 2) or is_a(goal, "|", 2):
        return _mentioned(goal.args[0], among) & _mentioned(goal.args[1], among)
    if any(is_a(goal, name, 2) for name in _SEQUENCES) or is_a(goal, "once", 1):
        return {var for part in args_of(goal) for var in _mentioned(part, among)}
    if is_a(goal, ":", 2):
        return _mentioned(goal.args[1], among)
    if any(is_a(goal, *key) for key in _UNDOING):
        return set()
    # The compiler makes no code for a comparison with a new variable, nor for a unification of two.
    if is_a(goal, "==", 2) or is_a(goal, "\\==", 2) or (is_a(goal, "=", 2) and all(arg in among for arg in goal.args)):
        return set()
    return set(among) if goal in ("fail", "false") else set(variables(goal))
