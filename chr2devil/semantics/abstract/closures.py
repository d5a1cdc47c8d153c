"""Splits a goal that is a variable by the functors that its type allows.

With the facts `step(left(1)).` and `step(stop).`, a `call(G)` on their argument is `left(N)` or `stop`.
"""

from collections.abc import Iterator

from chr2devil.builtins.record import CLOSURE, GOAL
from chr2devil.builtins.table import BUILTINS
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.syntax.terms import Struct, Term, Var, key_of


def closure_cases(goal: Term, before: Substitution) -> list[Substitution] | None:
    """States that cover this one, and know more of a resolved goal. None if no type helps."""
    for var in _called_variables(goal):
        type_ = before.type(var)
        if not (type_.is_any or type_.integers or type_.item or type_.constants is None):
            shapes: list[Term] = sorted(type_.constants, key=repr)
            shapes += [Struct(key.name, tuple([Var() for _ in range(key.arity)])) for key, _ in type_.compounds]
            return [case for shape in shapes if (case := before.unified(var, shape, Effects(), locked=False))]
    return None


def _called_variables(goal: Term) -> Iterator[Var]:
    if isinstance(goal, Var):
        yield goal
    elif isinstance(goal, Struct) and (builtin := BUILTINS.get(key_of(goal))):
        for mode, arg in zip(builtin.modes, goal.args, strict=True):
            yield from _called_variables(arg) if mode in (GOAL, CLOSURE) else ()
