"""The verdict on a program: does every query stop, in SWI-Prolog, as the program is written?

It is a portfolio of the two searches. `c(N) <=> N > 0 | M is N - 1, c(M)` is proved for integers at once; a short
search for a loop on other values then finds none, and the proof is the verdict.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.analysis.turns import first_turns
from chr2devil.analysis.verdicts import LongRun, ProgramVerdict, ProvedLoop, Turn, UndecidedProgram
from chr2devil.backends.swipl.replay import Replayed, Replayer, Unreplayed
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.entries import Entry
from chr2devil.kernel.certificates import LoopingQuery
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.theorems import Nontermination, Termination
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.search.repair import Repair, find_repair
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.round_trip import reads_back
from chr2devil.syntax.terms import CallableTerm, Float, Term, Var, args_of, comma_list, key_of, subterms


class ProgramJudge:
    def __init__(
        self, devils_rules: DevilsRules, entries: tuple[Entry, ...], solver: Solver, replayer: Replayer
    ) -> None:
        self.program, self.entries, self.replayer = devils_rules.calls.program, entries, replayer
        self.budget, self.limits, self.phases = solver.budget, solver.limits, Phases(solver.budget)
        self.termination = TerminationClaims(devils_rules.calls, self.program.rules, entries, solver, any_context=False)
        self.loops = LoopSearch(devils_rules, entries, solver)
        self._replays = 0
        self._untried: list[tuple[Term, Unreplayed]] = []

    def judge(self) -> ProgramVerdict:
        """Cheap attempts on both sides come before thorough ones."""
        if self.program.caveats:
            return UndecidedProgram(self.program.caveats[0])
        run, limits = self.phases.run, self.limits
        proof = run(limits.quick_proof_share, lambda: self.termination.prove(thorough=False))
        if proof is None:
            self.replayer.warm_up()
            if found := self._loop(limits.first_look_share, limits.first_look, None):
                return found
            proof = run(limits.thorough_proof_share, lambda: self.termination.prove(thorough=True))
        if proof is not None and not proof.assumed:
            return proof
        effort = 1.0 if proof is None else max(dict(limits.doubts)[kind] for kind in proof.assumed)
        verdict = self._loop(limits.loop_search_share, effort, proof) or self._long_run(proof) or proof
        return verdict or UndecidedProgram(self.termination.no_proof, self.phases.stop, tuple(self._untried))

    def _loop(self, share: float, effort: float, proof: Termination | None) -> ProvedLoop | None:
        with closing(self.loops.find(effort)) as offered:
            while self._replays < self.limits.replays and (
                theorem := self.phases.run(share, lambda: self._next(offered))
            ):
                self._replays += 1
                if not reads_back(theorem.query, self.program.top_level, self.program.top_level_flags):
                    continue  # it could not be pasted
                # The engine is still loading the program while these are worked out.
                repair, turns = self._repair(theorem), self._turns(theorem.query)
                replay = self.replayer.replay(theorem.query, self.limits.replay_inferences)
                if replay is not Replayed.ENDS:
                    unreplayed = None if replay is Replayed.RUNS_ON else replay
                    return ProvedLoop(theorem, next(iter(self.program.rejections), unreplayed), turns, repair, proof)
        return None

    def _next(self, offered: Iterator[LoopingQuery]) -> Nontermination | None:
        for certificate in offered:
            with suppress(Rejected):
                return check(self.program, Loops(self.entries), certificate, self.budget)
        return None

    def _long_run(self, proof: Termination | None) -> LongRun | None:
        """With a proof in hand, only a query that the proof does not cover is of interest."""
        suspects = [goals for goals in self.loops.suspects if proof is None or _escapes(goals, proof)]
        for query in map(comma_list, suspects[: self.limits.replayed_suspects]):
            replay = self.replayer.replay(query, self.limits.suspect_inferences)
            if not isinstance(replay, Replayed):
                self._untried.append((query, replay))
            elif replay is Replayed.RUNS_ON and not self.program.rejections:
                run = Machine(CompiledProgram(self.program, self.limits), lenient=True)
                run.solve(self.program.lower(query), 4 * self.limits.trial_steps)
                rules = sorted(
                    {firing.rule for firing in run.firings[len(run.firings) // 2 :]}, key=lambda rule: rule.number
                )
                callee = run.log[-1].key if run.log else None
                return LongRun(query, tuple(rules), callee, run.guessed, self._turns(query), proof)
        return None

    def _repair(self, loop: Nontermination) -> Repair | None:
        return self.phases.run(
            self.limits.hint_share, lambda: find_repair(self.program, loop.query, loop.rules, self.budget)
        )

    def _turns(self, query: Term) -> tuple[Turn, ...]:
        goal = self.program.lower(query)
        return self.phases.run(self.limits.turns_share, lambda: first_turns(self.program, goal, self.limits)) or ()


def _escapes(goals: Sequence[CallableTerm], proof: Termination) -> bool:
    queries = proof.queries
    for goal in goals:
        for at, arg in enumerate(args_of(goal)):
            position, parts = (key_of(goal), at), list(subterms(arg))
            if position in queries.integers and not isinstance(arg, int):
                return True
            if position in queries.ground and any(isinstance(part, Var) for part in parts):
                return True
            if queries.all_integers and any(isinstance(part, Float) for part in parts):
                return True
    return bool(proof.unseen)
