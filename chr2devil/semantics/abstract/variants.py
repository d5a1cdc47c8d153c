"""Decides which calls of a predicate are analysed together.

`member(X, [a, b])` and `member(Y, Ints)` are kept apart, since all programs use the library in many ways. The calls of
a program's own predicate are told apart only by which arguments are proper lists.
"""

from collections.abc import Hashable

from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program
from chr2devil.semantics.abstract.intervals import Interval
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.semantics.abstract.shared_state import Arguments
from chr2devil.semantics.abstract.term_types import TermType

_DEPTH = 3  # to which the types of two calls are compared


class Variants:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._numbers: dict[Hashable, int] = {(): 0}
        self._origins: list[Hashable] = [()]

    def pattern(self, predicate: Predicate, arguments: Arguments, locked: bool, caller: object) -> CallPattern:
        lists = tuple([at for at, type_ in enumerate(arguments.types) if type_.list_depth])
        origin: Hashable = ()
        if predicate not in self._program.clauses:
            is_inner = isinstance(caller, CallPattern) and (
                caller.predicate == predicate or (predicate.is_library and caller.predicate.module == predicate.module)
            )
            if is_inner and isinstance(caller, CallPattern):
                origin = self._origins[caller.variant]
            elif not all(type_.is_any for type_ in arguments.types):
                origin = tuple([_outline(type_, _DEPTH) for type_ in arguments.types])
        number = self._numbers.setdefault((origin, lists) if origin or lists else (), len(self._numbers))
        if number == len(self._origins):
            self._origins.append(origin)
        return CallPattern(predicate, arguments.modes, locked, number)


def _outline(type_: TermType, depth: int) -> Hashable:
    """One of finitely many classes of types."""
    if type_.is_any or not depth:
        return None
    return (
        type_.integers and _signs(type_.integers),
        None if type_.constants is None else bool(type_.constants) and not type_.list_depth,
        type_.item and _outline(type_.item, depth - 1),
        tuple([(key, tuple([_outline(arg, depth - 1) for arg in args])) for key, args in type_.compounds]),
    )


def _signs(interval: Interval) -> tuple[bool, ...]:
    return interval.is_at_least(0), interval.is_at_least(1), interval.is_finite
