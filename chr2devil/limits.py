"""Every limit in one place, and the budget that spends them.

Searches are bounded by work, so that a file gets the same verdict on a busy machine. The clock is only a backstop.
"""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

MAX_FILE_BYTES = 8 * 2**20
MAX_FILE_TOKENS = 2_000_000
MAX_NESTING = 5_000
MAX_INCLUDE_DEPTH = 64
MAX_LITERAL_DIGITS = 4_000
MAX_NUMBER_BITS = 8_192
_PYTHON_FRAMES = 200_000
_GRACE = 0.25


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
    def share(self, fraction: float, interrupts: bool = True) -> Iterator[None]:
        """Allow only a part of the time that is left, so that the work which follows gets its turn."""
        deadline = self._deadline
        self._deadline = time.monotonic() + max(self.seconds_left, 0) * fraction
        try:
            with self._alarm() if interrupts else nullcontext():
                yield
        finally:
            self._deadline = deadline

    @contextmanager
    def _alarm(self) -> Iterator[None]:
        """Interrupt work that does not look at the clock, where the process has its timer to spare."""
        is_main = threading.current_thread() is threading.main_thread()
        if (
            not (is_main and hasattr(signal, "setitimer"))
            or any(signal.getitimer(signal.ITIMER_REAL))
            or self.seconds_left > 1e6
        ):
            yield
            return
        handler = signal.signal(signal.SIGALRM, lambda *_: self.tick())
        try:
            signal.setitimer(signal.ITIMER_REAL, max(self.seconds_left, 0) + _GRACE, _GRACE)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler or signal.SIG_DFL)


def allow_deep_terms() -> None:
    """Let Python recurse as deep as the reader lets terms nest. Calls between Python functions use no C stack."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _PYTHON_FRAMES))
