"""Candidate queries from the program's own data: the values with which it compares each argument of an entry.

With `bake(Day) :- orders(Day, Lines), fill(Lines).` and a table of orders, it gives `bake(monday)`, `bake(sunday)`...
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, product, zip_longest

from chr2devil.ir.entries import FRESH, ArgumentMode, ModedGoal
from chr2devil.ir.entry_points import EntryPoint, Usage
from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.semantics.concrete.backtracking import End, Pending
from chr2devil.semantics.concrete.frames import Fail, instance
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_ground,
    make,
    make_list,
    most_general,
    substitute,
    subterms,
    variables,
)
from chr2devil.syntax.unify import free_variables, resolve_callable

_SMALL_NUMBERS = (1, 2, 3, 4, 5, 9)
_LENGTHS = (1, 2, 3)
_NEXT_CALLS = 2


def from_known_values(
    program: Program, points: Sequence[EntryPoint], goals: Sequence[ModedGoal], limits: Limits
) -> Iterator[Query]:
    """Calls in the modes of `goals`, which take turns."""
    usages = {point.key: point.usage for point in points if point.usage}
    atoms = list(islice(_atoms(program), limits.argument_values)) if usages else []
    rows = [
        islice(_calls(goal, usage, atoms), limits.known_value_calls)
        for goal in goals
        if (usage := usages.get(goal.key))
    ]
    return filter(None, chain.from_iterable(zip_longest(*rows)))


def from_tables(compiled: CompiledProgram, entries: Sequence[Key]) -> Iterator[Query]:
    """Calls on the values that an entry's own first goals give its arguments, if those are left unbound."""
    for key in [key for key in entries if key.arity and key in compiled.program.predicates]:
        found = islice(_grounded(compiled, most_general(key)), compiled.limits.table_rows)
        yield from [query for _, query in sorted(found, key=lambda row: row[0])][: compiled.limits.table_calls]


def _grounded(compiled: CompiledProgram, goal: CallableTerm) -> Iterator[tuple[int, Query]]:
    """Each with the most variables in one of the next calls, since a puzzle with few open cells is soon solved."""
    machine, counts, heights = Machine(compiled, lenient=True), list[int](), list[int]()

    def watch(call: Pending) -> bool:
        if is_ground(machine.memory.resolve(goal)):
            heights.append(len(machine.choices))
            counts.append(len(free_variables(instance(call.goal.term, call.values), machine.memory.bindings)))
        return len(counts) == _NEXT_CALLS

    machine.watcher = watch
    end = machine.solve(compiled.program.lower(goal), compiled.limits.trial_steps)
    while end is End.STOPPED:
        yield max(counts), (resolve_callable(goal, machine.memory.bindings),)
        counts.clear()
        # On to the next row, past the choices that those calls have left.
        del machine.choices[heights[-_NEXT_CALLS] :]
        machine.then(Fail())
        end = machine.run(machine.steps + compiled.limits.trial_steps)


def _atoms(program: Program) -> Iterator[Term]:
    seen = set()
    for clause in chain.from_iterable(program.clauses.values()):
        for term in subterms(*args_of(clause.head)):
            if isinstance(term, str) and term not in seen:
                seen.add(term)
                yield term


def _calls(goal: ModedGoal, usages: Sequence[Usage], atoms: list[Term]) -> Iterator[Query]:
    """First with the nth value in each argument, so that every value of each soon has its turn."""
    columns = [_values(mode, usage, atoms) for mode, usage in zip(goal.modes, usages, strict=True)]
    diagonal = [tuple([column[at % len(column)] for column in columns]) for at in range(max(map(len, columns)))]
    for args in chain(diagonal, product(*columns)):
        yield (make(goal.name, *[substitute(arg, fresh_copies(variables(arg))) for arg in args]),)


def _values(mode: ArgumentMode, usage: Usage, atoms: list[Term]) -> list[Term]:
    if mode == FRESH:
        return [Var()]
    values = list(usage.values) if mode.lists == usage.lists else []
    values = list(dict.fromkeys([*values, *(_SMALL_NUMBERS if usage.is_number else () if values else atoms or ["a"])]))
    values += [Var()] if mode.sign == "?" else []
    for _ in range(mode.lists):
        values = [
            make_list([values[(start + at) % len(values)] for at in range(length)])
            for length in _LENGTHS
            for start in range(len(values))
        ]
    return values
