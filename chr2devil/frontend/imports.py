"""Import lists.

Of a module that exports `p/1`, `q/1` and an operator, `except([p/1 as r])` takes the operator and `q/1`, and `p/1`
under the name `r/1`.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from chr2devil.frontend.declarations import indicator
from chr2devil.syntax.operators import SHAPES, Operator
from chr2devil.syntax.terms import NIL, Key, Struct, Term, is_a, is_ground, make, split_list
from chr2devil.syntax.unify import unify
from chr2devil.values import frozen


@frozen
class Selection:
    """With `is_exception`, all is imported but what is listed."""

    keys: tuple[Key, ...] = ()
    renamed: tuple[tuple[Key, str], ...] = ()
    patterns: tuple[Struct, ...] = ()  # of operators
    is_exception: bool = True

    def imported(self, exports: Iterable[Key]) -> list[Key]:
        """Under their own names. A list can also name what is not exported."""
        left_out = {*self.keys, *dict(self.renamed)}
        return [key for key in exports if key not in left_out] if self.is_exception else list(self.keys)

    def stray(self, exports: Iterable[Key]) -> Key | None:
        """An exception that takes nothing out of the exports, on which SWI-Prolog gives up the whole import."""
        listed = Counter([*self.keys, *[key for key, _ in self.renamed]] if self.is_exception else [])
        return next(iter(listed - Counter(list(exports))), None)

    def operators(self, exported: Sequence[Operator]) -> list[Operator]:
        def is_listed(operator: Operator) -> bool:
            return any(unify(pattern, make("op", *operator), {}) for pattern in self.patterns)

        found = [operator for operator in exported if is_listed(operator) != self.is_exception]
        # One that is written out is defined, even if the module does not export it.
        for priority, shape, name in [pattern.args for pattern in self.patterns if is_ground(pattern)]:
            if not self.is_exception and isinstance(priority, int) and isinstance(shape, str) and isinstance(name, str):
                found += [Operator(priority, shape, name)] if shape in SHAPES else []
        return found


def parse_selection(term: Term) -> Selection | None:
    """None if it is no import list."""
    if term == "all":
        return Selection()
    items, tail = split_list(term.args[0] if is_a(term, "except", 1) else term)
    keys, renamed, patterns = [], [], []
    for item in items:
        if is_a(item, "op", 3):
            patterns.append(item)
        elif is_a(item, "as", 2) and (key := indicator(item.args[0])) and isinstance(item.args[1], str):
            renamed.append((key, item.args[1]))
        elif key := indicator(item):
            keys.append(key)
        else:
            return None
    return Selection(tuple(keys), tuple(renamed), tuple(patterns), is_a(term, "except", 1)) if tail == NIL else None
