"""Brings candidate queries within the modes of the entries, changing as little as it can.

Under `p(+list(int), -)`, the candidate `p([X, a|T], b)` becomes `p([0, 0], _)`.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle

from chr2devil.devils.instantiation import give_type
from chr2devil.ir.entries import ENDING_GOAL, ArgumentMode, Entry, ModedGoal, is_query_on, moded_goals
from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Term,
    Var,
    args_of,
    key_of,
    make,
    make_list,
    most_general,
    split_list,
    substitute,
)
from chr2devil.syntax.unify import Bindings


class ModedQueries:
    def __init__(self, program: Program, entries: Sequence[Entry], limits: Limits) -> None:
        self._program, self._entries, self._limits = program, entries, limits
        self.goals = moded_goals(entries)

    def admits(self, query: Query) -> bool:
        return not self.goals or is_query_on(self._entries, query, self._program.types)

    def simplest(self) -> Iterator[Query]:
        """For each goal with modes, a call that leaves unbound all that it may."""
        return ((self.call(entry, most_general(entry.key), {}),) for entry in self.goals)

    def within(self, query: Query) -> Query | None:
        """None if it could not be done, as for a type whose simplest term is too deep."""
        if self.admits(query):
            return query
        goals, values = list[CallableTerm](), Bindings()
        for goal in query:
            entries = [entry for entry in self.goals if entry.key == key_of(goal)]
            if entries and not self.admits((*goals, goal)):
                goal = self.call(max(entries, key=lambda entry: self._agreement(entry, goal)), goal, values)
            goals.append(goal)
        return tuple(goals) if self.admits(tuple(goals)) else None

    def call(self, entry: ModedGoal, goal: CallableTerm, values: Bindings) -> CallableTerm:
        """`values` are those that variables have been given in ground arguments so far."""
        pairs = zip(entry.modes, args_of(goal), strict=True)
        return make(entry.name, *[self._argument(mode, arg, values) for mode, arg in pairs])

    def _agreement(self, entry: ModedGoal, goal: CallableTerm) -> int:
        return sum(mode.admits(arg, self._program.types) for mode, arg in zip(entry.modes, args_of(goal), strict=True))

    def _argument(self, mode: ArgumentMode, term: Term, values: Bindings) -> Term:
        if mode.lists:
            items, tail = split_list(term)
            items = items if items or tail == NIL or isinstance(tail, Var) else [term]
            return make_list([self._argument(mode.item, item, values) for item in items])
        if mode == ENDING_GOAL:
            return term if mode.admits(term, self._program.types) else "="
        if mode.sign != "+":
            return term if mode.sign == "?" else Var()
        for candidate in (term, Var()):
            give_type(candidate, mode.type_, self._program, values, cycle("a"), self._limits.type_depth)
            if mode.admits(found := substitute(candidate, values), self._program.types):
                return found
        return term
