"""The decorator for frozen dataclasses, made for a quick start.

`@frozen` is `@dataclass(frozen=True)`, and `@frozen(eq=False)` compares by identity. `dataclass` compiles six methods
for each class, which would be a third of the time for a small file. Here all classes share five of them, and the
constructor is compiled when it is first called. Of the options of `field`, only defaults, `compare` and `repr` count.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, NoReturn, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def frozen(cls: _Class, /) -> _Class: ...
@overload
def frozen(*, eq: bool = True, slots: bool = False) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type | None = None, /, *, eq: bool = True, slots: bool = False) -> Any:
    def decorate(plain: type) -> Any:
        plain.__doc__ = plain.__doc__ or plain.__name__  # else `dataclass` works one out from the signature
        made: Any = dataclass(plain, init=False, eq=False, repr=False, slots=slots)

        def first_call(value: object, /, *args: object, **named: object) -> None:
            made.__init__ = _constructor(made)
            made.__init__(value, *args, **named)

        made.__init__, made.__setattr__, made.__delattr__ = first_call, _refuse, _refuse
        if slots:
            made.__reduce__ = _reduced
        if "__repr__" not in vars(made):
            made.__repr__ = _shown
        if eq and "__eq__" not in vars(made):
            made.__eq__, made.__hash__ = _comparison([found.name for found in fields(made) if found.compare])
        return made

    return decorate if cls is None else decorate(cls)


def _constructor(cls: Any) -> Any:
    scope: dict[str, Any] = {"_set": object.__setattr__, "_MISSING": MISSING}
    parameters, lines = ["_self"], ["pass"]
    for found in fields(cls):
        name, has_factory = found.name, found.default_factory is not MISSING
        scope[f"_{name}"] = found.default_factory if has_factory else found.default
        default = "=_MISSING" if has_factory else "" if found.default is MISSING else f"=_{name}"
        parameters.append(name + default)
        value = f"_{name}() if {name} is _MISSING else {name}" if has_factory else name
        lines.append(f"_set(_self, {name!r}, {value})")
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(lines)}", scope)
    return scope["__init__"]


def _refuse(value: object, name: str, *_: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change {name!r} of a {type(value).__name__}")


def _reduced(value: Any) -> tuple[type, tuple[object, ...]]:
    """`pickle` would otherwise assign to each slot."""
    return type(value), tuple([getattr(value, found.name) for found in fields(value)])


def _shown(value: Any) -> str:
    parts = [f"{found.name}={getattr(value, found.name)!r}" for found in fields(value) if found.repr]
    return f"{type(value).__qualname__}({', '.join(parts)})"


def _comparison(names: list[str]) -> tuple[Callable[[object, object], bool], Callable[[object], int]]:
    parts = attrgetter(*names) if names else lambda _: ()

    def equals(value: object, other: object) -> bool:
        return value is other or (type(value) is type(other) and parts(value) == parts(other))

    return equals, lambda value: hash(parts(value))
