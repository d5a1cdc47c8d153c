"""How closely abstract interpretation looks. Every choice covers all runs; a closer one costs more.

With `first_answers`, the call in `count(3), !` is never asked for a second answer, so it stays out of the clauses after
one that succeeds.
"""

from typing import TypeAlias

from chr2devil.ir.goals import Predicate
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen

Position: TypeAlias = tuple[Key, int]  # an argument of a functor, from 0


@frozen
class Precision:
    first_answers: bool = False  # keep apart the calls of which only one answer is wanted
    unfolds_recursion: bool = False  # unfold one level of a recursive predicate where it is called
    focus: frozenset[Predicate] = frozenset()  # if there are any, both are done only for the sake of these
    left_out: frozenset[Position] = frozenset()  # an argument filter

    def unfolds(self, predicate: Predicate) -> bool:
        return self.unfolds_recursion and (predicate in self.focus or not self.focus)


PLAIN = Precision()
