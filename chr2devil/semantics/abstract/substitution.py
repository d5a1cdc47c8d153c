"""Abstract substitutions: the terms that variables stand for, the modes of what is left, and the tests passed so far.

With `X` of mode `OLD`, the goal `X = f(Y)` gives `X` the term `f(Y)`, and has the effect of binding a variable that
constraints may share.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from chr2devil.semantics.abstract.modes import Fact, Mode, Target, mode_of
from chr2devil.syntax.terms import CallableTerm, Term, Var, make_list
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, free_variables, resolve, walk

Calls = tuple[tuple[Target, CallableTerm], ...]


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

    def joint_mode(self, terms: Sequence[Term]) -> Mode:
        """Of a term that holds all of these."""
        return self.mode(make_list(terms))

    def knowing(self, fact: Fact) -> "Substitution":
        return replace(self, facts=(*self.facts, fact))

    def narrowed(self, term: Term, mode: Mode) -> "Substitution":
        """The state once the term is known to be of this mode at most. `ANY` only ends the freedom of variables."""
        term = walk(term, self.bindings)
        mode = mode if isinstance(term, Var) else max(mode, Mode.GROUND)
        lower = {var: mode for var in free_variables(term, self.bindings) if self.modes.get(var, Mode.FREE) > mode}
        return replace(self, modes=self.modes | lower) if lower else self

    def unified(self, left: Term, right: Term, effects: Effects, locked: bool) -> "Substitution | None":
        """The state after `left = right`. Under `locked`, success shows that no `OLD` term needed binding.

        A lock does not spare the effects: SWI-Prolog wakes the constraints on a variable before the lock fails.
        """
        bindings, modes = dict(self.bindings), dict(self.modes)

        def bind(var: Var, value: Term) -> tuple[Var, Term] | None:
            if isinstance(value, Var) and mode_of(value, modes) > mode_of(var, modes):
                var, value = value, var
            mode = mode_of(var, modes)
            if mode == Mode.INT and not isinstance(value, Var | int):
                return None
            if mode != Mode.FREE:
                inside = {other: mode_of(other, modes) for other in free_variables(value, bindings)}
                becomes = _passed_on(mode, inside.values(), effects, locked)
                modes.update({other: min(found, becomes) for other, found in inside.items()})
            return var, value

        try:
            made = disagreements(left, right, bindings, bind)
        except Cyclic:
            effects.cyclic = True
            return None
        return None if made is None else replace(self, bindings=bindings, modes=modes)


def _passed_on(mode: Mode, inside: Collection[Mode], effects: Effects, locked: bool) -> Mode:
    """A term of this mode is unified with one whose variables have the modes `inside`. What they become at most."""
    if mode <= Mode.GROUND:
        effects.binds |= any(found in (Mode.OLD, Mode.ANY) for found in inside)
        return Mode.GROUND
    loosest = max(inside, default=Mode.GROUND)
    effects.binds = True
    effects.fresh |= loosest > Mode.OLD or (mode == Mode.ANY and loosest == Mode.OLD)
    return Mode.OLD if locked and mode == Mode.OLD else Mode.ANY
