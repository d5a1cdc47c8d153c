"""Searches for the widest conditions under which some entries stop: from narrow guesses, by weakening while it holds.

For `fuse(0) <=> bang` above a countdown, integers alone are not enough, and `N >= 1` is. That is weakened to `N >= 0`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations
from typing import TypeAlias

from chr2devil.ir.conditions import Argument, Condition, Test
from chr2devil.ir.entries import ANYTHING, GROUND, ArgumentMode
from chr2devil.ir.entry_points import Usage
from chr2devil.limits import Limits
from chr2devil.syntax.terms import Key

Conditions: TypeAlias = tuple[Condition, ...]  # which have to hold together, since a query may call them all
Usages: TypeAlias = Callable[[Key, int], Usage]
_INTEGER = ArgumentMode("+", "int")


class ConditionSearch:
    def __init__(self, usage: Usages, holds: Callable[[Conditions], bool], limits: Limits) -> None:
        self._usage, self._holds, self._limits = usage, holds, limits
        self.best: Conditions = ()  # so far, for a search that is cut short

    def run(self, keys: Sequence[Key]) -> None:
        narrowest = tuple(
            [Condition(key, tuple([self._ladder(key, at)[-1] for at in range(key.arity)])) for key in keys]
        )
        guesses = islice(dict.fromkeys(self._guesses(narrowest)), self._limits.condition_guesses)
        if (start := next(filter(self._holds, guesses), None)) is None:
            return
        self.best = start
        for number in range(len(start)):
            self._weaken(number)
        for number, first in enumerate(start if len(start) == 1 else ()):
            for at in [at for at in first.places if at not in self.best[number].places]:
                self._alternative(first, at)

    def _ladder(self, key: Key, at: int) -> list[ArgumentMode]:
        """The modes that may be asked of an argument, the widest first."""
        usage = self._usage(key, at)
        lists = [ArgumentMode("?", "any", depth) for depth in range(1, usage.lists + 1)]
        numbers = [ArgumentMode("+", "int", usage.lists)] if usage.is_number else []
        return list(dict.fromkeys([ANYTHING, *lists, GROUND, ArgumentMode("+", "any", usage.lists), *numbers]))

    def _bounds(self, key: Key, at: int) -> list[int]:
        known = [value for value in self._usage(key, at).values if isinstance(value, int)][:3]
        return sorted({0, 1, *known})

    def _guesses(self, narrowest: Conditions) -> Iterator[Conditions]:
        def each(tests: Callable[[Condition, int], list[Test]], base: Conditions = narrowest) -> Conditions:
            return tuple(
                [
                    replace(found, tests=(*found.tests, *[t for at in found.places for t in tests(found, at)]))
                    for found in base
                ]
            )

        def bounded(relation: str) -> Conditions:
            pick = max if relation == ">=" else min
            return each(lambda c, at: [Test(at, relation, pick(self._bounds(c.key, at)))] * (c.modes[at] == _INTEGER))

        def others(found: Condition, at: int) -> list[Test]:
            atoms = [value for value in self._usage(found.key, at).values if isinstance(value, str)]
            return [Test(at, "\\==", atom) for atom in atoms[:3] if found.modes[at] == GROUND]

        yield from (narrowest, bounded(">="))
        for base in (narrowest, bounded(">=")):
            for number, found in enumerate(base):
                for low, high in permutations([at for at in found.places if found.modes[at] == _INTEGER], 2):
                    yield _with(base, number, replace(found, tests=(*found.tests, Test(low, "=<", Argument(high)))))
            yield from (bounded("=<"), each(others))

    def _adopts(self, number: int, condition: Condition) -> bool:
        wider = _with(self.best, number, condition)
        if is_proved := wider != self.best and self._holds(wider):
            self.best = wider
        return is_proved

    def _weaken(self, number: int) -> None:
        for at in reversed(self.best[number].places):
            self._adopts(number, self.best[number].with_mode(at, ANYTHING))
        for test in self.best[number].tests:
            found = self.best[number]
            rest = tuple([other for other in found.tests if other != test])
            options = [rest, *[(*rest, weaker) for weaker in self._weaker(found.key, test)]]
            any(self._adopts(number, replace(found, tests=tests)) for tests in options)
        for at in self.best[number].places:
            found = self.best[number]
            if not any(at in test.places for test in found.tests):
                wider = [mode for mode in self._ladder(found.key, at)[1:] if mode.includes(found.modes[at])]
                any(self._adopts(number, found.with_mode(at, mode)) for mode in wider)

    def _weaker(self, key: Key, test: Test) -> list[Test]:
        """The weakest first."""
        if not isinstance(test.other, int):
            return []
        sign, bound = 1 if test.relation == ">=" else -1, test.other
        looser = [value for value in self._bounds(key, test.at) if sign * value < sign * bound]
        return [test._replace(other=value) for value in looser[::sign]]

    def _alternative(self, narrowest: Condition, kept: int) -> None:
        """One that asks only for this argument, as `append/3` stops if its last is a list."""
        alone = narrowest
        for at in [at for at in narrowest.places if at != kept]:
            alone = alone.with_mode(at, ANYTHING)
        if self._holds((*self.best, alone)):
            self.best = (*self.best, alone)
            self._weaken(len(self.best) - 1)


def _with(conditions: Conditions, number: int, condition: Condition) -> Conditions:
    return (*conditions[:number], condition, *conditions[number + 1 :])
