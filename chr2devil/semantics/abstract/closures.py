"""What is known of a goal that is a variable: the functors that its type allows, or that the query has given it.

With the facts `step(left(1)).` and `step(stop).`, a `call(G)` on their argument is `left(N)` or `stop`.
"""

from collections.abc import Iterator

from chr2devil.builtins.record import CLOSURE, GOAL
from chr2devil.builtins.table import BUILTINS
from chr2devil.semantics.abstract.modes import GIVEN_GOAL
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.syntax.terms import Struct, Term, Var, is_a, key_of


def closure_cases(goal: Term, before: Substitution) -> list[Substitution] | None:
    """States that cover this one, and know more of a resolved goal. None if no type helps."""
    for var in _called_variables(goal):
        type_ = before.type(var)
        if not (type_.is_any or type_.integers or type_.item or type_.constants is None):
            shapes: list[Term] = sorted(type_.constants, key=repr)
            shapes += [Struct(key.name, tuple([Var() for _ in range(key.arity)])) for key, _ in type_.compounds]
            return [case for shape in shapes if (case := before.unified(var, shape, Effects(), locked=False))]
    return None


def is_given_goal(term: Term, state: Substitution) -> bool:
    """Of a resolved term."""
    return any(fact.callee is GIVEN_GOAL and state.resolve(fact.args[0]) == term for fact in state.facts)


def calls_a_given_goal(goal: Term, state: Substitution) -> bool:
    closure = goal.args[0] if isinstance(goal, Struct) and goal.name == "call" and goal.args else goal
    return isinstance(closure, Var) and is_given_goal(closure, state)


def _called_variables(goal: Term) -> Iterator[Var]:
    if isinstance(goal, Var):
        yield goal
    elif is_a(goal, ":", 2):
        yield from (var for part in goal.args for var in _called_variables(part))
    elif isinstance(goal, Struct) and (builtin := BUILTINS.get(key_of(goal))):
        for mode, arg in zip(builtin.modes, goal.args, strict=True):
            yield from _called_variables(arg) if mode in (GOAL, CLOSURE) else ()
