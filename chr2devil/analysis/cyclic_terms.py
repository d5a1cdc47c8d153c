"""Whether the assumption that no term is cyclic may exclude a query that the author means, or all of them.

`go :- append([a], L, L), walk(L).` has one query, and it makes a cyclic list. A proof for finite terms says nothing.
So such a proof is given only if the program binds no variable that may be shared, or `go` is seen to end.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

from chr2devil.ir.entries import ANYTHING, FRESH, ModedGoal
from chr2devil.ir.goals import conjoin
from chr2devil.ir.program import Program
from chr2devil.kernel.termination.side_conditions import Cause, Obstacle
from chr2devil.limits import Limits
from chr2devil.search.nontermination.moded_queries import ModedQueries
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import CallableTerm, Key, Var, key_of, make

Ends: TypeAlias = Callable[[CallableTerm], bool | None]  # in SWI-Prolog, with all answers; None if it cannot be run
_SAMPLES = (1, 0, 2)


def excluded_query(fixpoint: Fixpoint, examples: Sequence[CallableTerm], ends: Ends, limits: Limits) -> Obstacle | None:
    """Why `finite_terms` is of no use for this class of queries."""
    if fixpoint.query_class.any_context or not may_make_a_cycle(fixpoint):
        return None
    samples = {key: list(_samples(key, fixpoint, limits)) for key in fixpoint.query_class.entries}
    queries = [*examples, *[query for row in samples.values() for query in row]]
    ended = set[Key]()
    for query, makes_a_cycle in _trials(queries, fixpoint.program, limits):
        if makes_a_cycle:
            return Obstacle(Cause.CYCLIC_TERM, str(key_of(query)))
        if makes_a_cycle is not None:
            ended.add(key_of(query))
    for key in [key for key in samples if not key.arity and key not in ended]:
        if not ends(key.name):
            return Obstacle(Cause.POSSIBLE_CYCLE, str(key))
        ended.add(key)
    if queries and not ended and ends(queries[0]) is False:
        return Obstacle(Cause.POSSIBLE_CYCLE, str(key_of(queries[0])))
    return None


def may_make_a_cycle(fixpoint: Fixpoint) -> bool:
    """A fresh variable cannot occur in its value unless the clause says so, which is a hazard of its own."""
    return any(effects.binds or effects.makes_cycle for node in fixpoint.nodes for effects in (node.tried, node.fired))


def _samples(key: Key, fixpoint: Fixpoint, limits: Limits) -> Iterator[CallableTerm]:
    """Small calls in which no variable occurs twice, so that a cycle is of the program's own making."""
    moded = ModedQueries(fixpoint.program, (), limits)
    for named in fixpoint.query_class.calls_of(key):
        entry = ModedGoal(key.name, tuple([mode or ANYTHING for mode in named]))
        for value in _SAMPLES if key.arity else _SAMPLES[:1]:
            yield moded.call(entry, make(key.name, *[Var() if mode == FRESH else value for mode in entry.modes]), {})


def _trials(
    queries: Iterable[CallableTerm], program: Program, limits: Limits
) -> Iterator[tuple[CallableTerm, bool | None]]:
    """Whether each makes a cyclic term in a short run through all answers. None if the run leaves that open."""
    compiled = CompiledProgram(program, limits)
    for query in queries:
        machine = Machine(compiled, lenient=True)
        goal = program.lower(query)
        end = machine.solve(conjoin([goal, program.lower("fail")], goal.source), limits.trial_steps)
        is_exact = end in (End.FAILED, End.ERROR) and machine.guessed is None and machine.forked is None
        yield query, machine.memory.has_made_a_cycle or (False if is_exact else None)
