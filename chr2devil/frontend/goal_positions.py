"""Which subterms of a body, as it is written, stand for goals.

In `findall(X, p(X), Xs), maplist(q, Xs)` they are the two calls, `p(X)`, and `q` as a closure.
"""

from collections.abc import Iterator, Mapping, Sequence

from chr2devil.builtins.record import CLOSURE, GOAL
from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, is_a, is_callable, key_of, make, subterms

ASSERTING = ("assert", "asserta", "assertz")
NECKS = (":-", "=>", "?=>")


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


def inner_clauses(sentences: Sequence[Term]) -> dict[str | None, list[Term]]:
    """The bodies of the clauses that stand inside others, to be asserted, by the names of their heads, if known."""
    found: dict[str | None, list[Term]] = {}
    for term in subterms(*[arg for sentence in sentences for arg in args_of(sentence)]):
        if any(is_a(term, neck, 2) for neck in NECKS):
            head = asserted_head(make("assertz", term))
            found.setdefault(key_of(head).name if is_callable(head) else None, []).append(args_of(term)[1])
    return found


def asserted_head(call: Term) -> Term:
    """Of the clause that a call such as `assertz(m:(p :- q))` is given. A variable if it cannot be told."""
    clause = args_of(call)[0] if args_of(call) else Var()
    while isinstance(clause, Struct) and len(clause.args) == 2 and clause.name in (":", *NECKS):
        clause = clause.args[clause.name == ":"]
    return clause
