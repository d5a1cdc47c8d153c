"""Holds a value against its annotation, down to the leaves and with no subclass allowed.

So a certificate can bring no code into the kernel, and no value that the checks were not written for: an object with
methods in the place of a step, a fraction as a number of laps, or other text for z3 as a relation.

`conforms((1, 2), tuple[int, ...])` holds, and `conforms([1, 2], tuple[int, ...])` does not.
"""

from collections.abc import Mapping
from enum import Enum
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from chr2devil.builtins.control import ERROR, UNMODELLED
from chr2devil.builtins.record import Builtin
from chr2devil.builtins.structures import SOME_ITEMS
from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Source
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic
from chr2devil.smt.linear import Junction, Linear, Multiple
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Struct, Term, Var

_LEAVES = (int, bool, str, float, NoneType, Fraction, Var)


def conforms(value: object, annotation: Any) -> bool:
    pending = [(value, annotation)]
    while pending:
        parts = _parts(*pending.pop())
        if parts is None:
            return False
        pending += parts
    return True


def _parts(value: Any, annotation: Any) -> list[tuple[object, Any]] | None:
    """The parts that are left to look at, each with its annotation; None if the value itself does not fit."""
    origin, args, exact = get_origin(annotation), get_args(annotation), type(value)
    if origin in (Union, UnionType):
        return next((parts for option in args if (parts := _parts(value, option)) is not None), None)
    if origin is Literal:
        return [] if exact is str and value in args else None
    if origin is Mapping:
        return [pair for item in value.items() for pair in zip(item, args, strict=True)] if exact is dict else None
    if origin is frozenset or (origin is tuple and args[-1] is ...):
        return [(item, args[0]) for item in value] if exact is origin else None
    if origin is tuple:
        return list(zip(value, args, strict=True)) if exact is tuple and len(value) == len(args) else None
    if exact is Symbolic and annotation is Var:
        return [(value.sort, Sort), (value.measure, Linear)]
    if exact is not annotation:
        return None
    if exact is Struct:
        return [(value.name, str), (value.args, tuple[Term, ...])]
    if exact is Located:
        return [(value.term, Term), (value.source, Source)] if _is_position(value.position) else None
    if exact is Junction and value.connective == "not" and not (type(value.parts) is tuple and len(value.parts) == 1):
        return None
    if exact is Multiple and not (type(value.modulus) is int and value.modulus > 0):
        return None
    if exact is Builtin:
        return [] if value in (BUILTINS.get(value.key), ERROR, UNMODELLED, SOME_ITEMS) else None
    if exact is Linear and not (conforms(value.terms, _fields(Linear)["terms"]) and _is_normal(value)):
        return None
    if exact in _LEAVES or issubclass(exact, Enum):
        return []
    return [(getattr(value, name), inner) for name, inner in _fields(exact).items()]


def _is_position(position: object) -> bool:
    pending = [position]
    while pending:
        found = pending.pop()
        if type(found) is not tuple or list(map(type, found)) != [int, int, tuple]:
            return False
        pending += found[2]
    return True


def _is_normal(expression: Linear) -> bool:
    return Linear.of(dict(expression.terms)).terms == expression.terms


@cache
def _fields(record: type) -> dict[str, Any]:
    """Of a dataclass or a named tuple."""
    return get_type_hints(record)
