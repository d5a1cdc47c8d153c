"""The unifications that SWI-Prolog 9.0.4 loses when it moves those at the start of a body into the head.

`p(X, Y) :- X = f(Y), Y = a` is compiled as `p(f(Y), Y)`. By the time that the compiler comes to the second argument, it
has met `Y` in the first, and leaves `Y = a` out of both head and body. This is the work of the flag `optimise_unify`.
"""

from collections.abc import Iterator, Sequence

from chr2devil.frontend.meta_calls import applied, parsed
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Term, Var, args_of, is_callable, key_of, variables

# Goal expansion may turn these into unifications, or into `true`.
_MACROS = ("phrase", "call_dcg", "maplist", "debug", "assertion")


def lost_unification(arguments: Sequence[Term], body: Located) -> Term | None:
    """A goal of the body that the compiled clause may not run."""
    moved: dict[Var, list[tuple[Term, Term]]] = {}
    for goal in _leading(body):
        for left, right in (args_of(goal), args_of(goal)[::-1]):
            if isinstance(left, Var) and not isinstance(right, Var):
                moved.setdefault(left, []).append((goal, right))
    met: set[Var] = set()
    for argument in arguments:
        if isinstance(argument, Var) and argument in moved:
            if argument in met:
                return moved[argument][0][0]
            met.update(variables(*[value for _, value in moved[argument]]))
    return None


def _leading(body: Located) -> Iterator[Term]:
    """The unifications before the first call."""
    pending = [body]
    while pending:
        goal = pending.pop()
        if goal.is_a("=", 2):
            yield goal.term
        elif goal.is_a(",", 2):
            pending += goal.args[::-1]
        elif goal.is_a(":", 2):
            pending.append(goal.args[1])
        elif is_callable(goal.term) and key_of(goal.term).name in _MACROS:
            pending += _expansion(goal)[::-1]
        elif goal.term != "true":
            return


def _expansion(goal: Located) -> list[Located]:
    """The goals that library(apply_macros) writes in the place of `phrase`, or of `maplist` on written lists."""
    calls = []
    if goal.is_a("phrase", 2) or goal.is_a("phrase", 3) or goal.is_a("call_dcg", 3):
        calls = [parsed(goal)]
    elif is_callable(goal.term) and key_of(goal.term).name == "maplist" and goal.args:
        rows = zip(*[arg.items() for arg in goal.args[1:]], strict=False)
        calls = [applied(goal.make("call", goal.args[0], *row)) for row in rows]
    return [call.args[0] for call in calls if call and call.is_a("call", 1)]
