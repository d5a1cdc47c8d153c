"""Candidate queries that give an entry the same values again, with others in between.

Rules that link what they are given, in a list or a graph, close a cycle on `link(1, 1), link(1, 2), link(1, 1)`. One
more goal may then walk it.
"""

from collections.abc import Iterator, Sequence

from chr2devil.ir.callgraph import CallGraph
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.syntax.terms import Key, make, most_general


def from_repetitions(calls: CallGraph, entries: Sequence[Key]) -> Iterator[Query]:
    """Only recursive rules with partners can tell that a value has come before."""
    if not any(len(rule.heads) > 1 for cycle in calls.cycles for rule in cycle):
        return
    for key in [key for key in entries if calls.reach(calls.program.entry(key)).posts]:
        first = make(key.name, *[1] * key.arity)
        others = [make(key.name, *[1 + (at == changed) for at in range(key.arity)]) for changed in range(key.arity)]
        for other in others:
            yield from ((first, other, first, last) for last in (*others, *map(most_general, entries)))
