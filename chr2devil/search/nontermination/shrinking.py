"""Greedy shrinking: makes a query smaller for as long as it keeps a property.

`c(f(7), 40), d` may shrink to `c(a, 1)`.
"""

from collections.abc import Callable, Iterator

from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.syntax.terms import CONS, NIL, Float, Struct, Term, Var, args_of, is_callable, subterms


def shrink(query: Query, allows: Callable[[Query], bool], keeps: Callable[[Query], bool], tries: int) -> Query:
    """A query that is not allowed costs no try."""
    seen = {query}
    while True:
        for smaller in _smaller(query):
            if smaller not in seen and _weight(smaller) < _weight(query) and allows(smaller):
                seen.add(smaller)
                if len(seen) > tries:
                    return query
                if keeps(smaller):
                    query = smaller
                    break
        else:
            return query


def _weight(query: Query) -> tuple[int, int]:
    """Fewer goals and symbols first; then atoms and small integers before floats and variables."""
    terms = list(subterms(*query))
    return len(terms) + len(query), sum(map(_oddness, terms))


def _oddness(term: Term) -> int:
    if isinstance(term, int):
        return 2 * abs(term) + (term < 0)
    return 50 + int(2 * min(abs(term.value), 1e6)) if isinstance(term, Float) else int(isinstance(term, Var))


def _smaller(query: Query) -> Iterator[Query]:
    if len(query) > 1:
        yield from (query[:at] + query[at + 1 :] for at in range(len(query) - 1, -1, -1))
    values = list(dict.fromkeys(term for goal in query for term in subterms(*args_of(goal))))
    for value in values:
        for simpler in _simpler(value):
            yield tuple(
                [goal for goal in [_replaced(goal, value, simpler, is_top=True) for goal in query] if is_callable(goal)]
            )
    for at, goal in enumerate(query):
        yield from (
            (*query[:at], changed, *query[at + 1 :]) for changed in _with_one_simpler(goal) if is_callable(changed)
        )


def _simpler(term: Term) -> list[Term]:
    if isinstance(term, int):
        sign = 1 if term > 0 else -1
        return [0, 1, -1, 2, *[term - sign * (abs(term) >> shift) for shift in range(1, abs(term).bit_length())]]
    if isinstance(term, Float):
        return [0, 1, -1, Float(0.5)]
    if isinstance(term, Struct):
        return [NIL if term.name == CONS else "a", 0, *reversed(term.args), Var()]
    return ["a"] if isinstance(term, Var) else []


def _replaced(term: Term, old: Term, new: Term, is_top: bool = False) -> Term:
    if term == old and not is_top:
        return new
    return (
        Struct(term.name, tuple([_replaced(arg, old, new) for arg in term.args])) if isinstance(term, Struct) else term
    )


def _with_one_simpler(term: Term) -> Iterator[Term]:
    if isinstance(term, Struct):
        for at, arg in enumerate(term.args):
            for changed in (*_simpler(arg), *_with_one_simpler(arg)):
                yield Struct(term.name, (*term.args[:at], changed, *term.args[at + 1 :]))
