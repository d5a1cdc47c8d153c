"""Abstract execution of a built-in, by its record.

After `atom_length(A, N)`, the modes in the record make `A` ground and `N` an integer. After `N > 0` fails, its
negation `N =< 0` is known.
"""

from dataclasses import dataclass
from typing import assert_never

from chr2devil.builtins.arithmetic import INTEGER_FUNCTIONS, ROUNDINGS, cannot_be_evaluated
from chr2devil.builtins.integers import gives_integer, is_finite
from chr2devil.builtins.record import (
    FROM_INPUTS,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    TRIED,
    Args,
    Builtin,
    Clauses,
    Comparison,
    Control,
    Described,
    Effect,
    Evaluation,
    Exit,
    Function,
    Identity,
    Macro,
    Ordering,
    Output,
    TypeTest,
    Unification,
)
from chr2devil.builtins.table import BUILTINS, negation_of
from chr2devil.semantics.abstract.modes import Fact, Mode, outcome
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.syntax.terms import Key, Struct, Term, Var, key_of, make_list, variables
from chr2devil.syntax.unify import free_variables

_NUMBER, _EQUAL, _DIFFERENT = BUILTINS[Key("number", 1)], BUILTINS[Key("=:=", 2)], BUILTINS[Key("\\==", 2)]


@dataclass(frozen=True)
class AbstractBuiltins:
    """Arguments come resolved. What a goal does to shared variables is added to `effects`."""

    effects: Effects
    locked: bool
    all_integers: bool

    def successes(self, builtin: Builtin, args: Args, before: Substitution) -> list[Substitution]:
        if Effect.COPIES in builtin.effects:
            self.note_copy(make_list(args), before)
        match run := builtin.run:
            case Unification():
                return self.unify(args[0], args[1], before)
            case Identity(same=True):
                # It succeeds as a unification would that binds nothing.
                after = before.unified(args[0], args[1], unused := Effects(), locked=True)
                self.effects.cyclic |= unused.cyclic
                return [after] if after else []
            case Identity():
                return _tested(Fact(builtin, args, before.joint_mode(args)), before)
            case Ordering():
                # Variables have no lasting order, even where none of them is ever bound.
                level = Mode.ANY if before.joint_mode(args) > Mode.GROUND else Mode.GROUND
                return _tested(Fact(builtin, args, level), before)
            case TypeTest():
                return self._type_test(builtin, run, args[0], before)
            case Comparison():
                return [after.knowing(Fact(builtin, args)) for after in self._evaluated(args, before)]
            case Evaluation():
                return [found for after in self._evaluated(args[1:], before) for found in self._assign(args, after)]
            case Output():
                return [before]
            case Exit():
                return []
            case Function() | Described():
                return [self._by_modes(builtin, args, before)]
            case Macro() | Clauses() | Control():
                raise AssertionError(f"{builtin} was not lowered")
        assert_never(run)

    def failures(self, builtin: Builtin, args: Args, before: Substitution) -> list[Substitution]:
        if opposite := negation_of(builtin):
            return self.successes(opposite, args, before)
        if isinstance(builtin.run, TypeTest):
            return _tested(Fact(builtin, args, before.joint_mode(args), negated=True), before)
        if isinstance(builtin.run, Unification):
            return self.successes(_DIFFERENT, args, before)
        return [before]

    def unify(self, left: Term, right: Term, before: Substitution) -> list[Substitution]:
        after = before.unified(left, right, self.effects, self.locked)
        return [after] if after else []

    def havoc(self, term: Term, mode: Mode, before: Substitution) -> Substitution:
        """The term is unified with an unknown one of this mode."""
        if _may_be_shared(term, before):
            self.effects.binds = True
            self.effects.fresh |= mode == Mode.ANY
        return before.narrowed(term, mode)

    def note_copy(self, term: Term, substitution: Substitution) -> None:
        self.effects.copies |= _may_be_shared(term, substitution)

    def _type_test(self, test: Builtin, run: TypeTest, term: Term, before: Substitution) -> list[Substitution]:
        found = _tested(Fact(test, (term,), Mode.INT if test.lasts else before.mode(term)), before)
        if test.modes[0] is IN:
            return found
        is_whole = run.numeric and run.passes(0) and (self.all_integers or before.mode(term) <= Mode.EXPR)
        return [
            after.narrowed(term, Mode.INT if test.modes[0] is INTEGER or is_whole else Mode.GROUND) for after in found
        ]

    def _evaluated(self, expressions: Args, before: Substitution) -> list[Substitution]:
        """Arithmetic raises an error unless its terms are ground and evaluable."""
        if any(cannot_be_evaluated(term, lambda var: before.mode(var) == Mode.FREE) for term in expressions):
            return []
        after = before
        for var in variables(*expressions):
            after = after.narrowed(var, Mode.EXPR if self.all_integers else Mode.GROUND)
        return [after]

    def _assign(self, args: Args, before: Substitution) -> list[Substitution]:
        target, expression = args

        def is_exact(var: Var) -> bool:
            return before.modes[var] <= Mode.EXPR

        function = key_of(expression) if isinstance(expression, Struct) else None
        rounds = function in INTEGER_FUNCTIONS or (function in ROUNDINGS and is_finite(expression, is_exact))
        is_whole = rounds or gives_integer(expression, is_exact)
        result = Var(target.name if isinstance(target, Var) else "_")
        after = before.narrowed(result, Mode.INT if is_whole else Mode.GROUND)
        after = after.knowing(Fact(_EQUAL, (result, expression))).knowing(Fact(_NUMBER, (result,)))
        return self.unify(target, result, after)

    def _by_modes(self, builtin: Builtin, args: Args, before: Substitution) -> Substitution:
        pairs, after = list(zip(builtin.modes, args, strict=True)), before
        has_ground_inputs = all(before.mode(arg) <= Mode.GROUND for role, arg in pairs if role is IN)
        has_ground_link = any(before.mode(arg) <= Mode.GROUND for role, arg in pairs if role is LINKED)
        for role, arg in pairs:
            if role is IN:
                after = after.narrowed(arg, Mode.ANY)
            elif role is TRIED:
                self.effects.binds |= _may_be_shared(arg, after)
                after = after.narrowed(arg, Mode.ANY)
            elif role is INTEGER:
                after = self.havoc(arg, Mode.INT, after)
            elif role is GROUND or (role is FROM_INPUTS and has_ground_inputs) or (role is LINKED and has_ground_link):
                after = self.havoc(arg, Mode.GROUND, after)
            else:
                if after.mode(arg) != Mode.FREE:
                    # The value that meets this argument may hold variables of the store, which it then binds.
                    self.effects.binds = True
                    self.effects.fresh |= after.mode(arg) > Mode.OLD
                after = self.havoc(arg, Mode.ANY, after)
        return after.knowing(Fact(builtin, args)) if builtin.sizes else after


def _tested(fact: Fact, before: Substitution) -> list[Substitution]:
    assert isinstance(fact.callee, Builtin)
    known = outcome(fact.callee, fact.args, before.modes)
    if known is None:
        return [before.knowing(fact)]
    return [before] if known != fact.negated else []


def _may_be_shared(term: Term, substitution: Substitution) -> bool:
    free = free_variables(term, substitution.bindings)
    return any(substitution.modes.get(var) in (Mode.OLD, Mode.ANY) for var in free)
