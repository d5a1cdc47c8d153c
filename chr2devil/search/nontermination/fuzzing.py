"""Candidate queries by coverage-guided fuzzing: small random ones, mutated while that makes the rules do something new.

From the head `edge(X, Y)` it makes `edge(a, b), edge(b, a)` and the like. The generator is seeded, so a file always
gets the same queries.
"""

import random
from collections import Counter
from collections.abc import Sequence

from chr2devil.devils.instantiation import solve_numbers
from chr2devil.devils.narrowing import Arithmetic, Narrower
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import ANYTHING, ArgumentMode
from chr2devil.ir.goals import BuiltinCall, Conjunction, ConstraintCall, Goal, UnresolvedCall
from chr2devil.ir.traversal import as_term, calls_in
from chr2devil.ir.types import INTEGER_TYPES, expand_type
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.moded_queries import ModedQueries
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Float,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_callable,
    key_of,
    make,
    make_list,
    most_general,
    size_of,
    split_list,
    substitute,
    substitute_callable,
    subterms,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve_callable

Slot = tuple[Key, int]
_NUMBER = Var("Number")  # among the shapes of a slot: any number
_CONSTANTS: tuple[Term, ...] = ("a", "b", NIL, 0)
_MORE_ITEMS = 3  # the most that are added to a list
_LEAST_DEPTH = -4  # below 0 only a type's simplest constructor is taken, and that may be recursive too


class Fuzzer:
    def __init__(
        self,
        calls: CallGraph,
        entries: Sequence[Key],
        modes: ModedQueries,
        solver: Solver,
        examples: Sequence[Query] = (),
    ) -> None:
        self._program, self._entries, self._random = calls.program, entries, random.Random(1701)
        self._limits, self._modes = solver.limits, modes
        self._templates: list[tuple[Query, Bindings]] = []
        self._shapes: dict[Slot, dict[Term, None]] = {(Key(CONS, 2), 1): {NIL: None}}
        self._shared: list[Term] = [Var("X"), Var("Y"), Var("Z")]
        self._universe: list[Term] = []
        self._numbers: list[Term] = []
        self._corpus = [
            query
            for query in examples
            if sum(map(size_of, query)) <= self._limits.fuzzed_size and all(key_of(goal) in entries for goal in query)
        ]
        self._seen: set[object] = set()
        self._names = _callable_names(calls)
        self._constants = self._learn(calls, solver)

    def next(self) -> Query:
        pick = self._random
        pools: list[list[Term]] = [
            ["a"],
            ["a", "b"],
            ["a", "b", "c"],
            [0, 1],
            self._shared[:1],
            self._shared[:2],
            self._shared,
        ]
        self._universe = pick.choice([*pools, ["a", *self._shared[:2]]])
        if self._names and pick.random() < 0.5:
            self._universe = pick.sample(self._names, min(len(self._names), 2))
        everyday: list[Term] = [0, 1, 2, 3, -1, -2, -3, *pick.sample(self._constants, min(len(self._constants), 4))]
        self._numbers = pick.choice(
            [everyday, everyday, [0, 1], [0, 1, -1], [1, 2, 3], [*everyday, Float(0.5), Float(1.5), Float(-0.5)]]
        )
        if self._corpus and pick.random() < 0.6:
            goals = list(pick.choice(self._corpus[-self._limits.corpus :]))
            for _ in range(pick.choice([1, 1, 2, 3])):
                goals = self._mutated(goals)
        else:
            goals = [goal for _ in range(pick.choice([1, 1, 2, 2, 3])) for goal in self._instance()]
            pick.shuffle(goals)
        return tuple(goals[: self._limits.fuzzed_goals])

    def report(self, query: Query, run: Machine) -> bool:
        """Keep a query that made the rules do something that none did before, and tell whether it did."""
        counts = Counter(
            (firing.rule, following.rule) for firing, following in zip(run.firings, run.firings[1:], strict=False)
        )
        marks = {
            *[(pair, count.bit_length()) for pair, count in counts.items()],
            *[firing.rule for firing in run.firings],
        }
        marks |= {(key, count.bit_length()) for key, count in Counter(record.key for record in run.log).items()}
        is_new = not marks <= self._seen and sum(map(size_of, query)) <= self._limits.fuzzed_size
        if is_new:
            self._seen |= marks
            self._corpus.append(query)
        return is_new

    def _learn(self, calls: CallGraph, solver: Solver) -> list[Term]:
        """Gather templates and the shapes that arguments take, and return the numbers that the program mentions."""
        program, mentioned = self._program, list[Term]()
        limits, narrower = self._limits, Narrower(calls, self._limits)
        entries = [program.predicates[key] for key in self._entries if key in program.predicates]
        clauses = [clause for predicate in entries for clause in program.clauses[predicate]]
        sources: list[tuple[Sequence[CallableTerm], Goal, Goal]] = [
            *[([clause.head], Conjunction((), clause.source), clause.body) for clause in clauses],
            *[(rule.goals, rule.guard, rule.body) for rule in program.rules],
        ]
        for heads, guard, body in sources[: limits.fuzzed_rules]:
            solver.budget.tick()
            mentioned += filter(_is_ordinary_number, subterms(*heads, as_term(guard), as_term(body)))
            posted = [call.term for call in calls_in(body) if isinstance(call, ConstraintCall)]
            for narrowing in [
                *narrower.some([guard], limits.fuzzed_depth, limits.beam),
                *narrower.some([guard, body], limits.fuzzed_depth, limits.fuzzed_narrowings),
            ]:
                self._note_shapes([narrowing.resolve(goal) for goal in (*heads, *posted)], narrowing.numeric())
                goals = tuple(
                    [resolve_callable(goal, narrowing.bindings) for goal in heads if key_of(goal) in self._entries]
                )
                if goals:
                    numbers = solve_numbers(narrowing, solver, Arithmetic(limits)) if narrowing.tests else None
                    self._templates.append((goals, dict.fromkeys(narrowing.numeric(), 1) | (numbers or {})))
        self._templates += [((most_general(key),), {}) for key in self._entries]
        near = [value + step for value in mentioned if isinstance(value, int) for step in (-1, 0, 1)]
        return list(dict.fromkeys([*near, *mentioned]))

    def _note_shapes(self, goals: list[Term], numeric: list[Var]) -> None:
        for term in subterms(*[goal for goal in goals if size_of(goal) <= self._limits.fuzzed_size]):
            for at, arg in enumerate(args_of(term)):
                if is_callable(term) and (not isinstance(arg, Var) or arg in numeric):
                    self._shapes.setdefault((key_of(term), at), {})[_NUMBER if isinstance(arg, Var) else arg] = None

    def _instance(self) -> list[CallableTerm]:
        goals, numbers = self._random.choice(self._templates)
        values = {
            var: value if self._random.random() < 0.5 else self._random.choice(self._numbers)
            for var, value in numbers.items()
        }
        self._fill(goals, values, self._limits.fuzzed_depth)
        return [self._moded(substitute_callable(goal, values)) for goal in goals]

    def _moded(self, goal: CallableTerm) -> CallableTerm:
        """The goal in the modes of one of its entries, if it has any."""
        entries = [entry for entry in self._modes.goals if entry.key == key_of(goal)]
        if not entries:
            return goal
        entry = self._random.choice(entries)
        args = [self._argument(mode, arg) for mode, arg in zip(entry.modes, args_of(goal), strict=True)]
        return self._modes.call(entry, make(entry.name, *args), {})

    def _argument(self, mode: ArgumentMode, term: Term) -> Term:
        """Mostly the term itself, if it has the mode. An unbound argument is the likeliest to loop."""
        pick, types = self._random, self._program.types
        if mode == ANYTHING:
            return term if pick.random() < 0.5 else pick.choice([Var(), Var(), *self._shared[:1]])
        if mode.sign == "-" or (mode.admits(term, types) and pick.random() < 0.8):
            return term
        if mode.lists:
            items = split_list(term)[0] if pick.random() < 0.5 else []
            items += [self._value((Key(CONS, 2), 0), 1) for _ in range(pick.randrange(_MORE_ITEMS + 1))]
            return make_list([self._argument(mode.item, item) for item in items])
        if mode.type_ != "any":
            return self._typed(mode.type_, self._limits.fuzzed_depth)
        return substitute(term, {var: pick.choice(_CONSTANTS) for var in variables(term)})

    def _fill(self, terms: Sequence[Term], values: Bindings, depth: int) -> None:
        slots: dict[Var, list[Slot]] = {}
        for term in subterms(*terms):
            for at, arg in enumerate(args_of(term)):
                if isinstance(arg, Var) and arg not in values and is_callable(term):
                    slots.setdefault(arg, []).append((key_of(term), at))
        for var, places in slots.items():
            values[var] = self._value(self._random.choice(places), depth)

    def _value(self, slot: Slot, depth: int) -> Term:
        pick, (key, at) = self._random, slot
        declared = self._program.constraints.get(key)
        mode, type_ = (declared.modes[at], declared.types[at]) if declared else ("?", "any")
        if mode == "-" or (mode == "?" and pick.random() < 0.1):
            return Var()
        if expand_type(type_, self._program.types) != "any":
            return self._typed(type_, depth + 1)
        shapes = [shape for shape in self._shapes.get(slot, ()) if depth or not isinstance(shape, Struct)]
        if not shapes or pick.random() < 0.15:
            value = pick.choice(self._universe)
            return "a" if mode == "+" and isinstance(value, Var) else value
        shape = pick.choice(shapes)
        if shape is _NUMBER or (isinstance(shape, int) and pick.random() < 0.5):
            return pick.choice(self._numbers)
        values = Bindings()
        shape = substitute(shape, fresh_copies(variables(shape)))
        self._fill([shape], values, depth - 1)
        return substitute(shape, values)

    def _typed(self, type_: Term, depth: int) -> Term:
        expanded = expand_type(type_, self._program.types)
        if isinstance(expanded, str):
            if expanded == "float":
                return Float(self._random.choice([0.5, 1.0, -0.5, 0.0]))
            whole = [abs(n) if expanded != "int" else n for n in self._numbers if isinstance(n, int)]
            return self._random.choice(
                whole if expanded in INTEGER_TYPES else self._numbers if expanded == "number" else ["a", "b"]
            )
        simplest = sorted(expanded, key=lambda shape: len(args_of(shape)))[:1]
        shape = self._random.choice((list(expanded) if depth > 0 else simplest) or ["a"])
        if isinstance(shape, Struct) and depth > _LEAST_DEPTH:
            return Struct(shape.name, tuple([self._typed(arg, depth - 1) for arg in shape.args]))
        return shape

    def _mutated(self, goals: list[CallableTerm]) -> list[CallableTerm]:
        pick = self._random
        at, roll = pick.randrange(len(goals)), pick.random()
        if roll < 0.3:
            return [*goals[:at], *pick.sample(extra := self._instance(), pick.choice([1, len(extra)])), *goals[at:]]
        if roll < 0.4:
            return pick.sample(goals, len(goals))
        if roll < 0.5 and len(goals) > 1:
            return goals[:at] + goals[at + 1 :]
        changed = self._changed(goals[at], [term for goal in goals for term in subterms(*args_of(goal))])
        assert is_callable(changed)
        return [*goals[: at + (roll < 0.7)], changed, *goals[at + 1 :]]

    def _changed(self, term: Term, others: list[Term]) -> Term:
        """The term with one subterm replaced, by a new value or by one that the query has already."""
        if not isinstance(term, Struct) or not term.args:
            return term
        pick, args = self._random, list(term.args)
        at, roll = pick.randrange(len(args)), pick.random()
        if roll < 0.15:
            pick.shuffle(args)
        elif isinstance(args[at], Struct) and roll < 0.7:
            args[at] = self._changed(args[at], others)
        else:
            args[at] = pick.choice(others) if pick.random() < 0.4 else self._value((key_of(term), at), 1)
        return Struct(term.name, tuple(args))


def _callable_names(calls: CallGraph) -> list[Term]:
    """Where a goal is worked out: the program's names, also without a prefix that `atom_concat/3` puts before one."""
    program = calls.program
    goals = [*program.rule_goals, *[clause.body for clauses in program.clauses.values() for clause in clauses]]
    made = list(calls_in(*goals))
    if not any(isinstance(call, UnresolvedCall) for call in made):
        return []
    joins = [call for call in made if isinstance(call, BuiltinCall) and call.builtin.name == "atom_concat"]
    prefixes = ["", *[prefix for call in joins if isinstance(prefix := call.args[0], str)]]
    names = [key.name for key in (*program.constraints, *program.predicates) if key not in program.hidden]
    return list(dict.fromkeys(name[len(prefix) :] for prefix in prefixes for name in names if name.startswith(prefix)))


def _is_ordinary_number(term: Term) -> bool:
    return isinstance(term, Float) or (isinstance(term, int) and abs(term) < 10**12)
