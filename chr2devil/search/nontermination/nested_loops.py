"""For a run whose laps get longer: a state for the outer loop, and a state or a lemma for each inner one.

With `f(X) :- nat(X), f(s(X))`, the states are `f(T)`, and `nat(U)` with `f(V)` left to do, for towers `T`, `U` and `V`.
An inner loop needs a lemma if it fails, lies in a condition, or has goals left to do after each round.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import TypeVar

from chr2devil.ir.goals import Goal, Predicate
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.search.nontermination.lemmas import lemmas_from
from chr2devil.search.nontermination.periods import OpenCall, open_calls, take_snapshots
from chr2devil.semantics.concrete.frames import Solve
from chr2devil.semantics.concrete.lemmas import Lemma
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Sort
from chr2devil.semantics.concrete.transition_system import TransitionSystem
from chr2devil.smt.solver import Solver

T = TypeVar("T")


def nested_systems(run: Machine, query: Goal, solver: Solver) -> Iterator[tuple[TransitionSystem, int]]:
    """Each with the index of a call that one of its states covers."""
    calls, outer = open_calls(run), dict[Hashable, list[OpenCall]]()
    for call in calls:
        if call.frames == 0:
            outer.setdefault(call.key, []).append(call)
    laps = max(outer.values(), key=lambda row: row[-1].index - row[0].index, default=[])[1:]
    if len(laps) < 3:
        return
    lemmas = _lemmas(run, query, laps, solver)
    places: dict[Hashable, list[OpenCall]] = {}
    for call in calls:
        is_inner = laps[0].index <= call.index < laps[-1].index and 0 < call.frames <= solver.limits.frames
        if is_inner and not any(lemma.state.callee == call.key for lemma in lemmas):
            places.setdefault(_place(run, call), []).append(call)
    inner = [row for row in places.values() if _varies(run, row)]
    for stride in (1, 2):
        states = _states(run, query, [laps[::stride], *inner]) if len(inner) < solver.limits.nested_states else None
        sorts = {var.sort for state in states or () for var in state.symbolic_variables}
        if states and Sort.INT in sorts:
            yield TransitionSystem(run.compiled, solver, states, lemmas=lemmas), laps[0].index
        if not lemmas:
            return


def _states(run: Machine, query: Goal, groups: list[list[OpenCall]]) -> list[State] | None:
    limits = run.compiled.limits
    groups = [_spread(row, limits.nested_snapshots) for row in groups]
    snapshots = take_snapshots(run, query, {call.index: call.frames for row in groups for call in row})
    # A run that was observed has long passed the base cases, and the numbers in the store.
    states, bounded = [], run.compiled.observed is not None
    for row in groups:
        taken = [snapshots[call.index] for call in row if call.index in snapshots]
        state = (
            generalise(taken, [set() for _ in taken], 1, limits, towers=True, bounded=bounded) if taken[1:] else None
        )
        if state is None:
            return None
        states.append(state)
    return states


def _lemmas(run: Machine, query: Goal, laps: list[OpenCall], solver: Solver) -> tuple[Lemma, ...]:
    """For the predicates that get more calls from lap to lap. Those that a lap calls last may serve the others."""
    width = 2 if len(laps) > 4 else 1  # laps may be long and short by turns
    ends = ((laps[0], laps[width]), (laps[-1 - width], laps[-1]))
    first, last = [Counter(call.key for call in run.log[a.index : b.index]) for a, b in ends]
    growing = [key for key in last if isinstance(key, Predicate) and last[key] > first[key] + 1 and key != laps[0].key]
    span, found = range(laps[0].index, laps[-1].index), list[Lemma]()
    for key in growing[::-1][: solver.limits.nested_states]:
        every = [at for at in span if run.log[at].key == key]
        # Where a list repeats two items, the calls fit one tower only if they are at the same one.
        firsts = [at for at in every if run.log[at - 1].key != key]
        for indices in (every, firsts, [at + 1 for at in firsts if run.log[at + 1].key == key]):
            wanted = dict.fromkeys(_spread(indices, 2 * solver.limits.nested_snapshots), 0)
            snapshots = list(take_snapshots(run, query, wanted).values()) if wanted else []
            solver.charge(20 * run.steps)
            found += (more := lemmas_from(snapshots, found, run.compiled, solver))
            if any(lemma.answer is not None for lemma in more):
                break
    return tuple(found)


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


def _spread(row: Sequence[T], count: int) -> list[T]:
    """The first ones, in which no term is large yet, and then some from all over."""
    first, rest = row[: 2 * count // 3], row[2 * count // 3 :]
    return [*first, *rest[:: len(rest) // (count // 3) + 1]]
