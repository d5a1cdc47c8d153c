"""The machine's variables and constraint store, with a trail to undo them.

This is the unifier and the matcher for running terms. With `c(X)` in the store, `X = f(X)` makes a cyclic term and
wakes `c(X)`; and a symbolic integer matches `0` on the path that decides so.
"""

from typing import Any

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.ir.program import Rule
from chr2devil.limits import Exhausted, Limits
from chr2devil.semantics.concrete.symbolic import (
    Decisions,
    Sort,
    Symbolic,
    is_float,
    is_integer,
    is_surely_ground,
    is_tower,
    is_unbound,
    is_unknown,
    symbolic_size,
)
from chr2devil.semantics.concrete.towers import opened
from chr2devil.smt.linear import Atom
from chr2devil.syntax.terms import CallableTerm, Float, Key, Struct, Term, Var, is_ground, map_variables, size_of
from chr2devil.syntax.unify import Bindings, free_variables, reachable_variables, walk
from chr2devil.values import frozen

_MISSING = object()


class OccursCheck(Undefined):
    """A cyclic term would be made where none is allowed."""


@frozen(eq=False, slots=True)
class Suspension:
    """A constraint in the store. A negative number marks a summary, which stands for any number like it."""

    number: int
    key: Key
    goal: CallableTerm
    watched: Term  # the arguments in which a binding wakes it


class Memory:
    def __init__(self, limits: Limits, decisions: Decisions | None) -> None:
        self.limits, self.decisions = limits, decisions
        self.bindings: Bindings = {}
        self.store: dict[Key, tuple[Suspension, ...]] = {}  # newest first
        self.visible: dict[Suspension, bool] = {}  # a constraint is hidden while it looks for a rule to fire
        self.history: dict[tuple[Rule, tuple[Suspension, ...]], bool] = {}
        self.locked: dict[Var, bool] = {}
        self.attached: dict[Var, bool] = {}  # every variable that a constraint holds or has held
        self.cyclic: dict[Var, bool] = {}  # each cycle in the bindings passes through one of these
        self.enclosed: dict[Var, bool] = {}  # these might stand inside a symbolic term
        self.held: dict[Var, bool] = {}  # these may carry constraints that are not known, and so cannot be bound
        self.unknown_keys: frozenset[Key] = frozenset()  # the store may have more of these, older than the rest
        self.differences: dict[tuple[Term, Term], bool] = {}  # of `dif/2`
        self.domains: dict[Var, bool] = {}  # symbolic integers or variables of clpfd: is the domain finite?
        # The values of global variables, and the facts of dynamic predicates as lists. What is missing is not known.
        self.shared: dict[str | Key, Term] = {}
        self.undoable: dict[str, bool] = {}  # the global variables that backtracking may reset
        self.rebound: dict[Var, bool] = {}  # bound to terms whose variables got their constraints, in another order
        self.has_unsure_wakes = False  # SWI-Prolog may wake others for the last unification, or in another order
        self.has_towers = False
        self.allows_cycles, self.has_made_a_cycle = True, False
        self.work = 0
        self._trail: list[tuple[dict[Any, Any], object, object]] = []

    def set(self, table: dict[Any, Any], key: object, value: object) -> None:
        self._trail.append((table, key, table.get(key, _MISSING)))
        table[key] = value

    @property
    def mark(self) -> int:
        return len(self._trail)

    def undo(self, mark: int) -> None:
        while len(self._trail) > mark:
            table, key, value = self._trail.pop()
            if value is _MISSING:
                del table[key]
            else:
                table[key] = value

    def resolve(self, term: Term) -> Term:
        """The term with its bindings applied, except those that close a cycle."""
        if not self.bindings or not isinstance(term, (Var, Struct)):
            return term
        done: Bindings = {}

        def value_of(var: Var) -> Term:
            self.work += 1
            if var not in self.bindings or var in self.cyclic:
                return var
            if var not in done:
                value = done[var] = map_variables(self.bindings[var], value_of)
                if isinstance(value, Struct) and not value.ground and value.size > self.limits.term_size:
                    raise Exhausted(self.limits, "term_size")
            return done[var]

        return map_variables(term, value_of)

    def insert(self, suspension: Suspension, visible: bool) -> None:
        if size_of(suspension.goal) > self.limits.term_size:
            raise Exhausted(self.limits, "term_size")
        self.set(self.store, suspension.key, (suspension, *self.store.get(suspension.key, ())))
        self.set(self.visible, suspension, visible)
        self._attach(suspension.watched)

    def remove(self, suspension: Suspension) -> None:
        others = tuple([other for other in self.store[suspension.key] if other is not suspension])
        self.set(self.store, suspension.key, others)
        self.set(self.visible, suspension, False)

    def _attach(self, term: Term) -> None:
        if isinstance(term, Var) or (isinstance(term, Struct) and not term.ground):
            for var in free_variables(term, self.bindings):
                self.work += 1
                if var not in self.attached:
                    self.set(self.attached, var, True)

    def watches_unknown_terms(self) -> bool:
        stored = [found for row in self.store.values() for found in row if not is_ground(found.watched)]
        self.work += len(stored)
        return any(is_unknown(var) for found in stored for var in reachable_variables(found.watched, self.bindings))

    def differ(self, left: Term, right: Term) -> bool:
        if self.identical(left, right):
            return False
        if not is_surely_ground(self.resolve(both := Struct("dif", (left, right)))):
            self.set(self.differences, (left, right), True)
            self._attach(both)
        return True

    def _opened(self, left: Term, right: Term) -> tuple[Term, Term]:
        assert self.decisions is not None
        return opened(left, right, self.decisions)

    def _holders(self, var: Var) -> list[Suspension]:
        if var not in self.attached:
            return []
        stored = [found for row in self.store.values() for found in row if not is_ground(found.watched)]
        self.work += sum([size_of(found.watched) for found in stored])
        return [found for found in stored if var in reachable_variables(found.watched, self.bindings)]

    def unify(self, left: Term, right: Term) -> list[list[Suspension] | None] | None:
        """None on failure. Otherwise what follows, in order: constraints to wake, and None where a lock then fails."""
        wakes: list[list[Suspension] | None] = []
        pending, seen, unsure = [(left, right)], dict[tuple[int, int], object](), False
        rebound, self.has_unsure_wakes = len(self.rebound), False
        while pending:
            left, right = pending.pop()
            left, right = walk(left, self.bindings), walk(right, self.bindings)
            self.work += 1
            if left is right:
                continue
            if is_unbound(left) or is_unbound(right):
                self._bind(left, right, wakes)
            elif self.has_towers and (is_tower(left) or is_tower(right)):
                pending.append(self._opened(left, right))
            elif isinstance(left, Struct) and isinstance(right, Struct) and not (left.ground and right.ground):
                if left.name != right.name or len(left.args) != len(right.args):
                    return None
                if (id(left), id(right)) not in seen:
                    seen[id(left), id(right)] = left, right
                    pending.extend(zip(reversed(left.args), reversed(right.args), strict=True))
            elif (same := self._same(left, right)) is False:
                return None
            else:
                unsure |= same is None
        if unsure:
            raise Undefined("the shape of a symbolic term")
        # SWI-Prolog makes all the bindings before it hands any constraint on.
        self.has_unsure_wakes |= len(self.rebound) > rebound and sum(map(bool, wakes)) > 1
        for pair in list(self.differences):
            if self.identical(*pair):
                if wakes:
                    raise Undefined("whether dif/2 fails before a constraint wakes")
                return None
            self._attach(Struct("dif", pair))
        return wakes

    def unifies(self, left: Term, right: Term) -> bool:
        """Binds nothing."""
        mark = self.mark
        found = self.unify(left, right) is not None
        self.undo(mark)
        return found

    def _bind(self, left: Term, right: Term, wakes: list[list[Suspension] | None]) -> None:
        var, value = (left, right) if is_unbound(left) else (right, left)
        assert isinstance(var, Var)
        holders = self._holders(var)
        if is_unbound(value):
            assert isinstance(value, Var)
            theirs = self._holders(value)
            marked = [
                bool(found or self.locked.get(v) or v in self.enclosed or v in self.held)
                for v, found in ((var, holders), (value, theirs))
            ]
            # Of two variables with attributes the younger is bound, and only `dif/2` may have come first.
            if (holders or theirs) and not all(marked):
                self.has_unsure_wakes |= self._is_constrained(value if holders else var)
            if marked == [True, False]:
                var, value, holders = value, var, []
            elif all(marked):
                if bool(self.locked.get(var)) != bool(self.locked.get(value)):
                    raise Undefined("which of two variables is bound to the other")
                holders = list(dict.fromkeys([*holders, *theirs]))
        elif isinstance(value, Struct) and not value.ground and var in reachable_variables(value, self.bindings):
            if not self.allows_cycles or self.has_towers:
                raise OccursCheck
            self.set(self.cyclic, var, True)
            self.has_made_a_cycle = True
        if var in self.held:
            raise Undefined("a variable whose constraints are not known")
        if (holders or self.locked.get(var)) and (is_unknown(value) or is_tower(value)):
            raise Undefined("whether a symbolic term is a variable")
        if var in self.enclosed:
            self._enclose(value)
        self.set(self.bindings, var, value)
        if holders:
            self._attach(value)
            wakes.append(holders)
            if not is_surely_ground(self.resolve(value)):
                self.set(self.rebound, var, True)
        if self.locked.get(var):
            wakes.append(None)

    def _is_constrained(self, var: Var) -> bool:
        sides = [side for pair in self.differences for side in pair]
        return var in self.domains or any(var in reachable_variables(side, self.bindings) for side in sides)

    def is_watched(self, term: Term) -> bool:
        """Whether binding one of its variables wakes a constraint."""
        return bool(self.attached) and any(map(self._holders, free_variables(term, self.bindings)))

    def _enclose(self, value: Term) -> None:
        """The value may become part of a symbolic term, which matters only to constraints and the occurs check."""
        if not self.allows_cycles or self.watches_unknown_terms():
            raise Undefined("a variable that may stand in a symbolic term")
        for var in filter(is_unbound, free_variables(value, self.bindings)):
            self.set(self.enclosed, var, True)

    def match(self, pattern: Term, term: Term, values: Bindings) -> bool:
        """Match a head, adding to `values`."""
        if not (isinstance(pattern, Struct) and isinstance(term, Struct)) or self.has_towers or pattern is term:
            return self._compare([(pattern, term, True)], values)
        if pattern.name != term.name or len(pattern.args) != len(term.args):
            return False
        # Most arguments of a head are new variables.
        for at, arg in enumerate(pattern.args):
            if not isinstance(arg, Var) or arg in values:
                return self._compare(
                    [(a, b, True) for a, b in zip(pattern.args, term.args, strict=True)][at:][::-1], values
                )
            values[arg] = term.args[at]
        return True

    def identical(self, left: Term, right: Term) -> bool:
        return self._compare([(left, right, False)], {})

    def _compare(self, pending: list[tuple[Term, Term, bool]], values: Bindings) -> bool:
        bindings, unsure, seen = self.bindings, False, set()
        while pending:
            left, right, is_pattern = pending.pop()
            if is_pattern and isinstance(left, Var):
                if left not in values:
                    values[left] = right
                    continue
                left, is_pattern = values[left], False
            left, right = walk(left, bindings), walk(right, bindings)
            if left is right:
                continue
            if self.has_towers and (is_tower(left) or is_tower(right)):
                pending.append((*self._opened(left, right), is_pattern))
            elif isinstance(left, Struct) and isinstance(right, Struct) and not (left.ground and right.ground):
                if left.name != right.name or len(left.args) != len(right.args):
                    return False
                if self.cyclic and not is_pattern and not self.has_towers:
                    if (id(left), id(right)) in seen:
                        continue
                    seen.add((id(left), id(right)))
                self.work += not is_pattern
                pending += [(a, b, is_pattern) for a, b in zip(left.args[::-1], right.args[::-1], strict=True)]
            elif (same := self._same(left, right, is_pattern)) is False:
                return False
            else:
                unsure |= same is None
        if unsure:
            raise Undefined("the shape of a symbolic term")
        return True

    def _same(self, left: Term, right: Term, is_pattern: bool = False) -> bool | None:
        """Whether two terms that cannot be taken apart are identical; None if that is not known."""
        if not (isinstance(left, Symbolic) or isinstance(right, Symbolic)):
            return left == right
        if is_float(left) or is_float(right):
            other = right if is_float(left) else left
            return (
                None if isinstance(other, Float) or (isinstance(other, Symbolic) and not is_integer(other)) else False
            )
        if self.decisions is None:
            return None
        symbolic, other = (right, left) if isinstance(right, Symbolic) else (left, right)
        assert isinstance(symbolic, Symbolic)
        if symbolic.sort is Sort.INT and not (is_integer(other) or isinstance(other, Symbolic)):
            return False
        other = other if is_pattern else self.resolve(other)
        if symbolic.sort is Sort.ANY or not is_surely_ground(other):
            return False if symbolic.sort is not Sort.ANY and is_unbound(other) and not is_pattern else None
        first, second = self.decisions.translator.value(symbolic), self.decisions.translator.value(other)
        if first is None or second is None:
            first, second = symbolic_size(symbolic), symbolic_size(other)
        if first is None or second is None:
            return None
        if not self.decisions.decide(Atom(first - second, "=")):
            return False
        return True if is_integer(symbolic) and is_integer(other) else None
