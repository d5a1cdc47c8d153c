"""The queries on which an edited program is held against the original: small ones, of the kinds that its author asks.

For `layers(+int, ?)` they are such as `layers(3, _)`, `layers(0, 1)` and `layers(-1, _)`.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import Entry, entry_keys
from chr2devil.ir.entry_points import Usage
from chr2devil.search.conditions import Usages
from chr2devil.search.nontermination.derivations import from_derivations
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.fuzzing import Fuzzer
from chr2devil.search.nontermination.moded_queries import ModedQueries
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import CallableTerm, Key, Term, Var, make, make_list

_NUMBERS = (0, 1, 2, 3, 4, 6, 0, 1, 2, -1, -2)


def samples(
    calls: CallGraph, entries: Sequence[Entry], usage: Usages, known: Sequence[Query], solver: Solver
) -> list[Query]:
    """The `known` ones come first."""
    program, limits, keys = calls.program, solver.limits, entry_keys(entries)
    modes, third = ModedQueries(program, entries, limits), limits.repair_samples // 3
    own = [key for key in keys if key in program.constraints or key in program.predicates]
    fuzzer = Fuzzer(calls, keys, modes, solver, known)
    drawn = chain(
        islice(from_derivations(CompiledProgram(program, limits), keys, modes.goals), third // 2),
        (fuzzer.next() for _ in range(third)),
        islice(_typical(own, [key for key in own if key in program.constraints], usage), 2 * third if own else 0),
    )
    found = chain(known, filter(None, map(modes.within, drawn)))
    return list(dict.fromkeys(found))[: limits.repair_samples]


def _typical(keys: Sequence[Key], constraints: Sequence[Key], usage: Usages) -> Iterator[Query]:
    pick = random.Random(1701)

    def value(wanted: Usage, depth: int) -> Term:
        if depth:
            return make_list([value(wanted, depth - 1) for _ in range(pick.randrange(4))])
        return pick.choice([*wanted.values, *(_NUMBERS if wanted.is_number else ("a", "b", "a", "b", "c"))])

    def call(key: Key) -> CallableTerm:
        wanted = [usage(key, at) for at in range(key.arity)]
        may_be_open = key not in constraints and key.arity > 1
        return make(key.name, *[Var() if may_be_open and pick.random() < 0.4 else value(u, u.lists) for u in wanted])

    while True:
        others = [pick.choice(constraints) for _ in range(pick.randrange(4) if constraints else 0)]
        yield tuple(map(call, [*others, pick.choice(keys)]))
