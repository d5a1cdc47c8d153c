"""The verdict on one query: does it come to an end, with all its answers?

`count(50000000)` is proved to stop without being run, `count(-1)` is proved to loop, and a search that is beyond both
provers is run to its end in SWI-Prolog.
"""

from contextlib import suppress
from functools import cached_property

from chr2devil.analysis.explanations import Explainer
from chr2devil.analysis.observed_loops import observed_loop
from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.analysis.verdicts import FinishedRun, LongRun, ProvedLoop, QueryVerdict, UndecidedProgram
from chr2devil.backends.swipl.replay import Replayer, Unreplayed
from chr2devil.backends.swipl.runs import Run
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.wrappers import wrapped
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.single_runs import runs_alike
from chr2devil.kernel.theorems import Nontermination
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.proofs import LoopProver
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import comma_list, flatten, is_a, key_of, subterms


class QueryJudge:
    def __init__(self, calls: CallGraph, goals: Query, solver: Solver, replayer: Replayer) -> None:
        self._calls, self._goals, self._solver, self._replayer = calls, goals, solver, replayer
        self._program, self._limits, self._phases = calls.program, solver.limits, Phases(solver.budget)
        self._explainer = Explainer(calls, self._phases, replayer)
        self._keys = tuple(dict.fromkeys(map(key_of, goals)))
        self._exhaustive = comma_list((*goals, REFUSAL))

    def judge(self) -> QueryVerdict:
        if self._program.caveats:
            return QueryVerdict(UndecidedProgram(self._program.caveats[0]))
        run, limits = self._phases.run, self._limits
        program, entries = wrapped(self._program, [((), self._program.lower(comma_list(self._goals)))])
        claims = TerminationClaims(
            CallGraph(program), program.rules, entries, self._solver, any_context=False, ends=lambda _: self._ends
        )
        proof = run(limits.quick_proof_share, lambda: claims.prove(thorough=False))
        if proof is not None and not proof.assumed:
            return QueryVerdict(proof)
        self._replayer.warm_up()
        if (loop := run(limits.quick_proof_share, self._loop)) and (found := self._explainer.replayed(loop)):
            return self._looping(found)
        outcome = self._outcome
        if isinstance(outcome, Run) and self._ends and runs_alike(self._calls, self._program.lower(self._exhaustive)):
            return QueryVerdict(FinishedRun(outcome.reason if isinstance(outcome.reason, str) else None))
        proof = proof or run(limits.thorough_proof_share, lambda: claims.prove(thorough=True))
        runs_on = isinstance(outcome, Run) and outcome.outcome == "bound"
        if proof and not (proof.assumed and runs_on):  # such a run may be the very one that is assumed away
            return QueryVerdict(proof)
        if runs_on and not self._program.rejections:
            return self._behind_a_long_run()
        untried = () if isinstance(outcome, Run) else ((comma_list(self._goals), outcome),)
        return QueryVerdict(UndecidedProgram(claims.no_proof, self._phases.stop, untried))

    @cached_property
    def _outcome(self) -> Run | Unreplayed:
        return self._replayer.run(self._exhaustive, self._limits.query_inferences, self._limits.query_seconds)

    @property
    def _ends(self) -> bool:
        if any(is_a(term, ".", 2) for term in subterms(*self._goals)):
            return False  # a top level evaluates functional notation on dicts, and the engine does not
        found = self._outcome
        if not isinstance(found, Run) or found.outcome == "bound":
            return False
        # The engine may have left a predicate out, and a top level may expand `phrase` without its checks.
        has_phrase = any(is_a(term, "phrase", 2) or is_a(term, "phrase", 3) for term in subterms(*self._goals))
        return found.reason is None or not (has_phrase or "existence_error" in str(found.reason))

    def _loop(self) -> Nontermination | None:
        lassos = LassoSearch(CompiledProgram(self._program, self._limits), self._solver)
        for steps in (self._limits.trial_steps, self._limits.suspect_steps, self._limits.stem_steps // 2):
            goals = self._goals
            end, machine = lassos.trial(self._program.lower(comma_list(goals)), steps)
            if end is End.SUCCEEDED and machine.choices:
                goals = (*goals, REFUSAL)
                end, machine = lassos.trial(self._program.lower(self._exhaustive), steps)
            if end is not End.RUNNING:
                return None
            if certificate := LoopProver(self._calls, lassos).prove(goals, machine):
                with suppress(Rejected):
                    return check(self._program, Loops(self._keys), certificate, self._solver.budget)
        return None

    def _looping(self, loop: ProvedLoop) -> QueryVerdict:
        return QueryVerdict(loop, len(flatten(loop.theorem.query, ",")) > len(self._goals) and self._has_answer())

    def _behind_a_long_run(self) -> QueryVerdict:
        calls, solver, replayer = self._calls, self._solver, self._replayer
        loop = self._phases.run(
            self._limits.loop_search_share, lambda: observed_loop(calls, self._keys, [self._goals], solver, replayer)
        )
        if loop is not None:
            return self._looping(self._explainer.explained(loop))
        has_answer = self._has_answer()
        query = self._exhaustive if has_answer else comma_list(self._goals)
        return QueryVerdict(LongRun(query, (), None, None, (), None), has_answer)

    def _has_answer(self) -> bool | None:
        lassos = LassoSearch(CompiledProgram(self._program, self._limits), self._solver)
        end, machine = lassos.trial(self._program.lower(comma_list(self._goals)), self._limits.suspect_steps)
        if end is End.SUCCEEDED and machine.guessed is None:
            return True
        limits = self._limits
        outcome = self._replayer.run(comma_list(self._goals), limits.suspect_inferences, limits.replay_seconds)
        return (isinstance(outcome, Run) and outcome.outcome == "succeeded") or None
