"""The unifications that SWI-Prolog 9.0.4 loses when it moves those at the start of a body into the head.

`p(X, Y) :- X = f(Y), Y = a` is compiled as `p(f(Y), Y)`. By the time that the compiler comes to the second argument, it
has met `Y` in the first, and leaves `Y = a` out of both head and body. This is the work of the flag `optimise_unify`.
"""

from collections.abc import Iterator, Sequence

from chr2devil.syntax.terms import Term, Var, args_of, is_a, variables


def lost_unification(arguments: Sequence[Term], body: Term) -> Term | None:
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


def _leading(body: Term) -> Iterator[Term]:
    """The unifications before the first call."""
    pending = [body]
    while pending:
        goal = pending.pop()
        if is_a(goal, "=", 2):
            yield goal
        elif is_a(goal, ",", 2):
            pending += goal.args[::-1]
        elif is_a(goal, ":", 2):
            pending.append(goal.args[1])
        elif goal != "true":
            return
