"""Classes of queries: the entries, and what is assumed of their arguments.

With the entry `c/2` and `integers={(c/2, 0)}`, the class holds `c(3, X), c(0, a)`, and not `c(N, a)`.
"""

from dataclasses import dataclass

from chr2devil.syntax.terms import Key

ArgumentPosition = tuple[Key, int]


@dataclass(frozen=True)
class QueryClass:
    """Which rules run, what comes from outside, and what is assumed of it."""

    rules: tuple[int, ...]  # by their numbers
    entries: tuple[Key, ...]
    any_context: bool  # a devil keeps adding the entries and binding variables; otherwise there is one finite query
    integers: frozenset[ArgumentPosition] = frozenset()
    ground: frozenset[ArgumentPosition] = frozenset()
    all_integers: bool = False  # whatever is evaluated is an integer
