"""The verdict on a program: does every query stop, in SWI-Prolog, as the program is written?"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from chr2devil.analysis.hints import declarations, loop_hints
from chr2devil.analysis.narration import first_turns, recurrence
from chr2devil.analysis.phases import Phases
from chr2devil.analysis.termination import TerminationSearch
from chr2devil.backends.swipl.replay import Replayer
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program, Rule
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected, listed
from chr2devil.kernel.termination.proof import Termination
from chr2devil.kernel.theorems import Nontermination
from chr2devil.report.results import Culprit, ProgramReport
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.semantics.abstract.fixpoint import QueryClass
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    Float,
    Key,
    String,
    Term,
    Var,
    args_of,
    comma_list,
    flatten,
    is_callable,
    key_of,
    make,
    subterms,
)
from chr2devil.syntax.writer import Writer

# How hard to look for a loop that a proof has assumed away, by the kind of assumption.
_DOUBT = {"ground": 0.12, "helper": 0.03, "integers": 0.012, "finite_terms": 0.006}
_FIRST_LOOK = 0.08
_SUSPECT_INFERENCES = 3_000_000
_MAX_REPLAYS = 3


class ProgramJudge:
    def __init__(self, devils_rules: DevilsRules, entries: tuple[Key, ...], solver: Solver, replayer: Replayer) -> None:
        self.calls, self.program, self.solver, self.replayer = (
            devils_rules.calls,
            devils_rules.calls.program,
            solver,
            replayer,
        )
        self.phases = Phases(solver.budget)
        self.termination = TerminationSearch(
            self.calls, QueryClass(tuple([rule.number for rule in self.program.rules]), entries, False), solver
        )
        self.loops = LoopSearch(devils_rules, entries, solver)
        self._replays, self.entries = 0, entries
        self.compiled = CompiledProgram(self.program, solver.limits)

    def judge(self) -> ProgramReport:
        """Cheap attempts on both sides come before thorough ones."""
        if self.program.caveats:
            return ProgramReport("unknown", self.termination.obstacle)
        run = self.phases.run
        proof = run(0.4, lambda: self.termination.prove(thorough=False))
        if proof is None:
            self.replayer.warm_up()
            if found := self._loop(0.25, _FIRST_LOOK, None):
                return found
            proof = run(0.5, lambda: self.termination.prove(thorough=True))
        if proof is not None and not proof.assumes:
            return self._terminates(proof)
        effort = 1.0 if proof is None else max(_DOUBT[assumption.kind] for assumption in proof.assumes)
        if found := self._loop(0.8, effort, proof) or self._suspect(proof):
            return found
        if proof is not None:
            return self._terminates(proof)
        reason = self.phases.limit or f"{self.termination.obstacle}, and no looping query was found"
        return ProgramReport("unknown", reason)

    def _terminates(self, proof: Termination) -> ProgramReport:
        plain = "no rule or predicate can lead back to itself" if self.program.rules else "the file has no CHR rule"
        lines = proof.argument or (plain,)
        modes = declarations(self.program, proof.fixpoint.query_class)
        hints = [f"declare `:- chr_constraint {', '.join(modes)}.` and the proof need not assume that"] * bool(modes)
        return ProgramReport("terminates", "; ".join(lines), assumes=proof.assumes, proof=lines, hints=tuple(hints))

    def _loop(self, share: float, effort: float, proof: Termination | None) -> ProgramReport | None:
        found = self._proved_loops(effort)
        while self._replays < _MAX_REPLAYS and (proved := self.phases.run(share, lambda: next(found, None))):
            self._replays += 1
            if not self.program.reads_strings and any(isinstance(term, String) for term in subterms(proved.query)):
                continue  # it could not be pasted
            report = self._described(proved, proof)
            replay = self.replayer.replay(proved.query, self.solver.budget.limits.replay_inferences)
            obstacle = self.program.rejections[0].message if self.program.rejections else replay.note
            if replay.endless is not False:
                unconfirmed = replace(
                    report, verdict="suspect", reason=f"{report.reason}; this is proved, but not replayed: {obstacle}"
                )
                return unconfirmed if obstacle else report
        return None

    def _proved_loops(self, effort: float) -> Iterator[Nontermination]:
        for certificate in self.loops.find(effort):
            with suppress(Rejected):
                yield check(self.program, Loops(self.entries), certificate, self.solver.budget)

    def _described(self, proved: Nontermination, proof: Termination | None) -> ProgramReport:
        loop, rules = proved.lasso, list(proved.rules)
        keys = [loop.states[next(iter(loop.recurrent))[0]].callee]
        through = f"through {listed([rule.name for rule in rules])}" if rules else "without firing a rule"
        hints = self.phases.run(0.1, lambda: loop_hints(self.calls, proved, rules, self.solver.budget)) or []
        reason = f"{through}, the run {recurrence(loop, self.program.writer)}"
        return self._report("loops", reason, proved.query, rules, keys, [*hints, *self._remedy(proof)])

    def _suspect(self, proof: Termination | None) -> ProgramReport | None:
        """With a proof in hand, only a query that the proof does not cover is of interest."""
        for goals in [goals for goals in self.loops.suspects if proof is None or _escapes(comma_list(goals), proof)][
            :2
        ]:
            query = comma_list(goals)
            replay = self.replayer.replay(query, _SUSPECT_INFERENCES)
            if replay.endless and not self.program.rejections:
                run = Machine(self.compiled, lenient=True)
                run.solve(self.program.lower(query), 4 * self.solver.budget.limits.trial_steps)
                rules = sorted(
                    {firing.rule for firing in run.firings[len(run.firings) // 2 :]}, key=lambda rule: rule.number
                )
                why = (
                    "no state that recurs was found"
                    if run.guessed is None
                    else f"it calls {self.program.writer.write(run.guessed)[:60]}, which is not modelled"
                )
                reason = f"the query ran into the bound in SWI-Prolog, but it is not proved endless: {why}"
                return self._report(
                    "suspect", reason, query, rules, [record.key for record in run.log[-1:]], self._remedy(proof)
                )
            if replay.endless is None:
                untried = f"{_query_text(query, self.program)} may loop, but was not tried: {replay.note}"
                self.phases.limit = f"{self.phases.limit or self.termination.obstacle}; {untried}"
        return None

    def _remedy(self, proof: Termination | None) -> list[str]:
        modes = declarations(self.program, proof.fixpoint.query_class) if proof else []
        return [
            f"it is proved to stop for the queries that `:- chr_constraint {', '.join(modes)}.` would allow"
        ] * bool(modes)

    def _report(
        self, verdict: str, reason: str, query: Term, rules: list[Rule], keys: list[Key | Predicate], hints: list[str]
    ) -> ProgramReport:
        culprits = [Culprit(rule.name, rule.span) for rule in rules]
        culprits += [
            Culprit(str(key), clause.span, False)
            for key in keys
            if isinstance(key, Predicate)
            for clause in self.program.clauses.get(key, ())[-1:]
        ]
        turns = self.phases.run(0.2, lambda: first_turns(self.compiled, self.program.lower(query))) or ()
        return ProgramReport(
            verdict,
            reason,
            query=_query_text(query, self.program),
            culprits=tuple(culprits),
            turns=turns,
            hints=tuple(hints),
        )


def _escapes(query: Term, proof: Termination) -> bool:
    query_class = proof.fixpoint.query_class
    for goal in filter(is_callable, flatten(query, ",")):
        for at, arg in enumerate(args_of(goal)):
            position, parts = (key_of(goal), at), list(subterms(arg))
            if position in query_class.integers and not isinstance(arg, int):
                return True
            if position in query_class.ground and any(isinstance(part, Var) for part in parts):
                return True
            if query_class.all_integers and any(isinstance(part, Float) for part in parts):
                return True
    return any(assumption.kind == "helper" for assumption in proof.assumes)


def _query_text(query: Term, program: Program) -> str:
    """For the top level, which does not see what a module keeps to itself."""
    module = program.unit.module
    goals = flatten(query, ",")
    if module is not None:
        goals = [
            g if not is_callable(g) or key_of(g) in (*program.unit.exports, ("=", 2)) else make(":", module, g)
            for g in goals
        ]
    return Writer(program.top_level).about(query).write(comma_list(goals))
