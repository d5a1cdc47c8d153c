"""Reads the constraints of library(clpfd) as the tests that they are once their variables are integers.

`X #< Y + 1` is `X < Y + 1`, and `X in 1..9` is `X >= 1, X =< 9`. A devil can always supply integers.
"""

from itertools import combinations

from chr2devil.ir.goals import BuiltinCall, Disjunction, Goal, builtin_call, conjoin
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import NIL, Term, is_a, split_list

_COMPARISONS = {"#=": "=:=", "#\\=": "=\\=", "#<": "<", "#>": ">", "#=<": "=<", "#>=": ">="}


def on_integers(call: BuiltinCall) -> Goal | None:
    """None for any other goal, and while a list in it is still open."""
    name, args, source = call.builtin.name, call.args, call.source
    if call.builtin.library != "clpfd":
        return None
    if name in _COMPARISONS:
        return builtin_call(source, _COMPARISONS[name], *args)
    if name == "in":
        return _within(args[0], args[1], source)
    items, tail = split_list(args[0])
    if name == "ins" and tail == NIL:
        return conjoin([_within(item, args[1], source) for item in items], source)
    if name in ("all_different", "all_distinct") and tail == NIL:
        return conjoin([builtin_call(source, "=\\=", *pair) for pair in combinations(items, 2)], source)
    return None


def _within(value: Term, domain: Term, source: Located) -> Goal:
    if is_a(domain, "\\/", 2):
        return Disjunction(_within(value, domain.args[0], source), _within(value, domain.args[1], source), source)
    low, high = domain.args if is_a(domain, "..", 2) else (domain, domain)
    bounds = [(relation, bound) for relation, bound in ((">=", low), ("=<", high)) if bound not in ("inf", "sup")]
    return conjoin([builtin_call(source, relation, value, bound) for relation, bound in bounds], source)
