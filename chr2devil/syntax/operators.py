"""Operator tables: SWI-Prolog's own, and those of library(chr).

`500 yfx -` makes `a - b - c` read as `(a - b) - c`.
"""

from collections.abc import Iterable
from typing import NamedTuple

SHAPES = ("xfx", "xfy", "yfx", "fy", "fx", "xf", "yf")


class Operator(NamedTuple):
    priority: int
    shape: str
    name: str

    @property
    def left(self) -> int:
        """The highest priority of the left operand."""
        return self.priority - (self.shape[0] == "x")

    @property
    def right(self) -> int:
        """The highest priority of the right operand."""
        return self.priority - (self.shape[-1] == "x")


def _table(text: str) -> tuple[Operator, ...]:
    rows = [line.split() for line in text.strip().splitlines()]
    return tuple(Operator(int(priority), shape, name) for priority, shape, *names in rows for name in names)


SYSTEM = _table(r"""
    1200 xfx :- --> =>
    1200 fx :- ?-
    1150 fx dynamic discontiguous initialization meta_predicate module_transparent multifile public
    1150 fx volatile thread_local thread_initialization table
    1105 xfy |
    1100 xfy ;
    1050 xfy -> *->
    1000 xfy ,
    900 fy \+
    800 xfx :=
    700 xfx < = =.. =@= \=@= =:= =< == =\= > >= @< @=< @> @>= \= \== as is >:< :<
    600 xfy :
    500 yfx + - /\ \/
    400 yfx * / // mod rdiv << >> rem div xor
    200 xfx **
    200 xfy ^
    200 fy - + \
    100 yfx .
    1 fx $
""")

CHR = _table(r"""
    1200 xfx @
    1190 xfx pragma
    1180 xfx ==> <=>
    1150 fx constraints chr_constraint chr_preprocessor handler rules chr_type chr_declaration ?
    1130 xfx --->
    1100 xfx \
    500 yfx #
""")


class Operators:
    """The operators in force. A file changes them while it is read."""

    def __init__(self, operators: Iterable[Operator] = (*SYSTEM, *CHR)) -> None:
        self.prefix: dict[str, Operator] = {}
        self.infix: dict[str, Operator] = {}
        self.postfix: dict[str, Operator] = {}
        self.reset(operators)

    def reset(self, operators: Iterable[Operator]) -> None:
        for table in (self.prefix, self.infix, self.postfix):
            table.clear()
        for operator in operators:
            self.add(operator)

    def add(self, operator: Operator) -> None:
        """Define an operator, or remove it if its priority is 0."""
        table = self.infix if len(operator.shape) == 3 else self.prefix if operator.shape[0] == "f" else self.postfix
        if operator.priority:
            table[operator.name] = operator
        else:
            table.pop(operator.name, None)

    def __contains__(self, name: str) -> bool:
        return name in self.infix or name in self.prefix or name in self.postfix

    def all(self) -> list[Operator]:
        return [*self.prefix.values(), *self.infix.values(), *self.postfix.values()]
