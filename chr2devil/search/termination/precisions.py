"""The ways to look at a program that a thorough search tries, each with whether its provers are thorough too.

A closer look with the quick provers comes before the costly ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from chr2devil.search.termination.well_typing import payloads
from chr2devil.semantics.abstract.argument_filter import can_be_filtered
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.semantics.abstract.precision import PLAIN, Precision


class Way(NamedTuple):
    precision: Precision
    thorough: bool


def precisions(plain: Fixpoint, left: Sequence[Node]) -> Iterator[Way]:
    """`left` are the nodes that have no proof so far. In a large program, only their predicates get a closer look."""
    limits, clauses = plain.budget.limits, [node for node in plain.nodes if node.rule is None]
    is_small = len(plain.nodes) <= limits.ordinary_nodes
    unproved = [node.id.pattern.predicate for node in left if node.id.pattern and not is_small]
    focus = frozenset(filter(plain.calls.is_recursive, unproved))
    closer = Precision(first_answers=True, unfolds_recursion=is_small or bool(focus), focus=focus)
    if clauses:
        yield Way(closer, thorough=False)
    yield Way(PLAIN, thorough=True)
    is_open = any(mode in (Mode.OLD, Mode.ANY) for node in clauses for mode in node.head_modes[0])
    filters = list[Precision]()
    if is_open and can_be_filtered(plain.calls, replace(plain.query_class, all_integers=False)):
        filters = [Precision(left_out=places) for places in payloads(dict.fromkeys(node.origin for node in clauses))]
    yield from (Way(precision, thorough=False) for precision in filters[: limits.argument_filters])
    if clauses and len(plain.nodes) <= limits.small_nodes:
        yield from (Way(precision, thorough=True) for precision in (closer, *filters[:1]))
