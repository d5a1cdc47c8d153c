"""How far a search for a termination proof has got."""

from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Step
from chr2devil.limits import LimitReached
from chr2devil.values import frozen


@frozen
class Attempt:
    """The steps that were found, what they leave, and the limit that stopped the search, if one did."""

    steps: tuple[Step, ...]
    left: Problem
    limit: LimitReached | None = None
