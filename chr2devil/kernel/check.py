"""The one function that checks a certificate against a claim.

It is given the program and plain data, and works out all else for itself: its own call graph, abstract interpretation,
machine and solver. Of the budget it uses the limits and the clock. Only `analysis` calls it.
"""

from typing import overload

from chr2devil.ir.program import Program
from chr2devil.kernel.certificates import Certificate, EndlessPlan, LoopingQuery, TerminationProof
from chr2devil.kernel.claims import Claim, Diverges, Loops, Terminates
from chr2devil.kernel.divergence import check_plan
from chr2devil.kernel.lasso import check_looping_query
from chr2devil.kernel.plain_data import conforms
from chr2devil.kernel.rejection import Rejected, require
from chr2devil.kernel.theorems import Divergence, Nontermination, Termination, Theorem
from chr2devil.limits import Budget, Exhausted
from chr2devil.smt.solver import Solver


@overload
def check(program: Program, claim: Terminates, certificate: Certificate, budget: Budget) -> Termination: ...
@overload
def check(program: Program, claim: Loops, certificate: Certificate, budget: Budget) -> Nontermination: ...
@overload
def check(program: Program, claim: Diverges, certificate: Certificate, budget: Budget) -> Divergence: ...
def check(program: Program, claim: Claim, certificate: Certificate, budget: Budget) -> Theorem:
    """Raises `Rejected`, or `OutOfTime`."""
    require(conforms(claim, Claim) and conforms(certificate, Certificate), "not plain data of a known type")
    solver = Solver(budget)
    try:
        match claim, certificate:
            case Terminates(), TerminationProof():
                # Imported late, since writing a witness needs none of it.
                from chr2devil.kernel.finiteness import without_needless_finiteness
                from chr2devil.kernel.termination.proof import check_termination

                return without_needless_finiteness(check_termination(claim, certificate, program, solver))
            case Loops(), LoopingQuery():
                return check_looping_query(claim, certificate, program, solver)
            case Diverges(), EndlessPlan():
                return check_plan(claim, certificate, program, solver)
    except Exhausted as exhausted:
        raise Rejected("the check takes too much work") from exhausted
    except (LookupError, ValueError, TypeError, RecursionError) as error:
        raise Rejected("the parts of the certificate do not fit together") from error
    finally:
        solver.close()
    raise Rejected("the certificate is for another kind of claim")
