"""Runs the machine from states with holes, along every branch, until it is in one of the states again.

The result is an exact transition system over the integers in the holes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from chr2devil.builtins.integers import Definition
from chr2devil.ir.program import Rule
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import Snapshot, State, Values, snapshot
from chr2devil.semantics.concrete.symbolic import Decisions
from chr2devil.smt.linear import Atom, Formula
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Goal, is_goal, key_of

Point = Mapping[str, int]
_MAX_BRANCHES = 150
_BRANCH_STEPS = 4_000


@dataclass(frozen=True, eq=False)
class Branch:
    """If `conditions` hold, the run reaches the state `target` with each of `arrivals`. With no target, all is open."""

    conditions: tuple[Atom, ...]
    definitions: tuple[Definition, ...]
    target: int | None
    arrivals: tuple[Values, ...]
    rules: tuple[Rule, ...]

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
    ) -> None:
        self.compiled, self.solver, self.states, self._discover = compiled, solver, states, discover
        self._branches: dict[int, list[Branch]] = {}

    def branches(self, state: int) -> list[Branch]:
        """They exclude one another, and together they cover every value of the holes."""
        if state not in self._branches:
            found, scripts = list[Branch](), [tuple[int, ...]()]
            while scripts:
                if len(found) > _MAX_BRANCHES:
                    raise Exhausted(f"one step has more than {_MAX_BRANCHES} cases")
                decisions = Decisions(self.solver, scripts.pop())
                found.append(self._follow(self.states[state], decisions))
                scripts += decisions.others
            self._branches[state] = found
        return self._branches[state]

    def step(self, state: int, point: Point) -> tuple[int, list[Point]] | None:
        """The branch that a point takes, and the points at which it arrives."""
        for index, branch in enumerate(self.branches(state)):
            if (full := branch.completed(point)) is not None:
                return index, [{name: value.value(full) for name, value in way.items()} for way in branch.arrivals]
        return None

    def locate(self, machine: Machine, goal: Goal, decisions: Decisions) -> tuple[int, list[Values]] | None:
        """The first state of which the machine, about to make this call, is an instance."""
        snapshots: dict[int, Snapshot | None] = {}
        for index, state in enumerate(self.states):
            if is_goal(call := state.goals[0]) and key_of(call) == key_of(goal):
                frames = len(state.goals) - 1
                if frames not in snapshots:
                    snapshots[frames] = snapshot(machine, goal, frames)
                if (found := snapshots[frames]) and (values := state.covers(found, decisions)) is not None:
                    return index, values
        return None

    def _follow(self, state: State, decisions: Decisions) -> Branch:
        machine = Machine(self.compiled, decisions)
        arrived: list[tuple[int, list[Values]]] = []

        def watch(goal: Goal) -> bool:
            if len(machine.log) <= state.stride:
                return False
            found = self.locate(machine, goal, decisions)
            if (
                found is None
                and self._discover
                and (machine.continuation is None or machine.log[0].key == key_of(goal))
            ):
                now = snapshot(machine, goal, 0)
                if now and (new := self._discover(now)):
                    self.states.append(new)
                    found = self.locate(machine, goal, decisions)
            arrived.extend([found] if found else [])
            return found is not None

        machine.watcher = watch
        state.enter(machine)
        machine.run(_BRANCH_STEPS)
        self.solver.charge(20 * machine.steps)
        target, arrivals = arrived[0] if arrived else (None, [])
        rules = tuple([firing.rule for firing in machine.firings])
        return Branch(
            tuple(decisions.conditions),
            tuple(decisions.translator.definitions.values()),
            target,
            tuple(arrivals),
            rules,
        )
