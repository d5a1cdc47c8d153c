"""Which subterms of a body, as it is written, stand for goals.

In `findall(X, p(X), Xs), maplist(q, Xs)` they are the two calls, `p(X)`, and `q` as a closure.
"""

from collections.abc import Iterator, Mapping, Sequence

from chr2devil.builtins.record import CLOSURE, GOAL
from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, key_of

ASSERTING = ("assert", "asserta", "assertz")


def called_positions(key: Key) -> list[int]:
    """The arguments that a built-in calls."""
    modes = BUILTINS[key].modes if key in BUILTINS else ()
    return [1] if key == ("^", 2) else [at for at, mode in enumerate(modes) if mode in (GOAL, CLOSURE)]


def written_goals(body: Term, own: Mapping[Key, Sequence[int]] | None = None) -> Iterator[Term]:
    """Every goal and closure, from the outside in. `own` has the called arguments of the program's predicates."""
    pending = [body]
    while pending:
        yield (goal := pending.pop())
        if isinstance(goal, Struct):
            key = key_of(goal)
            positions = own[key] if own and key in own else called_positions(key)
            pending += [goal.args[at] for at in reversed(positions)]


def asserted_head(call: Term) -> Term:
    """Of the clause that a call such as `assertz(m:(p :- q))` is given. A variable if it cannot be told."""
    clause = args_of(call)[0] if args_of(call) else Var()
    while isinstance(clause, Struct) and len(clause.args) == 2 and clause.name in (":", ":-", "=>"):
        clause = clause.args[clause.name == ":"]
    return clause
