"""The abstract domain of rigid types (Janssens and Bruynooghe): sets of terms that no binding can lead out of.

The facts `order([rye-4, bagel-12]).` and `order([]).` give their argument the type "a proper list of pairs, each of
`rye` or `bagel` and an integer in 4..12". Only `ANY` holds an unbound variable, so `[X, Y]` is a proper list of `ANY`,
and the open `[X|Xs]` is `ANY` itself. A term of a type is finite, except in the parts that are `ANY`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, reduce

from chr2devil.semantics.abstract.intervals import INTEGERS, Interval
from chr2devil.syntax.terms import CONS, NIL, Key, Struct, Term, Var, is_a, key_of, split_list
from chr2devil.values import frozen

# These keep the domain of finite height, and each type small.
_DEPTH, _NODES, _CONSTANTS, _FUNCTORS = 5, 160, 256, 24

Compounds = tuple[tuple[Key, "tuple[TermType, ...]"], ...]


@frozen
class TermType:
    """The union of its parts."""

    integers: Interval | None = None
    constants: frozenset[Term] | None = frozenset()  # the other atomic terms; None for all of them
    item: "TermType | None" = None  # the proper lists that have items, all of this type
    compounds: Compounds = ()  # sorted by functor, which is never that of a list
    is_any: bool = False

    @cached_property
    def parts(self) -> "tuple[TermType, ...]":
        inner = tuple([arg for _, args in self.compounds for arg in args])
        return inner if self.item is None else (self.item, *inner)

    @cached_property
    def is_ground(self) -> bool:
        return not self.is_any and all(part.is_ground for part in self.parts)

    @cached_property
    def is_finite(self) -> bool:
        """Whether it has finitely many terms."""
        has_few = self.constants is not None and (self.integers is None or self.integers.is_finite)
        return has_few and not self.is_any and self.item is None and all(part.is_finite for part in self.parts)

    @property
    def is_integer(self) -> bool:
        return self.integers is not None and self.constants == frozenset() and not self.parts

    @cached_property
    def list_depth(self) -> int:
        """1 for proper lists, 2 for proper lists of them; and 0 if it has any other term."""
        if self.is_any or self.integers or self.compounds or self.constants is None or self.constants - {NIL}:
            return 0
        return 2 if self.item is None or self.item.list_depth else 1

    @cached_property
    def nodes(self) -> int:
        return 1 + sum(part.nodes for part in self.parts)

    @cached_property
    def depth(self) -> int:
        return 1 + max([part.depth for part in self.parts], default=0)

    def arguments(self, functor: Key) -> "tuple[TermType, ...] | None":
        """The types of the arguments of its terms with this functor; None if it has no such term."""
        if self.is_any:
            return (ANY,) * functor.arity
        if functor == (CONS, 2):
            return None if self.item is None else (self.item, list_of(self.item))
        return dict(self.compounds).get(functor)

    def has_atomic(self, term: Term) -> bool:
        if isinstance(term, int):
            return self.is_any or (self.integers is not None and self.integers.meet(Interval(term, term)) is not None)
        return self.is_any or self.constants is None or term in self.constants

    def without(self, functor: Key) -> "TermType":
        """Of a type that is not `ANY`, the terms with other functors."""
        if functor == (CONS, 2):
            return replace(self, item=None)
        return replace(self, compounds=tuple([entry for entry in self.compounds if entry[0] != functor]))

    @property
    def outline(self) -> "TermType":
        """A wider type, which only says how deep its proper lists are."""
        return list_of(self.item.outline if self.item else ANY) if self.list_depth else ANY

    def join(self, other: "TermType") -> "TermType":
        return self._union(other, Interval.join)

    def widen(self, later: "TermType") -> "TermType":
        """A join of which every chain comes to an end."""
        return self._union(later, Interval.widen).bounded()

    def _union(self, other: "TermType", unite: Callable[[Interval, Interval], Interval]) -> "TermType":
        if self is other or self.is_any or other == EMPTY:
            return self
        if other.is_any or self == EMPTY:
            return other
        compounds = dict(self.compounds)
        for functor, theirs in other.compounds:
            pairs = zip(compounds.get(functor, theirs), theirs, strict=True)
            compounds[functor] = tuple([first._union(second, unite) for first, second in pairs])
        if len(compounds) > _FUNCTORS:
            return ANY
        constants = None if self.constants is None or other.constants is None else self.constants | other.constants
        return TermType(
            unite(self.integers, other.integers)
            if self.integers and other.integers
            else self.integers or other.integers,
            None if constants is None or len(constants) > _CONSTANTS else constants,
            self.item._union(other.item, unite) if self.item and other.item else self.item or other.item,
            tuple(sorted(compounds.items(), key=lambda entry: entry[0])),
        )

    def meet(self, other: "TermType") -> "TermType":
        if self is other or other.is_any:
            return self
        if self.is_any:
            return other
        item = self.item.meet(other.item) if self.item and other.item else EMPTY
        compounds = [
            (functor, tuple(map(TermType.meet, ours, theirs)))
            for functor, ours in self.compounds
            if (theirs := other.arguments(functor)) is not None
        ]
        known = [constants for constants in (self.constants, other.constants) if constants is not None]
        return TermType(
            self.integers.meet(other.integers) if self.integers and other.integers else None,
            frozenset.intersection(*known) if known else None,
            None if item == EMPTY else item,
            tuple([(functor, args) for functor, args in compounds if EMPTY not in args]),
        )

    def bounded(self) -> "TermType":
        """The type with its deepest parts made `ANY`, until it is small."""
        found = self
        while found.depth > _DEPTH or found.nodes > _NODES:
            found = found.cut(min(found.depth - 1, _DEPTH))
        return found

    def cut(self, depth: int) -> "TermType":
        if self.depth <= depth:
            return self
        return ANY if depth == 1 else self.mapped(lambda part: part.cut(depth - 1))

    def mapped(self, change: "Callable[[TermType], TermType]") -> "TermType":
        compounds = tuple([(functor, tuple(map(change, args))) for functor, args in self.compounds])
        return TermType(self.integers, self.constants, self.item and change(self.item), compounds, self.is_any)


EMPTY, ANY, INTEGER, ATOMIC = TermType(), TermType(is_any=True), TermType(INTEGERS), TermType(INTEGERS, None)


def list_of(item: TermType) -> TermType:
    return TermType(constants=frozenset([NIL]), item=None if item == EMPTY else item)


def union(types: Iterable[TermType]) -> TermType:
    return reduce(TermType.join, types, EMPTY)


def compound(functor: Key, args: Sequence[TermType]) -> TermType:
    if EMPTY in args:
        return EMPTY
    if functor == (CONS, 2):
        return TermType(item=args[0].join(args[1].item or EMPTY)) if args[1].list_depth else ANY
    return TermType(compounds=((functor, tuple(args)),))


def type_of(term: Term, of_variable: Callable[[Var], TermType], depth: int = _DEPTH) -> TermType:
    """Of a resolved term."""
    if isinstance(term, Var):
        return of_variable(term)
    if not isinstance(term, Struct):
        return TermType(Interval(term, term)) if isinstance(term, int) else TermType(constants=frozenset([term]))
    return _of_ground(term, depth) if term.ground else _of_compound(term, of_variable, depth)


@lru_cache(maxsize=4096)
def _of_ground(term: Struct, depth: int) -> TermType:
    return _of_compound(term, lambda _: ANY, depth)


def _of_compound(term: Struct, of_variable: Callable[[Var], TermType], depth: int) -> TermType:
    if depth == 1:
        return ANY
    if is_a(term, CONS, 2):
        items, tail = split_list(term)
        item = union(type_of(found, of_variable, depth - 1) for found in items)
        return compound(key_of(term), [item, type_of(tail, of_variable, depth - 1)]).bounded()
    return compound(key_of(term), [type_of(arg, of_variable, depth - 1) for arg in term.args]).bounded()
