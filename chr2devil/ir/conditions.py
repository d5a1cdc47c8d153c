"""A condition on the calls of one entry: a mode for each argument, and comparisons.

`Condition(lift/2, (+int, +int), (Test(0, "=<", Argument(1)),))` is `integer(A), integer(B), A =< B` of `lift(A, B)`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from chr2devil.ir.entries import ANYTHING, ArgumentMode
from chr2devil.syntax.terms import Key, Term, make
from chr2devil.values import frozen


class Argument(NamedTuple):
    at: int


class Test(NamedTuple):
    """An arithmetic comparison, or `\\==`."""

    at: int
    relation: str
    other: Argument | int | str

    @property
    def places(self) -> tuple[int, ...]:
        return (self.at, self.other.at) if isinstance(self.other, Argument) else (self.at,)

    def on(self, args: Sequence[Term]) -> Term:
        return make(
            self.relation, args[self.at], args[self.other.at] if isinstance(self.other, Argument) else self.other
        )


@frozen
class Condition:
    key: Key
    modes: tuple[ArgumentMode, ...]
    tests: tuple[Test, ...] = ()

    def with_mode(self, at: int, mode: ArgumentMode) -> "Condition":
        """Without the tests on that argument."""
        modes = tuple([mode if index == at else old for index, old in enumerate(self.modes)])
        return replace(self, modes=modes, tests=tuple([test for test in self.tests if at not in test.places]))

    @property
    def places(self) -> list[int]:
        """Of the arguments that it asks something of."""
        return [at for at, mode in enumerate(self.modes) if mode != ANYTHING]

    def includes(self, other: "Condition") -> bool:
        """Whether it is plain that this one admits all that the other does."""
        is_wider = self.key == other.key and all(map(ArgumentMode.includes, self.modes, other.modes))
        return is_wider and set(self.tests) <= set(other.tests)
