"""Meta-calls as the simpler terms that they mean.

    call(p(a), X)                is   call(p(a, X))
    maplist(p, [a, b])           is   call(p, a), call(p, b)
    maplist(p(N), Xs)            is   a call of a predicate that is made for the closure `p(N)`

Each function gives None where that depends on a variable that has no value yet.
"""

from collections.abc import Collection, Iterator
from functools import reduce
from typing import NamedTuple

from chr2devil.builtins.control import ERROR, UNMODELLED
from chr2devil.frontend.grammar import extend, translate_body
from chr2devil.frontend.rules import Malformed
from chr2devil.ir.miscompiled import is_arrow
from chr2devil.limits import Limits
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Struct,
    Term,
    Var,
    is_a,
    is_ground,
    key_of,
    make,
    make_list,
    split_list,
    subterms,
    variables,
)

_CONTROL = (",", ";", "|", "->", "*->", ":")
TRAVERSALS = ("maplist", "foldl", "include", "exclude", "partition", "convlist", "map_list_to_pairs", "predsort")


def control_leaves(goal: Located) -> Iterator[Term]:
    """The terms that become goals when a term is called."""
    for part in goal.flatten(*_CONTROL):
        yield from control_leaves(part.args[0]) if part.is_a("\\+", 1) else [part.term]


def applied(goal: Located) -> Located | None:
    """`call/N` or `apply/2`, as `call/1`."""
    closure, *extra = goal.args
    if goal.is_a("apply", 2):
        if split_list(extra[0].term)[1] != NIL:
            return None
        extra = extra[0].items()
    extended = extend(closure, *extra)
    return extended and goal.make("call", extended)


def parsed(goal: Located) -> Located | None:
    """`phrase/2` or `phrase/3`."""
    body, start, *end = goal.args
    if any(isinstance(leaf, Var) for leaf in control_leaves(body)):
        return None
    try:
        return goal.make("call", translate_body(body, start, end[0] if end else NIL))
    except Malformed:
        return goal.here(internal(ERROR.name)) if is_ground(body.term) else None


def internal(name: str) -> str:
    """A name such as `$error` in the text of a record, as one that no program uses."""
    return f"\0{name}" if name in _INTERNAL else name


_INTERNAL = (ERROR.name, UNMODELLED.name, "$approximation", "$havoc", "$delayed")


def unrolled(goal: Located, limits: Limits) -> list[Located] | None:
    """`maplist` on a short list that is written out."""
    closure, first, *others = goal.args
    items, tail = split_list(first.term)
    if tail != NIL or len(items) > limits.unrolled_items or (items and others):
        return None
    empty = [goal.make("=", other, NIL) for other in others]
    return [*empty, *[goal.make("call", closure, item) for item in first.items()]]


class Traversal(NamedTuple):
    """The two clauses of a list traversal: the head for empty lists; and a head, a step and the call that goes on."""

    done: CallableTerm
    head: CallableTerm
    step: Located
    onwards: CallableTerm


def traversal(goal: Located, name: str) -> Traversal:
    """For `maplist` and its kin, as a predicate `name` that takes the closure's variables and the other arguments."""
    assert isinstance(goal.term, Struct)
    kind, closure = goal.term.name, goal.args[0]
    if kind == "predsort":
        return _comparisons(goal, name)
    shared, carried = variables(closure.term), 2 if kind == "foldl" else 0
    lists = range(len(goal.term.args) - 1 - carried)
    items, rests = [Var("X") for _ in lists], [Var("Xs") for _ in lists]
    cells = [make_list([item], rest) for item, rest in zip(items, rests, strict=True)]
    before, between, after = Var("S0"), Var("S1"), Var("S")
    if kind in ("maplist", "foldl"):
        head = make(name, *shared, *cells, *[before, after][:carried])
        step = goal.make("call", closure, *items, *[before, between][:carried])
    elif kind == "map_list_to_pairs":
        head = make(name, *shared, cells[0], make_list([make("-", items[1], items[0])], rests[1]))
        step = goal.make("call", closure, *items)
    else:
        results = [Var("S") for _ in rests[1:]]
        head = make(name, *shared, cells[0], *results)
        step = _sorting_step(goal, items[0], list(zip(results, rests[1:], strict=True)))
    done = make(name, *shared, *[NIL for _ in lists], *[after, after][:carried])
    return Traversal(done, head, step, make(name, *shared, *rests, *[between, after][:carried]))


def _comparisons(goal: Located, name: str) -> Traversal:
    """Given a list of n items three times, it calls the closure on any two items, up to n * n times."""
    closure, shared = goal.args[0], variables(goal.args[0].term)
    rounds, turns, next_rounds, next_turns = Var("Rs"), Var("Ts"), Var("Rs1"), Var("Ts1")
    items, row, first, second = Var("Xs"), Var("Row"), Var("X"), Var("Y")
    turn = [
        goal.make("=", turns, make_list([Var()], next_turns)),
        goal.make("=", next_rounds, rounds),
        goal.make("=..", row, make_list(["row"], items)),  # a program can redefine `member/2`, but not these
        *[goal.make("arg", Var(), row, item) for item in (first, second)],
        goal.make("call", closure, Var("Order"), first, second),
    ]
    new_round = [goal.make("=", rounds, make_list([Var()], next_rounds)), goal.make("=", next_turns, items)]
    head = make(name, *shared, rounds, turns, items)
    step = goal.make(";", _conjunction(turn), _conjunction(new_round))
    return Traversal(head, head, step, make(name, *shared, next_rounds, next_turns, items))


def _conjunction(goals: list[Located]) -> Located:
    return reduce(lambda later, first: first.make(",", first, later), reversed(goals))


def _sorting_step(goal: Located, item: Var, results: list[tuple[Var, Var]]) -> Located:
    """Asks the closure which result gets the item, if any. Each result comes with its rest."""
    assert isinstance(goal.term, Struct)
    kind, closure, reply = goal.term.name, goal.args[0], Var("Y")

    def put(value: Term, chosen: int | None) -> Located:
        equations = [
            goal.make("=", result, make_list([value] if at == chosen else [], rest))
            for at, (result, rest) in enumerate(results)
        ]
        return _conjunction(equations)

    def choice(condition: Located, then: Located, otherwise: Located) -> Located:
        return goal.make(";", goal.make("->", condition, then), otherwise)

    if kind == "convlist":
        return choice(goal.make("call", closure, item, reply), put(reply, 0), put(reply, None))
    if len(results) == 3:
        by_order = goal.here(internal(ERROR.name))
        for at, order in reversed(list(enumerate("<=>"))):
            by_order = choice(goal.make("=", reply, order), put(item, at), by_order)
        return goal.make(",", goal.make("call", closure, item, reply), by_order)
    yes, no = {"include": (0, None), "exclude": (None, 0), "partition": (0, 1)}[kind]
    return choice(goal.make("call", closure, item), put(item, yes), put(item, no))


def with_plain_calls(written: Term, goal: Located) -> Located | None:
    """An instance of a written goal, with `call/1` around each cut or `->` that stands for a variable, if any does."""
    if isinstance(written, Var):
        return goal.make("call", goal) if is_arrow(goal.term) or "!" in control_leaves(goal) else None
    if not (isinstance(written, Struct) and written.name in (*_CONTROL, "\\+") and goal.is_a(*key_of(written))):
        return None
    parts = [with_plain_calls(*pair) for pair in zip(written.args, goal.args, strict=True)]
    return (
        goal.make(written.name, *[part or arg for part, arg in zip(parts, goal.args, strict=True)])
        if any(parts)
        else None
    )


def has_dots(*terms: Term) -> bool:
    return any(is_a(term, ".", 2) for term in subterms(*terms))


def dict_lookups(goal: Located, skipped: Collection[int] = ()) -> list[Located] | None:
    """Functional notation: `X = D.key` is `.(D, key, V), X = V`. None if no argument but the skipped ones has any."""
    lookups: list[Located] = []

    def replaced(part: Located, skipped: Collection[int] = ()) -> Located:
        if not isinstance(part.term, Struct) or not has_dots(part.term):
            return part
        args = [arg if at in skipped else replaced(arg) for at, arg in enumerate(part.args)]
        if not part.is_a(".", 2):
            return part.make(part.term.name, *args)
        lookups.append(part.make(".", *args, value := Var("Value")))
        return part.here(value)

    plain = replaced(goal, skipped)
    return [*lookups, plain] if lookups else None
