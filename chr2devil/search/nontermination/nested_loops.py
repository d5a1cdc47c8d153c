"""States for a run whose laps get longer: one for the outer loop, and one for each inner loop that it waits for.

With `f(X) :- nat(X), f(s(X))`, they are `f(T)`, and `nat(U)` with `f(V)` left to do, for towers `T`, `U` and `V`.
"""

from collections import Counter
from collections.abc import Hashable

from chr2devil.ir.goals import Goal
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.search.nontermination.periods import OpenCall, open_calls, take_snapshots
from chr2devil.semantics.concrete.frames import Solve
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Sort


def nested_states(run: Machine, query: Goal) -> tuple[int, list[State]] | None:
    """With the index of a call that one of them covers."""
    limits, calls = run.compiled.limits, open_calls(run)
    outer: dict[Hashable, list[OpenCall]] = {}
    for call in calls:
        if call.frames == 0:
            outer.setdefault(call.key, []).append(call)
    laps = max(outer.values(), key=lambda row: row[-1].index - row[0].index, default=[])
    if len(laps) < 4:
        return None
    places: dict[Hashable, list[OpenCall]] = {}
    for call in calls:
        if laps[1].index <= call.index < laps[-1].index and 0 < call.frames <= limits.frames:
            places.setdefault(_place(run, call), []).append(call)
    groups = [laps[1:], *[row for row in places.values() if _varies(run, row)]]
    if len(groups) > limits.nested_states:
        return None
    groups = [_spread(row, limits.nested_snapshots) for row in groups]
    snapshots = take_snapshots(run, query, {call.index: call.frames for row in groups for call in row})
    states = []
    for row in groups:
        taken = [snapshots[call.index] for call in row if call.index in snapshots]
        if len(taken) < 2:
            return None
        # A run that was observed has long passed the base cases, and the numbers in the store.
        bounded = run.compiled.observed is not None
        state = generalise(taken, [set() for _ in taken], 1, limits, towers=True, bounded=bounded)
        if state is None:
            return None
        states.append(state)
    has_integers = any(var.sort is Sort.INT for state in states for var in state.symbolic_variables)
    return (laps[1].index, states) if has_integers else None


def _place(run: Machine, call: OpenCall) -> Hashable:
    """The callee, and the goals that wait for it."""
    rest, waiting = run.log[call.index].continuation, list[object]()
    while rest is not None and len(waiting) < call.frames:
        waiting.append((id(rest.frame.goal), rest.frame.start) if isinstance(rest.frame, Solve) else None)
        rest = rest.rest
    return call.key, *waiting


def _varies(run: Machine, row: list[OpenCall]) -> bool:
    """Whether the calls are those of a loop that does not always take the same number of rounds."""
    return len(set(Counter(id(run.log[call.index].continuation) for call in row).values())) > 1


def _spread(row: list[OpenCall], count: int) -> list[OpenCall]:
    """The first ones, in which no term is large yet, and then some from all over."""
    first, rest = row[: 2 * count // 3], row[2 * count // 3 :]
    return [*first, *rest[:: len(rest) // (count // 3) + 1]]
