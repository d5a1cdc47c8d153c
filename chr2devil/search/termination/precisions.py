"""The ways to look at a program that a thorough search tries, each with whether its provers are thorough too.

A closer look with the quick provers comes before the costly ones.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from chr2devil.search.termination.well_typing import payloads
from chr2devil.semantics.abstract.argument_filter import can_be_filtered
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.precision import PLAIN, Precision


class Way(NamedTuple):
    precision: Precision
    thorough: bool


def precisions(plain: Fixpoint) -> Iterator[Way]:
    limits, clauses = plain.budget.limits, [node for node in plain.nodes if node.rule is None]
    is_small = len(plain.nodes) <= limits.ordinary_nodes
    closer = Precision(first_answers=True, unfolds_recursion=is_small)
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
