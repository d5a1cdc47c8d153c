"""Prolog terms as immutable values.

An atom is a `str`, an integer an `int` and a rational a `Fraction`. Floats and strings are wrapped, because Python
would take `1.0` for `1` and `"a"` for `a`. Nothing here recurses along a last argument, so lists may be of any length.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeGuard

from chr2devil.values import frozen

_SMALL = 48  # nodes of a term that is walked by plain recursion


class Var:
    """A variable. Two variables are the same only if they are the same object; the name is for display."""

    __slots__ = ("name",)

    def __init__(self, name: str = "_") -> None:
        self.name = name

    def __repr__(self) -> str:
        return self.name


@frozen(eq=False)
class Float:
    value: float

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Float) and repr(self.value) == repr(other.value)

    def __hash__(self) -> int:
        return hash(repr(self.value))


@frozen
class String:
    text: str


@frozen
class Nil:
    """The empty list, which in SWI-Prolog is not the atom '[]'."""


class Struct:
    """A compound term. `size` counts its nodes as a tree, however many of them are shared."""

    __slots__ = ("_hash", "args", "ground", "name", "size")

    def __init__(self, name: str, args: "tuple[Term, ...]") -> None:
        self.name = name
        self.args = args
        ground, size = True, 1
        for arg in args:
            if isinstance(arg, Struct):
                size += arg.size
                ground = ground and arg.ground
            else:
                size += 1
                ground = ground and not isinstance(arg, Var)
        self.ground: bool = ground
        self.size: int = size
        self._hash: int | None = None  # most terms are never hashed

    def __hash__(self) -> int:
        pending = [self]
        while self._hash is None:
            term = pending[-1]
            if inner := [arg for arg in term.args if isinstance(arg, Struct) and arg._hash is None]:
                pending += inner
            else:
                pending.pop()._hash = hash((term.name, term.args))
        return self._hash

    def __eq__(self, other: object) -> bool:
        pending: list[tuple[object, object]] = [(self, other)]
        while pending:
            left, right = pending.pop()
            if left is right:
                continue
            if isinstance(left, Struct):
                if not isinstance(right, Struct) or left.size != right.size or left.name != right.name:
                    return False
                # A large term may share its parts, and then the hashes tell it apart far sooner than a walk.
                if len(left.args) != len(right.args) or (left.size > _SMALL and hash(left) != hash(right)):
                    return False
                pending.extend(zip(left.args, right.args, strict=True))
            elif left != right:
                return False
        return True

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(repr, self.args))})"


Term: TypeAlias = Var | Struct | str | int | Fraction | Float | String | Nil
CallableTerm: TypeAlias = Struct | str
Number: TypeAlias = int | Fraction | Float

NIL = Nil()
CONS = "[|]"
DICT = "\0dict"  # DICT(Tag, Key, Value, ...); no program has this name


class Key(NamedTuple):
    """A predicate or functor: its name and arity."""

    name: str
    arity: int

    def __str__(self) -> str:
        return f"{self.name}/{self.arity}"


def make(name: str, *args: Term) -> CallableTerm:
    return Struct(name, args) if args else name


def most_general(key: Key) -> CallableTerm:
    return make(key.name, *[Var() for _ in range(key.arity)])


def key_of(goal: CallableTerm) -> Key:
    return Key(goal, 0) if isinstance(goal, str) else Key(goal.name, len(goal.args))


def args_of(term: Term) -> tuple[Term, ...]:
    return term.args if isinstance(term, Struct) else ()


def is_a(term: Term, name: str, arity: int) -> TypeGuard[Struct]:
    return isinstance(term, Struct) and term.name == name and len(term.args) == arity


def is_callable(term: Term) -> TypeGuard[CallableTerm]:
    return isinstance(term, (Struct, str))


def is_number(term: Term) -> TypeGuard[Number]:
    return isinstance(term, (int, Float)) or type(term) is Fraction


def is_ground(term: Term) -> bool:
    return term.ground if isinstance(term, Struct) else not isinstance(term, Var)


def size_of(term: Term) -> int:
    return term.size if isinstance(term, Struct) else 1


def make_list(items: Sequence[Term], tail: Term = NIL) -> Term:
    for item in reversed(items):
        tail = Struct(CONS, (item, tail))
    return tail


def split_list(term: Term) -> tuple[list[Term], Term]:
    """The items of a list, and what stands at its end: `NIL` if the list is proper."""
    items = []
    while is_a(term, CONS, 2):
        items.append(term.args[0])
        term = term.args[1]
    return items, term


def flatten(term: Term, *operators: str) -> list[Term]:
    """The operands of a nest of binary operators, left to right."""
    found, pending = [], [term]
    while pending:
        term = pending.pop()
        if isinstance(term, Struct) and term.name in operators and len(term.args) == 2:
            pending.extend(reversed(term.args))
        else:
            found.append(term)
    return found


def comma_items(term: Term) -> list[Term]:
    """The goals of a conjunction, without `true`."""
    return [goal for goal in flatten(term, ",") if goal != "true"]


def comma_list(goals: Sequence[Term]) -> Term:
    if not goals:
        return "true"
    result = goals[-1]
    for goal in reversed(goals[:-1]):
        result = Struct(",", (goal, result))
    return result


def subterms(*terms: Term) -> Iterator[Term]:
    """Every subterm, parents first, left to right."""
    pending = list(reversed(terms))
    while pending:
        term = pending.pop()
        yield term
        if isinstance(term, Struct):
            pending.extend(reversed(term.args))


def occurrences(*terms: Term) -> Iterator[Var]:
    """Each occurrence of a variable, left to right."""
    pending = list(reversed(terms))
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            yield term
        elif isinstance(term, Struct) and not term.ground:
            pending.extend(reversed(term.args))


def variables(*terms: Term) -> list[Var]:
    """The distinct variables, in order of first occurrence."""
    return list(dict.fromkeys(occurrences(*terms)))


def map_variables(term: Term, replace: Callable[[Var], Term]) -> Term:
    """The term with each variable replaced, left to right."""
    if not isinstance(term, Struct):
        return replace(term) if isinstance(term, Var) else term
    if term.ground:
        return term
    if term.size <= _SMALL:
        mapped = []
        for arg in term.args:
            if isinstance(arg, Var):
                mapped.append(replace(arg))
            else:
                mapped.append(map_variables(arg, replace) if isinstance(arg, Struct) else arg)
        return Struct(term.name, tuple(mapped))
    spine = []
    while isinstance(term, Struct) and not term.ground:
        spine.append((term.name, [map_variables(arg, replace) for arg in term.args[:-1]]))
        term = term.args[-1]
    result = replace(term) if isinstance(term, Var) else term
    for name, args in reversed(spine):
        result = Struct(name, (*args, result))
    return result


def map_structs(term: Term, change: Callable[[Struct], Term]) -> Term:
    """The term with each compound changed, innermost first."""
    spine = []
    while isinstance(term, Struct) and term.args:
        spine.append((term.name, [map_structs(arg, change) for arg in term.args[:-1]]))
        term = term.args[-1]
    for name, args in reversed(spine):
        term = change(Struct(name, (*args, term)))
    return term


def substitute(term: Term, values: Mapping[Var, Term]) -> Term:
    """Replace variables at once; the values themselves are left as they are."""
    return map_variables(term, lambda var: values.get(var, var))


def substitute_callable(goal: CallableTerm, values: Mapping[Var, Term]) -> CallableTerm:
    result = substitute(goal, values)
    assert is_callable(result)
    return result


def fresh_copies(originals: Iterable[Var]) -> dict[Var, Term]:
    """A renaming to new variables of the same names."""
    return {var: Var(var.name) for var in originals}
