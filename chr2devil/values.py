"""The decorator for frozen dataclasses, made for a quick start.

`@frozen` is `@dataclass(frozen=True)`, and `@frozen(eq=False)` compares by identity. `dataclass` compiles six methods
for each class, which would be a third of the time for a small file. Here all classes share the code of three of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def frozen(cls: _Class, /) -> _Class: ...
@overload
def frozen(*, eq: bool = True, slots: bool = False) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type | None = None, /, *, eq: bool = True, slots: bool = False) -> Any:
    def decorate(plain: type) -> type:
        plain.__doc__ = plain.__doc__ or plain.__name__  # else `dataclass` works one out from the signature
        made: Any = dataclass(plain, frozen=True, eq=False, repr=False, slots=slots)
        if "__repr__" not in vars(made):
            made.__repr__ = _shown
        if eq and "__eq__" not in vars(made):
            made.__eq__, made.__hash__ = _comparison([found.name for found in fields(made) if found.compare])
        return made  # type: ignore[no-any-return]

    return decorate if cls is None else decorate(cls)


def _shown(value: Any) -> str:
    parts = [f"{found.name}={getattr(value, found.name)!r}" for found in fields(value) if found.repr]
    return f"{type(value).__qualname__}({', '.join(parts)})"


def _comparison(names: list[str]) -> tuple[Callable[[object, object], bool], Callable[[object], int]]:
    parts = attrgetter(*names) if names else lambda _: ()

    def equals(value: object, other: object) -> bool:
        return value is other or (type(value) is type(other) and parts(value) == parts(other))

    return equals, lambda value: hash(parts(value))
