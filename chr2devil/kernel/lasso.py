"""The certificate of an endless run, and its check.

It has three parts. The query, run on the machine, reaches a call that is an instance of a state. Leaps take the values
in the holes on from there. And the values then lie in a recurrent set: from each point of the set the machine reaches
another, without returning or failing (Gupta and others, "Proving non-termination").
"""

from collections.abc import Mapping
from dataclasses import dataclass

from chr2devil.ir.program import Rule
from chr2devil.kernel.rejection import Rejected, require
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Decisions
from chr2devil.semantics.concrete.transition_system import Point, TransitionSystem
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import Formula, holds, names_in, substituted, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Goal, Term

Case = tuple[int, int]  # a state, and one of its branches
RecurrentSet = Mapping[Case, tuple[Formula, ...]]  # the cases that are taken, and what holds in each
_PREFIX_STEPS = 200_000


@dataclass(frozen=True)
class Acceleration:
    """`laps` rounds of `length` steps each, in which every value changes by the same amount each round."""

    length: int
    laps: int


@dataclass(frozen=True, eq=False)
class Lasso:
    query: Term
    calls: int  # how many the machine makes before the one that is in a state
    states: tuple[State, ...]
    accelerations: tuple[Acceleration, ...]
    recurrent: RecurrentSet


def enter(system: TransitionSystem, query: Term, calls: int) -> tuple[int, list[Point]]:
    """The state and the values at a call of the query's run. Raises `Rejected`."""
    machine, decisions = Machine(system.compiled), Decisions(system.solver)
    found = []

    def watch(goal: Goal) -> bool:
        if len(machine.log) > calls:
            found.append(system.locate(machine, goal, decisions))
        return bool(found)

    machine.watcher = watch
    if machine.solve(query, _PREFIX_STEPS) is not End.STOPPED or found[0] is None:
        raise Rejected("the query does not reach the state")
    return found[0][0], [{name: value.constant for name, value in way.items()} for way in found[0][1]]


def lap(system: TransitionSystem, state: int, point: Point, length: int) -> tuple[list[Case], int, Point]:
    """The cases that a point takes in so many steps, and where it ends up. Raises `Rejected`."""
    cases = []
    for _ in range(length):
        taken = system.step(state, point)
        target = system.branches(state)[taken[0]].target if taken else None
        if taken is None or target is None or len(taken[1]) != 1:
            raise Rejected("the run leaves the states")
        cases.append((state, taken[0]))
        state, point = target, taken[1][0]
    return cases, state, point


def accelerate(system: TransitionSystem, state: int, point: Point, acceleration: Acceleration) -> tuple[int, Point]:
    """Each round is an affine map on a convex set, so what the first two and the last do, all those between do."""
    cases, after, second = lap(system, state, point, acceleration.length)
    if acceleration.laps == 1:
        return after, second
    require(acceleration.laps > 1 and after == state, "the round does not return")
    require(not any(system.branches(at)[branch].definitions for at, branch in cases), "the round is not linear")

    def at_lap(laps: int) -> Point:
        return {name: value + laps * (second[name] - value) for name, value in point.items()}

    for laps in (1, acceleration.laps - 1):
        require(
            lap(system, state, at_lap(laps), acceleration.length) == (cases, state, at_lap(laps + 1)),
            "the rounds differ",
        )
    return state, at_lap(acceleration.laps)


def obligations(system: TransitionSystem, cases: Mapping[Case, object]) -> list[Horn[Case]]:
    """From each case, whichever branch comes next must be one of the cases, and meet what holds in it."""
    clauses: list[Horn[Case]] = []
    for case in cases:
        branch = system.branches(case[0])[case[1]]
        if branch.target is None:
            clauses.append(Horn((Use(case, {}),), branch.formulas, None))
            continue
        for arrival in branch.arrivals:
            for index, following in enumerate(system.branches(branch.target)):
                values = {name: variable(f"{name}n") for name in names_in(following.formulas)} | arrival
                condition = (*branch.formulas, *[substituted(formula, values) for formula in following.formulas])
                next_case = (branch.target, index)
                clauses.append(
                    Horn((Use(case, {}),), condition, Use(next_case, arrival) if next_case in cases else None)
                )
    return clauses


def check_lasso(loop: Lasso, compiled: CompiledProgram, solver: Solver) -> tuple[Rule, ...]:
    """Check the certificate, and return the rules that fire in the recurrent set. Raises `Rejected`."""
    require(not compiled.program.caveats, "the program that runs may not be the one that was read")
    require(all(state.stride > 0 for state in loop.states), "a state must make progress")
    system = TransitionSystem(compiled, solver, list(loop.states))
    state, points = enter(system, loop.query, loop.calls)
    for acceleration in loop.accelerations:
        require(len(points) == 1, "a crowd cannot leap")
        state, point = accelerate(system, state, points[0], acceleration)
        points = [point]
    for (at, index), formulas in loop.recurrent.items():
        own = {hole.measure.names[0] for hole in loop.states[at].symbolic_variables}
        require(index < len(system.branches(at)) and own.issuperset(names_in(formulas)), "an unknown case or hole")
    for point in points:
        taken = system.step(state, point)
        inside = taken is not None and (state, taken[0]) in loop.recurrent
        require(taken and inside and all(holds(f, point) for f in loop.recurrent[state, taken[0]]), "not in the set")
    require(
        all(clause.is_met(loop.recurrent, solver) for clause in obligations(system, loop.recurrent)), "not recurrent"
    )
    return tuple(dict.fromkeys(rule for at, index in loop.recurrent for rule in system.branches(at)[index].rules))
