"""Snapshots of the machine at a call, and states: patterns that stand for many snapshots.

A state says nothing of what lies below its frames, or of older choice points. A run that starts in it and never
returns or fails that far behaves the same whatever they are.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, islice, product

from chr2devil.logic.linear import Linear, constant
from chr2devil.machine.frames import Call
from chr2devil.machine.holes import Hole, Path, Sort, is_integer, is_surely_ground, is_unbound, size_with_holes
from chr2devil.machine.machine import Machine
from chr2devil.machine.memory import Suspension
from chr2devil.program.model import Rule
from chr2devil.syntax.terms import Goal, Key, Struct, Term, Var, key_of, variables

Values = dict[str, Linear]  # of the holes, by the names of their measures
History = frozenset[tuple[Rule, tuple[tuple[Key, int], ...]]]  # by position among the constraints of a state
_MAX_TRIES = 60


@dataclass(frozen=True)
class Snapshot:
    goals: tuple[Term, ...]  # the call, then the frames below it
    store: Mapping[Key, tuple[tuple[Suspension, Term], ...]]  # newest first
    history: tuple[tuple[Rule, tuple[Suspension, ...]], ...]
    locked: frozenset[Var]
    knots: Mapping[Var, Term]


def snapshot(machine: Machine, goal: Goal, frames: int) -> Snapshot | None:
    """None if so many frames are not all plain goals."""
    memory, goals, rest = machine.memory, [machine.memory.resolve(goal)], machine.continuation
    for _ in range(frames):
        if rest is None or not isinstance(rest.frame, Call):
            return None
        goals.append(memory.resolve(rest.frame.goal))
        rest = rest.rest
    rows = {key: [found for found in row if memory.visible[found]] for key, row in memory.store.items()}
    store = {key: tuple([(found, memory.resolve(found.goal)) for found in row]) for key, row in rows.items() if row}
    history = [entry for entry in memory.history if all(memory.visible[found] for found in entry[1])]
    locked = frozenset(var for var, on in memory.locked.items() if on)
    knots = {var: memory.resolve(memory.bindings[var]) for var in memory.knots}
    return Snapshot(tuple(goals), store, tuple(history), locked, knots)


@dataclass(frozen=True, eq=False)
class State:
    """The store holds `store`, and any number of constraints like those in `crowd`, at least one of each.

    Distinct variables stand for distinct unbound variables. `crowd_is_older` puts the crowd behind the rest.
    A run from this state is compared with states again from its `stride`th call on.
    """

    goals: tuple[Term, ...]
    store: Mapping[Key, tuple[Goal, ...]] = field(default_factory=dict)
    crowd: tuple[Goal, ...] = ()
    crowd_is_older: bool = True
    history: History = frozenset()
    locked: frozenset[Var] = frozenset()
    knots: Mapping[Var, Term] = field(default_factory=dict)
    stride: int = 1

    @property
    def terms(self) -> list[Term]:
        return [*self.goals, *[goal for row in self.store.values() for goal in row], *self.knots.values()]

    @property
    def holes(self) -> list[Hole]:
        return [var for var in variables(*self.terms, *self.crowd) if isinstance(var, Hole)]

    def enter(self, machine: Machine) -> None:
        """Put a new machine into this state."""
        memory = machine.memory
        for var, value in self.knots.items():
            memory.bindings[var], memory.knots[var] = value, True
        memory.locked.update(dict.fromkeys(self.locked, True))
        if any(hole.sort is Sort.ANY for hole in self.holes):
            memory.untouchable.update(filter(is_unbound, variables(*self.terms)))
        placed = {}
        for key in dict.fromkeys([*self.store, *map(key_of, self.crowd)]):
            row = self.store.get(key, ())
            for at in range(len(row), -1, -1):
                for goal in self.crowd if at == len(row) or not self.crowd_is_older else ():
                    if key_of(goal) == key:
                        memory.insert(machine.suspension(key, goal, in_crowd=True), True)
                if at:
                    placed[key, at - 1] = machine.suspension(key, row[at - 1])
                    memory.insert(placed[key, at - 1], True)
        memory.history.update(
            {(rule, tuple([placed[place] for place in places])): True for rule, places in self.history}
        )
        machine.then(*[Call(goal, 0) for goal in self.goals])

    def covers(self, found: Snapshot, path: Path) -> list[Values] | None:
        """The values of the holes if the snapshot is an instance: one set for each way to pick from the crowd."""
        matcher = _Matcher(self, found, path)
        if not all(map(matcher.match, self.goals, found.goals)) or not set(self.store) <= set(found.store):
            return None
        keys = list(found.store)
        for picks in islice(product(*[list(islice(self._picks(key, found), _MAX_TRIES)) for key in keys]), _MAX_TRIES):
            if (values := self._covers_store(matcher.copy(), found, dict(zip(keys, picks, strict=True)))) is not None:
                return values
        return None

    def _picks(self, key: Key, found: Snapshot) -> Iterator[tuple[int, ...]]:
        row, wanted = found.store[key], len(self.store.get(key, ()))
        real = [at for at, (suspension, _) in enumerate(row) if suspension.number > 0]
        if self.crowd_is_older:
            return iter([tuple(real[:wanted])] * (real[:wanted] == list(range(wanted))))
        return combinations(real, wanted)

    def _covers_store(
        self, matcher: "_Matcher", found: Snapshot, picks: dict[Key, tuple[int, ...]]
    ) -> list[Values] | None:
        places, others = {}, list[Term]()
        for key, row in found.store.items():
            for index, (pattern, at) in enumerate(zip(self.store.get(key, ()), picks[key], strict=True)):
                places[row[at][0]] = (key, index)
                if not matcher.match(pattern, row[at][1]):
                    return None
            others += [goal for at, (_, goal) in enumerate(row) if at not in picks[key]]
        # Only a constraint that can be woken ever looks at what it has done with older ones.
        if not all(is_surely_ground(goal) for row in self.store.values() for goal in row):
            history = {
                (rule, tuple([places[h] for h in heads]))
                for rule, heads in found.history
                if places.keys() >= set(heads)
            }
            if history != self.history:
                return None
        members: list[list[Values]] = [[] for _ in self.crowd]
        for goal in dict.fromkeys(others):
            for pattern, row_values in zip(self.crowd, members, strict=True):
                if (attempt := matcher.copy()).match(pattern, goal):
                    row_values.append(attempt.values)
                    break
            else:
                return None
        if not all(members):
            return None
        ways = list(islice(product(*members), 4 * _MAX_TRIES + 1))
        return (
            None
            if len(ways) > 4 * _MAX_TRIES
            else [matcher.values | {k: v for part in way for k, v in part.items()} for way in ways]
        )


class _Matcher:
    def __init__(self, state: State, found: Snapshot, path: Path) -> None:
        self.state, self.found, self.path = state, found, path
        self.terms: dict[Var, Term] = {}
        self.values: Values = {}

    def copy(self) -> "_Matcher":
        twin = _Matcher(self.state, self.found, self.path)
        twin.terms, twin.values = dict(self.terms), dict(self.values)
        return twin

    def match(self, pattern: Term, term: Term) -> bool:
        pending = [(pattern, term)]
        while pending:
            pattern, term = pending.pop()
            if isinstance(pattern, Struct) and not pattern.ground:
                if not isinstance(term, Struct) or key_of(term) != key_of(pattern):
                    return False
                pending.extend(zip(pattern.args, term.args, strict=True))
            elif not isinstance(pattern, Var) or pattern in self.terms:
                if (self.terms[pattern] if isinstance(pattern, Var) else pattern) != term:
                    return False
            elif self._fills(pattern, term):
                self.terms[pattern] = term
                if pattern in self.state.knots and isinstance(term, Var):
                    pending.append((self.state.knots[pattern], self.found.knots[term]))
            else:
                return False
        return True

    def _fills(self, var: Var, term: Term) -> bool:
        if not isinstance(var, Hole):
            taken = any(value is term for other, value in self.terms.items() if not isinstance(other, Hole))
            alike = (var in self.state.locked, var in self.state.knots) == (
                term in self.found.locked,
                term in self.found.knots,
            )
            return is_unbound(term) and alike and not taken
        if var.sort is Sort.ANY:
            # Inside such a hole a lock could not be seen.
            value: Linear | None = None if self.found.locked else constant(0)
        elif var.sort is Sort.GROUND:
            value = size_with_holes(term)
        else:
            value = self.path.translator.value(term) if var.sort is Sort.EXPR or is_integer(term) else None
            value = None if self.path.translator.divisors else value
        if value is not None:
            self.values[var.measure.names[0]] = value
        return value is not None
