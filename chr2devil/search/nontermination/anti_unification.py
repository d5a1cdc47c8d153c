"""From snapshots of one run to a state that covers them all, by anti-unification."""

from collections.abc import Sequence

from chr2devil.builtins.arithmetic import Undefined, evaluate
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.memory import Suspension
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic, is_integer, is_unbound
from chr2devil.syntax.terms import Goal, Key, Struct, Term, Var, is_goal, is_ground, key_of, size_of, variables

_KEPT_DEPTH = 2  # of a term that grows, so much of the top is kept
_MAX_CONSTANT_CROWD = 6


class _Generaliser:
    """With `every_integer`, even an integer that is the same in all snapshots becomes a hole."""

    def __init__(self, snapshots: Sequence[Snapshot], every_integer: bool) -> None:
        self.snapshots, self.every_integer = snapshots, every_integer
        self.shared: dict[tuple[Term, ...], Var] = {}
        self.cyclic: dict[Var, Term] = {}
        self.locked: set[Var] = set()
        self._holes = 0

    def hole(self, sort: Sort) -> Symbolic:
        self._holes += 1
        return Symbolic.named(sort, f"x{self._holes}")

    def goal(self, goals: Sequence[Term], in_summary: bool = False) -> Goal:
        found = self.term(tuple(goals), -1, in_summary)
        if not is_goal(found):
            raise Exhausted("the snapshots have nothing in common")
        return found

    def term(self, terms: tuple[Term, ...], depth: int, in_summary: bool) -> Term:
        first = terms[0]
        if all(map(is_integer, terms)):
            return self.hole(Sort.INT) if self.every_integer or len(set(terms)) > 1 else first
        if is_ground(first) and len(set(terms)) == 1 and not (self.every_integer and isinstance(first, Struct)):
            return first
        if terms in self.shared and not in_summary:
            return self.shared[terms]
        if all(map(is_unbound, terms)) and not in_summary:
            return self._variable(terms)
        structs = [term for term in terms if isinstance(term, Struct)]
        grows = len(set(map(size_of, terms))) > 1
        if len(structs) == len(terms) and len(set(map(key_of, structs))) == 1 and (depth < _KEPT_DEPTH or not grows):
            columns = zip(*[struct.args for struct in structs], strict=True)
            return Struct(structs[0].name, tuple([self.term(column, depth + 1, in_summary) for column in columns]))
        sort = (
            Sort.ANY
            if not all(map(is_ground, terms))
            else Sort.EXPR
            if all(map(_is_expression, terms))
            else Sort.GROUND
        )
        return self.hole(sort) if in_summary else self.shared.setdefault(terms, self.hole(sort))

    def _variable(self, terms: tuple[Term, ...]) -> Var:
        first = terms[0]
        assert isinstance(first, Var)
        var = self.shared[terms] = Var(first.name)
        if first in self.snapshots[0].locked:
            self.locked.add(var)
        pairs = zip(self.snapshots, terms, strict=True)
        values = [found.cyclic[term] for found, term in pairs if isinstance(term, Var) and term in found.cyclic]
        if len(values) == len(terms):
            self.cyclic[var] = self.term(tuple(values), 0, False)
        return var


def _is_expression(term: Term) -> bool:
    try:
        return isinstance(evaluate(term), int)
    except (Undefined, Exhausted):
        return False


def generalise(
    snapshots: Sequence[Snapshot], used: Sequence[set[int]], stride: int, every_integer: bool = False
) -> State | None:
    """`used` has, for each snapshot, the numbers of the constraints that rules go on to use.

    Where the store grows, the constraints that are not used become a crowd.
    """
    maker = _Generaliser(snapshots, every_integer)
    store: dict[Key, tuple[Goal, ...]] = {}
    summaries: list[Goal] = []
    places: dict[Suspension, tuple[Key, int]] = {}
    older = True
    try:
        goals = [maker.goal(column) for column in zip(*[found.goals for found in snapshots], strict=True)]
        for key in dict.fromkeys(key for found in snapshots for key in found.store):
            rows = [found.store.get(key, ()) for found in snapshots]
            if len(set(map(len, rows))) > 1:
                rest = [[goal for s, goal in row if s.number not in mine] for row, mine in zip(rows, used, strict=True)]
                kept = [
                    tuple([entry for entry in row if entry[0].number in mine])
                    for row, mine in zip(rows, used, strict=True)
                ]
                older &= all(row[: len(part)] == part for row, part in zip(rows, kept, strict=True))
                summaries += _summaries(maker, rest)
                rows = kept
            if len(set(map(len, rows))) > 1:
                return None
            if rows[0]:
                store[key] = tuple([maker.goal([goal for _, goal in column]) for column in zip(*rows, strict=True)])
                places |= {suspension: (key, at) for at, (suspension, _) in enumerate(rows[0])}
    except Exhausted:
        return None
    history = [
        (rule, tuple([places[h] for h in heads])) for rule, heads in snapshots[0].history if places.keys() >= set(heads)
    ]
    return State(
        tuple(goals), store, tuple(summaries), older, frozenset(history), frozenset(maker.locked), maker.cyclic, stride
    )


def _summaries(maker: _Generaliser, rows: list[list[Term]]) -> list[Goal]:
    """The different constraints themselves, if no new ones come; otherwise a pattern for each shape."""
    distinct = list(dict.fromkeys(rows[-1]))
    if set(distinct) == set(rows[0]) and len(distinct) <= _MAX_CONSTANT_CROWD and not variables(*distinct):
        return [goal for goal in distinct if is_goal(goal)]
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
