"""What the goals after a generator do to the number of its answers.

between(1, inf, X), X > N, !              comes to its cut, if `N` is an integer
findall(X, (member(X, Xs), X > 0), Ys)    gives a list that is no longer than `Xs`
"""

from collections.abc import Sequence
from itertools import takewhile

from chr2devil.builtins.integers import gives_integer
from chr2devil.builtins.record import Answers, Comparison
from chr2devil.ir.goals import BuiltinCall, Cut, Goal, Negation, PredicateCall, conjuncts, meaning
from chr2devil.ir.program import Program
from chr2devil.semantics.abstract.membership import is_membership
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.syntax.terms import Term, Var, args_of


def counter_that_is_cut(goal: Goal, later: Sequence[Goal], before: Substitution) -> Var | None:
    """The variable of an endless `between/3`, if every large integer passes the tests up to a cut."""
    if not (isinstance(goal, PredicateCall) and goal.predicate.is_library and goal.predicate.key == ("between", 3)):
        return None
    _, high, counter = args_of(before.resolve(goal.term))
    if high not in ("inf", "infinite") or not isinstance(counter, Var) or before.mode(counter) != Mode.FREE:
        return None
    tests = list(takewhile(lambda found: not isinstance(found, Cut), later))
    is_cut = len(tests) < len(later) and all(_passes_in_the_end(test, counter, before) for test in tests)
    return counter if is_cut else None


def _passes_in_the_end(test: Goal, counter: Var, before: Substitution) -> bool:
    if not (isinstance(test, BuiltinCall) and isinstance(test.builtin.run, Comparison)):
        return False
    relation, (left, right) = test.builtin.run.relation, map(before.resolve, test.args)
    larger, smaller = (right, left) if relation in ("<", "=<") else (left, right)
    is_fixed = gives_integer(smaller, lambda var: before.mode(var) <= Mode.EXPR)
    return relation != "=:=" and larger is counter and is_fixed


def filtered_list(goal: Goal, before: Substitution, program: Program) -> Term | None:
    """A list of fixed length, for each item of which the goal has at most one answer, unless it wakes something."""
    first, *rest = map(meaning, conjuncts(goal) or [goal])
    if not (isinstance(first, PredicateCall) and is_membership(first.predicate, program)):
        return None
    items = before.resolve(args_of(first.term)[1])
    is_fixed = before.mode(items) <= Mode.GROUND or before.type(items).list_depth
    return items if is_fixed and all(map(_is_filter, rest)) else None


def _is_filter(goal: Goal) -> bool:
    return isinstance(goal, Negation) or (
        isinstance(goal, BuiltinCall) and goal.builtin.answers in (Answers.ONE, Answers.AT_MOST_ONE)
    )
