"""Linear expressions with integer coefficients, and formulas over them. Variables are names that z3 can read.

`Atom(variable("x") - 1)` is `x - 1 >= 0`.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import gcd
from typing import Literal, TypeAlias

from chr2devil.values import frozen


@frozen(slots=True)
class Linear:
    """`constant` plus the sum of `terms`, which are sorted by name and never zero."""

    terms: tuple[tuple[str, int], ...] = ()
    constant: int = 0

    @staticmethod
    def of(coefficients: Mapping[str, int], constant: int = 0) -> "Linear":
        return Linear(tuple(sorted([item for item in coefficients.items() if item[1]])), constant)

    def __add__(self, other: "Linear | int") -> "Linear":
        if isinstance(other, int):
            return Linear(self.terms, self.constant + other)
        total = dict(self.terms)
        for name, factor in other.terms:
            total[name] = total.get(name, 0) + factor
        return Linear.of(total, self.constant + other.constant)

    def __mul__(self, by: int) -> "Linear":
        return Linear(tuple([(name, factor * by) for name, factor in self.terms if by]), self.constant * by)

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: "Linear | int") -> "Linear":
        return self + -other

    def __getitem__(self, name: str) -> int:
        return next((factor for found, factor in self.terms if found == name), 0)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.terms]

    def substitute(self, values: Mapping[str, "Linear"]) -> "Linear":
        for name, _ in self.terms:
            if name in values:
                break
        else:
            return self
        total: dict[str, int] = {}
        constant = self.constant
        for name, factor in self.terms:
            value = values.get(name)
            if value is None:
                total[name] = total.get(name, 0) + factor
                continue
            constant += factor * value.constant
            for inner, times in value.terms:
                total[inner] = total.get(inner, 0) + factor * times
        return Linear.of(total, constant)

    def value(self, point: Mapping[str, int]) -> int:
        return self.constant + sum([factor * point[name] for name, factor in self.terms])


def variable(name: str) -> Linear:
    return Linear(((name, 1),))


def constant(value: int) -> Linear:
    return Linear((), value)


@frozen(slots=True)
class Atom:
    """`expression >= 0`, `expression > 0` or `expression = 0`."""

    expression: Linear
    relation: Literal[">=", ">", "="] = ">="

    def holds(self, point: Mapping[str, int]) -> bool:
        value = self.expression.value(point)
        return value >= 0 if self.relation == ">=" else value > 0 if self.relation == ">" else value == 0

    def substitute(self, values: Mapping[str, Linear]) -> "Atom":
        expression = self.expression.substitute(values)
        return self if expression is self.expression else Atom(expression, self.relation)

    def tightened(self) -> "Atom":
        """The same atom over the integers: not strict, and with no common factor."""
        terms, offset = self.expression.terms, self.expression.constant - (self.relation == ">")
        if not terms:
            return TRUE if self.holds({}) else FALSE
        factor = gcd(*[factor for _, factor in terms])
        if self.relation == "=":
            if offset % factor:
                return FALSE
            factor *= 1 if terms[0][1] > 0 else -1
        if factor == 1 and self.relation != ">":
            return self
        reduced = Linear(tuple([(name, times // factor) for name, times in terms]), offset // factor)
        return Atom(reduced, "=" if self.relation == "=" else ">=")

    def halves(self) -> list["Atom"]:
        """An equation as two inequalities."""
        return [Atom(self.expression), Atom(-self.expression)] if self.relation == "=" else [self]

    def opposites(self) -> list["Atom"]:
        """The cases in which the atom does not hold."""
        if self.relation == "=":
            return [Atom(self.expression, ">"), Atom(-self.expression, ">")]
        return [Atom(-self.expression, ">" if self.relation == ">=" else ">=")]


TRUE = Atom(constant(0))
FALSE = Atom(constant(-1))


@frozen(slots=True)
class Multiple:
    """`expression` is a multiple of `modulus`."""

    expression: Linear
    modulus: int

    def holds(self, point: Mapping[str, int]) -> bool:
        return self.expression.value(point) % self.modulus == 0


@frozen(slots=True)
class Product:
    """`result = left * right`, the one formula that is not linear."""

    result: Linear
    left: Linear
    right: Linear


@frozen(slots=True)
class Junction:
    """`and` or `or` over any number of parts, or `not` over one."""

    connective: Literal["and", "or", "not"]
    parts: "tuple[Formula, ...]"


Formula: TypeAlias = Atom | Multiple | Product | Junction


def all_of(parts: Iterable[Formula]) -> Formula:
    return Junction("and", tuple(parts))


def any_of(parts: Iterable[Formula]) -> Formula:
    return Junction("or", tuple(parts))


def negation(formula: Formula) -> Formula:
    return Junction("not", (formula,))


def related(relation: str, left: Linear, right: Linear) -> Formula:
    """A comparison by its Prolog name."""
    difference = right - left if relation in ("<", "=<") else left - right
    if relation == "=\\=":
        return any_of(Atom(difference, "=").opposites())
    return Atom(difference, ">" if relation in ("<", ">") else "=" if relation == "=:=" else ">=")


def substituted(formula: Formula, values: Mapping[str, Linear]) -> Formula:
    if isinstance(formula, Atom):
        return formula.substitute(values)
    if isinstance(formula, Multiple):
        return Multiple(formula.expression.substitute(values), formula.modulus)
    if isinstance(formula, Product):
        return Product(*[part.substitute(values) for part in (formula.result, formula.left, formula.right)])
    return Junction(formula.connective, tuple([substituted(part, values) for part in formula.parts]))


def names_in(formulas: Iterable[Formula]) -> list[str]:
    found: dict[str, None] = {}
    for formula in formulas:
        if isinstance(formula, Junction):
            names = names_in(formula.parts)
        elif isinstance(formula, Product):
            names = [*formula.result.names, *formula.left.names, *formula.right.names]
        else:
            names = formula.expression.names
        found.update(dict.fromkeys(names))
    return list(found)


def holds(formula: Formula, point: Mapping[str, int]) -> bool:
    if isinstance(formula, Atom | Multiple):
        return formula.holds(point)
    if isinstance(formula, Product):
        return formula.result.value(point) == formula.left.value(point) * formula.right.value(point)
    results = (holds(part, point) for part in formula.parts)
    return all(results) if formula.connective == "and" else any(results) == (formula.connective == "or")


def split_by_relevance(formulas: Sequence[Formula], names: Iterable[str]) -> tuple[list[Formula], list[Formula]]:
    """Those that a chain of shared variables links to these names, and the others."""
    own, linked = [set(names_in([formula])) for formula in formulas], set(names)
    while grown := [found for found in own if not found.isdisjoint(linked) and not found <= linked]:
        linked.update(*grown)
    pairs = [(formula, found.isdisjoint(linked)) for formula, found in zip(formulas, own, strict=True)]
    return [formula for formula, apart in pairs if not apart], [formula for formula, apart in pairs if apart]
