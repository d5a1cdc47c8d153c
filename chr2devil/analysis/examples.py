"""The author's example queries, as calls of the entries on the values that they would get.

In `?- grid(easy, G), solve(G).` the machine runs the first goal, and so finds the term that `solve/1` is called on.
"""

from chr2devil.ir.entries import is_query_on
from chr2devil.ir.entry_points import EntryPoints, Example
from chr2devil.ir.goals import Call, Conjunction
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import as_term, terms_in
from chr2devil.limits import Limits
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import CallableTerm, Term, is_a, is_callable, key_of, variables
from chr2devil.values import frozen


@frozen
class Examples:
    """No assumption may exclude one of the `calls`. The `queries` are the first that the search for a loop tries."""

    calls: tuple[CallableTerm, ...] = ()
    queries: tuple[Query, ...] = ()


def examples_of(program: Program, points: EntryPoints, limits: Limits) -> Examples:
    calls, queries = list[CallableTerm](), list[Query]()
    for example in points.examples:
        queries.append(_on_entries(example, points))
        for at, call in enumerate(example):
            if is_callable(written := as_term(call)) and key_of(written) in points.keys:
                found = _when_called(written, example[:at], program, limits)
                goal = found if found is not None and is_callable(found) else written
                if is_query_on(points.entries, [goal], program.types):
                    calls.append(goal)
                    queries += [] if found is None else [(goal,)]
    allowed = [query for query in queries if query and is_query_on(points.entries, query, program.types)]
    return Examples(tuple(calls), tuple(dict.fromkeys(allowed)))


def _on_entries(example: Example, points: EntryPoints) -> Query:
    """Its calls of entries and of `=`, up to one that may need what another kind of goal has bound."""
    kept, others = list[CallableTerm](), list[Term]()
    for goal in filter(is_callable, map(as_term, example)):
        if key_of(goal) not in points.keys and not is_a(goal, "=", 2):
            others.append(goal)
        elif set(variables(goal)).isdisjoint(variables(*others)):
            kept.append(goal)
        else:
            break
    return tuple(kept) if any(key_of(goal) in points.keys for goal in kept) else ()


def _when_called(goal: CallableTerm, earlier: tuple[Call, ...], program: Program, limits: Limits) -> Term | None:
    """None if the machine cannot tell what the earlier goals bind."""
    if set(variables(goal)).isdisjoint(variables(*terms_in(*earlier))):
        return goal
    machine = Machine(CompiledProgram(program, limits))
    end = machine.solve(Conjunction(earlier, earlier[0].source), limits.trial_steps)
    return machine.memory.resolve(goal) if end is End.SUCCEEDED else None
