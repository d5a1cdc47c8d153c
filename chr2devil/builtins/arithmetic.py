"""SWI-Prolog's arithmetic and standard order of terms.

`-7 // 2` evaluates to -3, `a + 1` raises an error, and `sin(1)` is not modelled.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from chr2devil.limits import Exhausted, Limits
from chr2devil.syntax.terms import DICT, Float, Nil, String, Struct, Term, Var

Value = int | float
EXACT_FLOATS = 2**53  # up to here, every integer is exactly a float
_LONGEST_SHIFT = 2**31
_PAST_64_BITS = 2**63  # SWI-Prolog mishandles some results of exactly this value


class Undefined(Exception):
    """The goal raises an error in SWI-Prolog, or is not modelled. Either way nothing may be concluded."""


class Raises(Undefined):
    """The goal raises an error in SWI-Prolog."""


def quotient(left: int, right: int) -> int:
    """`//`, which truncates."""
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _divide(left: Value, right: Value) -> Value:
    if (left, right) == (-_PAST_64_BITS, -1):
        raise Undefined("a quotient just past 64 bits")
    if isinstance(left, int) and isinstance(right, int) and left % right == 0:
        return left // right
    return float(left) / float(right)


def _power(left: Value, right: Value) -> Value:
    if not (isinstance(left, int) and isinstance(right, int) and right >= 0):
        raise Undefined("a power that is not a whole number")
    return int(left**right)


def _shift(left: int, right: int) -> int:
    if abs(right) >= _LONGEST_SHIFT:
        raise Undefined("a shift so long that SWI-Prolog's count overflows")
    return left << right if right >= 0 else left >> -right


def _pick(choose: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def picked(left: Value, right: Value) -> Value:
        if left == right and repr(left) != repr(right):
            raise Undefined("the choice between equal numbers of different types")
        return choose(left, right)

    return picked


def _round(value: Value) -> int:
    if isinstance(value, float) and value == _PAST_64_BITS:
        raise Undefined("rounding a float just past 64 bits")
    whole = math.trunc(value)
    return whole + (value - whole >= 0.5) - (value - whole <= -0.5)


# Functions that take integers only and give an integer.
INTEGER_FUNCTIONS: dict[tuple[str, int], Callable[..., int]] = {
    ("//", 2): quotient,
    ("rem", 2): lambda left, right: left - right * quotient(left, right),
    ("div", 2): operator.floordiv,
    ("mod", 2): operator.mod,
    ("gcd", 2): math.gcd,
    ("<<", 2): _shift,
    (">>", 2): lambda left, right: _shift(left, -right),
    ("/\\", 2): operator.and_,
    ("\\/", 2): operator.or_,
    ("xor", 2): operator.xor,
    ("\\", 1): operator.invert,
}
# Functions that give an integer for any number.
ROUNDINGS: dict[tuple[str, int], Callable[..., int]] = {
    ("truncate", 1): math.trunc,
    ("floor", 1): math.floor,
    ("ceiling", 1): math.ceil,
    ("round", 1): _round,
    ("integer", 1): _round,
}
# Functions that give an integer for integers.
CLOSED_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("-", 1): operator.neg,
    ("+", 1): operator.pos,
    ("abs", 1): abs,
    ("sign", 1): lambda value: type(value)((value > 0) - (value < 0)) if value else type(value)(0),
    ("min", 2): _pick(min),
    ("max", 2): _pick(max),
}
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    **INTEGER_FUNCTIONS,
    **ROUNDINGS,
    **CLOSED_FUNCTIONS,
    ("/", 2): _divide,
    ("**", 2): _power,
    ("^", 2): _power,
    ("float", 1): float,
    ("sqrt", 1): math.sqrt,
}
# Every other name that SWI-Prolog can evaluate, to a float, a rational or by chance.
_OTHER_NAMES = """pi e inf nan infinite epsilon random random_float cputime realtime max_tagged_integer
    min_tagged_integer max_integer min_integer sin cos tan cot asin acos atan atan2 acot sinh cosh tanh asinh acosh
    atanh acoth exp log log2 log10 lgamma erf erfc copysign nexttoward roundtoward rational rationalize rdiv numerator
    denominator float_integer_part float_fractional_part cmpflags trig truncate trunc ceil plus msb lsb popcount getbit
    powm lcm succ cmpr maxr minr eval"""
EVALUABLE_NAMES = frozenset(_OTHER_NAMES.split()) | {name for name, _ in _FUNCTIONS}
EVALUABLE_ATOMS = frozenset(_OTHER_NAMES.split()[:14])

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "=<": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=:=": operator.eq,
    "=\\=": operator.ne,
}


def _least_bits(name: str, values: list[Value]) -> int:
    """Of a result that would take too long to work out before its size is looked at."""
    first, last = values[0], values[-1]
    if not (isinstance(first, int) and isinstance(last, int)):
        return 0
    if name in ("**", "^"):
        return last * max(abs(first).bit_length() - 1, 0)
    return last if name == "<<" else -last if name == ">>" else 0


def evaluate(term: Term, limits: Limits) -> Value:
    """The value that `is` gives. Raises `Undefined`, or `Exhausted` for a number past the limit."""
    if isinstance(term, int):
        return term
    if isinstance(term, Float) and math.isfinite(term.value):
        return term.value
    if isinstance(term, Var):
        raise Raises("arithmetic on an unbound variable")
    if isinstance(term, str) and term not in EVALUABLE_ATOMS:
        raise Raises(f"arithmetic on the atom {term}")
    if not isinstance(term, Struct):
        raise Undefined("arithmetic on an unusual value")
    if term.size > limits.expression_size:
        raise Exhausted(limits, "expression_size")
    key = (term.name, len(term.args))
    if key not in _FUNCTIONS:
        raise Undefined(f"the function {term.name}/{len(term.args)}")
    values = [evaluate(arg, limits) for arg in term.args]
    if key in INTEGER_FUNCTIONS and not all(isinstance(value, int) for value in values):
        raise Raises(f"{term.name} on a float")
    if _least_bits(term.name, values) > limits.number_bits:
        raise Exhausted(limits, "number_bits")
    try:
        result: Value = _FUNCTIONS[key](*values)
    except (ArithmeticError, ValueError) as error:
        raise Raises(str(error)) from None
    if isinstance(result, float) and not math.isfinite(result):
        raise Raises("float overflow")
    has_floats = any(isinstance(value, float) for value in (result, *values))
    if has_floats and any(isinstance(value, int) and abs(value) > EXACT_FLOATS for value in values):
        raise Undefined("a large integer among floats")
    if isinstance(result, int) and result.bit_length() > limits.number_bits:
        raise Exhausted(limits, "number_bits")
    return result


def cannot_be_evaluated(expression: Term, is_unbound: Callable[[Var], bool] = lambda _: False) -> bool:
    """Whether arithmetic on a resolved term is sure to raise an error."""
    pending = [expression]
    while pending:
        term = pending.pop()
        if is_unbound(term) if isinstance(term, Var) else isinstance(term, str) and term not in EVALUABLE_ATOMS:
            return True
        if isinstance(term, Struct) and (term.name, len(term.args)) in _FUNCTIONS:
            pending.extend(term.args)
    return False


def number_term(value: Value) -> Term:
    return Float(value) if isinstance(value, float) else value


def compare(relation: str, left: Term, right: Term, limits: Limits) -> bool:
    """An arithmetic comparison."""
    first, second = evaluate(left, limits), evaluate(right, limits)
    if type(first) is not type(second) and max(abs(first), abs(second)) > EXACT_FLOATS:
        raise Undefined("a large integer among floats")
    return COMPARISONS[relation](first, second)


def standard_order(left: Term, right: Term) -> int:
    """The sign of `compare/3`. Two variables have no lasting order: CHR moves them when it stores a constraint."""
    pending = [(left, right)]
    while pending:
        left, right = pending.pop()
        if left is right:
            continue
        if isinstance(left, Var) and isinstance(right, Var):
            raise Undefined("the order of two variables")
        if any(isinstance(term, Struct) and term.name == DICT for term in (left, right)):
            raise Undefined("the order of a dict, whose keys are sorted by their addresses")
        first, second = _rank(left), _rank(right)
        if {type(left), type(right)} == {int, Float} and min(abs(first[1]), abs(second[1])) >= EXACT_FLOATS:
            raise Undefined("a large integer among floats")
        if first != second:
            return -1 if first < second else 1
        if isinstance(left, Struct) and isinstance(right, Struct):
            pending.extend(zip(reversed(left.args), reversed(right.args), strict=True))
    return 0


def _rank(term: Term) -> tuple[int, Value, str]:
    if isinstance(term, Var):
        return 0, 0, ""
    if isinstance(term, int | Float):
        value = term if isinstance(term, int) else term.value
        if isinstance(value, float) and not math.isfinite(value):
            raise Undefined("the order of an infinite float")
        return 1, value, "int" if isinstance(term, int) else f"float{math.copysign(1, value) > 0:d}"
    if isinstance(term, String):
        return 2, 0, term.text
    if isinstance(term, Nil):
        return 3, 0, ""
    if isinstance(term, str):
        return 4, 0, term
    if isinstance(term, Struct):
        return 5, len(term.args), term.name
    raise Undefined("the order of a rational")


def is_by_chance(term: Term) -> bool:
    """Whether it has another value each time that it is evaluated."""
    name = term.name if isinstance(term, Struct) else term  # `cputime()` is evaluated as `cputime` is
    return name in ("random", "random_float", "cputime", "realtime")
