"""Entries: what a query may call, by name and arity or as a goal with modes.

The entry `solve(+list, -)` admits `solve([a, X], Y)`. It admits neither `solve([a|Xs], Y)`, whose list is open, nor
`solve([Y], Y)`, whose second argument is not fresh.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from chr2devil.ir.types import Types, expand_type, has_type
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    is_a,
    is_callable,
    is_ground,
    key_of,
    occurrences,
    split_list,
)
from chr2devil.values import frozen


@frozen
class ArgumentMode:
    """Proper lists nested `lists` deep, around items of this sign and type.

    `+list(int)` is `ArgumentMode("+", "int", 1)`, and `+list(list)` is `ArgumentMode("?", "any", 2)`.
    """

    sign: str  # `+` for ground and finite, `-` for a fresh variable, `?` for anything, `:` for a goal that ends
    type_: Term = "any"
    lists: int = 0

    @property
    def item(self) -> "ArgumentMode":
        return ArgumentMode(self.sign, self.type_, self.lists - 1)

    def builtin_type(self, types: Types) -> str | None:
        """`int` for `+int`, and `any` for `+`. None unless the argument is ground and of a built-in type."""
        expanded = expand_type(self.type_, types)
        return expanded if self.sign == "+" and not self.lists and isinstance(expanded, str) else None

    def includes(self, other: "ArgumentMode") -> bool:
        """Whether it is plain from the two modes that this one admits all that the other does."""
        if self.lists:
            return other.lists > 0 and self.item.includes(other.item)
        return self in (other, ANYTHING) or (self == GROUND and other.sign == "+")

    def admits(self, term: Term, types: Types) -> bool:
        """Of a variable, whether it is fresh is left to the caller."""
        if self.lists:
            items, tail = split_list(term)
            return tail == NIL and all(self.item.admits(item, types) for item in items)
        if self.sign == "+":
            return is_ground(term) and has_type(term, self.type_, types, lambda *_: False)
        if self.sign == ":":
            return is_callable(term) and key_of(term).name in _PLAIN_GOALS
        return self.sign == "?" or isinstance(term, Var)


ANYTHING, GROUND, FRESH = ArgumentMode("?"), ArgumentMode("+"), ArgumentMode("-")
ENDING_GOAL = ArgumentMode(":")  # only ever assumed: its calls end, post no constraint and change nothing else
_PLAIN_GOALS = ("true", "=", "\\=", "==", "\\==", "<", ">", "=<", ">=", "@<", "@>", "@=<", "@>=")  # plainly such goals


@frozen
class ModedGoal:
    """An entry with a mode for each argument. The modes speak of the moment of the call."""

    name: str
    modes: tuple[ArgumentMode, ...]

    @property
    def key(self) -> Key:
        return Key(self.name, len(self.modes))

    def includes(self, other: "ModedGoal") -> bool:
        return self.key == other.key and all(map(ArgumentMode.includes, self.modes, other.modes))

    def admits(self, goal: CallableTerm, earlier: Sequence[Term], types: Types) -> bool:
        """Whether a goal has these modes, whatever the `earlier` goals of its query bind."""
        if key_of(goal) != self.key:
            return False
        counts = Counter(occurrences(goal, *earlier))
        return all(
            mode.admits(arg, types) and (mode.sign != "-" or (isinstance(arg, Var) and counts[arg] == 1))
            for mode, arg in zip(self.modes, args_of(goal), strict=True)
        )


Entry: TypeAlias = Key | ModedGoal


def entry_key(entry: Entry) -> Key:
    return entry.key if isinstance(entry, ModedGoal) else entry


def entry_keys(entries: Iterable[Entry]) -> tuple[Key, ...]:
    return tuple(dict.fromkeys(map(entry_key, entries)))


def moded_goals(entries: Sequence[Entry]) -> tuple[ModedGoal, ...]:
    """All that is allowed of each key that has modes. If it is named without them too, that counts as all `?`."""
    keys = {entry.key for entry in entries if isinstance(entry, ModedGoal)}
    goals = [
        entry if isinstance(entry, ModedGoal) else ModedGoal(entry.name, (ANYTHING,) * entry.arity)
        for entry in entries
        if entry_key(entry) in keys
    ]
    return tuple(dict.fromkeys(goals))


def is_query_on(entries: Sequence[Entry], goals: Sequence[Term], types: Types) -> bool:
    """Whether each goal is `=`, or a call that some entry admits as it is written."""

    def is_allowed(goal: CallableTerm, at: int) -> bool:
        return key_of(goal) in entries or any(
            isinstance(entry, ModedGoal) and entry.admits(goal, goals[:at], types) for entry in entries
        )

    return all(is_a(goal, "=", 2) or (is_callable(goal) and is_allowed(goal, at)) for at, goal in enumerate(goals))
