"""Walks a guard or a body from left to right, along every way that SWI-Prolog might take.

    ( N > 0 -> M is N - 1, c(M) ; true ), N < 0

reaches the call `c(M)` knowing `N > 0` and `M =:= N - 1`, and not yet `N < 0`. Cuts are ignored, which only adds ways.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from chr2devil.builtins.arithmetic import EVALUABLE_ATOMS, INTEGER_FUNCTIONS, ROUNDINGS
from chr2devil.builtins.integers import gives_integer
from chr2devil.builtins.table import Builtin, Role
from chr2devil.frontend.lowering import ASIDE, COLLECT, COPY, LATER, Meaning
from chr2devil.ir.callgraph import CallGraph
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, Target, mode_of, outcome
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    args_of,
    flatten,
    fresh_copies,
    is_a,
    is_goal,
    key_of,
    make_list,
    occurrences,
    split_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import free_variables

OPPOSITES = {"<": ">=", ">=": "<", ">": "=<", "=<": ">", "=:=": "=\\=", "=\\=": "=:=", "==": "\\==", "\\==": "=="}
OPPOSITES |= {"@<": "@>=", "@>=": "@<", "@>": "@=<", "@=<": "@>"}
_TESTS = (Role.IDENTITY, Role.COMPARE, Role.ORDER, Role.TYPE)
_FUEL = 1_500  # goals walked before helpers are no longer unfolded and branches no longer kept apart
_MAX_UNFOLDED_CLAUSES = 8


@dataclass
class Summary:
    """What a call of a helper does. `modes` are those of its arguments on success; None if it never succeeds."""

    modes: tuple[Mode, ...] | None
    effects: Effects


class World(Protocol):
    """What a walk needs from the analysis around it."""

    calls: CallGraph
    budget: Budget
    all_integers: bool

    def summary(self, helper: CallPattern) -> Summary: ...


class TransferFunction:
    """One walk. It gathers the calls that were reached, the effects, and the goals that have no known meaning."""

    def __init__(self, world: World, locked: bool) -> None:
        self.world, self.resolver, self.locked = world, world.calls.resolver, locked
        self.effects = Effects()
        self.sites: list[tuple[Target, Goal, Substitution]] = []
        self.unseen: list[Term] = []
        self.wild: list[Term] = []
        self._fuel = _FUEL

    def walk(self, goal: Term, substitution: Substitution) -> list[Substitution]:
        """The states in which the goal can succeed."""
        substitutions = [substitution]
        for part in flatten(goal, ","):
            self.world.budget.tick()
            outcomes = [list(dict.fromkeys(self._step(part, before))) for before in substitutions]
            if sum(map(len, outcomes)) > (self.world.budget.limits.paths if self._fuel > 0 else 1):
                outcomes = [
                    self._blurred(part, before, after) for before, after in zip(substitutions, outcomes, strict=True)
                ]
            substitutions = [after for found in outcomes for after in found]
        return substitutions

    def _blurred(self, goal: Term, before: Substitution, after: list[Substitution]) -> list[Substitution]:
        """One state that covers several: it keeps the kinds and forgets the rest of what the goal showed."""
        if len(after) < 2:
            return after
        modes = dict(before.modes)
        for var in free_variables(goal, before.bindings):
            modes[var] = min(modes.get(var, Mode.ANY), max(substitution.mode(var) for substitution in after))
        posted = before.posted if all(substitution.posted is before.posted for substitution in after) else None
        return [replace(before, modes=modes, posted=posted)]

    def _step(self, goal: Term, substitution: Substitution) -> list[Substitution]:
        self._fuel -= 1
        goal = self._simplified(goal, substitution)
        meaning = self.resolver.meaning(goal)
        if meaning is Meaning.BUILTIN:
            return self._builtin(self.resolver.builtin(goal), goal, substitution)
        if meaning in (Meaning.UNSEEN, Meaning.WILD) or not is_goal(goal):
            (self.unseen if meaning is Meaning.UNSEEN else self.wild).append(goal)
            return [self._bind_somehow(goal, Mode.ANY, substitution)]
        if meaning is Meaning.CONTROL:
            return self._control(goal, substitution)
        if meaning is Meaning.CONSTRAINT:
            self.effects.fresh |= substitution.mode(goal) > Mode.OLD
            return [self._call(key_of(goal), goal, substitution.narrowed(goal, Mode.ANY), True)]
        return self._helper(goal, substitution)

    def _simplified(self, goal: Term, substitution: Substitution) -> Term:
        # Control constructs stay as written, so that a variable goal in them is looked at when its turn comes.
        goal = Struct(";", goal.args) if is_a(goal, "|", 2) else goal
        is_control = is_goal(goal) and self.resolver.meaning(goal) is Meaning.CONTROL
        return goal if is_control else self.resolver.simplify(substitution.resolve(goal))

    def _control(self, goal: Goal, substitution: Substitution) -> list[Substitution]:
        name, args = key_of(goal).name, args_of(goal)
        if name == "!":
            return [substitution]
        if name in (",", "call", ASIDE):
            return self.walk(goal if name == "," else args[0], substitution)
        if name in ("->", "*->"):
            return self.walk(Struct(",", args), substitution)
        if name == ";":
            first = self._simplified(args[0], substitution)
            # Only a conditional that is written out is one; behind a variable it may be a plain first branch.
            is_conditional = is_a(args[0], "->", 2) or is_a(args[0], "*->", 2)
            others = self._failed(args_of(first)[0], substitution) if is_conditional else [substitution]
            return self.walk(first, substitution) + [after for other in others for after in self.walk(args[1], other)]
        if name == "\\+":
            self.walk(args[0], substitution)
            return self._failed(args[0], substitution)
        if name == COPY:
            for original, copy in zip(split_list(args[0])[0], split_list(args[1])[0], strict=True):
                if substitution.mode(original) <= Mode.GROUND:
                    substitution = self._unify(copy, original, substitution)[0]
                elif substitution.mode(original) != Mode.FREE or original in substitution.bindings:
                    # A compiled lambda shares the variable and an interpreted one copies it.
                    substitution = self._bind_somehow(original, Mode.ANY, substitution).narrowed(copy, Mode.ANY)
            return [substitution]
        if name == LATER:
            substitution, reached = self._bind_somehow(args[0], Mode.ANY, substitution), len(self.sites)
            self.effects.delays = True
            self.walk(args[0], replace(substitution, posted=None))
            return [substitution if len(self.sites) == reached else replace(substitution, posted=None)]
        if name == COLLECT:
            for answer in self.walk(args[0], substitution) if args[0] != "true" else ():
                self._copied(args[1], answer)
            return [self._bind_somehow(args[1], Mode.ANY, substitution)]
        answers = self.walk(args[1], substitution)
        for answer in answers:
            self._copied(args[0], answer)
        ground = all(answer.mode(args[0]) <= Mode.GROUND for answer in answers)
        return [self._bind_somehow(args[2], Mode.GROUND if ground else Mode.ANY, substitution)]

    def _failed(self, goal: Term, substitution: Substitution) -> list[Substitution]:
        """The states in which the goal has no answer. The state itself always covers them."""
        goal = self._simplified(goal, substitution)
        if not isinstance(goal, Struct):
            return [] if goal == "true" else [substitution]
        args, meaning = goal.args, self.resolver.meaning(goal)
        if is_a(goal, "call", 1):
            return self._failed(args[0], substitution)
        if is_a(goal, ",", 2) and self._is_test(args[0], substitution):
            later = [after for passed in self.walk(args[0], substitution) for after in self._failed(args[1], passed)]
            return self._failed(args[0], substitution) + later
        if is_a(goal, ";", 2) and self._is_test(args[0], substitution):
            return [after for other in self._failed(args[0], substitution) for after in self._failed(args[1], other)]
        if is_a(goal, "\\+", 1) and self._is_test(args[0], substitution):
            return self.walk(args[0], substitution)
        if meaning is not Meaning.BUILTIN:
            return [substitution]
        role = self.resolver.builtin(goal).role
        if role is Role.TYPE:
            return self._test(Struct("\\+", (goal,)), substitution.mode(goal), substitution)
        if role in _TESTS:
            return self._step(Struct(OPPOSITES[goal.name], args), substitution)
        if role is Role.UNIFY:
            return self._test(Struct("\\==", args), substitution.mode(goal), substitution)
        return [substitution]

    def _is_test(self, goal: Term, substitution: Substitution) -> bool:
        goal = self._simplified(goal, substitution)
        return self.resolver.meaning(goal) is Meaning.BUILTIN and self.resolver.builtin(goal).role in _TESTS

    def _call(self, target: Target, goal: Goal, substitution: Substitution, posts: bool) -> Substitution:
        if posts and substitution.posted is not None:
            substitution = replace(substitution, posted=(*substitution.posted, (target, goal)))
        self.sites.append((target, goal, substitution))
        return substitution

    def _helper(self, goal: Goal, substitution: Substitution) -> list[Substitution]:
        key, calls = key_of(goal), self.world.calls
        clauses = self.resolver.clauses(key)
        if self._fuel > 0 and len(clauses) <= _MAX_UNFOLDED_CLAUSES and not calls.is_recursive(key):
            substitutions = []
            for clause in clauses:
                renaming = fresh_copies(variables(clause.head, clause.body))
                for entered in self._unify(goal, substitute(clause.head, renaming), substitution):
                    substitutions += self.walk(substitute(clause.body, renaming), entered)
            return substitutions
        repeated = [var for var, count in Counter(occurrences(goal)).items() if count > 1]
        apart = substitution.narrowed(make_list(repeated), Mode.ANY)
        helper = CallPattern(key, tuple([apart.mode(arg) for arg in args_of(goal)]), self.locked)
        substitution = self._call(helper, goal, substitution, calls.posts(key))
        summary = self.world.summary(helper)
        self.effects.absorb(summary.effects)
        if summary.modes is None:
            return []
        for arg, mode in zip(args_of(goal), summary.modes, strict=True):
            substitution = substitution.narrowed(arg, min(mode, Mode.ANY))
        return [substitution.knowing(Fact(goal, Mode.INT, helper)) if isinstance(goal, Struct) else substitution]

    def _builtin(self, builtin: Builtin, goal: Term, substitution: Substitution) -> list[Substitution]:
        role = builtin.role
        if builtin.copies:
            self._copied(goal, substitution)
        if role in (Role.FAIL, Role.ERROR):
            return []
        if role is Role.OUTPUT or not isinstance(goal, Struct):
            return [substitution]
        args = goal.args
        if role is Role.UNIFY:
            return self._unify(args[0], args[1], substitution)
        if goal.name == "==":
            same = substitution.unified(args[0], args[1], wakes_nothing := Effects(), True)
            self.effects.cyclic |= wakes_nothing.cyclic
            return [same] if same else []
        if role in (Role.IDENTITY, Role.ORDER):
            level = substitution.mode(goal)
            # Variables have no lasting order, even where none of them is ever bound.
            return self._test(goal, Mode.ANY if role is Role.ORDER and level > Mode.GROUND else level, substitution)
        if role is Role.TYPE:
            return self._type_test(goal, substitution)
        if role is Role.COMPARE:
            return [after.knowing(Fact(goal)) for after in self._evaluated(Struct("-", args), substitution)]
        if role is Role.IS:
            return [
                result
                for after in self._evaluated(args[1], substitution)
                for result in self._assign(args[0], args[1], after)
            ]
        return [self._described(builtin, args, substitution)]

    def _unify(self, left: Term, right: Term, substitution: Substitution) -> list[Substitution]:
        after = substitution.unified(left, right, self.effects, self.locked)
        return [after] if after else []

    def _test(self, test: Struct, level: Mode, substitution: Substitution) -> list[Substitution]:
        known = outcome(test, substitution.modes)
        return [substitution.knowing(Fact(test, level))] if known is None else [substitution] * known

    def _type_test(self, test: Struct, substitution: Substitution) -> list[Substitution]:
        term = test.args[0]
        substitutions = self._test(test, substitution.mode(term) if test.name == "var" else Mode.INT, substitution)
        if test.name in ("var", "nonvar", "compound", "callable", "is_list"):
            return substitutions
        whole = self.world.all_integers or substitution.mode(term) <= Mode.EXPR
        mode = Mode.INT if test.name == "integer" or (test.name == "number" and whole) else Mode.GROUND
        return [after.narrowed(term, mode) for after in substitutions]

    def _evaluated(self, expression: Term, substitution: Substitution) -> list[Substitution]:
        """Arithmetic raises an error unless its terms are ground and evaluable."""
        if cannot_be_evaluated(expression, lambda var: mode_of(var, substitution.modes) == Mode.FREE):
            return []
        for var in variables(expression):
            substitution = substitution.narrowed(var, Mode.EXPR if self.world.all_integers else Mode.GROUND)
        return [substitution]

    def _assign(self, target: Term, expression: Term, substitution: Substitution) -> list[Substitution]:
        rounds = isinstance(expression, Struct) and key_of(expression) in (*ROUNDINGS, *INTEGER_FUNCTIONS)
        whole = rounds or gives_integer(expression, lambda var: substitution.modes[var] <= Mode.EXPR)
        result = Var(target.name if isinstance(target, Var) else "_")
        substitution = substitution.narrowed(result, Mode.INT if whole else Mode.GROUND)
        substitution = substitution.knowing(Fact(Struct("=:=", (result, expression)))).knowing(
            Fact(Struct("number", (result,)))
        )
        return self._unify(target, result, substitution)

    def _described(self, builtin: Builtin, args: tuple[Term, ...], substitution: Substitution) -> Substitution:
        pairs = list(zip(builtin.after, args, strict=True))
        ground = {
            letter: [substitution.mode(arg) <= Mode.GROUND for mark, arg in pairs if mark == letter] for letter in "-e"
        }
        for letter, arg in pairs:
            grounded = letter == "g" or (letter == "d" and all(ground["-"])) or (letter == "e" and any(ground["e"]))
            if letter in "?de" and not grounded and substitution.mode(arg) != Mode.FREE:
                # The value that meets this argument may hold variables of the store, which it then binds.
                self.effects.binds = True
                self.effects.fresh |= substitution.mode(arg) > Mode.OLD
            if letter != "-":
                substitution = self._bind_somehow(
                    arg, Mode.INT if letter == "i" else Mode.GROUND if grounded else Mode.ANY, substitution
                )
            else:
                substitution = substitution.narrowed(arg, Mode.ANY)
        return substitution

    def _copied(self, term: Term, substitution: Substitution) -> None:
        self.effects.copies |= self._may_be_shared(term, substitution)

    def _may_be_shared(self, term: Term, substitution: Substitution) -> bool:
        return any(
            substitution.modes.get(var) in (Mode.OLD, Mode.ANY) for var in free_variables(term, substitution.bindings)
        )

    def _bind_somehow(self, term: Term, mode: Mode, substitution: Substitution) -> Substitution:
        """The term is unified with an unknown one of this kind."""
        if self._may_be_shared(term, substitution):
            self.effects.binds = True
            self.effects.fresh |= mode == Mode.ANY
        return substitution.narrowed(term, mode)


def cannot_be_evaluated(expression: Term, is_unbound: Callable[[Var], bool]) -> bool:
    """Whether arithmetic on a resolved term is sure to raise an error."""
    pending = [expression]
    while pending:
        term = pending.pop()
        if is_unbound(term) if isinstance(term, Var) else isinstance(term, str) and term not in EVALUABLE_ATOMS:
            return True
        if isinstance(term, Struct) and term.name in ("+", "-", "*", "/", "//", "mod", "max", "min", "abs"):
            pending.extend(term.args)
    return False
