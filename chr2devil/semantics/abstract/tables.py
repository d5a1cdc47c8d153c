"""The tables that the fixpoint iteration fills, and the order in which it comes back to their readers.

The rule `c(N) <=> N < 9 | M is N + 1, c(M)` raises the type of `c/1` from `0..0` to `0..1` and to `0..2`. The next
time that it would, the type is widened to `0..`, so that the iteration ends.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from chr2devil.semantics.abstract.term_types import TermType

Item = TypeVar("Item", bound=Hashable)
_EXACT_JOINS = 2  # by which one item may raise one entry


class Worklist(Generic[Item]):
    """The items that have to be visited again, because an entry that they read has changed."""

    def __init__(self) -> None:
        self.current: Item | None = None
        self._pending: dict[Item, None] = {}
        self._readers: dict[Hashable, dict[Item, None]] = {}
        self._raises = Counter[Hashable]()

    def add(self, item: Item) -> None:
        self._pending[item] = None

    def advance(self) -> Item | None:
        self.current = next(iter(self._pending), None)
        if self.current is not None:
            del self._pending[self.current]
        return self.current

    def read(self, entry: Hashable) -> None:
        if self.current is not None:
            self._readers.setdefault(entry, {})[self.current] = None

    def changed(self, entry: Hashable) -> None:
        self._pending.update(self._readers.get(entry, {}))

    def raised(self, entry: Hashable, old: Sequence[TermType], new: Sequence[TermType]) -> tuple[TermType, ...]:
        """Types that hold both the old ones of an entry and the new ones."""
        joined = tuple([first.join(second) for first, second in zip(old, new, strict=True)])
        if joined == tuple(old):
            return joined
        self._raises[entry, self.current] += 1
        if self._raises[entry, self.current] <= _EXACT_JOINS:
            return tuple([type_.bounded() for type_ in joined])
        return tuple([first.widen(second) for first, second in zip(old, new, strict=True)])
