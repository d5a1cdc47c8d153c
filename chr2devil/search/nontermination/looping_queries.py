"""The search for a looping query: candidates from each source are tried on the machine, given a lasso, and shrunk.

For `c(N) <=> between(1, inf, N)`, the candidate `c(_)` succeeds and leaves a choice point. With a goal that fails after
it, it runs on, and `c(_), a = b` is offered.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from itertools import chain, product
from typing import NamedTuple

from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.entries import Entry, entry_keys
from chr2devil.ir.entry_points import EntryPoint
from chr2devil.kernel.certificates import LoopingQuery
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.limits import Exhausted, OutOfTime
from chr2devil.search.nontermination.derivations import from_derivations
from chr2devil.search.nontermination.devil_queries import Query, from_devils
from chr2devil.search.nontermination.fuzzing import Fuzzer
from chr2devil.search.nontermination.known_values import from_known_values, from_tables
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.moded_queries import ModedQueries
from chr2devil.search.nontermination.proofs import LoopProver
from chr2devil.search.nontermination.repetitions import from_repetitions
from chr2devil.search.nontermination.shrinking import shrink
from chr2devil.search.nontermination.symbolic_execution import from_integers
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Firing, Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import args_of, comma_list, flatten, is_callable, is_number, key_of, make, most_general

_FUZZING_STEPS = 15  # what making a random query costs


class _Source(NamedTuple):
    """With `runs_long`, each query is known to, and so is worth a proof whatever became of others like it."""

    queries: Iterator[Query]
    runs_long: bool = False


class LoopSearch:
    """Tries no query twice, however often it is asked. `suspects` are queries that ran long, with no lasso."""

    def __init__(
        self,
        devils_rules: DevilsRules,
        entries: Sequence[Entry],
        solver: Solver,
        points: Sequence[EntryPoint] = (),
        examples: Sequence[Query] = (),
    ) -> None:
        """`points` tell what values the arguments take. The `examples` are tried as they are, whatever their modes."""
        self._points, self._examples = points, examples
        self._program, self._limits = devils_rules.calls.program, solver.limits
        self._lassos = LassoSearch(CompiledProgram(self._program, solver.limits), solver)
        self._prover = LoopProver(devils_rules.calls, self._lassos)
        self.suspects: list[Query] = []
        self._devils_rules, self._entries, self._solver = devils_rules, entry_keys(entries), solver
        self._modes = ModedQueries(self._program, entries, solver.limits)
        self._fuzzer: Fuzzer | None = None
        self._last_news = 0  # the steps so far when a query last did something new
        self._ends: Callable[[Query], bool] = lambda _: False
        self._unanswered: set[Query] = set()  # in their trials, so that goals after them would change nothing
        self._tried: set[Query] = set()
        self._unproved: dict[object, int] = {}

    def find(
        self, effort: float, ends: Callable[[Query], bool] = lambda _: False
    ) -> Generator[LoopingQuery, None, None]:
        """Certificates, until this share of the limit on steps is spent. `ends` is true of the queries that are known
        to end unless they make a cyclic term.
        """
        self._ends = ends
        lassos, steps = self._lassos, effort * self._limits.search_steps
        for source in self._sources():
            until = lassos.steps + steps / 3
            share = min(effort * self._limits.symbolic_weight, 1) if source.runs_long else effort
            with suppress(Exhausted), self._solver.allowance(share):
                while lassos.steps < until and (query := next(source.queries, None)) is not None:
                    yield from self._examine(query, source.runs_long)
        self._fuzzer = self._fuzzer or Fuzzer(
            self._devils_rules.calls, self._entries, self._modes, self._solver, self._examples
        )
        until = lassos.steps + steps * 2 / 3
        repeats, self._last_news = 0, lassos.steps
        while lassos.steps < min(until, self._last_news + self._limits.stale_steps):
            tried = len(self._tried)
            lassos.steps += _FUZZING_STEPS
            yield from self._examine(self._fuzzer.next(), runs_long=False)
            repeats = repeats + 1 if len(self._tried) == tried else 0
            if repeats > self._limits.repeated_queries:
                return

    def intended(self) -> Iterator[Query]:
        """Queries such as the author would ask. They need not have the modes."""
        known = from_known_values(self._program, self._points, self._modes.goals, self._limits)
        plain = [(most_general(key),) for key in self._entries if not key.arity]
        tabled = from_tables(self._lassos.compiled, self._entries)
        return chain(self._examples, tabled, plain, known, self._modes.simplest())

    def _sources(self) -> list[_Source]:
        """In the order in which they are asked. Fuzzing takes the steps that are left."""
        return [
            _Source(iter(self._examples)),
            _Source(self._modes.simplest()),
            _Source(from_known_values(self._program, self._points, self._modes.goals, self._limits)),
            _Source(from_devils(self._devils_rules, self._entries, self._solver)),
            _Source(from_derivations(self._lassos.compiled, self._entries, self._modes.goals)),
            _Source(from_repetitions(self._devils_rules.calls, self._entries)),
            _Source(from_integers(self._lassos, self._entries, self._modes.goals), runs_long=True),
        ]

    def _trial(self, goals: Query, steps: int | None = None) -> tuple[End, Machine]:
        return self._lassos.trial(self._program.lower(comma_list(goals)), steps or self._limits.trial_steps)

    def _examine(self, candidate: Query, runs_long: bool) -> Iterator[LoopingQuery]:
        query = candidate if candidate in self._examples else self._modes.within(candidate)
        if query is None or query in self._tried or any(query[:at] in self._unanswered for at in range(1, len(query))):
            return
        self._tried.add(query)
        goals, (end, run), limits = query, self._trial(query), self._limits
        if end is End.RUNNING:
            self._unanswered.add(query)
        if end is End.SUCCEEDED and run.choices:
            goals = (*query, REFUSAL)
            end, run = self._trial(goals)
        if end is not End.RUNNING:
            if self._fuzzer and self._fuzzer.report(query, run):
                self._last_news = self._lassos.steps
            return
        if not run.memory.cyclic and self._ends(query):
            return
        count = self._count_alike(run)
        self._last_news = self._lassos.steps if count == 1 else self._last_news
        # Queries that end up among the same rules mostly share their fate, so only every power of two gets an attempt.
        if count > limits.alike_attempts and count.bit_count() > 1 and not runs_long:
            return
        proof = self._prover.prove(goals, run)
        if proof is None and count <= 2 * limits.alike_attempts and not runs_long:
            smaller = self._shrunk(
                goals, lambda smaller: self._trial(smaller)[0] is End.RUNNING, limits.suspect_shrinking_tries
            )
            proof = None if smaller == goals else self._prover.prove(smaller, self._trial(smaller)[1])
            goals = smaller
        if proof is not None:
            yield from self._smallest_first(proof)
            return
        has_room = (
            goals not in self.suspects and len(self.suspects) < limits.suspects and count <= limits.alike_attempts
        )
        if has_room and self._trial(goals, limits.suspect_steps)[0] is End.RUNNING:
            self.suspects.append(goals)
            for near in self._periodic_neighbours(goals):
                yield from self._examine(near, runs_long=True)

    def _periodic_neighbours(self, goals: Query) -> Iterator[Query]:
        """An iteration that wanders for ever on some numbers, as Newton's may, can cycle exactly on others."""
        limits = self._limits
        if len(goals) > 1 or not 0 < sum(map(is_number, args_of(goals[0]))) <= limits.varied_numbers:
            return
        small = sorted(range(-limits.small_integer, limits.small_integer + 1), key=abs)
        for args in product(*[small if is_number(arg) else [arg] for arg in args_of(goals[0])]):
            near = (make(key_of(goals[0]).name, *args),)
            end, run = self._trial(near, 2 * limits.recent_steps)
            if end is End.RUNNING and _repeats(run.firings):
                yield near

    def _count_alike(self, run: Machine) -> int:
        recent = self._limits.recent_steps
        firings = run.firings[-recent:]
        repeats = _repeats(firings)
        likeness = frozenset([*[firing.rule for firing in firings], *[call.key for call in run.log[-recent:]], repeats])
        self._unproved[likeness] = self._unproved.get(likeness, 0) + 1
        return self._unproved[likeness]

    def _smallest_first(self, proof: LoopingQuery) -> Iterator[LoopingQuery]:
        goals = tuple(filter(is_callable, flatten(proof.query, ",")))
        found, until = {goals: proof}, self._lassos.steps + self._limits.shrinking_steps

        def keeps(smaller: Query) -> bool:
            if self._lassos.steps > until:
                return False
            end, run = self._trial(smaller)
            if end is End.RUNNING and (its_proof := self._prover.prove(smaller, run, like=proof)):
                found[smaller] = its_proof
            return smaller in found

        with suppress(OutOfTime), self._solver.budget.share(self._limits.shrinking_share):
            self._shrunk(goals, keeps, self._limits.shrinking_tries)
            smallest = next(reversed(found))
            found[smallest] = self._prover.thinned(found[smallest])
        for query in dict.fromkeys([next(reversed(found)), goals]):
            yield found[query]

    def _shrunk(self, goals: Query, keeps: Callable[[Query], bool], tries: int) -> Query:
        """The refusal is not a call of an entry, so it may go but must not change."""
        if goals[-1] != REFUSAL:
            return shrink(goals, self._modes.admits, keeps, tries)
        smaller = shrink(goals[:-1], self._modes.admits, lambda query: keeps((*query, REFUSAL)), tries)
        return smaller if keeps(smaller) else (*smaller, REFUSAL)


def _repeats(firings: Sequence[Firing]) -> bool:
    heads = [tuple([head.goal for head in firing.heads]) for firing in firings]
    return len(set(heads)) < len(heads)
