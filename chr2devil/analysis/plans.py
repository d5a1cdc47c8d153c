"""Plans of the devil that the kernel has confirmed. The verdicts on rules and the witness take theirs from here.

For the rules 2 and 5, the claim is `Diverges((2, 5))`, and the result is the first plan on offer that proves it.
"""

from collections.abc import Sequence
from contextlib import closing, suppress

from chr2devil.ir.program import Rule
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Diverges
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.theorems import Divergence
from chr2devil.search.nontermination.plans import Planner


def proved_plan(planner: Planner, start: Rule, rules: Sequence[Rule], effort: float) -> Divergence | None:
    """A plan whose cycle goes through `start`, and otherwise only through `rules`."""
    claim = Diverges(tuple([rule.number for rule in rules]))
    with closing(planner.plans(start, rules, effort)) as offered:
        for plan in offered:
            with suppress(Rejected):
                return check(planner.calls.program, claim, plan, planner.solver.budget)
    return None
