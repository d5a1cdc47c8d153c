"""Snapshots of the machine at a call, and states: patterns that stand for many snapshots.

The state `c(N)` with a symbolic integer `N` and an empty store covers the calls `c(3)` and `c(-7)` on an empty store.

A state says nothing of what lies below its frames, or of older choice points. A run that starts in it and never
returns or fails that far behaves the same whatever they are.
"""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import field
from itertools import combinations, islice, product
from math import isfinite, prod

from chr2devil.ir.goals import ConstraintCall, Goal, Predicate, PredicateCall, conjoin, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import join_terms, split_terms
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.frames import Solve, instance
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.symbolic import (
    TOWER,
    Decisions,
    Sort,
    Symbolic,
    is_float,
    is_integer,
    is_surely_ground,
    is_tower,
    is_unbound,
    is_unknown,
    symbolic_size,
)
from chr2devil.semantics.concrete.towers import WILD, is_same, parts, peeled
from chr2devil.smt.linear import Atom, Linear, constant
from chr2devil.syntax.terms import CallableTerm, Float, Key, Struct, Term, Var, args_of, key_of, make, variables
from chr2devil.syntax.unify import free_variables
from chr2devil.values import frozen

Values = dict[str, Linear]  # of the symbolic variables, by the names of their measures
History = frozenset[
    tuple[int, tuple[tuple[Key, int], ...]]
]  # rule numbers, and positions among the constraints of a state


@frozen
class Snapshot:
    frames: tuple[Goal, ...]  # the call, then the goals below it, each with its terms taken out
    goals: tuple[CallableTerm, ...]  # for each frame those terms, as the arguments of one
    store: Mapping[Key, tuple[tuple[Suspension, Term], ...]]  # newest first
    history: tuple[tuple[Rule, tuple[Suspension, ...]], ...]
    locked: frozenset[Var]
    cyclic: Mapping[Var, Term]
    shared: Mapping[str | Key, Term]
    unknown_keys: frozenset[Key]
    held: frozenset[Var]
    enclosed: frozenset[Var]  # might stand inside a symbolic term
    watched: Mapping[Key, frozenset[Var]]  # the variables through which the constraints of each key are woken
    is_rebound: bool  # the variables in the store may list their constraints in any order

    def held_without(self, keys: Collection[Key]) -> frozenset[Var]:
        """The variables with unknown constraints, once those of these keys are forgotten."""
        watched = [var for key in keys for var in self.watched.get(key, ())]
        return self.held.union(watched, self.enclosed if any(map(is_unknown, watched)) else ())


def snapshot(machine: Machine, call: Pending, below: int) -> Snapshot | None:
    """None if so many frames below the call are not all plain goals, or if a full stack would not end the run."""
    if machine.survives_overflow:
        return None
    memory, pending, rest = machine.memory, [Solve(call.goal, call.values, 0)], machine.continuation
    for _ in range(below):
        if rest is None or not isinstance(rest.frame, Solve):
            return None
        pending.append(rest.frame)
        rest = rest.rest
    frames, goals = [], []
    for goal, values, _, start in pending:
        frame, terms = split_terms(conjoin(conjuncts(goal)[start:], goal.source))
        name = key_of(goal.term).name if isinstance(goal, ConstraintCall | PredicateCall) else ","
        frames.append(frame)
        goals.append(make(name, *[memory.resolve(instance(term, values)) for term in terms]))
    rows = {key: [found for found in row if memory.visible[found]] for key, row in memory.store.items()}
    if machine.compiled.reads_store and rows != {key: list(row) for key, row in memory.store.items()}:
        return None
    store = {key: tuple([(found, memory.resolve(found.goal)) for found in row]) for key, row in rows.items() if row}
    history = [entry for entry in memory.history if all(memory.visible[found] for found in entry[1])]
    locked = frozenset(var for var, on in memory.locked.items() if on)
    cyclic = {var: memory.resolve(memory.bindings[var]) for var in memory.cyclic}
    watched = {
        key: frozenset(var for found in row for var in free_variables(found.watched, memory.bindings))
        for key, row in rows.items()
    }
    held = set(memory.held)
    if memory.differences:
        live = set(variables(*goals, *[goal for row in store.values() for _, goal in row], *cyclic.values()))
        live.update(memory.enclosed if any(map(is_unknown, live)) else ())
        pairs = [(memory.resolve(left), memory.resolve(right)) for left, right in memory.differences]
        held.update(var for pair in pairs if _may_become_equal(*pair, live) for var in variables(*pair))
        held.update(memory.enclosed if any(map(is_unknown, held)) else ())
    return Snapshot(
        tuple(frames),
        tuple(goals),
        store,
        tuple(history),
        locked,
        cyclic,
        dict(memory.shared),
        memory.unknown_keys,
        frozenset(held),
        frozenset(memory.enclosed),
        watched,
        bool(memory.rebound) and not all(is_surely_ground(goal) for row in store.values() for _, goal in row),
    )


def _may_become_equal(left: Term, right: Term, live: Collection[Var]) -> bool:
    """Only the `live` variables are ever bound, and never to a term that holds another of the present ones."""
    if isinstance(left, Symbolic) or isinstance(right, Symbolic) or left is right:
        return True
    if isinstance(left, Var) or isinstance(right, Var):
        return all(var in live or isinstance(var, Symbolic) for var in variables(left, right))
    if isinstance(left, Struct) and isinstance(right, Struct):
        pairs = zip(left.args, right.args, strict=False)
        alike = key_of(left) == key_of(right) and all(_may_become_equal(*pair, live) for pair in pairs)
        return alike or is_tower(left) or is_tower(right)
    return left == right or is_tower(left) or is_tower(right)


@frozen(eq=False)
class State:
    """The store holds `store`, and any number of constraints like those in `summaries`, at least one of each.

    Distinct variables stand for distinct unbound variables. `summaries_are_older` puts those behind the rest.
    Of the `unknown_keys` it may hold anything. Only the `held` variables may wake those, or have other constraints.
    A run from this state is compared with states again from its `stride`th call on.
    """

    frames: tuple[Goal, ...]
    goals: tuple[CallableTerm, ...]
    store: Mapping[Key, tuple[CallableTerm, ...]] = field(default_factory=dict)
    summaries: tuple[CallableTerm, ...] = ()
    summaries_are_older: bool = True
    history: History = frozenset()
    locked: frozenset[Var] = frozenset()
    cyclic: Mapping[Var, Term] = field(default_factory=dict)
    stride: int = 1
    shared: Mapping[str | Key, Term] = field(default_factory=dict)  # the global variables and tables that are known
    unknown_keys: frozenset[Key] = frozenset()
    held: frozenset[Var] = frozenset()
    bounds: tuple[Atom, ...] = ()  # on the symbolic integers; they spare the run branches that it never takes
    is_rebound: bool = False  # as in a snapshot

    @property
    def callee(self) -> Key | Predicate:
        call = self.frames[0]
        assert isinstance(call, ConstraintCall | PredicateCall)
        return Pending(call, None).callee

    @property
    def terms(self) -> list[Term]:
        stored = [goal for row in self.store.values() for goal in row]
        return [*self.goals, *stored, *self.cyclic.values(), *self.shared.values()]

    @property
    def towers(self) -> list[Struct]:
        found, pending = [], [*self.terms, *self.summaries]
        while pending:
            if isinstance(term := pending.pop(), Struct) and not term.ground:
                found += [term] if term.name == TOWER else []
                pending += term.args
        return found

    @property
    def symbolic_variables(self) -> list[Symbolic]:
        return [var for var in variables(*self.terms, *self.summaries) if isinstance(var, Symbolic) and var is not WILD]

    def enter(self, machine: Machine) -> None:
        """Put a new machine into this state."""
        memory = machine.memory
        for var, value in self.cyclic.items():
            memory.bindings[var], memory.cyclic[var] = value, True
        memory.locked.update(dict.fromkeys(self.locked, True))
        memory.held.update(dict.fromkeys(self.held, True))
        memory.rebound.update({Var(): True} if self.is_rebound else {})
        memory.shared, memory.unknown_keys = dict(self.shared), self.unknown_keys
        if any(map(is_unknown, variables(*self.terms, *self.summaries))):
            memory.enclosed.update(dict.fromkeys(filter(is_unbound, variables(*self.terms)), True))
        assert memory.decisions is not None
        memory.has_towers = bool(self.towers)
        memory.decisions.conditions += [*self.bounds, *[Atom(parts(found)[1]) for found in self.towers]]
        placed = {}
        for key in dict.fromkeys([*self.store, *map(key_of, self.summaries)]):
            row = self.store.get(key, ())
            for at in range(len(row), -1, -1):
                for goal in self.summaries if at == len(row) or not self.summaries_are_older else ():
                    if key_of(goal) == key:
                        memory.insert(machine.suspension(key, goal, in_summary=True), visible=True)
                if at:
                    placed[key, at - 1] = machine.suspension(key, row[at - 1])
                    memory.insert(placed[key, at - 1], visible=True)
        machine.settle()
        for number, places in self.history:
            memory.history[machine.compiled.program.rule(number), tuple([placed[place] for place in places])] = True
        for frame, goal in zip(self.frames[::-1], self.goals[::-1], strict=True):
            machine.then(Solve(join_terms(frame, args_of(goal)), None, 0))

    def covers(self, found: Snapshot, decisions: Decisions) -> list[Values] | None:
        """The symbolic values if the snapshot is an instance: one set for each way to pick from the summaries."""
        embedding = _Embedding(self, found, decisions)
        if self.frames != found.frames or not set(self.store) <= set(found.store):
            return None
        if not (found.unknown_keys <= self.unknown_keys and self.shared.keys() <= found.shared.keys()):
            return None
        if found.is_rebound > self.is_rebound or not all(map(embedding.match, self.goals, found.goals)):
            return None
        if not all(embedding.match(value, found.shared[name]) for name, value in self.shared.items()):
            return None
        keys, tries = [key for key in found.store if key not in self.unknown_keys], decisions.limits.embeddings
        for picks in islice(product(*[list(islice(self._picks(key, found), tries)) for key in keys]), tries):
            if (values := self._covers_store(embedding.copy(), found, dict(zip(keys, picks, strict=True)))) is not None:
                bounds = [bound.substitute(way) for way in values for bound in self.bounds]
                return values if all(map(decisions.decide, bounds)) else None
        return None

    def embed(self, found: Snapshot, decisions: Decisions) -> tuple[dict[Var, Term], Values] | None:
        """What each variable stands for, if the goals alone are an instance."""
        embedding = _Embedding(self, found, decisions)
        fits = self.frames == found.frames and all(map(embedding.match, self.goals, found.goals))
        return (embedding.terms, embedding.values) if fits else None

    def _picks(self, key: Key, found: Snapshot) -> Iterator[tuple[int, ...]]:
        row, wanted = found.store[key], len(self.store.get(key, ()))
        real = [at for at, (suspension, _) in enumerate(row) if suspension.number > 0]
        if self.summaries_are_older:
            return iter([tuple(real[:wanted])] if real[:wanted] == list(range(wanted)) else [])
        return combinations(real, wanted)

    def _covers_store(
        self, embedding: "_Embedding", found: Snapshot, picks: dict[Key, tuple[int, ...]]
    ) -> list[Values] | None:
        places, others = {}, list[Term]()
        for key, row in [(key, found.store[key]) for key in picks]:
            for index, (pattern, at) in enumerate(zip(self.store.get(key, ()), picks[key], strict=True)):
                places[row[at][0]] = (key, index)
                if not embedding.match(pattern, row[at][1]):
                    return None
            others += [goal for at, (_, goal) in enumerate(row) if at not in picks[key]]
        # Only a constraint that can be woken ever looks at what it has done with older ones.
        if not all(is_surely_ground(goal) for row in self.store.values() for goal in row):
            history = {
                (rule.number, tuple([places[h] for h in heads]))
                for rule, heads in found.history
                if places.keys() >= set(heads)
            }
            if history != self.history:
                return None
        members: list[list[Values]] = [[] for _ in self.summaries]
        for goal in dict.fromkeys(others):
            for pattern, row_values in zip(self.summaries, members, strict=True):
                if (attempt := embedding.copy()).match(pattern, goal):
                    row_values.append(attempt.values)
                    break
            else:
                return None
        if not all(members):
            return None
        if prod(map(len, members)) > embedding.decisions.limits.summary_choices:
            return None
        return [
            embedding.values | {name: value for part in way for name, value in part.items()}
            for way in product(*members)
        ]


class _Embedding:
    """Matching in which each variable of the state takes only the terms that it stands for."""

    def __init__(self, state: State, found: Snapshot, decisions: Decisions) -> None:
        self.state, self.found, self.decisions = state, found, decisions
        self.terms: dict[Var, Term] = {}
        self.values: Values = {}
        self.held = found.held_without(state.unknown_keys)

    def copy(self) -> "_Embedding":
        twin = copy(self)
        twin.terms, twin.values = dict(self.terms), dict(self.values)
        return twin

    def match(self, pattern: Term, term: Term) -> bool:
        pending = [(pattern, term)]
        while pending:
            pattern, term = pending.pop()
            if isinstance(pattern, Var):
                if pattern in self.terms:
                    if not is_same(self.terms[pattern], term):
                        return False
                    continue
                if not self._fills(pattern, term):
                    return False
                self.terms[pattern] = term
                if pattern in self.state.cyclic and isinstance(term, Var):
                    pending.append((self.state.cyclic[pattern], self.found.cyclic[term]))
            elif is_tower(pattern):
                height, base = peeled(pattern.args[0], term)
                if self.found.locked:
                    return False
                pending += [(pattern.args[1], Symbolic(Sort.INT, height)), (pattern.args[2], base)]
            elif isinstance(pattern, Struct) and isinstance(term, Struct) and not (pattern.ground and term.ground):
                if key_of(pattern) != key_of(term):
                    return False
                pending += zip(pattern.args[::-1], term.args[::-1], strict=True)
            elif pattern != term:
                return False
        return True

    def _fills(self, var: Var, term: Term) -> bool:
        if not isinstance(var, Symbolic):
            taken = any(value is term for other, value in self.terms.items() if not isinstance(other, Symbolic))
            alike = (var in self.state.locked, var in self.state.cyclic) == (
                term in self.found.locked,
                term in self.found.cyclic,
            )
            return is_unbound(term) and alike and not taken and (var in self.state.held or term not in self.held)
        if var.sort is Sort.ANY:
            # Inside such a term a lock could not be seen.
            value: Linear | None = None if self.found.locked else constant(0)
        elif var.sort is Sort.FLOAT:
            value = constant(0) if is_float(term) or (isinstance(term, Float) and isfinite(term.value)) else None
        elif var.sort is Sort.GROUND:
            value = symbolic_size(term)
        else:
            value = self.decisions.translator.value(term) if var.sort is Sort.EXPR or is_integer(term) else None
            value = None if self.decisions.translator.divisors else value
        if value is not None:
            self.values[var.measure.names[0]] = value
        return value is not None
