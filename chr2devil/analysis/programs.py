"""The verdict on a program: does every query stop, in SWI-Prolog, as the program is written?

It is a portfolio of the two searches. `c(N) <=> N > 0 | M is N - 1, c(M)` is proved for integers at once; a short
search for a loop on other values then finds none, and the proof is the verdict.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress

from chr2devil.analysis.examples import Examples, examples_of
from chr2devil.analysis.explanations import Explainer
from chr2devil.analysis.intended_modes import ground_entries, typed_entries
from chr2devil.analysis.observed_loops import observed_loop
from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.analysis.verdicts import FinishedRun, LongRun, ProgramVerdict, ProvedLoop, UndecidedProgram
from chr2devil.backends.swipl.replay import Replayed, Replayer, Unreplayed
from chr2devil.backends.swipl.runs import Run
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.entries import Entry, ModedGoal, is_query_on
from chr2devil.ir.entry_points import EntryPoints
from chr2devil.ir.program import Program
from chr2devil.kernel.certificates import LoopingQuery
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.single_runs import is_stateless, runs_alike
from chr2devil.kernel.termination.side_conditions import is_inexact
from chr2devil.kernel.theorems import Nontermination, Termination
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.round_trip import reads_back
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    comma_list,
    flatten,
    key_of,
    make,
    subterms,
)


class ProgramJudge:
    def __init__(
        self, devils_rules: DevilsRules, points: EntryPoints, solver: Solver, replayer: Replayer, effort: float = 1.0
    ) -> None:
        """`effort` is the share of a full search for a loop that it may make."""
        self.program, self.entries, self.replayer = devils_rules.calls.program, points.entries, replayer
        self.budget, self.limits, self.phases = solver.budget, solver.limits, Phases(solver.budget)
        self._devils_rules, self._points, self._solver = devils_rules, points, solver
        # A query on named constraints may need several of them to meet, which takes the longest search.
        is_open = not points.are_found and all(key in self.program.constraints for key in points.keys)
        self._effort = effort * (1.0 if is_open else self.limits.full_look)
        self._searches: dict[tuple[Entry, ...], LoopSearch] = {}
        self._examples, self._explainer = Examples(), Explainer(devils_rules.calls, self.phases, replayer)
        self._replays = 0
        self._untried: list[tuple[Term, Unreplayed]] = []

    def judge(self) -> ProgramVerdict:
        """Cheap attempts on both sides come before thorough ones."""
        if self.program.caveats:
            return UndecidedProgram(self.program.caveats[0])
        run, limits, points = self.phases.run, self.limits, self._points
        examples = run(limits.hint_share, lambda: examples_of(self.program, points, limits))
        if examples is None:
            return UndecidedProgram(None, self.phases.stop)
        self._examples = examples
        claims = TerminationClaims(
            self._devils_rules.calls,
            self.program.rules,
            self.entries,
            self._solver,
            any_context=False,
            points=points.points,
            examples=examples.calls,
            ends=self._ends,
        )
        proof = run(limits.quick_proof_share, lambda: claims.prove(thorough=False))
        if proof is None:
            self.replayer.warm_up()
            found = self._loop(typed_entries(points, outputs=True), limits.first_look_share, limits.first_look, None)
            if found and self._is_beyond_assumption(found.theorem.query):
                return found
            if found is None and (observed := run(limits.observation_share, self._observed_loop)):
                return self._explainer.explained(observed)
            proof = run(limits.thorough_proof_share, lambda: claims.prove(thorough=True))
            if found and proof is None:
                return found
            if proof is None and self._is_seen_to_end():
                return FinishedRun()
        if proof is not None and not proof.assumed:
            return proof
        verdict = self._sought_loop(proof) or self._long_run(proof) or proof
        return verdict or UndecidedProgram(claims.no_proof, self.phases.stop, tuple(self._untried))

    def _ends(self, goal: CallableTerm) -> bool | None:
        replay = self.replayer.replay(make(",", goal, "fail"), self.limits.query_inferences)
        return replay is Replayed.ENDS if isinstance(replay, Replayed) else None

    def _is_seen_to_end(self) -> bool:
        """An entry without arguments has one call, which runs alike each time if it keeps no state."""
        calls, keys = self._devils_rules.calls, self._points.keys
        if any(key.arity for key in keys):
            return False
        goals = [self.program.entry(key) for key in keys]
        return is_stateless(calls, *goals) and runs_alike(calls, *goals) and all(map(self._fails_at_last, keys))

    def _fails_at_last(self, key: Key) -> bool:
        """An error might be the engine's own."""
        limits = self.limits
        found = self.replayer.run(make(",", key.name, "fail"), limits.query_inferences, limits.replay_seconds)
        return isinstance(found, Run) and found.outcome == "failed"

    def _observed_loop(self) -> Nontermination | None:
        queries = (
            query
            for query in self._searches[typed_entries(self._points, outputs=True)].intended()
            if is_query_on(self.entries, query, self.program.types) and self._is_beyond_assumption(comma_list(query))
        )
        return observed_loop(self._devils_rules.calls, self.entries, queries, self._solver, self.replayer)

    def _sought_loop(self, proof: Termination | None) -> ProvedLoop | None:
        """A guessed output is left unbound only if there is no proof to prefer."""
        limits = self.limits
        typed, ground = typed_entries(self._points, outputs=proof is None), ground_entries(self._points)
        looks = [(typed, 1.0)] if set(ground) <= set(typed) else [(typed, 1.0), (ground, limits.ground_look)]
        for entries, share in looks:
            doubts = [dict(limits.doubts)[kind] for kind in _assumed_away(proof, entries)] if proof else [self._effort]
            if doubts and (found := self._loop(entries, limits.loop_search_share, share * max(doubts), proof)):
                return found
        return None

    def _is_beyond_assumption(self, query: Term) -> bool:
        """Whether a loop is reported even if there is a proof for other queries."""
        goals = flatten(query, ",")
        entries = (*typed_entries(self._points, outputs=False), *ground_entries(self._points))
        is_shown = any(tuple(goals[: len(shown)]) == shown for shown in self._examples.queries)
        return is_shown or is_query_on(entries, goals, self.program.types)

    def _loop(
        self, entries: tuple[Entry, ...], share: float, effort: float, proof: Termination | None
    ) -> ProvedLoop | None:
        if entries not in self._searches:
            self._searches[entries] = LoopSearch(
                self._devils_rules, entries, self._solver, self._points.points, self._examples.queries
            )
        search = self._searches[entries].find(
            min(effort, self._effort), lambda goals: proof is not None and not _escapes(goals, proof, self.program)
        )
        with closing(search) as offered:
            while self._replays < self.limits.replays and (
                theorem := self.phases.run(share, lambda: self._next(offered))
            ):
                self._replays += 1
                if not reads_back(theorem.query, self.program.top_level, self.program.top_level_flags):
                    continue  # it could not be pasted
                if found := self._explainer.replayed(theorem, proof):
                    return found
        return None

    def _next(self, offered: Iterator[LoopingQuery]) -> Nontermination | None:
        for certificate in offered:
            if self._is_left_to_its_entry(certificate.query):
                continue
            with suppress(Rejected):
                return check(self.program, Loops(self.entries), certificate, self.budget)
        return None

    def _is_left_to_its_entry(self, query: Term) -> bool:
        """The entries may have no proof together where this one has one, which is to be preferred."""
        goals, points = flatten(query, ","), self._points.points
        is_alone = any(point.usage and is_query_on([point.entry], goals, self.program.types) for point in points)
        return len(points) > 1 and is_alone and not self._is_beyond_assumption(query)

    def _long_run(self, proof: Termination | None) -> LongRun | None:
        """With a proof in hand, only a query that the proof does not cover is of interest."""
        suspects = [
            goals
            for goals in dict.fromkeys(goals for search in self._searches.values() for goals in search.suspects)
            if proof is None or (self._is_beyond_assumption(comma_list(goals)) and _escapes(goals, proof, self.program))
        ]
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
                return LongRun(query, tuple(rules), callee, run.guessed, self._explainer.turns(query), proof)
        return None


def _assumed_away(proof: Termination, entries: Sequence[Entry]) -> list[str]:
    """The kinds of assumption that may exclude a query on these entries. Assumed modes that they all have do not."""
    queries, keys = proof.queries, {found.key for found, _ in proof.queries.narrowed}
    goals = [entry for entry in entries if isinstance(entry, ModedGoal) and entry.key in keys]
    if queries.ground or not all(any(wide.includes(goal) for wide in queries.modes) for goal in goals):
        return proof.assumed
    return [kind for kind in proof.assumed if kind not in ("ground", "mode")]


def _escapes(goals: Sequence[CallableTerm], proof: Termination, program: Program) -> bool:
    queries = proof.queries
    for goal in goals:
        modes = [moded for moded in queries.modes if moded.key == key_of(goal)]
        if modes and not any(moded.admits(goal, [], program.types) for moded in modes):
            return True
        for at, arg in enumerate(args_of(goal)):
            position, parts = (key_of(goal), at), list(subterms(arg))
            if position in queries.integers and not isinstance(arg, int):
                return True
            if position in queries.ground and any(isinstance(part, Var) for part in parts):
                return True
            if queries.all_integers and any(map(is_inexact, parts)):
                return True
    return bool(proof.unseen)
