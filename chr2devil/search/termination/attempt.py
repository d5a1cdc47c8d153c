"""How far a search for a termination proof has got."""

from dataclasses import dataclass

from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Step
from chr2devil.limits import LimitReached


@dataclass(frozen=True)
class Attempt:
    """The steps that were found, what they leave, and the limit that stopped the search, if one did."""

    steps: tuple[Step, ...]
    left: Problem
    limit: LimitReached | None = None
