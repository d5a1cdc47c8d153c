"""From snapshots of one run to a state that covers them all, by anti-unification.

The calls `c(1, [a])`, `c(2, [a, a])` and `c(3, [a, a, a])` give `c(N, [a|T])`, for an integer `N` and a ground `T`.
With towers, they give `c(N, T)`, where `T` is any number of layers `[a|_]` around `[]`.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from chr2devil.builtins.arithmetic import Undefined, evaluate
from chr2devil.limits import Exhausted, Limits
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic, is_integer, is_unbound
from chr2devil.semantics.concrete.towers import HOLE, WILD, peeled, tower
from chr2devil.smt.linear import Atom
from chr2devil.syntax.terms import (
    CallableTerm,
    Float,
    Key,
    Struct,
    Term,
    Var,
    is_callable,
    is_ground,
    key_of,
    size_of,
    subterms,
    variables,
)

_LAYER_DEPTH = 3  # times that a layer may have its own functor


class _Generaliser:
    """With `every_integer`, even an integer that is the same in all snapshots becomes symbolic."""

    def __init__(
        self, snapshots: Sequence[Snapshot], limits: Limits, every_integer: bool, forgotten: frozenset[Key]
    ) -> None:
        self.towers = False
        self.trends: list[Atom] = []  # that an integer which only rises, or only falls, keeps doing so
        self._held = [found.held_without(forgotten) for found in snapshots]
        self.snapshots, self.limits, self.every_integer = snapshots, limits, every_integer
        self.shared: dict[tuple[Term, ...], Term] = {}
        self.cyclic: dict[Var, Term] = {}
        self.locked: set[Var] = set()
        self.held: set[Var] = set()
        self._count = 0

    def symbolic(self, sort: Sort) -> Symbolic:
        self._count += 1
        return Symbolic.named(sort, f"x{self._count}")

    def goal(self, goals: Sequence[Term], in_summary: bool = False) -> CallableTerm:
        found = self.term(tuple(goals), -1, in_summary)
        assert is_callable(found), "goals of one functor have it in common"
        return found

    def term(self, terms: tuple[Term, ...], depth: int, in_summary: bool) -> Term:
        first = terms[0]
        if all(isinstance(term, int) for term in terms) and len(set(terms)) > 1 and not in_summary:
            counter, values = self.symbolic(Sort.INT), [term for term in terms if isinstance(term, int)]
            for sign in (1, -1):
                if all(sign * a <= sign * b for a, b in pairwise(values)):
                    self.trends.append(Atom((counter.measure - values[0]) * sign))
            return counter
        if all(map(is_integer, terms)):
            return self.symbolic(Sort.INT) if self.every_integer or len(set(terms)) > 1 else first
        if is_ground(first) and len(set(terms)) == 1 and not (self.every_integer and isinstance(first, Struct)):
            return first
        if terms in self.shared and not in_summary:
            return self.shared[terms]
        if all(map(is_unbound, terms)) and not in_summary:
            return self._variable(terms)
        structs = [term for term in terms if isinstance(term, Struct)]
        grows = len(set(map(size_of, terms))) > 1
        if self.towers and grows and depth >= 0 and not in_summary and (layer := _layer(terms)) is not None:
            bases = tuple([peeled(layer, term)[1] for term in terms])
            return tower(layer, self.symbolic(Sort.INT).measure, self.term(bases, 0, in_summary))
        if (
            len(structs) == len(terms)
            and len(set(map(key_of, structs))) == 1
            and (depth < self.limits.kept_depth or not grows or self.towers)
        ):
            columns = zip(*[struct.args for struct in structs], strict=True)
            return Struct(structs[0].name, tuple([self.term(column, depth + 1, in_summary) for column in columns]))
        sort = Sort.ANY
        if all(isinstance(term, Float) for term in terms):
            sort = Sort.FLOAT
        elif all(map(is_ground, terms)):
            sort = Sort.EXPR if all(_is_expression(term, self.limits) for term in terms) else Sort.GROUND
        return self.symbolic(sort) if in_summary else self.shared.setdefault(terms, self.symbolic(sort))

    def _variable(self, terms: tuple[Term, ...]) -> Var:
        first = terms[0]
        assert isinstance(first, Var)
        var = self.shared[terms] = Var(first.name)
        if first in self.snapshots[0].locked:
            self.locked.add(var)
        if any(term in held for term, held in zip(terms, self._held, strict=True)):
            self.held.add(var)
        pairs = zip(self.snapshots, terms, strict=True)
        values = [found.cyclic[term] for found, term in pairs if isinstance(term, Var) and term in found.cyclic]
        if len(values) == len(terms):
            self.cyclic[var] = self.term(tuple(values), 0, in_summary=False)
        return var


def _layer(terms: tuple[Term, ...]) -> Term | None:
    """What the largest term repeats at its top, if the terms differ in how often they do."""
    top = max(terms, key=size_of)
    if not isinstance(top, Struct):
        return None
    inners = list(islice((part for part in _descendants(top) if key_of(part) == key_of(top)), _LAYER_DEPTH))
    exact = [_around(top, inner, is_wild=False) for inner in inners]
    for layer in (*exact, *[_around(top, inner, is_wild=True) for inner in inners[:1]]):
        heights, bases = zip(*[peeled(layer, term) for term in terms], strict=True)
        is_whole = len({size_of(base) for base in bases if isinstance(base, Struct) and base.name == top.name}) <= 1
        if is_whole and len(set(heights)) > 1 and max(height.constant for height in heights) > 1:
            return layer
    return None


def _descendants(term: Struct) -> Iterator[Struct]:
    """Along the last argument that has the same functor, or else the largest."""
    while parts := [arg for arg in term.args if isinstance(arg, Struct)]:
        alike = [part for part in parts if part.name == term.name]
        term = alike[-1] if alike else max(parts, key=size_of)
        yield term


def _around(term: Term, inner: Struct, is_wild: bool) -> Term:
    if term == inner:
        return HOLE
    if not isinstance(term, Struct) or term.size <= inner.size or inner not in subterms(term):
        return WILD if is_wild or not is_ground(term) else term
    return Struct(term.name, tuple([_around(arg, inner, is_wild) for arg in term.args]))


def _is_expression(term: Term, limits: Limits) -> bool:
    try:
        return isinstance(evaluate(term, limits), int)
    except (Undefined, Exhausted):
        return False


def generalise(
    snapshots: Sequence[Snapshot],
    used: Sequence[set[int]],
    stride: int,
    limits: Limits,
    every_integer: bool = False,
    forgotten: frozenset[Key] = frozenset(),
    towers: bool = False,
    bounded: bool = False,
) -> State | None:
    """`used` has, for each snapshot, the numbers of the constraints that rules go on to use.

    Where the store grows, the constraints that are not used are summarised. Nothing is said of the `forgotten` keys.
    """
    if any(found.frames != snapshots[0].frames for found in snapshots):
        return None
    forgotten = forgotten.union(*[found.unknown_keys for found in snapshots])
    maker = _Generaliser(snapshots, limits, every_integer, forgotten)
    maker.towers = towers
    store: dict[Key, tuple[CallableTerm, ...]] = {}
    summaries: list[CallableTerm] = []
    places: dict[Suspension, tuple[Key, int]] = {}
    older = True
    goals = [maker.goal(column) for column in zip(*[found.goals for found in snapshots], strict=True)]
    for key in dict.fromkeys(key for found in snapshots for key in found.store if key not in forgotten):
        rows = [found.store.get(key, ()) for found in snapshots]
        if len(set(map(len, rows))) > 1:
            rest = [[goal for s, goal in row if s.number not in mine] for row, mine in zip(rows, used, strict=True)]
            kept = [
                tuple([entry for entry in row if entry[0].number in mine]) for row, mine in zip(rows, used, strict=True)
            ]
            older &= all(row[: len(part)] == part for row, part in zip(rows, kept, strict=True))
            summaries += _summaries(maker, rest)
            rows = kept
        if len(set(map(len, rows))) > 1:
            return None
        if rows[0]:
            store[key] = tuple([maker.goal([goal for _, goal in column]) for column in zip(*rows, strict=True)])
            places |= {suspension: (key, at) for at, (suspension, _) in enumerate(rows[0])}
    history = [
        (rule.number, tuple([places[h] for h in heads]))
        for rule, heads in snapshots[0].history
        if places.keys() >= set(heads)
    ]
    names = [name for name in snapshots[0].shared if all(name in found.shared for found in snapshots)]
    shared = {
        name: maker.term(tuple([found.shared[name] for found in snapshots]), 0, in_summary=False) for name in names
    }
    return State(
        snapshots[0].frames,
        tuple(goals),
        store,
        tuple(summaries),
        older,
        frozenset(history),
        frozenset(maker.locked),
        maker.cyclic,
        stride,
        shared,
        forgotten,
        frozenset(maker.held),
        tuple(maker.trends) if bounded else (),
        any(found.is_rebound for found in snapshots),
    )


def _summaries(maker: _Generaliser, rows: list[list[Term]]) -> list[CallableTerm]:
    """The different constraints themselves, if no new ones come; otherwise a pattern for each shape."""
    distinct = list(dict.fromkeys(rows[-1]))
    if set(distinct) == set(rows[0]) and len(distinct) <= maker.limits.constant_summaries and not variables(*distinct):
        return [goal for goal in distinct if is_callable(goal)]
    new = [goal for goal in distinct if goal not in rows[0]] or distinct
    if not new:
        return []
    # The oldest constraints often stand apart from the stream that follows them.
    shapes: dict[object, list[Term]] = {}
    for goal in distinct:
        shapes.setdefault(_shape(goal, new), []).append(goal)
    return [maker.goal(group, in_summary=True) for group in shapes.values()]


def _shape(goal: Term, new: list[Term]) -> object:
    """The arguments of a constraint, with those left out that keep taking new values."""
    if not isinstance(goal, Struct):
        return goal
    columns = [[other.args[at] for other in new if isinstance(other, Struct)] for at in range(len(goal.args))]
    steady = [
        all(isinstance(value, str) for value in column) or len(set(column)) == 1 < len(column) for column in columns
    ]
    return tuple(
        [arg if keep and is_ground(arg) else is_integer(arg) for arg, keep in zip(goal.args, steady, strict=True)]
    )
