"""Finds, in a run that is still going, the calls that never return, and the period with which they repeat.

If those calls are `a, b, a, b, a, b`, snapshots at each `a` are generalised to one state.
"""

from collections.abc import Collection, Iterator
from itertools import pairwise

from chr2devil.ir.goals import Goal, Predicate
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.states import Snapshot, State, snapshot
from chr2devil.syntax.terms import Key, size_of
from chr2devil.values import frozen


@frozen
class OpenCall:
    """A call past which the run never backtracks. It goes on to use `frames` of the continuation below it."""

    index: int
    key: Key | Predicate
    frames: int


def open_calls(run: Machine) -> list[OpenCall]:
    found, lowest, oldest = [], run.lowest, run.oldest
    for index in range(len(run.log) - 1, -1, -1):
        record = run.log[index]
        depth = record.continuation.depth if record.continuation else 0
        if oldest > index:
            found.append(OpenCall(index, record.key, max(depth - lowest, 0)))
        lowest, oldest = min(lowest, record.lowest), min(oldest, record.oldest)
    return found[::-1]


def periodic_states(run: Machine, query: Goal, keys: Collection[Key] | None) -> Iterator[tuple[int, State]]:
    """States that the run seems to repeat, each with the index of the first call that it covers."""
    limits = run.compiled.limits
    calls = [call for call in open_calls(run) if keys is None or call.key in keys]
    # Towards the end a call may look open only because the run was cut short.
    calls = [call for call in calls if call.index < 0.85 * len(run.log)]
    nested = [call for call in calls if call.frames == 0]
    if len(nested) <= limits.snapshots:
        nested = [call for call in calls if call.frames <= limits.frames]
    for picks in _samples(run, nested):
        snapshots = list(take_snapshots(run, query, {call.index: picks[0].frames for call in picks[:-1]}).values())
        if len(snapshots) == len(picks) - 1:
            firings = [run.firings[run.log[a.index].firings : run.log[b.index].firings] for a, b in pairwise(picks)]
            used = [{head.number for firing in lap for head in firing.heads} for lap in firings]
            gaps = {b.index - a.index for a, b in pairwise(picks)}
            stride, start = gaps.pop() if len(gaps) == 1 else 1, picks[0]
            if run.forked is not None:
                stride = 1
                start = next((call for call in calls[::-1] if call.index < run.forked and call.key == start.key), start)
            for forgotten in _forgettable(run, snapshots, picks[0].index):
                if state := generalise(snapshots, used, stride, limits, forgotten=forgotten):
                    yield start.index, state


def _forgettable(run: Machine, snapshots: list[Snapshot], start: int) -> list[frozenset[Key]]:
    """Nothing, and the keys that no rule looks for any more. If those hold much, they are forgotten at once."""
    rows = {key: row for key, row in snapshots[-1].store.items() if run.consulted.get(key, 0) <= start}
    if sum(size_of(goal) for row in rows.values() for _, goal in row) > run.compiled.limits.state_size:
        return [frozenset(rows)]
    differs = any(row != snapshots[0].store.get(key) for key, row in rows.items())
    return [frozenset(), frozenset(rows)] if differs else [frozenset()]


def _samples(run: Machine, calls: list[OpenCall]) -> Iterator[list[OpenCall]]:
    """Calls one period apart: for the shortest period of what happens between calls, and then for its multiples."""
    marks = [
        (
            a.key,
            a.frames,
            b.index - a.index,
            tuple([f.rule for f in run.firings[run.log[a.index].firings : run.log[b.index].firings]]),
        )
        for a, b in pairwise(calls)
    ]
    for shapes in (marks, [mark[:2] for mark in marks]):
        tail = shapes[len(shapes) // 2 :]
        period = next(
            (p for p in range(1, min(run.compiled.limits.period, len(tail) // 2) + 1) if tail[p:] == tail[:-p]), None
        )
        if period is None:
            continue
        first = len(shapes) // 2
        while first > 0 and shapes[first - 1] == shapes[first - 1 + period]:
            first -= 1
        # The first laps often differ from the rest, so a second try leaves out a few more.
        multiples = run.compiled.limits.period_multiples
        for multiple, skipped in ((1, 1), (1, 4), *[(times, 2 if times == 2 else 1) for times in multiples]):
            for offset in range(min(period, 3) if multiple == 1 else 1):
                stride = period * multiple
                picks = calls[first + skipped * stride + offset :: stride][: run.compiled.limits.snapshots + 1]
                if len(picks) > 2:
                    yield picks
        return


def take_snapshots(run: Machine, query: Goal, wanted: dict[int, int]) -> dict[int, Snapshot]:
    """Run the query again, for a snapshot at each of these calls with so many frames, until one is too large."""
    machine, found, last = Machine(run.compiled, lenient=True), dict[int, Snapshot](), max(wanted)

    def watch(call: Pending) -> bool:
        index = len(machine.log) - 1
        if index in wanted and (taken := snapshot(machine, call, wanted[index])):
            if sum(map(size_of, taken.goals)) > run.compiled.limits.term_size:
                return True
            found[index] = taken
        return index == last

    machine.watcher = watch
    machine.solve(query, run.compiled.limits.stem_steps)
    return found
