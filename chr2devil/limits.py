"""Every limit in one place, and the budget that spends them.

Searches are bounded by work, so that a file gets the same verdict on a busy machine. The clock is only a backstop.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

MAX_FILE_BYTES = 8 * 2**20
MAX_FILE_TOKENS = 2_000_000
MAX_NESTING = 5_000
MAX_INCLUDE_DEPTH = 64
MAX_LITERAL_DIGITS = 4_000
MAX_NUMBER_BITS = 8_192
_PYTHON_FRAMES = 200_000


@dataclass(frozen=True)
class Limits:
    """How much work each part of the analysis may do."""

    timeout: float = 30.0  # seconds for one file
    max_devils: int = 64  # overlaps of several constraints, for one rule
    paths: int = 48  # ways through one body that are kept apart
    solver_effort: int = 1_000_000  # z3 resource units for one question
    solver_total: int = 12_000_000  # the same, for all questions of one proof attempt
    edges: int = 6_000  # devil's rules in one graph
    trial_steps: int = 1_500  # model steps before a candidate query counts as long-running
    search_steps: int = 600_000  # model steps for all candidate queries together
    replay_inferences: int = 300_000  # what a looping query must outlast in SWI-Prolog
    stack_megabytes: int = 768


class Exhausted(Exception):
    """A limit on work was reached. That proves nothing; the text names the limit."""


class OutOfTime(Exception):
    """The time for this file is up."""


class Budget:
    """The limits for one file, and its deadline."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._deadline = time.monotonic() + limits.timeout

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def tick(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime(f"the time limit of {self.limits.timeout:g} s ran out (raise --timeout)")

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Allow only a part of the time that is left, so that the work which follows gets its turn."""
        deadline = self._deadline
        self._deadline = time.monotonic() + max(self.seconds_left, 0) * fraction
        try:
            yield
        finally:
            self._deadline = deadline


def allow_deep_terms() -> None:
    """Let Python recurse as deep as the reader lets terms nest. Calls between Python functions use no C stack."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _PYTHON_FRAMES))
