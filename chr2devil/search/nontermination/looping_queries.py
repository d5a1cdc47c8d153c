"""The search for a looping query: candidates from each source are tried on the machine, proved, and shrunk."""

from collections.abc import Callable, Iterator, Sequence

from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.limits import Exhausted, OutOfTime
from chr2devil.search.nontermination.devil_queries import Query, from_devils
from chr2devil.search.nontermination.fuzzing import Fuzzer
from chr2devil.search.nontermination.lassos import LoopProver, ProvedLoop
from chr2devil.search.nontermination.shrinking import shrink
from chr2devil.search.nontermination.symbolic_execution import from_integers
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, conjoin, make

_REFUSAL = make("=", "a", "b")  # turns endless answers into an endless search
_SHRINK_TRIES = 150
_MAX_SUSPECTS = 3


class LoopSearch:
    """Tries no query twice, however often it is asked. `suspects` are queries that ran long, with no proof."""

    def __init__(self, devils_rules: DevilsRules, entries: Sequence[Key], solver: Solver) -> None:
        self.prover = LoopProver(CompiledProgram(devils_rules.calls), solver)
        self.suspects: list[Query] = []
        self._devils_rules, self._entries, self._solver = devils_rules, entries, solver
        self._fuzzer: Fuzzer | None = None
        self._tried: set[Query] = set()
        self._unproved: dict[object, int] = {}

    def find(self, effort: float) -> Iterator[ProvedLoop]:
        """Proved loops, until this share of the limit on steps is spent."""
        prover, steps = self.prover, effort * self._solver.budget.limits.search_steps
        sources = [from_devils(self._devils_rules, self._entries, self._solver), from_integers(prover, self._entries)]
        for at, source in enumerate(sources):
            until = prover.steps + steps / 3
            try:
                with self._solver.allowance(max(effort, 0.1) if at else effort):
                    while prover.steps < until and (query := next(source, None)) is not None:
                        yield from self._examine(query, trusted=at == 1)
            except Exhausted:
                continue
        self._fuzzer = self._fuzzer or Fuzzer(self._devils_rules.calls, self._entries, self._solver)
        until = prover.steps + steps * 2 / 3
        while prover.steps < until:
            prover.steps += 15
            yield from self._examine(self._fuzzer.next(), trusted=False)

    def _examine(self, query: Query, trusted: bool) -> Iterator[ProvedLoop]:
        """A `trusted` candidate is known to run long, so it is worth a proof whatever became of others like it."""
        if query in self._tried:
            return
        self._tried.add(query)
        goals, (end, run) = query, self.prover.trial(conjoin(query))
        if end is End.SUCCEEDED and run.choices:
            goals = (*query, _REFUSAL)
            end, run = self.prover.trial(conjoin(goals))
        if end is not End.RUNNING:
            if self._fuzzer:
                self._fuzzer.report(query, run)
            return
        # Queries that end up among the same rules mostly share their fate, so ever fewer of them get a proof attempt.
        heads = [tuple([head.goal for head in firing.heads]) for firing in run.firings[-30:]]
        rules, calls = [firing.rule for firing in run.firings[-30:]], [record.key for record in run.log[-30:]]
        kind = frozenset([*rules, *calls, len(set(heads)) < len(heads)])
        count = self._unproved[kind] = self._unproved.get(kind, 0) + 1
        if count > 4 and count & (count - 1) and not trusted:
            return
        proved = self._prove(goals, run)
        if proved is None and count <= 8 and not trusted:
            goals = self._shrunk(goals, self._runs_long, _SHRINK_TRIES // 5)
            proved = self._prove(goals, self.prover.trial(conjoin(goals))[1])
        if proved is not None:
            yield self._smallest(goals, proved)
            return
        has_room = goals not in self.suspects and len(self.suspects) < _MAX_SUSPECTS and count <= 4
        if has_room and self.prover.trial(conjoin(goals), 10)[0] is End.RUNNING:
            self.suspects.append(goals)

    def _prove(self, goals: Query, run: Machine) -> ProvedLoop | None:
        query = conjoin(goals)
        proved = self.prover.prove(query, run)
        if proved is None and run.guessed is None and not run.reason.startswith("a "):
            end, longer = self.prover.trial(query, 6)
            proved = self.prover.prove(query, longer, integers=False) if end is End.RUNNING else None
        return proved

    def _runs_long(self, goals: Query) -> bool:
        return self.prover.trial(conjoin(goals))[0] is End.RUNNING

    def _shrunk(self, goals: Query, keeps: Callable[[Query], bool], tries: int) -> Query:
        """The refusal is not a call of an entry, so it may go but must not change."""
        if goals[-1] != _REFUSAL:
            return shrink(goals, keeps, tries)
        smaller = shrink(goals[:-1], lambda query: keeps((*query, _REFUSAL)), tries)
        return smaller if keeps(smaller) else (*smaller, _REFUSAL)

    def _smallest(self, goals: Query, proved: ProvedLoop) -> ProvedLoop:
        proofs, until = {goals: proved}, self.prover.steps + self._solver.budget.limits.search_steps // 6

        def keeps(smaller: Query) -> bool:
            if self.prover.steps > until:
                return False
            end, run = self.prover.trial(conjoin(smaller))
            if end is End.RUNNING and (found := self._prove(smaller, run)):
                proofs[smaller] = found
            return smaller in proofs

        try:
            with self._solver.budget.share(0.3):
                self._shrunk(goals, keeps, _SHRINK_TRIES)
                return self.prover.polished(list(proofs.values())[-1])
        except OutOfTime:
            return list(proofs.values())[-1]
