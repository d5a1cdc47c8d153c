"""The abstract domain of integer intervals.

With `N` in `1..9`, the expression `N mod 3 + 1` lies in `1..3`; and once `N > 4` has succeeded, `N` lies in `5..9`.
"""

from collections.abc import Callable
from typing import NamedTuple

from chr2devil.syntax.terms import Struct, Term, Var

_THRESHOLDS = (-1, 0, 1)  # a bound that moves stops at these before it is given up
_LARGEST = 2**62  # a bound past this is dropped, so that squaring cannot make the analysis slow


class Interval(NamedTuple):
    """Never empty. None stands for no bound."""

    low: int | None = None
    high: int | None = None

    @property
    def is_finite(self) -> bool:
        return self.low is not None and self.high is not None

    def is_at_least(self, bound: int) -> bool:
        return self.low is not None and self.low >= bound

    def join(self, other: "Interval") -> "Interval":
        return Interval(_both(min, self.low, other.low), _both(max, self.high, other.high))

    def meet(self, other: "Interval") -> "Interval | None":
        low = max([bound for bound in (self.low, other.low) if bound is not None], default=None)
        high = min([bound for bound in (self.high, other.high) if bound is not None], default=None)
        return None if low is not None and high is not None and low > high else Interval(low, high)

    def without(self, value: int) -> "Interval | None":
        """An interval that holds all its other values."""
        if self.low == value == self.high:
            return None
        return Interval(value + 1 if self.low == value else self.low, value - 1 if self.high == value else self.high)

    def widen(self, later: "Interval") -> "Interval":
        low, high = self.join(later)
        if low is not None and low != self.low:
            low = max([bound for bound in _THRESHOLDS if bound <= low], default=None)
        if high is not None and high != self.high:
            high = min([bound for bound in _THRESHOLDS if bound >= high], default=None)
        return Interval(low, high)

    def negated(self) -> "Interval":
        return Interval(None if self.high is None else -self.high, None if self.low is None else -self.low)

    def plus(self, other: "Interval") -> "Interval":
        return Interval(_both(int.__add__, self.low, other.low), _both(int.__add__, self.high, other.high))

    def times(self, other: "Interval") -> "Interval":
        if self.is_finite and other.is_finite:
            products = [a * b for a in self for b in other if a is not None and b is not None]
            return Interval(min(products), max(products))
        return Interval(_both(int.__mul__, self.low, other.low)) if _are_natural(self, other) else INTEGERS

    def satisfying(self, relation: str, other: "Interval") -> "Interval | None":
        """The values that stand in an arithmetic relation to some value of the other interval."""
        if relation == "=:=":
            return self.meet(other)
        if relation == "=\\=":
            if not other.is_finite or other.low != other.high or other.low not in self:
                return self
            return self.satisfying(">" if self.low == other.low else "<", other)
        gap = Interval(1, 1) if relation in ("<", ">") else Interval(0, 0)
        if relation in (">", ">="):
            return self.meet(Interval(other.plus(gap).low))
        return self.meet(Interval(None, other.plus(gap.negated()).high))


INTEGERS, NATURALS = Interval(), Interval(0)


def interval_of(expression: Term, of_variable: Callable[[Var], Interval]) -> Interval:
    """Of an expression that `gives_integer`."""
    if isinstance(expression, int):
        return Interval(expression, expression)
    if isinstance(expression, Var):
        return of_variable(expression)
    if not isinstance(expression, Struct) or not expression.args or expression.size > _LARGEST.bit_length():
        return INTEGERS
    found = _apply(expression.name, [interval_of(arg, of_variable) for arg in expression.args])
    return Interval(*[None if bound is None or abs(bound) > _LARGEST else bound for bound in found])


def _apply(name: str, args: list[Interval]) -> Interval:
    first, last = args[0], args[-1]
    match name, len(args):
        case "+", 2:
            return first.plus(last)
        case "-", 2:
            return first.plus(last.negated())
        case "-", 1:
            return first.negated()
        case "*", 2:
            return first.times(last)
        case "abs", 1:
            return first.join(first.negated()).meet(NATURALS) or NATURALS
        case "max", 2:
            lows = [low for low in (first.low, last.low) if low is not None]
            return Interval(max(lows, default=None), first.join(last).high)
        case "min", 2:
            return _apply("max", [first.negated(), last.negated()]).negated()
        case "mod", 2 if last.is_at_least(0):
            return Interval(0, None if last.high is None else max(last.high - 1, 0))
        case "//" | "div" | "rem", 2 if _are_natural(first, last):
            return Interval(0, first.high)
    return INTEGERS


def _are_natural(*intervals: Interval) -> bool:
    return all(interval.is_at_least(0) for interval in intervals)


def _both(combine: Callable[[int, int], int], first: int | None, second: int | None) -> int | None:
    return None if first is None or second is None else combine(first, second)
