"""Abstract execution of a built-in, by its record.

After `atom_length(A, N)`, the modes in the record make `A` ground and `N` an integer. After `N > 0` fails, its
negation `N =< 0` is known.
"""

from typing import assert_never

from chr2devil.builtins.record import (
    FROM_INPUTS,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    TRIED,
    Access,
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
    Items,
    Macro,
    Ordering,
    Output,
    TypeTest,
    Unification,
)
from chr2devil.builtins.table import BUILTINS, negation_of
from chr2devil.semantics.abstract.modes import Fact, Mode, outcome
from chr2devil.semantics.abstract.numbers import compared, evaluated, is_polynomial, with_value
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.semantics.abstract.term_types import EMPTY
from chr2devil.semantics.abstract.typing_rules import result_type, tested_type
from chr2devil.syntax.terms import Key, Term, Var, make_list, occurrences
from chr2devil.syntax.unify import free_variables
from chr2devil.values import frozen

_DIFFERENT = BUILTINS[Key("\\==", 2)]


@frozen
class AbstractBuiltins:
    """Arguments come resolved. What a goal does to shared variables is added to `effects`."""

    effects: Effects
    locked: bool
    all_integers: bool

    def successes(self, builtin: Builtin, args: Args, before: Substitution) -> list[Substitution]:
        if Effect.COPIES in builtin.effects:
            self.note_copy(make_list(args), before)
        if builtin.on_integers and (found := self._on_integers(builtin.on_integers, args, before)) is not None:
            return found
        match run := builtin.run:
            case Unification():
                return self.unify(args[0], args[1], before)
            case Identity(same=True):
                # It succeeds as a unification would that binds nothing.
                after = before.unified(args[0], args[1], unused := Effects(), locked=True)
                self.effects.drops_cycle |= unused.drops_cycle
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
                after = evaluated(args, before, self.all_integers)
                return _some(after and compared(builtin, args, after))
            case Evaluation():
                return self._assign(args[0], args[1], before)
            case Output():
                return [before]
            case Exit():
                return []
            case Function() | Described():
                return _some(self._by_modes(builtin, args, before))
            case Macro() | Clauses() | Control():
                raise AssertionError(f"{builtin} was not lowered")
        assert_never(run)

    def failures(self, builtin: Builtin, args: Args, before: Substitution) -> list[Substitution]:
        if opposite := negation_of(builtin):
            return self.successes(opposite, args, before)
        if isinstance(builtin.run, TypeTest):
            fact = Fact(builtin, args, before.joint_mode(args), negated=True)
            return [found for after in _tested(fact, before) for found in _sorted_out(fact, builtin.run, after)]
        if isinstance(builtin.run, Unification):
            return self.successes(_DIFFERENT, args, before)
        return [before]

    def unify(self, left: Term, right: Term, before: Substitution) -> list[Substitution]:
        return _some(before.unified(left, right, self.effects, self.locked))

    def havoc(self, term: Term, mode: Mode, before: Substitution) -> Substitution:
        """The term is unified with an unknown one of this mode."""
        if _may_be_shared(term, before):
            self.effects.binds = True
            self.effects.fresh |= mode == Mode.ANY
        return before.narrowed(term, mode)

    def note_copy(self, term: Term, substitution: Substitution) -> None:
        self.effects.copies |= _may_be_shared(term, substitution)

    def _type_test(self, test: Builtin, run: TypeTest, term: Term, before: Substitution) -> list[Substitution]:
        fact = Fact(test, (term,), Mode.INT if test.lasts else before.mode(term))
        found = [typed for after in _tested(fact, before) for typed in _sorted_out(fact, run, after)]
        if test.modes[0] is IN:
            return found
        is_whole = run.numeric and run.passes(0) and (self.all_integers or before.mode(term) <= Mode.EXPR)
        return [
            after.narrowed(term, Mode.INT if test.modes[0] is INTEGER or is_whole else Mode.GROUND) for after in found
        ]

    def _assign(self, target: Term, expression: Term, before: Substitution) -> list[Substitution]:
        after = evaluated((expression,), before, self.all_integers)
        result = Var(target.name if isinstance(target, Var) else "_")
        return [] if after is None else self.unify(target, result, with_value(expression, result, after))

    def _on_integers(self, relation: str, args: Args, before: Substitution) -> list[Substitution] | None:
        """None unless a constraint of a solver is plain arithmetic here."""
        if all(is_polynomial(arg, before) for arg in args):
            return self.successes(BUILTINS[Key(relation, 2)], args, before)
        for target, expression in (args, args[::-1]) if relation == "=:=" else ():
            if before.mode(target) == Mode.FREE and is_polynomial(expression, before):
                return self._assign(target, expression, before)
        return None

    def _by_modes(self, builtin: Builtin, args: Args, before: Substitution) -> Substitution | None:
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
        found: Substitution | None = after
        for at, result in builtin.gives.items():
            is_fresh = before.mode(args[at]) == Mode.FREE and sum(var is args[at] for var in occurrences(*args)) == 1
            # A function that rearranges a list unifies its answer with the argument, whatever that was.
            if is_fresh or (isinstance(result, Items) and isinstance(builtin.run, Function)):
                found = found and found.typed(args[at], result_type(result, args, before))
        is_telling = builtin.sizes or builtin.access is Access.REMOVES_CLAUSE
        return found.knowing(Fact(builtin, args)) if found and is_telling else found


def _some(found: Substitution | None) -> list[Substitution]:
    return [] if found is None else [found]


def _sorted_out(fact: Fact, test: TypeTest, before: Substitution) -> list[Substitution]:
    """The state in which the tested term has only those of its terms for which the fact holds."""
    type_ = tested_type(test, before.type(fact.args[0]), passes=not fact.negated)
    return [] if type_ == EMPTY else _some(before.typed(fact.args[0], type_))


def _tested(fact: Fact, before: Substitution) -> list[Substitution]:
    assert isinstance(fact.callee, Builtin)
    known = outcome(fact.callee, fact.args, before.modes)
    if known is None:
        return [before.knowing(fact)]
    return [before] if known != fact.negated else []


def _may_be_shared(term: Term, substitution: Substitution) -> bool:
    free = free_variables(term, substitution.bindings)
    return any(substitution.modes.get(var) in (Mode.OLD, Mode.ANY) for var in free)
