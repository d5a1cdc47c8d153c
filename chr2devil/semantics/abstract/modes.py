"""What is known of a term without knowing the term."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from chr2devil.builtins.integers import gives_integer
from chr2devil.builtins.table import TYPE_TESTS
from chr2devil.syntax.terms import Key, Struct, Term, Var, occurrences, split_list
from chr2devil.syntax.unify import Cyclic, disagreements


class Mode(IntEnum):
    """Up to `ANY`, each kind includes those before it."""

    INT = 0
    EXPR = 1  # ground, and evaluates to an integer
    GROUND = 2
    OLD = 3  # any variable in it was in the store already
    ANY = 4
    FREE = 5  # an unbound variable that nothing else has seen


Modes = Mapping[Var, Mode]


class CallPattern(NamedTuple):
    """A Prolog predicate, called with arguments of these kinds. In a `locked` call no `OLD` term can be bound."""

    key: Key
    modes: tuple[Mode, ...]
    locked: bool


Target = Key | CallPattern


class Fact(NamedTuple):
    """A test that succeeded. It still holds later if terms of kind `level` cannot have changed since."""

    goal: Struct
    level: Mode = Mode.INT
    helper: CallPattern | None = None  # set where the goal is a call that returned


def mode_of(term: Term, modes: Modes) -> Mode:
    """The kind of a resolved term. A variable with no entry is `FREE`."""
    if isinstance(term, Var):
        return modes.get(term, Mode.FREE)
    if not isinstance(term, Struct):
        return Mode.INT if isinstance(term, int) else Mode.GROUND
    worst = max([modes.get(var, Mode.ANY) for var in occurrences(term)], default=Mode.INT)
    if worst <= Mode.EXPR and gives_integer(term, lambda _: True):
        return Mode.EXPR
    return min(max(worst, Mode.GROUND), Mode.ANY)


def outcome(test: Struct, modes: Modes) -> bool | None:
    """Whether a type test or an identity test on resolved terms succeeds; None if that depends on the values."""
    if test.name == "\\+":
        inner = outcome(test.args[0], modes) if isinstance(test.args[0], Struct) else None
        return None if inner is None else not inner
    if test.name in ("==", "\\=="):
        same = _identical(*test.args)
        return None if same is None else same == (test.name == "==")
    if test.name not in TYPE_TESTS or len(test.args) != 1:
        return None
    term = test.args[0]
    mode, passes = mode_of(term, modes), TYPE_TESTS[test.name]
    if test.name == "ground":
        return mode <= Mode.GROUND or (False if mode == Mode.FREE else None)
    if not isinstance(term, Var):
        return None if test.name == "is_list" and isinstance(split_list(term)[1], Var) else passes(term)
    if mode in (Mode.INT, Mode.FREE):
        return passes(0 if mode == Mode.INT else term)
    return test.name == "nonvar" if mode <= Mode.GROUND and test.name in ("var", "nonvar") else None


def _identical(left: Term, right: Term) -> bool | None:
    try:
        made = disagreements(left, right, {})
    except Cyclic:
        return None
    return False if made is None else True if not made else None
