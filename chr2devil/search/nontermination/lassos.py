"""Searches for a lasso of one query: a state that recurs, and a recurrent set over the integers in it.

The run of `c(-1)` calls `c(-2)`, `c(-3)` and so on, none of which returns. Those calls generalise to the state `c(N)`,
and `N < 0` keeps the run there.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from chr2devil.ir.goals import Goal
from chr2devil.kernel.certificates import Lasso
from chr2devil.kernel.lasso import enter
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import Exhausted
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.search.nontermination.nested_loops import nested_systems
from chr2devil.search.nontermination.periods import open_calls, periodic_states, take_snapshots
from chr2devil.search.nontermination.recurrent_sets import follow, recurrent_sets, thinned
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.transition_system import TransitionSystem
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, size_of, subterms

_UNITS_PER_STEP = 50  # of the solver's effort, that take about as long as a step of the machine
_START_STEPS = 5  # what starting the machine costs


class LassoSearch:
    """`callees`, if given, are the only calls at which a state may be taken. `steps` counts the work so far."""

    def __init__(self, compiled: CompiledProgram, solver: Solver, callees: Collection[Key] | None = None) -> None:
        self.compiled, self.solver, self.limits, self._callees = compiled, solver, solver.limits, callees
        self.steps = 0
        self.integers = TransitionSystem(compiled, solver, [], self.abstract)

    def trial(self, query: Goal, steps: int) -> tuple[End, Machine]:
        """Run a query for a while, taking goals that are not modelled to succeed."""
        self.solver.budget.tick()
        machine = Machine(self.compiled, lenient=True)
        end = machine.solve(query, steps)
        self.steps += machine.steps + _START_STEPS
        return end, machine

    def find(self, query: Goal, run: Machine, integers: bool = True) -> Lasso | None:
        """`run` is a trial of the query that is still going."""
        if run.guessed is not None:
            return None
        before = self.solver.spent
        systems = self._systems(query, run, integers)
        try:
            # A state without integers costs the solver next to nothing, so it is tried even once the effort is spent.
            for share, are_cheap in ((self.limits.lasso_share, False), (self.limits.spare_lasso_share, True)):
                with suppress(Exhausted), self.solver.allowance(share):
                    for system, calls in systems:
                        self.steps += run.steps // 2
                        if are_cheap and any(state.symbolic_variables for state in system.states):
                            continue
                        if found := _close(system, query, calls):
                            return found
        finally:
            self.steps += (self.solver.spent - before) // _UNITS_PER_STEP
        return None

    def find_nested(self, query: Goal, run: Machine) -> Lasso | None:
        """For a run whose laps get longer."""
        if run.guessed is not None or run.forked is not None:
            return None
        before = self.solver.spent
        try:
            with suppress(Exhausted), self.solver.allowance(self.limits.lasso_share):
                for system, calls in nested_systems(run, query, self.solver):
                    self.steps += run.steps // 2
                    if found := _close(system, query, calls):
                        return found
        finally:
            self.steps += (self.solver.spent - before) // _UNITS_PER_STEP
        return None

    def thinned(self, lasso: Lasso) -> Lasso:
        """The same lasso with as few conditions as can be."""
        with suppress(Exhausted, LookupError), self.solver.allowance(self.limits.lasso_share):
            system = TransitionSystem(self.compiled, self.solver, list(lasso.states), lemmas=lasso.lemmas)
            return replace(lasso, recurrent=thinned(system, lasso.recurrent))
        return lasso

    def abstract(self, found: Snapshot) -> State | None:
        """The snapshot with a symbolic variable for each integer."""
        stored = [goal for row in found.store.values() for _, goal in row]
        is_small = sum(map(size_of, [*found.goals, *stored])) <= self.limits.state_size
        if (
            not is_small
            or len(stored) > self.limits.state_constraints
            or len(self.integers.states) >= self.limits.states
        ):
            return None
        return generalise([found], [set()], 1, self.limits, every_integer=True)

    def _systems(self, query: Goal, run: Machine, integers: bool) -> Iterator[tuple[TransitionSystem, int]]:
        heads = [head.goal for firing in run.firings[-self.limits.numeric_firings :] for head in firing.heads]
        numeric = integers and any(isinstance(term, int) for term in subterms(*heads))
        for calls, state in periodic_states(run, query, self._callees):
            yield TransitionSystem(self.compiled, self.solver, [state]), calls
            if numeric:
                yield from self._integer_system(query, run)
                numeric = False
        if numeric:
            yield from self._integer_system(query, run)

    def _integer_system(self, query: Goal, run: Machine) -> Iterator[tuple[TransitionSystem, int]]:
        first = next((call for call in open_calls(run) if call.frames == 0), None)
        if first is None or self._callees is not None:
            return
        try:
            enter(self.integers, query, first.index)
        except Rejected:
            state = next(filter(None, map(self.abstract, take_snapshots(run, query, {first.index: 0}).values())), None)
            self.integers.states += [state] if state else []
        yield self.integers, first.index


def _close(system: TransitionSystem, query: Goal, calls: int) -> Lasso | None:
    with suppress(Rejected):
        trace = follow(system, *enter(system, query, calls))
        for accelerations, recurrent in recurrent_sets(system, trace) if trace else ():
            return Lasso(calls, tuple(system.states), accelerations, recurrent, system.lemmas)
    return None
