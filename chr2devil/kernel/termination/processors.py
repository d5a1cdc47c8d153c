"""Gives each step of a termination proof to its processor.

As in the dependency-pair framework, a processor checks its step and returns the problem that is left. The search uses
them too, on a problem of its own, to see where a step leads.

`process(Unreachable((rule,), {}), problem)` is the problem without that rule, if nothing that is live can feed it.
"""

from chr2devil.kernel.rejection import reject_unknown
from chr2devil.kernel.termination.chains import remove_ranked, remove_unreachable
from chr2devil.kernel.termination.duplicates import add_duplicate_removal
from chr2devil.kernel.termination.exchange import remove_exchangers
from chr2devil.kernel.termination.invariants import add_invariants, add_relations, remove_infeasible, set_norm
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.short_chains import remove_short_chains
from chr2devil.kernel.termination.steps import (
    Duplicates,
    Exchange,
    FiniteUnfolding,
    Infeasible,
    InterargumentRelations,
    NoEndlessChain,
    ShortChains,
    Step,
    Tabling,
    Unreachable,
    ValueInvariants,
    WeightedNorm,
    Weights,
)
from chr2devil.kernel.termination.tabling import remove_tabled
from chr2devil.kernel.termination.unfolding import remove_unfolded
from chr2devil.kernel.termination.weights import remove_lighter


def process(step: Step, problem: Problem) -> Problem:
    """Raises `Rejected`."""
    match step:
        case Infeasible():
            return remove_infeasible(step, problem)
        case Unreachable():
            return remove_unreachable(step, problem)
        case NoEndlessChain():
            return remove_ranked(step, problem)
        case ShortChains():
            return remove_short_chains(step, problem)
        case FiniteUnfolding():
            return remove_unfolded(step, problem)
        case Tabling():
            return remove_tabled(step, problem)
        case Weights():
            return remove_lighter(step, problem)
        case Duplicates():
            return add_duplicate_removal(step, problem)
        case Exchange():
            return remove_exchangers(step, problem)
        case ValueInvariants():
            return add_invariants(step, problem)
        case InterargumentRelations():
            return add_relations(step, problem)
        case WeightedNorm():
            return set_norm(step, problem)
    reject_unknown(step)
