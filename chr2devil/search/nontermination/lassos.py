"""Proves that one query runs for ever: by a state that recurs, or by a recurrent set over the integers in its calls."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from chr2devil.ir.program import Rule
from chr2devil.kernel.lasso import Lasso, check_lasso, enter
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import Exhausted
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.search.nontermination.periods import open_calls, periodic_states, take_snapshots
from chr2devil.search.nontermination.recurrent_sets import follow, recurrent_sets, thinned
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.transition_system import TransitionSystem
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Term, size_of, subterms

_MAX_STATES = 400
_MAX_STATE_SIZE = 120
_EFFORT = 0.15
_UNITS_PER_STEP = 50  # of the solver's effort, that take about as long as a step of the machine


@dataclass(frozen=True)
class ProvedLoop:
    """A certificate that the checker has confirmed, and the rules that fire without end."""

    loop: Lasso
    rules: tuple[Rule, ...]


class LoopProver:
    """`keys`, if given, are the only calls at which a state may be taken."""

    def __init__(self, compiled: CompiledProgram, solver: Solver, keys: Collection[Key] | None = None) -> None:
        self.compiled, self.solver, self._keys = compiled, solver, keys
        self.steps = 0
        self.integers = TransitionSystem(compiled, solver, [], self.abstract)

    def trial(self, query: Term, scale: float = 1) -> tuple[End, Machine]:
        """Run a query for a while, taking goals that are not modelled to succeed."""
        self.solver.budget.tick()
        machine = Machine(self.compiled, lenient=True)
        end = machine.solve(query, int(scale * self.solver.budget.limits.trial_steps))
        self.steps += machine.steps + 5
        return end, machine

    def prove(self, query: Term, run: Machine, integers: bool = True) -> ProvedLoop | None:
        """`run` is a trial of the query that is still going."""
        if run.guessed is not None:
            return None
        before = self.solver.spent
        try:
            with self.solver.allowance(_EFFORT):
                for system, calls in self._systems(query, run, integers):
                    self.steps += run.steps // 2
                    if found := self._close(system, query, calls):
                        return found
        except Exhausted:
            pass
        finally:
            self.steps += (self.solver.spent - before) // _UNITS_PER_STEP
        return None

    def polished(self, proved: ProvedLoop) -> ProvedLoop:
        """The same proof with as few conditions as can be."""
        loop = proved.loop
        try:
            with self.solver.allowance(_EFFORT):
                loop = replace(
                    loop,
                    recurrent=thinned(TransitionSystem(self.compiled, self.solver, list(loop.states)), loop.recurrent),
                )
                return ProvedLoop(loop, check_lasso(loop, self.compiled, self.solver))
        except (Exhausted, Rejected):
            return proved

    def abstract(self, found: Snapshot) -> State | None:
        """The snapshot with a hole for each integer."""
        size = sum(map(size_of, [*found.goals, *[goal for row in found.store.values() for _, goal in row]]))
        if (
            size > _MAX_STATE_SIZE
            or len(self.integers.states) >= _MAX_STATES
            or sum(map(len, found.store.values())) > 6
        ):
            return None
        return generalise([found], [set()], 1, every_integer=True)

    def _systems(self, query: Term, run: Machine, integers: bool) -> Iterator[tuple[TransitionSystem, int]]:
        numeric = integers and any(
            isinstance(term, int)
            for firing in run.firings[-8:]
            for head in firing.heads
            for term in subterms(head.goal)
        )
        for attempt, (calls, state) in enumerate(periodic_states(run, query, self._keys)):
            yield TransitionSystem(self.compiled, self.solver, [state]), calls
            if attempt == 0 and numeric:
                yield from self._integer_system(query, run)
                numeric = False
        if numeric:
            yield from self._integer_system(query, run)

    def _integer_system(self, query: Term, run: Machine) -> Iterator[tuple[TransitionSystem, int]]:
        first = next((call for call in open_calls(run) if call.frames == 0), None)
        if first is None or self._keys is not None:
            return
        try:
            enter(self.integers, query, first.index)
        except Rejected:
            state = next(filter(None, map(self.abstract, take_snapshots(run, query, {first.index: 0}))), None)
            self.integers.states += [state] if state else []
        yield self.integers, first.index

    def _close(self, system: TransitionSystem, query: Term, calls: int) -> ProvedLoop | None:
        try:
            trace = follow(system, *enter(system, query, calls))
            for accelerations, recurrent in recurrent_sets(system, trace) if trace else ():
                loop = Lasso(query, calls, tuple(system.states), accelerations, recurrent)
                return ProvedLoop(loop, check_lasso(loop, self.compiled, self.solver))
        except Rejected:
            pass
        return None
