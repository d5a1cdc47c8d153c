"""Symbolic execution from each state, along every branch, until the machine is in one of the states again.

The result is an exact transition system over the symbolic integers. For `c(N) <=> N > 0 | M is N - 1, c(M)`, the
state `c(N)` has one branch back to itself, on which `N >= 1` and the next `N` is `N - 1`, and one that leaves.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

from chr2devil.builtins.integers import Definition
from chr2devil.ir.program import Rule
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.lemmas import Lemma, apply_lemmas
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import Snapshot, State, Values, snapshot
from chr2devil.semantics.concrete.symbolic import Decisions
from chr2devil.smt.linear import Atom, Formula
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import size_of
from chr2devil.values import frozen

Point = Mapping[str, int]
_STEP_COST = 60  # in the solver's units


@frozen(eq=False)
class Branch:
    """If `conditions` hold, the run reaches the state `target` with each of `arrivals`.

    With no target, the run ends, or does not reach a state within the limit; nothing is known of it.
    """

    conditions: tuple[Atom, ...]
    definitions: tuple[Definition, ...]
    target: int | None
    arrivals: tuple[Values, ...]
    rules: tuple[Rule, ...]
    forks: bool  # it rests on an outcome that is not known, so other branches have the same conditions

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (*self.conditions, *[formula for definition in self.definitions for formula in definition.formulas()])

    def completed(self, point: Point) -> Point | None:
        """The point with the defined values added, if it takes this branch."""
        if self.definitions:
            point = full = dict(point)
            for definition in self.definitions:
                definition.compute(full)
        return point if all(atom.holds(point) for atom in self.conditions) else None


class TransitionSystem:
    """`discover` may turn a call that is in no state, and is the last thing left to do, into a new state."""

    def __init__(
        self,
        compiled: CompiledProgram,
        solver: Solver,
        states: list[State],
        discover: Callable[[Snapshot], State | None] | None = None,
        lemmas: tuple[Lemma, ...] = (),
    ) -> None:
        self.lemmas = lemmas
        self.compiled, self.solver, self.states, self._discover = compiled, solver, states, discover
        self._branches: dict[int, list[Branch]] = {}

    def branches(self, state: int) -> list[Branch]:
        """Together they cover every value of the symbolic variables. But for forks, they exclude one another."""
        if state not in self._branches:
            found, scripts = list[Branch](), [tuple[int, ...]()]
            while scripts:
                if len(found) > self.solver.limits.branches:
                    raise Exhausted(self.solver.limits, "branches")
                decisions = Decisions(self.solver, scripts.pop())
                found.append(self._follow(self.states[state], decisions))
                scripts += decisions.others
            self._branches[state] = found
        return self._branches[state]

    def step(self, state: int, point: Point) -> tuple[int, list[Point]] | None:
        """The first branch that a point can take, and the points at which it arrives."""
        for index, branch in enumerate(self.branches(state)):
            if (full := branch.completed(point)) is not None:
                return index, [{name: value.value(full) for name, value in way.items()} for way in branch.arrivals]
        return None

    def locate(self, machine: Machine, call: Pending, decisions: Decisions) -> tuple[int, list[Values]] | None:
        """The first state of which the machine, about to make this call, is an instance."""
        snapshots: dict[int, Snapshot | None] = {}
        for index, state in enumerate(self.states):
            if state.callee == call.callee:
                frames = len(state.goals) - 1
                self.solver.charge(2 * size_of(state.goals[0]))
                if frames not in snapshots:
                    snapshots[frames] = snapshot(machine, call, frames)
                if (found := snapshots[frames]) and (values := state.covers(found, decisions)) is not None:
                    return index, values
        return None

    def _follow(self, state: State, decisions: Decisions) -> Branch:
        machine = Machine(self.compiled, decisions)
        arrived: list[tuple[int, list[Values]]] = []

        def watch(call: Pending) -> bool:
            if len(machine.log) <= state.stride:
                return False
            found = self.locate(machine, call, decisions)
            if found is None and self._discover and (machine.continuation is None or machine.log[0].key == call.callee):
                now = snapshot(machine, call, 0)
                if now and (new := self._discover(now)):
                    self.states.append(new)
                    found = self.locate(machine, call, decisions)
            arrived.extend([found] if found else [])
            return found is not None

        machine.watcher = watch
        machine.shortcut = partial(apply_lemmas, self.lemmas, machine) if self.lemmas else None
        state.enter(machine)
        machine.run(self.solver.limits.branch_steps)
        self.solver.charge(_STEP_COST * machine.steps)
        target, arrivals = arrived[0] if arrived else (None, [])
        rules = tuple([firing.rule for firing in machine.firings])
        return Branch(
            tuple(decisions.conditions),
            tuple(decisions.translator.definitions.values()),
            target,
            tuple(arrivals),
            rules,
            decisions.forks,
        )
