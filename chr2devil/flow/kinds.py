"""What is known of a term without knowing the term."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from chr2devil.logic.arithmetic import gives_integer
from chr2devil.logic.builtins import TYPE_TESTS
from chr2devil.logic.unify import Cyclic, disagreements
from chr2devil.syntax.terms import Key, Struct, Term, Var, occurrences, split_list


class Kind(IntEnum):
    """Up to `ANY`, each kind includes those before it."""

    INT = 0
    EXPR = 1  # ground, and evaluates to an integer
    GROUND = 2
    OLD = 3  # any variable in it was in the store already
    ANY = 4
    FREE = 5  # an unbound variable that nothing else has seen


Kinds = Mapping[Var, Kind]


class Helper(NamedTuple):
    """A Prolog predicate, called with arguments of these kinds. In a `locked` call no `OLD` term can be bound."""

    key: Key
    kinds: tuple[Kind, ...]
    locked: bool


Target = Key | Helper


class Fact(NamedTuple):
    """A test that succeeded. It still holds later if terms of kind `level` cannot have changed since."""

    goal: Struct
    level: Kind = Kind.INT
    helper: Helper | None = None  # set where the goal is a call that returned


def kind_of(term: Term, kinds: Kinds) -> Kind:
    """The kind of a resolved term. A variable with no entry is `FREE`."""
    if isinstance(term, Var):
        return kinds.get(term, Kind.FREE)
    if not isinstance(term, Struct):
        return Kind.INT if isinstance(term, int) else Kind.GROUND
    worst = max([kinds.get(var, Kind.ANY) for var in occurrences(term)], default=Kind.INT)
    if worst <= Kind.EXPR and gives_integer(term, lambda _: True):
        return Kind.EXPR
    return min(max(worst, Kind.GROUND), Kind.ANY)


def outcome(test: Struct, kinds: Kinds) -> bool | None:
    """Whether a type test or an identity test on resolved terms succeeds; None if that depends on the values."""
    if test.name == "\\+":
        inner = outcome(test.args[0], kinds) if isinstance(test.args[0], Struct) else None
        return None if inner is None else not inner
    if test.name in ("==", "\\=="):
        same = _identical(*test.args)
        return None if same is None else same == (test.name == "==")
    if test.name not in TYPE_TESTS or len(test.args) != 1:
        return None
    term = test.args[0]
    kind, passes = kind_of(term, kinds), TYPE_TESTS[test.name]
    if test.name == "ground":
        return kind <= Kind.GROUND or (False if kind == Kind.FREE else None)
    if not isinstance(term, Var):
        return None if test.name == "is_list" and isinstance(split_list(term)[1], Var) else passes(term)
    if kind in (Kind.INT, Kind.FREE):
        return passes(0 if kind == Kind.INT else term)
    return test.name == "nonvar" if kind <= Kind.GROUND and test.name in ("var", "nonvar") else None


def _identical(left: Term, right: Term) -> bool | None:
    try:
        made = disagreements(left, right, {})
    except Cyclic:
        return None
    return False if made is None else True if not made else None
