"""Constructive negation: a goal whose answers are guesses at terms for which another goal fails.

    \\+ apart(X, Y)    with    apart(A, B) :- A < B.    apart(A, B) :- A > B.

becomes `X >= Y, X =< Y`. Only `opposite` is exact; what `refutation` leads to still has to be tried.
"""

from collections.abc import Callable

from chr2devil.builtins.record import Answers, Builtin, Comparison, Evaluation, Output, Unification
from chr2devil.builtins.table import negation_of
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import (
    BuiltinCall,
    Conjunction,
    Cut,
    Disjunction,
    Goal,
    IfThenElse,
    Negation,
    PredicateCall,
    builtin_call,
    conjoin,
    is_test,
    meaning,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import instantiate
from chr2devil.limits import Limits
from chr2devil.syntax.terms import Term
from chr2devil.syntax.unify import Bindings, match, unify


def opposite(goal: Goal) -> Goal | None:
    """A goal that succeeds exactly when this test, or this conjunction that starts with a comparison, fails."""
    match meaning(goal):
        case BuiltinCall(builtin, args) if negation := negation_of(builtin):
            return BuiltinCall(negation, args, goal.source)
        case Conjunction((BuiltinCall(Builtin(run=Comparison())) as first, *others)):
            return Disjunction(_not(first), _not(conjoin(others, goal.source)), goal.source)
    return None


def refutation(goal: Goal, resolve: Callable[[Term], Term], calls: CallGraph, limits: Limits) -> Goal | None:
    """Moves the negation one level inwards. None if it has to stay as it is."""
    source = goal.source
    true, fail = conjoin([], source), builtin_call(source, "fail")
    if exact := opposite(goal):
        return exact
    match meaning(goal):
        case BuiltinCall(Builtin(run=Unification()), args):
            left, right = map(resolve, args)
            return fail if left == right else None if unify(left, right, {}) else true
        case BuiltinCall(Builtin(answers=Answers.NONE)):
            return true
        case Conjunction(()) | Cut():
            return fail
        case Negation(inner):
            return inner
        case Disjunction(left, right):
            return conjoin([_not(left), _not(right)], source)
        case IfThenElse(condition, then, otherwise, soft):
            return IfThenElse(condition, _not(then), _not(otherwise) if otherwise else true, soft, source)
        case Conjunction((first, *others)):
            later = conjoin([first, _not(conjoin(others, source))], source)
            if _is_taken_to_succeed(first):
                return later
            if is_test(first) or isinstance(meaning(first), Negation):
                return Disjunction(_not(first), later, source)
        case PredicateCall(predicate, term) if not calls.is_recursive(predicate):
            clauses = calls.program.linker.clauses(predicate)
            bodies = _bodies(resolve(term), clauses) if len(clauses) <= limits.narrowed_clauses else None
            return None if bodies is None else conjoin(map(_not, bodies), source)
    return None


def _not(goal: Goal) -> Goal:
    return Negation(goal, goal.source)


def _is_taken_to_succeed(goal: Goal) -> bool:
    return isinstance(goal, Cut) or (
        isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Evaluation | Output)
    )


def _bodies(call: Term, clauses: tuple[Clause, ...]) -> list[Goal] | None:
    """Of the clauses that the call enters. None if whether it enters one depends on what its variables become."""
    bodies = []
    for head, body in map(Clause.renamed, clauses):
        values: Bindings = {}
        if not list(match(head, call, values)):
            bodies.append(instantiate(body, values))
        elif unify(head, call, {}):
            return None
    return bodies
