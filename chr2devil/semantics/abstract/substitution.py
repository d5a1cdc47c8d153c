"""One way through a guard or a body, as far as it has got."""

from dataclasses import dataclass, field, replace

from chr2devil.semantics.abstract.modes import Fact, Mode, Target, mode_of
from chr2devil.syntax.terms import Goal, Struct, Term, Var
from chr2devil.syntax.unify import Bindings, free_variables, reachable_variables, resolve, walk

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
class Substitution:
    """`posted` holds the calls so far that can add constraints, or None if they can no longer be counted."""

    bindings: Bindings = field(default_factory=dict)
    modes: dict[Var, Mode] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    posted: Calls | None = ()

    def resolve(self, term: Term) -> Term:
        return resolve(term, self.bindings)

    def mode(self, term: Term) -> Mode:
        return mode_of(self.resolve(term), self.modes)

    def knowing(self, fact: Fact) -> "Substitution":
        return replace(self, facts=(*self.facts, fact))

    def narrowed(self, term: Term, mode: Mode) -> "Substitution":
        """The state once the term is known to be of this kind at most. `ANY` only ends the freedom of variables."""
        term = walk(term, self.bindings)
        mode = mode if isinstance(term, Var) else max(mode, Mode.GROUND)
        lower = {var: mode for var in free_variables(term, self.bindings) if self.modes.get(var, Mode.FREE) > mode}
        return replace(self, modes=self.modes | lower) if lower else self

    def unified(self, left: Term, right: Term, effects: Effects, locked: bool) -> "Substitution | None":
        """The state after `left = right`. Under `locked`, success shows that no `OLD` term needed binding.

        A lock does not spare the effects: SWI-Prolog wakes the constraints on a variable before the lock fails.
        """
        bindings, modes = dict(self.bindings), dict(self.modes)
        pending = [(left, right)]
        while pending:
            left, right = [walk(side, bindings) for side in pending.pop()]
            if left is right:
                continue
            if isinstance(right, Var) and not (isinstance(left, Var) and mode_of(left, modes) > mode_of(right, modes)):
                left, right = right, left
            if isinstance(left, Var):
                if isinstance(right, Struct) and left in reachable_variables(right, bindings):
                    effects.cyclic = True
                    return None
                if not _bind(left, right, bindings, modes, effects, locked):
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
        return replace(self, bindings=bindings, modes=modes)


def _bind(var: Var, value: Term, bindings: Bindings, modes: dict[Var, Mode], effects: Effects, locked: bool) -> bool:
    mode = modes.get(var, Mode.FREE)
    if mode == Mode.INT and not isinstance(value, Var | int):
        return False
    if mode != Mode.FREE:
        inside = {other: modes.get(other, Mode.FREE) for other in free_variables(value, bindings)}
        if mode <= Mode.GROUND:
            effects.binds |= any(found in (Mode.OLD, Mode.ANY) for found in inside.values())
            becomes = Mode.GROUND
        else:
            loosest = max(inside.values(), default=Mode.GROUND)
            effects.binds = True
            effects.fresh |= loosest > Mode.OLD or (mode == Mode.ANY and loosest == Mode.OLD)
            becomes = Mode.OLD if locked and mode == Mode.OLD else Mode.ANY
        modes.update({other: min(found, becomes) for other, found in inside.items()})
    bindings[var] = value
    return True
