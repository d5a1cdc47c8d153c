"""Overlaps (Frühwirth, definition 2): a call in one body that can be a head of the next rule to fire.

    r @ min(N), min(M) <=> N =< M | min(N).

The one call `min(N)` has two overlaps with `r`, one at each head. Whatever is said of a recursion is said of these.
A devil's rule is an overlap with the goals on the way to its call; a dependency pair is the same overlap with what
abstract interpretation knows there. A clause counts as a rule with one head.
"""

from typing import NamedTuple

from chr2devil.errors import Span
from chr2devil.ir.goals import ConstraintCall, PredicateCall
from chr2devil.ir.program import Clause, Rule


class Overlap(NamedTuple):
    call: Span  # where it is written, which stays the same however the body around it is unfolded or renamed
    consumer: Rule | Clause
    head: int


def overlaps(call: ConstraintCall | PredicateCall, consumer: Rule | Clause) -> list[Overlap]:
    """By name alone. `consumer` is a rule for a constraint, and one of the predicate's clauses for a predicate."""
    if isinstance(consumer, Clause):
        return [Overlap(call.source.span, consumer, 0)]
    assert isinstance(call, ConstraintCall)
    return [Overlap(call.source.span, consumer, at) for at, head in enumerate(consumer.heads) if head.key == call.key]
