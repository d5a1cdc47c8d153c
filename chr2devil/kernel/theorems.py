"""What the kernel gives back for a certificate that it has confirmed.

A `Termination` holds the class of queries, what the check had to assume, and each step with the problem before and
after.
"""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from chr2devil.devils.vicious_computation import Plan
from chr2devil.ir.entries import GROUND
from chr2devil.ir.program import Rule
from chr2devil.ir.queries import QueryClass
from chr2devil.kernel.certificates import Lasso, Observation
from chr2devil.kernel.termination.steps import Step
from chr2devil.semantics.concrete.occurrences import ClauseNumber
from chr2devil.syntax.terms import Key, Term
from chr2devil.values import frozen

if TYPE_CHECKING:
    from chr2devil.kernel.termination.problem import Problem


class Applied(NamedTuple):
    step: Step
    before: "Problem"
    after: "Problem"


@frozen(eq=False)
class Termination:
    """Holds for the class of queries, and under the two assumptions that the check has found it to need."""

    queries: QueryClass
    finite_terms: bool  # no cyclic term is given or made
    unseen: tuple[Key, ...]  # these predicates end, and post no constraint
    derivation: tuple[Applied, ...]

    @property
    def assumed(self) -> list[str]:
        """The kinds of all its assumptions."""
        queries = self.queries
        modes = {mode for _, mode in queries.assumed_modes}
        kinds = {
            "integers": queries.all_integers or queries.integers,
            "ground": queries.ground or GROUND in modes,
            "mode": modes - {GROUND},
            "finite_terms": self.finite_terms,
            "helper": self.unseen,
        }
        return [kind for kind, is_made in kinds.items() if is_made]


@frozen(eq=False)
class Nontermination:
    query: Term
    lasso: Lasso
    rules: tuple[Rule, ...]  # that fire without end, in the order of the file
    dropped: tuple[ClauseNumber, ...] = ()  # the lasso leaves out these clauses, which cannot end the run
    observation: Observation | None = None  # the theorem holds if the run of the query makes this call


@frozen(eq=False)
class Divergence:
    plan: Plan
    lasso: Lasso


Theorem: TypeAlias = Termination | Nontermination | Divergence
