"""One way through a guard or a body, as far as it has got."""

from dataclasses import dataclass, field, replace

from chr2devil.flow.kinds import Fact, Kind, Target, kind_of
from chr2devil.logic.unify import Bindings, free_variables, reachable_variables, resolve, walk
from chr2devil.syntax.terms import Goal, Struct, Term, Var

Calls = tuple[tuple[Target, Goal], ...]


@dataclass
class Effects:
    """What some goals can do to the variables that constraints share."""

    binds: bool = False
    fresh: bool = False  # may bring a new unbound variable into the store
    copies: bool = False  # may copy a shared variable, and with it the constraints and frozen goals on it
    delays: bool = False  # may freeze a goal
    cyclic: bool = False  # a way on was dropped because it needs a cyclic term

    def absorb(self, other: "Effects") -> None:
        self.binds |= other.binds
        self.fresh |= other.fresh
        self.copies |= other.copies
        self.delays |= other.delays
        self.cyclic |= other.cyclic


@dataclass(frozen=True, eq=False)
class State:
    """`posted` holds the calls so far that can add constraints, or None if they can no longer be counted."""

    bindings: Bindings = field(default_factory=dict)
    kinds: dict[Var, Kind] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    posted: Calls | None = ()

    def resolve(self, term: Term) -> Term:
        return resolve(term, self.bindings)

    def kind(self, term: Term) -> Kind:
        return kind_of(self.resolve(term), self.kinds)

    def knowing(self, fact: Fact) -> "State":
        return replace(self, facts=(*self.facts, fact))

    def narrowed(self, term: Term, kind: Kind) -> "State":
        """The state once the term is known to be of this kind at most. `ANY` only ends the freedom of variables."""
        term = walk(term, self.bindings)
        kind = kind if isinstance(term, Var) else max(kind, Kind.GROUND)
        lower = {var: kind for var in free_variables(term, self.bindings) if self.kinds.get(var, Kind.FREE) > kind}
        return replace(self, kinds=self.kinds | lower) if lower else self

    def unified(self, left: Term, right: Term, effects: Effects, locked: bool) -> "State | None":
        """The state after `left = right`. Under `locked`, success shows that no `OLD` term needed binding.

        A lock does not spare the effects: SWI-Prolog wakes the constraints on a variable before the lock fails.
        """
        bindings, kinds = dict(self.bindings), dict(self.kinds)
        pending = [(left, right)]
        while pending:
            left, right = [walk(side, bindings) for side in pending.pop()]
            if left is right:
                continue
            if isinstance(right, Var) and not (isinstance(left, Var) and kind_of(left, kinds) > kind_of(right, kinds)):
                left, right = right, left
            if isinstance(left, Var):
                if isinstance(right, Struct) and left in reachable_variables(right, bindings):
                    effects.cyclic = True
                    return None
                if not _bind(left, right, bindings, kinds, effects, locked):
                    return None
            elif isinstance(left, Struct) and isinstance(right, Struct):
                if left.name != right.name or len(left.args) != len(right.args):
                    return None
                if not (left.ground and right.ground):
                    pending.extend(zip(reversed(left.args), reversed(right.args), strict=True))
                elif left != right:
                    return None
            elif left != right:
                return None
        return replace(self, bindings=bindings, kinds=kinds)


def _bind(var: Var, value: Term, bindings: Bindings, kinds: dict[Var, Kind], effects: Effects, locked: bool) -> bool:
    kind = kinds.get(var, Kind.FREE)
    if kind == Kind.INT and not isinstance(value, Var | int):
        return False
    if kind != Kind.FREE:
        inside = {other: kinds.get(other, Kind.FREE) for other in free_variables(value, bindings)}
        if kind <= Kind.GROUND:
            effects.binds |= any(found in (Kind.OLD, Kind.ANY) for found in inside.values())
            becomes = Kind.GROUND
        else:
            loosest = max(inside.values(), default=Kind.GROUND)
            effects.binds = True
            effects.fresh |= loosest > Kind.OLD or (kind == Kind.ANY and loosest == Kind.OLD)
            becomes = Kind.OLD if locked and kind == Kind.OLD else Kind.ANY
        kinds.update({other: min(found, becomes) for other, found in inside.items()})
    bindings[var] = value
    return True
