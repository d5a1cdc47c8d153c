"""Candidate queries for Prolog entries, from derivations of their most general calls.

For `f(X, Y) :- above(X, Y), f(s(X), s(Y))`, the call `f(X, Y)` gets past `above/2` as `f(s(Z), 0)`. With a constant of
the program for `Z`, that is a ground query which does the same. Later derivations take the clauses in a seeded random
order.
"""

import random
from collections import Counter
from collections.abc import Iterator, Sequence

from chr2devil.ir.entries import ANYTHING, FRESH, ModedGoal
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Clause, Program
from chr2devil.limits import Limits
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import is_unbound
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_callable,
    key_of,
    make,
    most_general,
    size_of,
    substitute_callable,
    subterms,
    variables,
)


class _Shuffled(CompiledProgram):
    def __init__(self, program: Program, limits: Limits) -> None:
        super().__init__(program, limits)
        self.random = random.Random(1701)

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        clauses = super().clauses(predicate)
        is_free = predicate not in self.program.special and len(clauses) <= self.limits.narrowed_clauses
        return tuple(self.random.sample(clauses, len(clauses))) if is_free else clauses


def from_derivations(compiled: CompiledProgram, entries: Sequence[Key], moded: Sequence[ModedGoal]) -> Iterator[Query]:
    """Each also with the arguments left unbound that a mode allows to be."""
    program, limits = compiled.program, compiled.limits
    keys = [key for key in entries if key.arity and key in program.predicates]
    shuffled, constants = _Shuffled(program, limits), _constants(program) if keys else []
    for number in range(limits.derivations if keys else 0):
        goal = most_general(keys[number % len(keys)])
        for found in _instances(compiled if number < len(keys) else shuffled, goal):
            for constant in constants[:2] if number < len(keys) else shuffled.random.sample(constants, 1):
                ground = substitute_callable(found, dict.fromkeys(variables(found), constant))
                for entry in [entry for entry in moded if entry.key == key_of(goal)]:
                    pairs = zip(entry.modes, args_of(ground), strict=True)
                    yield (make(entry.name, *[Var() if mode in (ANYTHING, FRESH) else arg for mode, arg in pairs]),)
                yield (ground,)


def _instances(compiled: CompiledProgram, goal: CallableTerm) -> list[CallableTerm]:
    """What the goal has become when some predicate is called for the first, second, third or fifth time."""
    machine, counts, found = Machine(compiled, lenient=True), Counter[object](), list[Term]()

    def watch(call: Pending) -> bool:
        counts[call.callee] += 1
        if counts[call.callee] in (1, 2, 3, 5):
            found.append(machine.memory.resolve(goal))
        return len(machine.log) > compiled.limits.derived_calls

    machine.watcher = watch
    machine.solve(compiled.program.lower(goal), compiled.limits.derivation_steps)
    return [
        term
        for term in dict.fromkeys(found[::-1])
        if is_callable(term) and size_of(term) <= compiled.limits.fuzzed_size and all(map(is_unbound, variables(term)))
    ]


def _constants(program: Program) -> list[Term]:
    """Those that the heads have most often."""
    heads = [clause.head for clauses in program.clauses.values() for clause in clauses]
    parts = [part for head in heads for part in subterms(*args_of(head))]
    counts = Counter(part for part in parts if not isinstance(part, Var | Struct))
    return [constant for constant, _ in counts.most_common(4)] or ["a"]
