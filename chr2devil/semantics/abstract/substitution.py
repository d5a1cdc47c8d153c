"""Abstract substitutions: what variables stand for, the modes and types of what is left, and the tests passed.

With `X` of mode `OLD`, the goal `X = f(Y)` gives `X` the term `f(Y)`, and has the effect of binding a variable that
constraints may share. If `X` is known to be a proper list, `X = [Y|Ys]` only takes it apart, and has no effect.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from chr2devil.semantics.abstract.modes import Fact, Mode, Modes, Target, mode_of
from chr2devil.semantics.abstract.term_types import ANY, EMPTY, INTEGER, TermType, type_of
from chr2devil.syntax.terms import CallableTerm, Struct, Term, Var, key_of, make_list
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, free_variables, resolve, walk
from chr2devil.values import frozen

Calls = tuple[tuple[Target, CallableTerm], ...]


@dataclass
class Effects:
    """What some goals can do to the variables that constraints share."""

    binds: bool = False
    fresh: bool = False  # may bring a new unbound variable into the store
    copies: bool = False  # may copy a shared variable, and with it the constraints and frozen goals on it
    delays: bool = False  # may freeze a goal
    walks: bool = False  # a goal may not end on a cyclic term
    drops_cycle: bool = False  # a way on was dropped because it needs a cyclic term
    makes_cycle: bool = False  # such a way needs nothing of the query: the variable is sure to be unbound

    @property
    def cyclic(self) -> bool:
        """Whether what is known holds only for finite terms."""
        return self.walks or self.drops_cycle

    def absorb(self, other: "Effects") -> None:
        self.binds |= other.binds
        self.fresh |= other.fresh
        self.copies |= other.copies
        self.delays |= other.delays
        self.walks |= other.walks
        self.drops_cycle |= other.drops_cycle
        self.makes_cycle |= other.makes_cycle


@frozen(eq=False)
class Substitution:
    """`posted` holds the calls so far that can add constraints, or None if they can no longer be counted."""

    bindings: Bindings = field(default_factory=dict)
    modes: dict[Var, Mode] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    posted: Calls | None = ()
    types: dict[Var, TermType] = field(default_factory=dict)  # none of them is `ANY`, and no such variable is `FREE`

    @staticmethod
    def of(parameters: Sequence[Var], modes: Sequence[Mode], types: Sequence[TermType]) -> "Substitution | None":
        """The state at the start of a call. None if there is no such call."""
        known: dict[Var, Mode] = {var: mode for var, mode in zip(parameters, modes, strict=True) if mode != Mode.FREE}
        found: Substitution | None = Substitution(modes=known)
        for var, type_ in zip(parameters, types, strict=True):
            found = found and found.typed(var, type_)
        return found

    def resolve(self, term: Term) -> Term:
        return resolve(term, self.bindings)

    def mode(self, term: Term) -> Mode:
        return mode_of(self.resolve(term), self.modes)

    def joint_mode(self, terms: Sequence[Term]) -> Mode:
        """Of a term that holds all of these."""
        return self.mode(make_list(terms))

    def type(self, term: Term) -> TermType:
        return type_of(self.resolve(term), lambda var: variable_type(var, self.modes, self.types))

    def typed(self, term: Term, type_: TermType) -> "Substitution | None":
        """The state once the term is known to be of this type. None if it cannot be."""
        if type_.is_any:
            return self
        modes, types, pending = dict(self.modes), dict(self.types), [(term, type_)]
        while pending:
            term, type_ = pending.pop()
            term = walk(term, self.bindings)
            if type_.is_any:
                continue
            if isinstance(term, Struct):
                if (arguments := type_.arguments(key_of(term))) is None:
                    return None
                pending += zip(term.args, arguments, strict=True)
            elif not (_restrict(term, type_, modes, types) if isinstance(term, Var) else type_.has_atomic(term)):
                return None
        return Substitution(self.bindings, modes, self.facts, self.posted, types)

    def knowing(self, fact: Fact) -> "Substitution":
        return replace(self, facts=(*self.facts, fact))

    def narrowed(self, term: Term, mode: Mode) -> "Substitution":
        """The state once the term is known to be of this mode at most. `ANY` only ends the freedom of variables."""
        term = walk(term, self.bindings)
        mode = mode if isinstance(term, Var) else max(mode, Mode.GROUND)
        lower = {var: mode for var in free_variables(term, self.bindings) if self.modes.get(var, Mode.FREE) > mode}
        return Substitution(self.bindings, self.modes | lower, self.facts, self.posted, self.types) if lower else self

    def unified(self, left: Term, right: Term, effects: Effects, locked: bool) -> "Substitution | None":
        """The state after `left = right`. Under `locked`, success shows that no `OLD` term needed binding.

        A lock does not spare the effects: SWI-Prolog wakes the constraints on a variable before the lock fails.
        """
        bindings, modes, types, pending = dict(self.bindings), dict(self.modes), dict(self.types), [(left, right)]

        def take_apart(var: Var, value: Term) -> tuple[Var, Term] | None:
            """The variable stands for a term that has its functor already."""
            type_ = types.get(var, ANY)
            if not isinstance(value, Struct):
                return (var, value) if type_.has_atomic(value) else None
            if (arguments := type_.arguments(key_of(value))) is None:
                return None
            parts = [Var(arg.name if isinstance(arg, Var) else "_") for arg in value.args]
            modes.update(dict.fromkeys(parts, max(modes[var], Mode.GROUND)))
            for part, inner in zip(parts, arguments, strict=True):
                _restrict(part, inner, modes, types)
            pending.extend(zip(parts, value.args, strict=True))
            return var, Struct(value.name, tuple(parts))

        def is_bound(var: Var) -> bool:
            return any(fact.shows_bound and walk(fact.args[0], bindings) is var for fact in self.facts)

        def bind(var: Var, value: Term) -> tuple[Var, Term] | None:
            if isinstance(value, Var) and mode_of(value, modes) > mode_of(var, modes):
                var, value = value, var
            mode = mode_of(var, modes)
            if mode == Mode.INT and not isinstance(value, Var | int):
                return None
            if not isinstance(value, Var) and (var in types or (mode in (Mode.OLD, Mode.ANY) and is_bound(var))):
                return take_apart(var, value)
            if mode != Mode.FREE:
                inside = {other: mode_of(other, modes) for other in free_variables(value, bindings)}
                becomes = _passed_on(mode, inside.values(), effects, locked)
                modes.update({other: min(found, becomes) for other, found in inside.items()})
            if var in types and isinstance(value, Var) and not _restrict(value, types[var], modes, types):
                return None
            return var, value

        try:
            while pending:
                if disagreements(*pending.pop(), bindings, bind) is None:
                    return None
        except Cyclic as cycle:
            effects.drops_cycle = True
            effects.makes_cycle |= mode_of(cycle.var, modes) == Mode.FREE
            return None
        return Substitution(bindings, modes, self.facts, self.posted, types)


def variable_type(var: Var, modes: Modes, types: Mapping[Var, TermType]) -> TermType:
    found = types.get(var, ANY)
    return found.meet(INTEGER) if modes.get(var) == Mode.INT and not found.is_integer else found


def _restrict(var: Var, type_: TermType, modes: dict[Var, Mode], types: dict[Var, TermType]) -> bool:
    """Give a variable a type, and the mode that follows from it. False if no term is left."""
    found = variable_type(var, modes, types).meet(type_)
    if not found.is_any:
        types[var] = found
        implied = Mode.INT if found.is_integer else Mode.GROUND if found.is_ground else Mode.ANY
        modes[var] = min(modes.get(var, Mode.FREE), implied)
    return found != EMPTY


def _passed_on(mode: Mode, inside: Collection[Mode], effects: Effects, locked: bool) -> Mode:
    """A term of this mode is unified with one whose variables have the modes `inside`. What they become at most."""
    if mode <= Mode.GROUND:
        effects.binds |= any(found in (Mode.OLD, Mode.ANY) for found in inside)
        return Mode.GROUND
    loosest = max(inside, default=Mode.GROUND)
    effects.binds = True
    effects.fresh |= loosest > Mode.OLD or (mode == Mode.ANY and loosest == Mode.OLD)
    return Mode.OLD if locked and mode == Mode.OLD else Mode.ANY
