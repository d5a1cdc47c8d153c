"""Runs one part of the analysis on its share of the time, so that what is decided elsewhere is kept.

`run(0.4, work)` gives None if the work is not done within 40% of the time that is left, and `stop` then says why.
"""

from collections.abc import Callable
from typing import TypeVar

from chr2devil.analysis.verdicts import Stop, TooDeep
from chr2devil.limits import Budget, Exhausted, OutOfTime

T = TypeVar("T")


class Phases:
    """`stop` is the last thing that cut a phase short."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.stop: Stop | None = None

    def run(self, share: float, work: Callable[[], T]) -> T | None:
        try:
            self.budget.tick()
            with self.budget.share(share):
                return work()
        except (OutOfTime, Exhausted) as limit:
            self.stop = limit.reached
        except RecursionError:
            self.stop = TooDeep()
        return None
