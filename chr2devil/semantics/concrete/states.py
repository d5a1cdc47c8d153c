"""Snapshots of the machine at a call, and states: patterns that stand for many snapshots.

A state says nothing of what lies below its frames, or of older choice points. A run that starts in it and never
returns or fails that far behaves the same whatever they are.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, islice, product

from chr2devil.ir.program import Rule
from chr2devil.semantics.concrete.frames import Solve
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.symbolic import (
    Decisions,
    Sort,
    Symbolic,
    is_integer,
    is_surely_ground,
    is_unbound,
    symbolic_size,
)
from chr2devil.smt.linear import Linear, constant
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
    cyclic: Mapping[Var, Term]


def snapshot(machine: Machine, goal: Goal, frames: int) -> Snapshot | None:
    """None if so many frames are not all plain goals."""
    memory, goals, rest = machine.memory, [machine.memory.resolve(goal)], machine.continuation
    for _ in range(frames):
        if rest is None or not isinstance(rest.frame, Solve):
            return None
        goals.append(memory.resolve(rest.frame.goal))
        rest = rest.rest
    rows = {key: [found for found in row if memory.visible[found]] for key, row in memory.store.items()}
    store = {key: tuple([(found, memory.resolve(found.goal)) for found in row]) for key, row in rows.items() if row}
    history = [entry for entry in memory.history if all(memory.visible[found] for found in entry[1])]
    locked = frozenset(var for var, on in memory.locked.items() if on)
    cyclic = {var: memory.resolve(memory.bindings[var]) for var in memory.cyclic}
    return Snapshot(tuple(goals), store, tuple(history), locked, cyclic)


@dataclass(frozen=True, eq=False)
class State:
    """The store holds `store`, and any number of constraints like those in `summaries`, at least one of each.

    Distinct variables stand for distinct unbound variables. `summaries_are_older` puts the crowd behind the rest.
    A run from this state is compared with states again from its `stride`th call on.
    """

    goals: tuple[Term, ...]
    store: Mapping[Key, tuple[Goal, ...]] = field(default_factory=dict)
    summaries: tuple[Goal, ...] = ()
    summaries_are_older: bool = True
    history: History = frozenset()
    locked: frozenset[Var] = frozenset()
    cyclic: Mapping[Var, Term] = field(default_factory=dict)
    stride: int = 1

    @property
    def terms(self) -> list[Term]:
        return [*self.goals, *[goal for row in self.store.values() for goal in row], *self.cyclic.values()]

    @property
    def symbolic_variables(self) -> list[Symbolic]:
        return [var for var in variables(*self.terms, *self.summaries) if isinstance(var, Symbolic)]

    def enter(self, machine: Machine) -> None:
        """Put a new machine into this state."""
        memory = machine.memory
        for var, value in self.cyclic.items():
            memory.bindings[var], memory.cyclic[var] = value, True
        memory.locked.update(dict.fromkeys(self.locked, True))
        if any(hole.sort is Sort.ANY for hole in self.symbolic_variables):
            memory.untouchable.update(filter(is_unbound, variables(*self.terms)))
        placed = {}
        for key in dict.fromkeys([*self.store, *map(key_of, self.summaries)]):
            row = self.store.get(key, ())
            for at in range(len(row), -1, -1):
                for goal in self.summaries if at == len(row) or not self.summaries_are_older else ():
                    if key_of(goal) == key:
                        memory.insert(machine.suspension(key, goal, in_summary=True), True)
                if at:
                    placed[key, at - 1] = machine.suspension(key, row[at - 1])
                    memory.insert(placed[key, at - 1], True)
        memory.history.update(
            {(rule, tuple([placed[place] for place in places])): True for rule, places in self.history}
        )
        machine.then(*[Solve(goal, 0) for goal in self.goals])

    def covers(self, found: Snapshot, decisions: Decisions) -> list[Values] | None:
        """The values of the holes if the snapshot is an instance: one set for each way to pick from the crowd."""
        matcher = _Matcher(self, found, decisions)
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
        if self.summaries_are_older:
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
        members: list[list[Values]] = [[] for _ in self.summaries]
        for goal in dict.fromkeys(others):
            for pattern, row_values in zip(self.summaries, members, strict=True):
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
    def __init__(self, state: State, found: Snapshot, decisions: Decisions) -> None:
        self.state, self.found, self.decisions = state, found, decisions
        self.terms: dict[Var, Term] = {}
        self.values: Values = {}

    def copy(self) -> "_Matcher":
        twin = _Matcher(self.state, self.found, self.decisions)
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
                if pattern in self.state.cyclic and isinstance(term, Var):
                    pending.append((self.state.cyclic[pattern], self.found.cyclic[term]))
            else:
                return False
        return True

    def _fills(self, var: Var, term: Term) -> bool:
        if not isinstance(var, Symbolic):
            taken = any(value is term for other, value in self.terms.items() if not isinstance(other, Symbolic))
            alike = (var in self.state.locked, var in self.state.cyclic) == (
                term in self.found.locked,
                term in self.found.cyclic,
            )
            return is_unbound(term) and alike and not taken
        if var.sort is Sort.ANY:
            # Inside such a hole a lock could not be seen.
            value: Linear | None = None if self.found.locked else constant(0)
        elif var.sort is Sort.GROUND:
            value = symbolic_size(term)
        else:
            value = self.decisions.translator.value(term) if var.sort is Sort.EXPR or is_integer(term) else None
            value = None if self.decisions.translator.divisors else value
        if value is not None:
            self.values[var.measure.names[0]] = value
        return value is not None
