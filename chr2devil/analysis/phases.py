"""Runs one part of the analysis on its share of the time, so that what is decided elsewhere is kept."""

from collections.abc import Callable
from typing import TypeVar

from chr2devil.limits import Budget, Exhausted, OutOfTime

T = TypeVar("T")


class Phases:
    """`limit` names the last limit that cut a phase short."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.limit: str | None = None

    def run(self, share: float, work: Callable[[], T]) -> T | None:
        try:
            self.budget.tick()
            with self.budget.share(share):
                return work()
        except (OutOfTime, Exhausted) as limit:
            self.limit = (
                f"the time limit of {self.budget.limits.timeout:g} s ran out (raise --timeout)"
                if isinstance(limit, OutOfTime)
                else f"the limit {limit.reached.limit} was reached"
            )
        except RecursionError:
            self.limit = "a term is nested too deeply to analyse"
        return None
