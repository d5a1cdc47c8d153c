"""Abstract execution of arithmetic: the modes and intervals that `is` and the comparisons leave, and what they show.

With `N` in `0..9`, the goals `N > 0, M is N - 1` leave `M` an integer in `0..8`, and the fact `M =:= N - 1`.
"""

from chr2devil.builtins.arithmetic import INTEGER_FUNCTIONS, ROUNDINGS, cannot_be_evaluated
from chr2devil.builtins.integers import gives_integer, is_finite
from chr2devil.builtins.record import Args, Builtin, Comparison
from chr2devil.builtins.table import BUILTINS
from chr2devil.semantics.abstract.intervals import INTEGERS, Interval, interval_of
from chr2devil.semantics.abstract.modes import Fact, Mode
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.term_types import ATOMIC, INTEGER, TermType
from chr2devil.syntax.terms import NIL, Key, Struct, Term, Var, is_a, key_of, make, subterms, variables

IS, _NUMBER, EQUAL = BUILTINS[Key("is", 2)], BUILTINS[Key("number", 1)], BUILTINS[Key("=:=", 2)]
_CONVERSES = {"<": ">", ">": "<", "=<": ">=", ">=": "=<"}
_POLYNOMIAL = (Key("+", 2), Key("-", 2), Key("-", 1), Key("*", 2))


def evaluated(expressions: Args, before: Substitution, all_integers: bool) -> Substitution | None:
    """Arithmetic raises an error unless its terms are ground and evaluable."""
    if any(cannot_be_evaluated(term, lambda var: before.mode(var) == Mode.FREE) for term in expressions):
        return None
    after: Substitution | None = before
    for var in variables(*expressions):
        after = after and after.narrowed(var, Mode.EXPR if all_integers else Mode.GROUND)
    for var in [var for var in variables(*expressions) if _is_operand(var, expressions)]:
        type_ = before.type(var)
        if type_.constants and not type_.parts and all(c == NIL or cannot_be_evaluated(c) for c in type_.constants):
            after = after and after.typed(var, INTEGER)
    return after


def _is_operand(var: Var, expressions: Args) -> bool:
    """Whether it is surely evaluated. The atom in `[a]` is not, nor is a rounding mode."""
    pending = list(expressions)
    while pending:
        if (term := pending.pop()) is var:
            return True
        if isinstance(term, Struct) and key_of(term) in _POLYNOMIAL:
            pending += term.args
    return False


def compared(test: Builtin, args: Args, before: Substitution) -> Substitution | None:
    """After a comparison of terms that have been evaluated."""
    assert isinstance(test.run, Comparison)
    after: Substitution | None = before.knowing(Fact(test, args))
    left, right, relation = interval(args[0], before), interval(args[1], before), test.run.relation
    if left is None or right is None:
        return after
    narrower = (left.satisfying(relation, right), right.satisfying(_CONVERSES.get(relation, relation), left))
    for arg, found in zip(args, narrower, strict=True):
        if found is None:
            return None
        if isinstance(arg, Var) and before.mode(arg) == Mode.INT and found != INTEGERS:
            after = after and after.typed(arg, TermType(found))
    return after


def interval(expression: Term, state: Substitution) -> Interval | None:
    """Of a resolved term; None unless it is known to evaluate to an integer."""
    if not gives_integer(expression, lambda var: state.mode(var) <= Mode.EXPR):
        return None
    return interval_of(expression, lambda var: (state.mode(var) == Mode.INT and state.type(var).integers) or INTEGERS)


def with_value(expression: Term, result: Var, before: Substitution) -> Substitution:
    """The state in which a new variable is the value of an expression that has been evaluated."""

    def is_exact(var: Var) -> bool:
        return before.modes[var] <= Mode.EXPR

    if is_a(expression, "/", 2) and gives_integer(make("//", *expression.args), is_exact):
        remainder = make("mod", *expression.args)
        known = [fact.changed(before.resolve).args for fact in before.facts if fact.callee is EQUAL]
        if (remainder, 0) in known or (0, remainder) in known:
            expression = make("//", *expression.args)
    function = key_of(expression) if isinstance(expression, Struct) else None
    rounds = function in INTEGER_FUNCTIONS or (function in ROUNDINGS and is_finite(expression, is_exact))
    found = interval(expression, before) or (INTEGERS if rounds else None)
    after = before.typed(result, ATOMIC if found is None else TermType(found))
    assert after is not None
    after = after.knowing(Fact(EQUAL, (result, expression))).knowing(Fact(_NUMBER, (result,)))
    return after.knowing(Fact(IS, (result, expression))) if found is None else after


def is_polynomial(term: Term, state: Substitution) -> bool:
    """Whether a resolved term is made of integers by sums and products, on which all solvers agree with `is`."""
    return all(
        key_of(part) in _POLYNOMIAL if isinstance(part, Struct) else state.mode(part) == Mode.INT
        for part in subterms(term)
    )
