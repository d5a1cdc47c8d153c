"""Which arguments of a functor hold terms of its own type, by a well-typing (Bruynooghe, Gallagher and Van Humbeeck).

The clauses of `append/3` make the tail of a list a list again, and say nothing of its head. The answer only guides
the choice of norms and filters, so nothing rests on it.
"""

from collections.abc import Hashable, Iterable

from chr2devil.builtins.record import Unification
from chr2devil.ir.goals import BuiltinCall, ConstraintCall, PredicateCall
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.traversal import calls_in
from chr2devil.semantics.abstract.precision import Position
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, key_of


def payloads(origins: Iterable[Rule | Clause]) -> list[frozenset[Position]]:
    """Sets of arguments that may play no part: first all that recursive functors only carry, then each one alone."""
    found = positions(origins)
    recursive = {functor for (functor, _), leads_back in found.items() if leads_back}
    carried = frozenset(place for place, leads_back in found.items() if place[0] in recursive and not leads_back)
    singles = sorted(
        [place for place in found if place[0].arity > 1], key=lambda place: (place[0] not in recursive, found[place])
    )
    return [places for places in dict.fromkeys([carried, *[frozenset([place]) for place in singles]]) if places]


def positions(origins: Iterable[Rule | Clause]) -> dict[Position, bool]:
    """The arguments of each functor that holds variables, and whether they lead back to its type."""
    typing = _Typing()
    for origin in origins:
        goals = [*origin.goals] if isinstance(origin, Rule) else [origin.head]
        for call in calls_in(origin.guard, origin.body) if isinstance(origin, Rule) else calls_in(origin.body):
            if isinstance(call, PredicateCall | ConstraintCall):
                goals.append(call.term)
            elif isinstance(call, BuiltinCall) and isinstance(call.builtin.run, Unification):
                typing.merge(*map(typing.of, call.args))
        for goal in goals:
            for at, arg in enumerate(args_of(goal)):
                typing.merge((key_of(goal), at), typing.of(arg))
    return typing.positions()


class _Typing:
    """Classes of places that hold terms of one type, each with the classes of the arguments of its functors."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        self._functors: dict[Hashable, dict[Key, list[Hashable]]] = {}

    def of(self, term: Term) -> Hashable:
        found = term if isinstance(term, Var) else Var()
        if isinstance(term, Struct) and not term.ground:
            self._functors[found] = {key_of(term): [self.of(arg) for arg in term.args]}
        return found

    def merge(self, first: Hashable, second: Hashable) -> None:
        pending = [(first, second)]
        while pending:
            kept, gone = map(self._root, pending.pop())
            if kept != gone:
                self._parents[gone] = kept
                for functor, args in self._functors.pop(gone, {}).items():
                    pending += zip(self._functors.setdefault(kept, {}).setdefault(functor, args), args, strict=True)

    def positions(self) -> dict[Position, bool]:
        found: dict[Position, bool] = {}
        for root, functors in self._functors.items():
            for functor, args in functors.items():
                for at, arg in enumerate(args):
                    found[functor, at] = found.get((functor, at), False) or self._root(arg) == root
        return found

    def _root(self, place: Hashable) -> Hashable:
        while place in self._parents:
            place = self._parents[place]
        return place
