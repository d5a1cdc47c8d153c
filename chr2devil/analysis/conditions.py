"""The conditions under which a program stops, with the kernel's theorem for all of them together.

Each becomes a wrapper, such as `w(N) :- N >= 0, fuse(N)` for `w(+int)`, and the claim is that the wrappers terminate.
"""

from collections.abc import Sequence
from contextlib import suppress

from chr2devil.analysis.cyclic_terms import excluded_query
from chr2devil.builtins.arithmetic import compare
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.conditions import Condition
from chr2devil.ir.entries import ModedGoal
from chr2devil.ir.program import Program
from chr2devil.ir.queries import QueryClass
from chr2devil.ir.wrappers import wrapped
from chr2devil.kernel.certificates import TerminationProof
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Terminates
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.side_conditions import hazard, obstacle
from chr2devil.kernel.theorems import Termination
from chr2devil.limits import Exhausted, OutOfTime
from chr2devil.search.conditions import Conditions, ConditionSearch, Usages
from chr2devil.search.termination.strategy import search
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Term, Var, args_of, comma_list, flatten, is_callable, key_of, make
from chr2devil.values import frozen


@frozen
class StopsWhen:
    """A query ends if each of its calls meets one of the conditions."""

    conditions: Conditions
    theorem: Termination


class ConditionJudge:
    """No condition is tried that admits one of the `loops`. With `is_cyclic`, none may assume finite terms."""

    def __init__(self, calls: CallGraph, usage: Usages, loops: Sequence[Term], solver: Solver, is_cyclic: bool) -> None:
        self._is_cyclic = is_cyclic
        self._calls, self._program, self._usage, self._solver = calls, calls.program, usage, solver
        self._loops = [[goal for goal in flatten(query, ",") if goal != REFUSAL] for query in loops]
        self._proofs: dict[Conditions, TerminationProof | None] = {}

    def judge(self, keys: Sequence[Key]) -> StopsWhen | None:
        """Entries that meet in the store are taken together, and each other one by itself."""
        program, budget, limits = self._program, self._solver.budget, self._solver.limits
        if program.caveats:
            return None
        posting = [key for key in keys if self._calls.reach(program.entry(key)).posts]
        groups, found = [*([posting] if posting else []), *[[key] for key in keys if key not in posting]], []
        with suppress(OutOfTime), budget.share(limits.condition_search_share):
            for group in groups:
                searcher = ConditionSearch(self._usage, self._holds, limits)
                try:
                    with suppress(Exhausted):
                        searcher.run(group)
                finally:
                    found += [searcher.best] if searcher.best else []
        for count in dict.fromkeys([len(found), min(len(found), 1)]):
            conditions = tuple([condition for group in found[:count] for condition in group])
            with suppress(Rejected):
                if conditions and (proof := self._proofs.get(conditions) or self._attempt(conditions)):
                    extended, queries = self._wrapped(conditions)
                    return StopsWhen(conditions, check(extended, Terminates(queries), proof, budget))
        return None

    def _holds(self, conditions: Conditions) -> bool:
        if any(all(any(self._admits(found, goal) for found in conditions) for goal in loop) for loop in self._loops):
            return False
        if conditions not in self._proofs:
            if len(self._proofs) >= self._solver.limits.condition_attempts:
                raise Exhausted(self._solver.limits, "condition_attempts")
            self._proofs[conditions] = self._attempt(conditions)
        return self._proofs[conditions] is not None

    def _admits(self, condition: Condition, goal: Term) -> bool:
        if not (
            is_callable(goal) and ModedGoal(condition.key.name, condition.modes).admits(goal, [], self._program.types)
        ):
            return False
        tests = [(test.relation, args_of(test.on(args_of(goal)))) for test in condition.tests]
        return key_of(goal) == condition.key and all(
            left != right if relation == "\\==" else compare(relation, left, right, self._solver.limits)
            for relation, (left, right) in tests
        )

    def _wrapped(self, conditions: Conditions) -> tuple[Program, QueryClass]:
        wrappers = []
        for condition in conditions:
            args = [Var() for _ in condition.modes]
            goals = [*[test.on(args) for test in condition.tests], make(condition.key.name, *args)]
            wrappers.append((args, self._program.lower(comma_list(goals))))
        program, keys = wrapped(self._program, wrappers)
        modes = tuple([ModedGoal(key.name, found.modes) for key, found in zip(keys, conditions, strict=True)])
        return program, QueryClass(tuple([rule.number for rule in program.rules]), tuple(keys), False, modes=modes)

    def _makes_a_cycle(self, proved: Problem) -> bool:
        if not proved.assumes_finite_terms:
            return False
        return self._is_cyclic or excluded_query(proved.fixpoint, (), lambda _: None, self._solver.limits) is not None

    def _attempt(self, conditions: Conditions) -> TerminationProof | None:
        """A comparison is of use only as an invariant, which takes the thorough provers."""
        solver, (program, queries) = self._solver, self._wrapped(conditions)
        fixpoint = Fixpoint(CallGraph(program), queries, solver.budget)
        with suppress(Exhausted), solver.allowance(solver.limits.condition_share):
            if not (any(node.unseen for node in fixpoint.nodes) or obstacle(fixpoint) or hazard(fixpoint, solver)):
                attempt = search(fixpoint, solver, thorough=any(found.tests for found in conditions))
                if not attempt.left.live and not self._makes_a_cycle(attempt.left):
                    return TerminationProof(attempt.steps)
        return None
