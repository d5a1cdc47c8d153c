"""The classes of queries in which the modes of found predicates are narrowed, and the way from them to wider ones.

A proof for `len(+list(any), -)` is widened to `len(?, ?)` if that holds, and otherwise one argument at a time, here to
`len(+list, ?)`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from chr2devil.analysis.intended_modes import NATURAL, Ladder, ladders
from chr2devil.ir.entries import FRESH, ArgumentMode
from chr2devil.ir.entry_points import EntryPoint
from chr2devil.ir.queries import QueryClass
from chr2devil.ir.types import Types
from chr2devil.syntax.terms import CallableTerm

_Place: TypeAlias = tuple[int, int]  # a found entry, and one of its arguments
_Choice: TypeAlias = dict[_Place, ArgumentMode]


class AssumedModes:
    def __init__(
        self, widest: QueryClass, points: Sequence[EntryPoint], examples: Sequence[CallableTerm], types: Types
    ) -> None:
        self._points = [point for point in points if point.usage]
        keys = {point.key for point in self._points}
        self._named = tuple([goal for goal in widest.modes if goal.key not in keys])
        self._widest = widest
        self._ladders = {
            (number, at): ladder
            for number, point in enumerate(self._points)
            for at, ladder in enumerate(ladders(point, examples, types))
        }
        self._numbers = [place for place, ladder in self._ladders.items() if ladder.may_be_natural]

    def narrowest(self) -> list[QueryClass]:
        """All inputs are ground. The second class, if there is one, takes the guessed outputs for inputs too."""
        picks: list[Callable[[Ladder], ArgumentMode]] = [
            lambda ladder: FRESH if ladder.as_output else ladder.as_input[-1],
            lambda ladder: ladder.as_input[-1],
        ]
        return list(dict.fromkeys(map(self._by, picks)))

    def on_naturals(self) -> list[QueryClass]:
        """The narrowest classes with no negative number, for a predicate that passes its own to a declared type."""
        return [
            self._with(queries, self._choice(queries) | dict.fromkeys(self._numbers, NATURAL))
            for queries in self.narrowest()
            if self._numbers
        ]

    def _choice(self, queries: QueryClass) -> _Choice:
        goals = queries.modes[len(self._named) :]
        return {(number, at): goals[number].modes[at] for number, at in self._ladders}

    def fallbacks(self) -> list[QueryClass]:
        """For a program that does nothing on ground terms: with unbound items in its lists, and with no assumption."""
        picks: list[Callable[[Ladder], ArgumentMode]] = [
            lambda ladder: FRESH if ladder.as_output else ladder.open_list,
            lambda ladder: ladder.as_input[0],
        ]
        return list(dict.fromkeys(map(self._by, picks)))

    def widen(self, queries: QueryClass, holds: Callable[[QueryClass], bool]) -> None:
        """Offers wider and wider classes to `holds`: by bisection without whole assumptions, then with weaker ones."""
        choice = self._choice(queries)
        places = [
            place
            for place, ladder in self._ladders.items()
            if choice[place] != ladder.as_input[0] and (self._points[place[0]].key, place[1]) not in queries.integers
        ]

        def adopts(change: _Choice) -> bool:
            if is_proved := holds(self._with(queries, choice | change)):
                choice.update(change)
            return is_proved

        pending = [places] if places else []
        while pending:
            group = pending.pop()
            if adopts({place: self._ladders[place].as_input[0] for place in group}):
                continue
            if len(group) > 1:
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
            else:
                any(adopts({group[0]: mode}) for mode in self._ladders[group[0]].wider_than(choice[group[0]])[1:])

    def _by(self, pick: Callable[[Ladder], ArgumentMode]) -> QueryClass:
        return self._with(self._widest, {place: pick(ladder) for place, ladder in self._ladders.items()})

    def _with(self, queries: QueryClass, choice: _Choice) -> QueryClass:
        goals = [
            point.with_modes([choice[number, at] for at in range(point.key.arity)])
            for number, point in enumerate(self._points)
        ]
        pairs = [(point.goal, goal) for point, goal in zip(self._points, goals, strict=True) if goal != point.goal]
        return replace(queries, modes=(*self._named, *goals), narrowed=tuple(pairs))
