"""Failure slices that may turn a loop whose laps grow into one whose state recurs.

For `nat(0).` and `nat(s(X)) :- nat(X).`, it drops the first clause.
"""

from collections import Counter
from collections.abc import Iterator

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, Predicate
from chr2devil.kernel.error_freedom import require_error_freedom
from chr2devil.kernel.failure_slice import cuts, uncommitted
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import Budget
from chr2devil.search.nontermination.periods import open_calls
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import ClauseNumber


def slices(calls: CallGraph, query: Goal, run: Machine, budget: Budget) -> Iterator[tuple[ClauseNumber, ...]]:
    """A predicate keeps only its recursive clauses, or one of them. Those that the run stays in come first."""
    try:
        require_error_freedom(calls.program, query, budget)
    except Rejected:
        return
    free = uncommitted(calls, query)
    staying = Counter(call.key for call in open_calls(run) if call.index < len(run.log) // 2)
    called = dict.fromkeys([*[key for key, _ in staying.most_common()], *[call.key for call in run.log]])
    for predicate in [key for key in called if isinstance(key, Predicate) and key in free and calls.is_recursive(key)]:
        clauses = calls.program.linker.clauses(predicate)
        recursive = [at for at, clause in enumerate(clauses) if predicate in calls.reach(clause.body).predicates]
        for kept in [recursive, *[[at] for at in recursive if len(recursive) > 1]]:
            numbers = [at for at, clause in enumerate(clauses) if at not in kept and not cuts(clause.body)]
            if numbers:
                yield tuple([(predicate, at) for at in numbers])
