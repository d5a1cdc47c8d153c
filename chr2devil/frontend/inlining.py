"""What goal expansion writes in the place of a goal, by library(apply_macros) and under the flag `optimise`.

    maplist([X]>>(p(X), !), [a, B])   becomes   p(a), !, p(B), !
    phrase(s, Xs)                     becomes   s(Xs, [])

Lowering gives such a goal the meaning of its predicate. This is for finding the places where the two differ.
"""

from collections.abc import Collection, Iterator, Sequence

from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.catalogue import calls_an_argument
from chr2devil.frontend.goal_positions import written_goals
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    Key,
    String,
    Struct,
    Term,
    Var,
    args_of,
    comma_list,
    flatten,
    fresh_copies,
    is_a,
    is_callable,
    is_ground,
    key_of,
    make,
    make_list,
    split_list,
    substitute,
    subterms,
    variables,
)
from chr2devil.syntax.unify import Bindings, match, unify

OPTIMISED_AWAY: dict[Key, Term] = {
    **dict.fromkeys([Key("debug", 3), Key("assertion", 1), Key("assume", 1), Key("otherwise", 0)], "true"),
    Key("debugging", 1): "fail",
}
_LONGEST_LIST = 9  # as in library(apply_macros)
_GRAMMAR_CONTROL = {("!", 0), (CONS, 2), ("{}", 1), (",", 2), (";", 2), ("->", 2), ("*->", 2)}


def expanded(goal: Term, *, is_optimising: bool) -> Term:
    """Without its qualifiers, and with `true` for a goal of library(clpfd) that may leave no call behind."""
    if not is_callable(goal):
        return goal
    key, args = key_of(goal), args_of(goal)
    if key == (",", 2):
        return comma_list([expanded(part, is_optimising=is_optimising) for part in flatten(goal, ",")])
    if key in ((";", 2), ("->", 2), ("*->", 2), ("\\+", 1)):
        return make(key.name, *[expanded(arg, is_optimising=is_optimising) for arg in args])
    if key == ("ignore", 1):
        return make(";", make("->", expanded(args[0], is_optimising=is_optimising), "true"), "true")
    if is_optimising and (key in OPTIMISED_AWAY or goal == "false"):
        return OPTIMISED_AWAY.get(key, "fail")
    if (key == ("in", 2) and is_ground(goal)) or (key == ("#=", 2) and _is_assignment(*args)):
        return "true"
    inner = args[1] if key == (":", 2) else unfolded(goal) or nonterminal_call(goal)
    return goal if inner is None else expanded(inner, is_optimising=is_optimising)


def _is_assignment(left: Term, right: Term) -> bool:
    return (isinstance(left, Var) and is_ground(right)) or (isinstance(right, Var) and is_ground(left))


def expanded_goals(body: Term, meta: Collection[Key]) -> Iterator[Term]:
    """All that goal expansion may reach. `meta` are the program's own meta-predicates."""
    for goal in filter(is_callable, written_goals(body)):
        key, args = key_of(goal), args_of(goal)
        yield goal
        if key in meta or (key not in BUILTINS and calls_an_argument(key)):
            yield from (inner for arg in args for inner in expanded_goals(arg, meta))
        elif (calls := unfolded(goal)) is not None:
            yield from expanded_goals(calls, meta)


def nonterminal_call(goal: Term) -> Term | None:
    """For `phrase`. Whatever is not among the library's control constructs is taken for a nonterminal."""
    if not (is_a(goal, "phrase", 2) or is_a(goal, "phrase", 3) or is_a(goal, "call_dcg", 3)):
        return None
    body, start, end = (flatten(goal.args[0], ":")[-1], *goal.args[1:], NIL)[:3]
    items, tail = ([*map(ord, body.text)], NIL) if isinstance(body, String) else split_list(body)
    if tail == NIL:
        return make("=", start, make_list(items, end))
    return _extended(body, [start, end]) if is_callable(body) and key_of(body) not in _GRAMMAR_CONTROL else None


def unfolded(goal: Term) -> Term | None:
    """For `maplist` on lists that are written out. None also if unfolding might not end."""
    calls = []
    for row in (rows := _rows(goal)) or ():
        pattern, given, call = _application(args_of(goal)[0], row)
        values = Bindings()
        if call is None or list(match(pattern, given, values)):
            return None
        calls.append(substitute(call, values))
    if rows is None or any(_maplists(call) >= _maplists(goal) for call in calls):
        return None
    return comma_list(calls)


def binds_items(goal: Term) -> bool:
    """Whether to unfold a `maplist` binds a variable of the clause, as in `maplist([K-V]>>p(K, V), [Pair])`."""
    applications = [_application(args_of(goal)[0], row) for row in _rows(goal) or ()]
    return any(list(match(pattern, given, {})) and unify(pattern, given, {}) for pattern, given, _ in applications)


def _rows(goal: Term) -> list[tuple[Term, ...]] | None:
    if not (isinstance(goal, Struct) and goal.name == "maplist" and goal.args[1:] and is_callable(goal.args[0])):
        return None
    lists, tails = zip(*map(split_list, goal.args[1:]), strict=True)
    is_written = set(tails) == {NIL} and len(set(map(len, lists))) == 1 and len(lists[0]) <= _LONGEST_LIST
    return list(zip(*lists, strict=True)) if is_written else None


def _application(closure: Term, row: Sequence[Term]) -> tuple[Term, Term, Term | None]:
    """A copy of a lambda's free variables and parameters, what that is unified with, and the copy's call."""
    if is_a(closure, "/", 2):
        return NIL, NIL, _extended(closure.args[1], row)
    if not (is_a(closure, ">>", 2) and is_callable(closure.args[1])):
        return NIL, NIL, _extended(closure, row)
    copies = fresh_copies(variables(closure))
    free, parameters = closure.args[0].args if is_a(closure.args[0], "/", 2) else (NIL, closure.args[0])
    count = len(split_list(parameters)[0])
    pattern, given = substitute(make("/", free, parameters), copies), make("/", free, make_list(row[:count]))
    return pattern, given, _extended(substitute(closure.args[1], copies), row[count:])


def _extended(closure: Term, extra: Sequence[Term]) -> Term | None:
    closure = flatten(closure, ":")[-1]
    return make(key_of(closure).name, *args_of(closure), *extra) if is_callable(closure) else None


def _maplists(term: Term) -> int:
    return sum(is_callable(part) and key_of(part).name == "maplist" for part in subterms(term))
