"""What every reader of the IR needs: the parts of a goal, its instances, and the Prolog term that it stands for.

In `once(p(X)), \\+ c(X)`, the calls are `p(X)` and `c(X)`, and `as_term` gives the text back as it was written.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import assert_never

from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Call,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.syntax.terms import NIL, CallableTerm, Struct, Term, Var, comma_list, make, substitute


def subgoals(goal: Goal) -> tuple[Goal, ...]:
    match goal:
        case ConstraintCall() | PredicateCall() | BuiltinCall() | UnseenCall() | UnresolvedCall():
            return ()
        case Cut() | LambdaCopy() | Havoc():
            return ()
        case Conjunction(goals):
            return goals
        case Disjunction(left, right):
            return left, right
        case IfThenElse(condition, then, otherwise):
            return (condition, then) if otherwise is None else (condition, then, otherwise)
        case Negation(inner) | Inlined(_, inner) | AllSolutions(_, inner) | Delayed(inner) | Approximation(inner):
            return (inner,)
    assert_never(goal)


def calls_in(*goals: Goal) -> Iterator[Call]:
    """The calls that these goals make themselves, left to right, whatever control stands between them."""
    pending = list(reversed(goals))
    while pending:
        goal = pending.pop()
        if isinstance(goal, Call):
            yield goal
        else:
            pending.extend(reversed(subgoals(goal)))


def has_cut(goal: Goal) -> bool:
    """Whether it may cut the choices that were made before it."""
    if isinstance(goal, Negation) or (isinstance(goal, Inlined) and goal.barrier):
        return False
    return isinstance(goal, Cut) or any(map(has_cut, subgoals(goal)))


def map_terms(goal: Goal, change: Callable[[Term], Term]) -> Goal:
    """The goal with each term in it changed, left to right. A resolved call keeps its functor."""

    def called(term: CallableTerm) -> CallableTerm:
        return term if isinstance(term, str) else Struct(term.name, tuple([change(arg) for arg in term.args]))

    def inside(goal: Goal) -> Goal:
        source = goal.source
        match goal:
            case BuiltinCall(builtin, args):
                return BuiltinCall(builtin, tuple([change(arg) for arg in args]), source)
            case ConstraintCall(key, term):
                return ConstraintCall(key, called(term), source)
            case PredicateCall(predicate, term):
                return PredicateCall(predicate, called(term), source)
            case UnseenCall(module, term):
                return UnseenCall(module, called(term), source)
            case UnresolvedCall(module, unresolved):
                return UnresolvedCall(module, change(unresolved), source)
            case Conjunction(goals):
                return Conjunction(tuple([inside(part) for part in goals]), source)
            case Disjunction(left, right):
                return Disjunction(inside(left), inside(right), source)
            case IfThenElse(condition, then, otherwise, soft):
                return IfThenElse(inside(condition), inside(then), otherwise and inside(otherwise), soft, source)
            case Negation(inner) | Delayed(inner) | Approximation(inner):
                return type(goal)(inside(inner), source)
            case Cut():
                return goal
            case Inlined(written, body, barrier):
                return Inlined(change(written), inside(body), barrier, source)
            case AllSolutions(template, inner, result, scope, bound):
                return AllSolutions(
                    change(template), inside(inner), change(result), change(scope), change(bound), source
                )
            case LambdaCopy(originals, copies, shared):
                return LambdaCopy(change(originals), change(copies), change(shared), source)
            case Havoc(unknown):
                return Havoc(change(unknown), source)
        assert_never(goal)

    return inside(goal)


def instantiate(goal: Goal, values: Mapping[Var, Term]) -> Goal:
    return map_terms(goal, lambda term: substitute(term, values))


def split_terms(goal: Goal) -> tuple[Goal, list[Term]]:
    """The goal with `[]` for each of its terms, and those terms."""
    terms: list[Term] = []

    def take(term: Term) -> Term:
        terms.append(term)
        return NIL

    return map_terms(goal, take), terms


def join_terms(goal: Goal, terms: Sequence[Term]) -> Goal:
    """The inverse of `split_terms`."""
    pending = list(reversed(terms))
    return map_terms(goal, lambda _: pending.pop())


def terms_in(*goals: Goal) -> list[Term]:
    """With the terms that lowering has brought in."""
    return [term for goal in goals for term in split_terms(goal)[1]]


def as_term(goal: Goal) -> Term:
    """Prolog for the goal. A meta-call is given as it was written, so the goals that Prolog lacks rarely show."""
    match goal:
        case ConstraintCall() | PredicateCall() | UnseenCall() | UnresolvedCall() | Inlined():
            return goal.term
        case BuiltinCall(builtin, args):
            return make(builtin.name, *args)
        case Conjunction(goals):
            return comma_list([as_term(part) for part in goals])
        case Disjunction(left, right):
            # A bare `->` on the left would be read as an if-then-else.
            first = make(",", as_term(left), "true") if isinstance(left, IfThenElse) and not left.otherwise else None
            return make(";", first or as_term(left), as_term(right))
        case IfThenElse(condition, then, otherwise, soft):
            arrow = make("*->" if soft else "->", as_term(condition), as_term(then))
            return arrow if otherwise is None else make(";", arrow, as_term(otherwise))
        case Negation(inner):
            return make("\\+", as_term(inner))
        case Cut():
            return "!"
        case AllSolutions(template, inner, result):
            return make("findall", template, as_term(inner), result)
        case LambdaCopy(originals, copies):
            return make("copy_term", originals, copies)
        case Delayed(inner) | Approximation(inner):
            return make("call", as_term(inner))
        case Havoc(unknown):
            return make("=", unknown, Var())
    assert_never(goal)


def as_terms(goals: Iterable[Goal]) -> list[Term]:
    return [as_term(goal) for goal in goals]
