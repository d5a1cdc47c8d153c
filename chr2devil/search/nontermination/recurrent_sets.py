"""Finds a recurrent set: follow the values, guess what stays true of them, and let Houdini decide.

The values -1, -3, -5 suggest `N < 0`, `N =< -1` and that `N` is odd. An inner loop that adds the same amounts each
round is accelerated: passed in one go.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations
from math import gcd

from chr2devil.kernel.certificates import Acceleration, Case, RecurrentSet
from chr2devil.kernel.lasso import accelerate, lap, obligations
from chr2devil.kernel.rejection import Rejected
from chr2devil.semantics.concrete.transition_system import Branch, Point, TransitionSystem
from chr2devil.smt.horn import strongest
from chr2devil.smt.linear import Atom, Formula, Linear, Multiple, names_in, variable

_SHORT_LOOP = 6  # laps that are cheaper to walk than to accelerate


@dataclass
class Trace:
    """`visits` has the cases and points met before each acceleration."""

    accelerations: list[Acceleration] = field(default_factory=list)
    visits: list[list[tuple[Case, Point]]] = field(default_factory=list)
    has_summaries: bool = False


def follow(system: TransitionSystem, state: int, points: list[Point]) -> Trace | None:
    """The start of the run from these points; None if it leaves the states."""
    trace, recent, seen = Trace(), list[Case](), set[object]()
    limits = system.solver.limits
    for _ in range(limits.trace_steps):
        taken = [system.step(state, point) for point in points]
        system.solver.charge(10 * len(points) * len(system.branches(state)))
        moves = [move for move in taken if move is not None]
        targets = {system.branches(state)[index].target for index, _ in moves}
        if len(moves) < len(taken) or len(targets) != 1 or (target := targets.pop()) is None:
            return None
        trace.visits.append([((state, index), point) for (index, _), point in zip(moves, points, strict=True)])
        arrivals = list({tuple(point.items()): point for _, found in moves for point in found}.values())
        trace.has_summaries |= len(points) > 1 or any(len(found) > 1 for _, found in moves)
        if (here := (state, *[tuple(point.items()) for point in points])) in seen:
            break
        seen.add(here)
        if any(abs(value).bit_length() > limits.trace_bits for value in arrivals[0].values()):
            break
        recent.append((state, moves[0][0]))
        acceleration = None if trace.has_summaries else _acceleration_from(system, state, points[0], recent)
        if (
            acceleration is not None
            and acceleration.laps == limits.accelerated_laps
            and len(recent) > 6 * acceleration.length + 8
        ):
            break  # the same round goes on for ever
        if acceleration is not None and acceleration.laps < limits.accelerated_laps:
            trace.accelerations.append(acceleration)
            state, point = accelerate(system, state, points[0], acceleration)
            points, recent = [point], []
        else:
            trace.accelerations.append(Acceleration(1, 1))
            half = limits.trace_points // 2
            state, points = (
                target,
                arrivals if len(arrivals) <= limits.trace_points else arrivals[:half] + arrivals[-half:],
            )
    return trace


def _acceleration_from(system: TransitionSystem, state: int, point: Point, recent: list[Case]) -> Acceleration | None:
    """The longest acceleration of a round that has just been seen twice."""
    limits = system.solver.limits
    lengths = range(1, min(len(recent) // 2, limits.accelerated_length) + 1)
    length = next(
        (n for n in lengths if recent[-n - 1 : -1] == recent[-2 * n - 1 : -n - 1] and recent[-1] == recent[-n - 1]),
        None,
    )

    def holds(laps: int) -> bool:
        try:
            accelerate(system, state, point, Acceleration(length or 1, laps))
        except Rejected:
            return False
        return True

    if length is None or not holds(_SHORT_LOOP):
        return None
    if holds(limits.accelerated_laps):
        return Acceleration(length, limits.accelerated_laps)
    low, high = _SHORT_LOOP, 2 * _SHORT_LOOP
    while holds(high):
        low, high = high, min(high * high, limits.accelerated_laps)
    while high - low > 1:
        system.solver.charge(100 * length)
        low, high = ((low + high) // 2, high) if holds((low + high) // 2) else (low, (low + high) // 2)
    return Acceleration(length, low)


def recurrent_sets(system: TransitionSystem, trace: Trace) -> Iterator[tuple[tuple[Acceleration, ...], RecurrentSet]]:
    """Recurrent sets that hold the trace from some point on, each with the accelerations to that point."""
    last = {case: at for at, visit in enumerate(trace.visits) for case, _ in visit}
    half = len(trace.visits) // 2
    repeated = [at for at, visit in enumerate(trace.visits) if visit == trace.visits[-1]][:-1]
    settled = max([at + 1 for at in last.values() if at < half], default=0)
    for start in dict.fromkeys([0] if trace.has_summaries else repeated[:1] or [settled, min(settled + 3, half), half]):
        samples: dict[Case, list[Point]] = {}
        for case, point in [found for visit in trace.visits[start:] for found in visit]:
            samples.setdefault(case, []).append(point)
        for by_case in (False, True):
            if (found := _close(system, trace, start, samples, by_case)) is not None:
                yield tuple(trace.accelerations[:start]), found


def _close(
    system: TransitionSystem, trace: Trace, start: int, samples: dict[Case, list[Point]], by_case: bool
) -> RecurrentSet | None:
    if by_case:
        # An acceleration passes through cases that it does not record.
        for visit, acceleration in zip(trace.visits[start:], trace.accelerations[start:], strict=False):
            (state, _), point = visit[0]
            for case in lap(system, state, point, acceleration.length)[0] if acceleration.laps > 1 else ():
                samples.setdefault(case, [])
        candidates = {case: _guesses(system, case[0], points) for case, points in samples.items()}
    else:
        states = {at: [p for (state, _), points in samples.items() if state == at for p in points] for at, _ in samples}
        guesses = {at: _guesses(system, at, points) for at, points in states.items()}
        candidates = {
            (at, i): guesses[at] for at in states for i, b in enumerate(system.branches(at)) if b.target in states
        }
    clauses = obligations(system, candidates)
    exits = [clause for clause in clauses if clause.conclusion is None]
    if all(clause.is_met({}, system.solver) for clause in exits):
        return dict.fromkeys(candidates, ())
    if not all(clause.is_met(candidates, system.solver) for clause in exits):
        return None
    invariants = strongest(clauses, candidates, system.solver)
    if not all(clause.is_met(invariants, system.solver) for clause in exits):
        return None
    return {case: tuple(formulas) for case, formulas in invariants.items()}


def _guesses(system: TransitionSystem, state: int, points: Sequence[Point]) -> list[Formula]:
    """What is true of all the points: bounds on values, pairs, guards and the change of guards; and remainders."""
    if not points:
        return []
    names, limits = list(points[0]), system.solver.limits
    branches = system.branches(state)
    atoms = [half for branch in branches for atom in branch.conditions for half in atom.halves()]
    atoms = [atom for atom in dict.fromkeys(atoms) if set(atom.expression.names) <= set(names)]
    watched = [Linear(atom.expression.terms) for atom in atoms]
    for arrival in [way for branch in branches if branch.target == state for way in branch.arrivals][
        : limits.guessed_arrivals
    ]:
        changes = [expression.substitute(arrival) - expression for expression in watched]
        watched += [Linear(change.terms) for change in changes if set(change.names) <= set(names)][
            : limits.guard_changes
        ]
    tested = set(names_in(atoms))
    paired = sorted(names, key=lambda name: (name not in tested, len({point[name] for point in points}) == 1))[
        : limits.paired_variables
    ]
    singles = [variable(name) for name in names]
    pairs = [variable(a) + variable(b) * sign for a, b in combinations(paired, 2) for sign in (-1, 1)]
    if system.states[state].towers and len(names) <= limits.summed_variables:
        sums = [*[a + b for a, b in combinations(singles, 2)], *_conserved(state, branches)]
        pairs += [total - third for total in sums for third in singles if not total[third.names[0]]]
    found: list[Formula] = [atom for atom in atoms if all(atom.holds(point) for point in points)]
    for expression in dict.fromkeys([*singles, *watched, *pairs]):
        values = [expression.value(point) for point in points]
        if not expression.terms:
            continue
        for sign, least in ((1, min(values)), (-1, -max(values))):
            found += [Atom(expression * sign - floor) for floor in dict.fromkeys([0, 1, least]) if floor <= least]
        modulus = gcd(*[value - values[0] for value in values])
        if 1 < modulus <= limits.modulus and expression not in pairs:
            found.append(Multiple(expression - values[0] % modulus, modulus))
    return list(dict.fromkeys(found))


def _conserved(state: int, branches: Sequence[Branch]) -> Iterator[Linear]:
    """Sums of two variables that an inner loop keeps, as `2 * X + Y` is where `Y` gains two for each that `X` loses."""
    for arrival in [way for branch in branches if branch.target == state for way in branch.arrivals]:
        changes = {name: value - variable(name) for name, value in arrival.items()}
        steps = [(name, change.constant) for name, change in changes.items() if not change.terms and change.constant]
        for (first, loss), (second, gain) in permutations(steps, 2):
            if loss < 0 < gain:
                yield variable(first) * gain - variable(second) * loss


def thinned(system: TransitionSystem, recurrent: RecurrentSet) -> RecurrentSet:
    """The same proof with fewer formulas, for people to read. The later guesses go first."""
    formulas = list(dict.fromkeys(formula for row in recurrent.values() for formula in row))
    clauses = obligations(system, recurrent)
    chunk = max(len(formulas) // 2, 1)
    while formulas:
        for end in range(len(formulas), 0, -chunk):
            dropped = set(formulas[max(end - chunk, 0) : end])
            fewer = {case: tuple([f for f in row if f not in dropped]) for case, row in recurrent.items()}
            if all(clause.is_met(fewer, system.solver) for clause in clauses):
                recurrent = fewer
        formulas = list(dict.fromkeys(formula for row in recurrent.values() for formula in row))
        if chunk == 1:
            break
        chunk //= 2
    return recurrent
