"""Classes of queries: the entries, their modes, and what is assumed of their arguments.

With the entry `c/2` and `integers={(c/2, 0)}`, the class holds `c(3, X), c(0, a)`, and not `c(N, a)`.
"""

from dataclasses import replace

from chr2devil.ir.entries import GROUND, ArgumentMode, ModedGoal
from chr2devil.ir.types import Types
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen

ArgumentPosition = tuple[Key, int]


@frozen
class QueryClass:
    """Which rules run, what comes from outside, and what is assumed of it."""

    rules: tuple[int, ...]  # by their numbers
    entries: tuple[Key, ...]
    any_context: bool  # a devil keeps adding the entries and binding variables; otherwise there is one finite query
    integers: frozenset[ArgumentPosition] = frozenset()
    ground: frozenset[ArgumentPosition] = frozenset()
    all_integers: bool = False  # whatever is evaluated is an integer
    modes: tuple[ModedGoal, ...] = ()  # each call of a key that is among these has the modes of one of them
    narrowed: tuple[tuple[ModedGoal, ModedGoal], ...] = ()  # an entry as it was found, and as `modes` assumes it to be

    @property
    def assumed_modes(self) -> list[tuple[ArgumentPosition, ArgumentMode]]:
        """The arguments whose mode is an assumption, but for those that `integers` says more of."""
        return [
            ((goal.key, at), mode)
            for found, goal in self.narrowed
            for at, mode in enumerate(goal.modes)
            if mode != found.modes[at] and not (mode == GROUND and (goal.key, at) in self.integers)
        ]

    def assumes_more_than(self, other: "QueryClass") -> bool:
        """Of two classes with the same modes. An integer is ground."""
        return (
            self != other
            and self.all_integers >= other.all_integers
            and self.integers >= other.integers
            and self.ground | self.integers >= other.ground
        )

    def about(self, goal: ModedGoal) -> "QueryClass":
        """The part of the class in which only this entry is called."""
        narrowed = tuple([pair for pair in self.narrowed if pair[0] == goal])
        part = self.only(goal.key)
        return replace(part, modes=(narrowed[0][1] if narrowed else goal,) if part.modes else (), narrowed=narrowed)

    def only(self, key: Key) -> "QueryClass":
        """The part of the class in which only the entries of this name are called."""
        return replace(
            self,
            entries=(key,),
            integers=frozenset(position for position in self.integers if position[0] == key),
            ground=frozenset(position for position in self.ground if position[0] == key),
            modes=tuple([goal for goal in self.modes if goal.key == key]),
            narrowed=tuple([pair for pair in self.narrowed if pair[0].key == key]),
        )

    def calls_of(self, key: Key) -> list[tuple[ArgumentMode | None, ...]]:
        """The ways in which an entry may be called. None stands where no mode was named."""
        return [goal.modes for goal in self.modes if goal.key == key] or [(None,) * key.arity]


def may_assume_integer(named: ArgumentMode | None, types: Types) -> bool:
    """Whether `integers` can apply to an argument. It leaves alone one whose mode allows a variable, or no integer."""
    return named is None or named.builtin_type(types) in ("any", "number")
