"""Checks a lasso, the certificate of an endless run.

    c(N) <=> N =\\= 0 | M is N - 1, c(M).

The stem is the query `c(-1)`, which the machine runs up to a call that is an instance of the state `c(N)`.
Accelerations may take the symbolic integers on from there. They must then lie in a recurrent set, here `N < 0`: from
each of its points the machine reaches another, without returning or failing (Gupta and others, "Proving
non-termination").

There may be several states, one for each inner loop, with the goals that wait for it. In a state, a term that grows
or shrinks by a layer each time is a tower, whose height is one more symbolic integer. So no state has to recur: the
argument holds for every height at once, and it need not show that an inner loop ends. Where the machine cannot tell
the outcome of a goal there is a branch for each, and all of them must stay in the set.
"""

import re
from collections.abc import Mapping

from chr2devil.ir.entries import is_query_on
from chr2devil.ir.goals import ConstraintCall, Goal, PredicateCall
from chr2devil.ir.program import Program, Rule
from chr2devil.kernel.certificates import Acceleration, Case, Lasso, LoopingQuery
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.failure_slice import check_slice
from chr2devil.kernel.lemmas import check_lemma
from chr2devil.kernel.observation import check_observation
from chr2devil.kernel.rejection import Rejected, require
from chr2devil.kernel.theorems import Nontermination
from chr2devil.semantics.concrete.backtracking import End, Pending
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Decisions, Sort, Symbolic, is_unbound
from chr2devil.semantics.concrete.towers import WILD, is_layer
from chr2devil.semantics.concrete.transition_system import Point, TransitionSystem
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import holds, names_in, substituted, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Struct, Term, flatten, key_of, occurrences, subterms, variables

_SYMBOLIC_NAME = re.compile(r"x[0-9]+")


def enter(system: TransitionSystem, query: Goal, calls: int) -> tuple[int, list[Point]]:
    """The state and the values at a call of the query's run. Raises `Rejected`."""
    machine, decisions = Machine(system.compiled), Decisions(system.solver)
    found = []

    def watch(call: Pending) -> bool:
        if len(machine.log) > calls:
            found.append(system.locate(machine, call, decisions))
        return bool(found)

    machine.watcher = watch
    if machine.solve(query, system.solver.limits.stem_steps) is not End.STOPPED or found[0] is None:
        raise Rejected("the query does not reach the state")
    return found[0][0], [{name: value.constant for name, value in way.items()} for way in found[0][1]]


def lap(system: TransitionSystem, state: int, point: Point, length: int) -> tuple[list[Case], int, Point]:
    """The cases that a point takes in so many steps, and where it ends up. Raises `Rejected`."""
    cases = []
    for _ in range(length):
        system.solver.budget.tick()
        taken = system.step(state, point)
        target = system.branches(state)[taken[0]].target if taken else None
        if taken is None or target is None or len(taken[1]) != 1:
            raise Rejected("the run leaves the states")
        require(not system.branches(state)[taken[0]].forks, "the run may take another branch")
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


def require_well_formed(state: State) -> None:
    require(state.stride > 0, "a state must make progress")
    require(state.frames and isinstance(state.frames[0], ConstraintCall | PredicateCall), "a state starts at a call")
    # Two symbolic variables of one name would be taken for equal, and only one of them be given its value.
    names = [name for var in state.symbolic_variables for name in var.measure.names]
    require(
        all(var.measure == variable(name) for var, name in zip(state.symbolic_variables, names, strict=True))
        and len(set(names)) == len(names)
        and all(map(_SYMBOLIC_NAME.fullmatch, names)),
        "each symbolic variable needs a name of its own",
    )
    require(
        not any(isinstance(var, Symbolic) for var in (*state.cyclic, *state.locked)), "a symbolic variable is bound"
    )
    require(all(isinstance(value, Struct) for value in state.cyclic.values()), "a cycle without a term")
    require(set(names_in(state.bounds)) <= set(names), "a bound on an unknown variable")
    require(state.unknown_keys.isdisjoint([*state.store, *map(key_of, state.summaries)]), "a key is known and not")
    require(not any(map(is_unbound, variables(*state.shared.values()))), "a variable in a table")
    used = list[Term](occurrences(*state.terms, *state.summaries))
    for layer, height, _ in [found.args for found in state.towers]:
        require(isinstance(height, Symbolic) and height.sort is Sort.INT, "a height that is no integer")
        require(is_layer(layer), "a layer without a hole, or with a variable")
        # Nothing would make two such towers agree on what their layers hold.
        require(WILD not in subterms(layer) or used.count(height) == 1, "two wild towers of one height")
    in_layers = sum(len(list(occurrences(found.args[0]))) for found in state.towers)
    require(used.count(WILD) == in_layers, "a wild term outside a layer")
    # Each summary is matched by itself, so nothing would make two of them agree on a variable of their own.
    own = [var for summary in state.summaries for var in variables(summary) if var not in variables(*state.terms)]
    require(len(set(own)) == len(own), "two summaries share a variable")


def check_lasso(lasso: Lasso, query: Goal, compiled: CompiledProgram, solver: Solver) -> tuple[Rule, ...]:
    """The rules that fire in the recurrent set. Raises `Rejected`."""
    require(not compiled.program.caveats, "the program that runs may not be the one that was read")
    for state in (*lasso.states, *[lemma.state for lemma in lasso.lemmas]):
        require_well_formed(state)
    for lemma in lasso.lemmas:
        check_lemma(lemma, lasso.lemmas, compiled, solver)
    system, recurrent = TransitionSystem(compiled, solver, list(lasso.states), lemmas=lasso.lemmas), lasso.recurrent
    at, points = enter(system, query, lasso.calls)
    for acceleration in lasso.accelerations:
        require(len(points) == 1, "a state with summaries cannot be accelerated")
        at, point = accelerate(system, at, points[0], acceleration)
        points = [point]
    for (number, index), formulas in recurrent.items():
        require(number >= 0 and 0 <= index < len(system.branches(number)), "an unknown case")
        own = {var.measure.names[0] for var in lasso.states[number].symbolic_variables}
        require(own.issuperset(names_in(formulas)), "an unknown variable")
    for point in points:
        taken = [index for index, branch in enumerate(system.branches(at)) if branch.completed(point) is not None]
        require(taken and all((at, index) in recurrent for index in taken), "not in the recurrent set")
        require(all(holds(part, point) for index in taken for part in recurrent[at, index]), "not in the recurrent set")
    require(all(clause.is_met(recurrent, solver) for clause in obligations(system, recurrent)), "not recurrent")
    return tuple(dict.fromkeys(rule for number, index in recurrent for rule in system.branches(number)[index].rules))


def check_looping_query(claim: Loops, certificate: LoopingQuery, program: Program, solver: Solver) -> Nontermination:
    goals = flatten(certificate.query, ",")
    require(is_query_on(claim.entries, goals, program.types), "the query is not one on the entries, in their modes")
    require(all(map(is_unbound, variables(certificate.query))), "the query is symbolic")
    if certificate.dropped:
        check_slice(certificate.dropped, certificate.query, program, solver.budget)
    start, seen = program.lower(certificate.query), certificate.observation
    if seen is not None:
        require(not certificate.dropped, "a slice of a part of the run")
        check_observation(seen, certificate.query, program)
        start = program.lower(seen.call)
    compiled = CompiledProgram(program, solver.limits, certificate.dropped, None if seen is None else seen.store)
    rules = check_lasso(certificate.lasso, start, compiled, solver)
    ordered = tuple(sorted(rules, key=lambda rule: rule.number))
    return Nontermination(certificate.query, certificate.lasso, ordered, certificate.dropped, seen)
