"""Linearisation: Prolog's integer expressions as linear ones, with SWI-Prolog's meaning for each operator.

X mod 3 + 1   is   d0 + 1,   where X = 3 * d0o + d0 and 0 =< d0 < 3
"""

import math
from collections.abc import Callable, Mapping, Sequence

from chr2devil.builtins.arithmetic import CLOSED_FUNCTIONS, INTEGER_FUNCTIONS, ROUNDINGS, Undefined, evaluate
from chr2devil.limits import Exhausted, Limits
from chr2devil.smt.linear import Atom, Formula, Linear, Product, all_of, any_of, constant, variable
from chr2devil.syntax.terms import Float, Struct, Term, Var, subterms
from chr2devil.values import frozen

_DIVISIONS = {"//": "rem", "rem": "rem", "div": "mod", "mod": "mod"}
_EXACTLY_COMPARED = 2**50  # with a larger float, SWI-Prolog's rounding of the integer could decide a comparison
_WHOLE = {*CLOSED_FUNCTIONS, *INTEGER_FUNCTIONS, *ROUNDINGS}


def _either(*cases: Sequence[Formula]) -> Formula:
    return any_of(all_of(case) for case in cases)


def _product(result: Linear, left: Linear, right: Linear) -> list[Formula]:
    """`result = left * right`, with linear consequences for the provers that cannot use the product itself."""
    if not left.terms or not right.terms:
        return [Atom(result - (right * left.constant if not left.terms else left * right.constant), "=")]
    if left == right:
        return [Product(result, left, right), Atom(result), Atom(result - left), Atom(result + left)]
    cases: list[list[Formula]] = [[Atom(factor, "="), Atom(result, "=")] for factor in (left, right)]
    for first in (1, -1):
        for second in (1, -1):
            a, b, c = left * first, right * second, result * (first * second)
            cases.append([Atom(a, ">"), Atom(b, ">"), Atom(c - a - b + 1)])
    return [Product(result, left, right), _either(*cases)]


@frozen
class Definition:
    """The variable `name` stands for a function of linear arguments. Some value always meets its formulas."""

    name: str
    function: str
    arguments: tuple[Linear, ...]

    def compute(self, point: dict[str, int]) -> None:
        """Add the values of the variables that this defines."""
        values = [argument.value(point) for argument in self.arguments]
        if self.function in _DIVISIONS:
            floors = _DIVISIONS[self.function] == "mod"
            whole = INTEGER_FUNCTIONS["div" if floors else "//", 2](*values) if values[1] else 0
            rest = values[0] - whole * values[1] if values[1] else 0
            point[self.name], point[self.name + "o"] = (
                (rest, whole) if self.function in ("mod", "rem") else (whole, rest)
            )
        else:
            point[self.name] = CLOSED_FUNCTIONS[self.function, len(values)](*values)

    def formulas(self) -> list[Formula]:
        result, first, last = variable(self.name), self.arguments[0], self.arguments[-1]
        if self.function == "*":
            return _product(result, first, last)
        if self.function == "sign":
            tests = {1: Atom(first, ">"), 0: Atom(first, "="), -1: Atom(-first, ">")}
            return [_either(*[[test, Atom(result - sign, "=")] for sign, test in tests.items()])]
        if self.function in ("abs", "max", "min"):
            last = -first if self.function == "abs" else last
            gap = last - first if self.function == "min" else first - last
            return [_either([Atom(gap), Atom(result - first, "=")], [Atom(-gap, ">"), Atom(result - last, "=")])]
        other = variable(self.name + "o")
        rest, whole = (result, other) if self.function in ("mod", "rem") else (other, result)
        return self._division(first, last, whole, rest)

    def _division(self, top: Linear, bottom: Linear, whole: Linear, rest: Linear) -> list[Formula]:
        signs = [1, -1] if bottom.terms else [1 if bottom.constant > 0 else -1]
        cases: list[list[Formula]] = []
        for sign in signs:
            size = bottom * sign
            for side in (1, -1) if _DIVISIONS[self.function] == "rem" or bottom.terms else (0,):
                # `mod` has the sign of the divisor, and `rem` that of the dividend.
                signed = rest * (side if _DIVISIONS[self.function] == "rem" else sign)
                case: list[Formula] = [Atom(size, ">"), Atom(signed), Atom(size - signed, ">")]
                if side:
                    case.append(Atom(top) if side > 0 else Atom(-top, ">"))
                if bottom.terms and side == sign == 1:
                    case += [Atom(whole), Atom(top - rest - whole)]
                cases.append(case)
        if not bottom.terms:
            return [*_product(top - rest, bottom, whole), _either(*cases)]
        by_zero: list[Formula] = [Atom(bottom, "="), Atom(whole, "="), Atom(rest, "=")]
        return [_either(by_zero, *cases), any_of([Atom(bottom, "="), Product(top - rest, bottom, whole)])]


class Translator:
    """Translates the terms of one formula. `value_of` gives the integer value of a variable, if it has one."""

    def __init__(self, value_of: Callable[[Var], Linear | None], limits: Limits) -> None:
        self._value_of, self._limits = value_of, limits
        self.definitions: dict[tuple[str, tuple[Linear, ...]], Definition] = {}
        self.divisors: list[Linear] = []  # evaluation raises an error unless all of these differ from 0

    def formulas(self) -> list[Formula]:
        return [formula for definition in self.definitions.values() for formula in definition.formulas()]

    def value(self, term: Term) -> Linear | None:
        """None unless the term is an integer expression that can be stated exactly."""
        if isinstance(term, int):
            return constant(term)
        if isinstance(term, Var):
            return self._value_of(term)
        if not isinstance(term, Struct) or term.size > self._limits.linear_expression_size:
            return None
        if term.ground:
            try:
                result = evaluate(term, self._limits)
            except (Undefined, Exhausted):
                return None
            return constant(result) if isinstance(result, int) else None
        values = [value for arg in term.args if (value := self.value(arg)) is not None]
        found = self._apply(term.name, values) if len(values) == len(term.args) else None
        numbers = (found.constant, *dict(found.terms).values()) if found else ()
        return None if any(abs(number).bit_length() > self._limits.number_bits for number in numbers) else found

    def sides(self, left: Term, right: Term) -> tuple[Linear, Linear] | None:
        """Two expressions that compare as these terms do. One of the terms may be a float of ordinary size."""
        scale, values = 1, list[Linear]()
        for term in (left, right):
            if isinstance(term, Float) and abs(term.value) < _EXACTLY_COMPARED:
                top, bottom = term.value.as_integer_ratio()
                values, scale = [*[value * bottom for value in values], constant(top * scale)], scale * bottom
            elif (value := self.value(term)) is not None:
                values.append(value * scale)
        return (values[0], values[1]) if len(values) == 2 and scale.bit_length() <= self._limits.fraction_bits else None

    def _apply(self, name: str, values: list[Linear]) -> Linear | None:
        key, first, last = (name, len(values)), values[0], values[-1]
        small = last.constant if not last.terms and 0 <= last.constant <= self._limits.shift_bits else None
        if key == ("+", 1) or key in ROUNDINGS:
            return first
        if key in (("-", 1), ("\\", 1)):
            return -first if name == "-" else -first - 1
        if key in (("+", 2), ("-", 2)):
            return first + last if name == "+" else first - last
        if key == ("*", 2) and not (first.terms and last.terms):
            return first * last.constant if first.terms else last * first.constant
        if key in (("**", 2), ("^", 2)) and small in (1, 2, 3):
            return first if small == 1 else self._apply("*", [first, self._apply(name, [first, last - 1]) or first])
        if key in (("<<", 2), (">>", 2)) and small is not None:
            return self._apply("*" if name == "<<" else "div", [first, constant(2**small)])
        if key == ("/\\", 2) and small is not None and (small + 1).bit_count() == 1:  # a mask of the lowest bits
            return self._apply("mod", [first, last + 1])
        if name in _DIVISIONS and len(values) == 2:
            if last == constant(0):
                return None
            self.divisors += [last] if last.terms else []
        elif key not in CLOSED_FUNCTIONS:
            return None
        made = Definition(f"d{len(self.definitions)}", name, tuple(values))
        return variable(self.definitions.setdefault((name, tuple(values)), made).name)


def is_finite(term: Term, is_integer: Callable[[Var], bool]) -> bool:
    """Whether an expression cannot be `inf` or `nan`, which rounding keeps. Overflow raises an error instead."""
    return all(
        is_integer(part)
        if isinstance(part, Var)
        else math.isfinite(part.value)
        if isinstance(part, Float)
        else not isinstance(part, str) or part in ("pi", "e", "random_float")
        for part in subterms(term)
    )


def gives_integer(term: Term, is_integer: Callable[[Var], bool]) -> bool:
    """Whether evaluating a term gives the same integer every time, unless it raises an error."""
    pending, seen = [term], set()
    while pending:
        term = pending.pop()
        if isinstance(term, Struct):
            key = (term.name, len(term.args))
            is_power = key in (("**", 2), ("^", 2)) and isinstance(term.args[1], int) and term.args[1] >= 0
            if not (is_power or key in _WHOLE):
                return False
            if id(term) not in seen:
                seen.add(id(term))
                pending.extend(term.args)
        elif not (isinstance(term, int) or (isinstance(term, Var) and is_integer(term))):
            return False
    return True


def as_expression(expression: Linear, terms: Mapping[str, Term]) -> Term:
    """A linear expression as a Prolog term, with what is added before what is taken away."""
    parts: list[tuple[int, Term]] = [
        (factor, terms[name] if abs(factor) == 1 else Struct("*", (abs(factor), terms[name])))
        for name, factor in expression.terms
    ]
    if not parts:
        return expression.constant
    parts += [(expression.constant, abs(expression.constant))] if expression.constant else []
    parts.sort(key=lambda part: part[0] < 0)
    result = parts[0][1] if parts[0][0] > 0 else Struct("-", (parts[0][1],))
    for sign, part in parts[1:]:
        result = Struct("+" if sign > 0 else "-", (result, part))
    return result


def as_comparison(atom: Atom, terms: Mapping[str, Term]) -> Struct:
    """An atom as a Prolog goal, with no negative coefficient on either side."""
    left = Linear(tuple([term for term in atom.expression.terms if term[1] > 0]))
    right = left - atom.expression
    relation = {"=": "=:="}.get(atom.relation, atom.relation)
    if not left.terms:
        left, right = right - right.constant, constant(-right.constant)
        relation = {">": "<", ">=": "=<"}.get(relation, relation)
    return Struct(relation, (as_expression(left, terms), as_expression(right, terms)))
