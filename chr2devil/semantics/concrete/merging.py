"""What SWI-Prolog's two compilers join, so that it runs in another order than it is written.

    a, b(X) <=> X > 1 | p.      a, b(X) <=> X < 2 | q.

Neighbouring clauses for a constraint share the goals that they start with, here the search for a `b/1`. So both rules
are tried on the newest before either is tried on the next. And the unifications at the start of a body move into the
head, so that they are all made before anything is woken.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile

from chr2devil.builtins.record import Answers, Unification
from chr2devil.ir.goals import BuiltinCall, Goal, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_term
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    args_of,
    is_callable,
    key_of,
    make_list,
    most_general,
    variables,
)
from chr2devil.syntax.unify import is_variant

Place = tuple[Rule, int]  # an occurrence: a rule, and its active head


def merged_with(first: Place, later: Sequence[Place], is_optimised: bool) -> list[int]:
    """Which of the later occurrences may share a goal of several answers with the first.

    Optimised code may leave out the occurrences between two, and the matching that tells them apart.
    """

    def shares(at: int) -> bool:
        (rule, head), (other, theirs) = first, later[at]
        ours, others = _partners(first), _partners(later[at])
        if not (ours and others):
            return ours == others and shares_a_search(first, later[at], is_optimised)
        if not is_optimised and not is_variant(rule.goals[head], other.goals[theirs]):
            return False
        if rule.heads[head].kept or other.heads[theirs].kept:
            return False  # such an occurrence has a predicate of its own
        return not set(ours).isdisjoint(others) if is_optimised else ours[0] == others[0]

    return list((filter if is_optimised else takewhile)(shares, range(len(later))))


def surely_merged(places: Sequence[Place]) -> Iterator[range]:
    """The runs of occurrences that plain code is known to try in turn on each candidate for their one partner.

    A clause that has been merged with the one before it shares no more than that with the next.
    """
    start = 0
    while start < len(places):
        heads, end = _heads(places[start]), start + 1
        rule, head = places[start]
        is_first = start == 0 or not _partners(places[start - 1])
        if is_first and len(heads) == 2 and is_variant(heads[0], most_general(rule.heads[head].key)):
            alike = takewhile(partial(_removes_alike, first=places[start]), places[start:])
            end = max(start + len(list(alike)), end)
        if end > start + 1:
            yield range(start, end)
        start = end


def shares_a_search(first: Place, second: Place, is_optimised: bool) -> bool:
    """Whether both guards may start with one goal of several answers, which the rest of the first guard may reject."""
    ours, theirs = _from_first_search(first[0].guard), _from_first_search(second[0].guard)
    if len(ours) < 2 or not theirs:
        return False
    left, right = as_term(ours[0]), as_term(theirs[0])
    if not (is_callable(left) and is_callable(right)):
        return True
    origins = zip(_origins(left, first), _origins(right, second), strict=False)
    return key_of(left) == key_of(right) and (is_optimised or all(a & b for a, b in origins if a and b))


def leading_unifications(body: Goal) -> int:
    return len(list(takewhile(_is_unification, conjuncts(body))))


def _heads(place: Place) -> list[CallableTerm]:
    """The active one first, and then in the order of the search."""
    rule, head = place
    return [rule.goals[at] for at in dict.fromkeys((head, *rule.order))]


def _partners(place: Place) -> list[Key]:
    return [key_of(goal) for goal in _heads(place)[1:]]


def _removes_alike(place: Place, first: Place) -> bool:
    rule, head = place
    return not rule.heads[head].kept and is_variant(make_list(_heads(place)), make_list(_heads(first)))


def _origins(goal: Term, place: Place) -> list[set[int]]:
    """For each of its arguments, which arguments of the heads hold a variable of it."""
    held = [set(variables(arg)) for head in _heads(place) for arg in args_of(head)]
    return [{at for at, found in enumerate(held) if found.intersection(variables(arg))} for arg in args_of(goal)]


def _from_first_search(guard: Goal) -> Sequence[Goal]:
    goals = conjuncts(guard)
    return goals[len(list(takewhile(_has_one_answer, goals))) :]


def _has_one_answer(goal: Goal) -> bool:
    return isinstance(goal, BuiltinCall) and goal.builtin.answers in (Answers.ONE, Answers.AT_MOST_ONE)


def _is_unification(goal: Goal) -> bool:
    return isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Unification)
