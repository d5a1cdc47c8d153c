"""Walks a guard or a body from left to right, along every way that SWI-Prolog might take.

    ( N > 0 -> M is N - 1, c(M) ; true ), N < 0

reaches the call `c(M)` knowing `N > 0` and `M =:= N - 1`, and not yet `N < 0`. Cuts are ignored, which only adds ways.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from chr2devil.flow.kinds import Fact, Helper, Kind, Target, kind_of, outcome
from chr2devil.flow.state import Effects, State
from chr2devil.limits import Budget
from chr2devil.logic.arithmetic import gives_integer
from chr2devil.logic.builtins import Builtin, Role
from chr2devil.logic.evaluate import EVALUABLE_ATOMS, INTEGER_FUNCTIONS, ROUNDINGS
from chr2devil.logic.unify import free_variables
from chr2devil.program.calls import CallGraph
from chr2devil.program.goals import ASIDE, COLLECT, COPY, LATER, Meaning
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

OPPOSITES = {"<": ">=", ">=": "<", ">": "=<", "=<": ">", "=:=": "=\\=", "=\\=": "=:=", "==": "\\==", "\\==": "=="}
OPPOSITES |= {"@<": "@>=", "@>=": "@<", "@>": "@=<", "@=<": "@>"}
_TESTS = (Role.IDENTITY, Role.COMPARE, Role.ORDER, Role.TYPE)
_FUEL = 1_500  # goals walked before helpers are no longer unfolded and branches no longer kept apart
_MAX_UNFOLDED_CLAUSES = 8


@dataclass
class Summary:
    """What a call of a helper does. `kinds` are those of its arguments on success; None if it never succeeds."""

    kinds: tuple[Kind, ...] | None
    effects: Effects


class World(Protocol):
    """What a walk needs from the analysis around it."""

    calls: CallGraph
    budget: Budget
    all_integers: bool

    def summary(self, helper: Helper) -> Summary: ...


class Walker:
    """One walk. It gathers the calls that were reached, the effects, and the goals that have no known meaning."""

    def __init__(self, world: World, locked: bool) -> None:
        self.world, self.resolver, self.locked = world, world.calls.resolver, locked
        self.effects = Effects()
        self.sites: list[tuple[Target, Goal, State]] = []
        self.unseen: list[Term] = []
        self.wild: list[Term] = []
        self._fuel = _FUEL

    def walk(self, goal: Term, state: State) -> list[State]:
        """The states in which the goal can succeed."""
        states = [state]
        for part in flatten(goal, ","):
            self.world.budget.tick()
            outcomes = [list(dict.fromkeys(self._step(part, before))) for before in states]
            if sum(map(len, outcomes)) > (self.world.budget.limits.paths if self._fuel > 0 else 1):
                outcomes = [self._blurred(part, before, after) for before, after in zip(states, outcomes, strict=True)]
            states = [after for found in outcomes for after in found]
        return states

    def _blurred(self, goal: Term, before: State, after: list[State]) -> list[State]:
        """One state that covers several: it keeps the kinds and forgets the rest of what the goal showed."""
        if len(after) < 2:
            return after
        kinds = dict(before.kinds)
        for var in free_variables(goal, before.bindings):
            kinds[var] = min(kinds.get(var, Kind.ANY), max(state.kind(var) for state in after))
        posted = before.posted if all(state.posted is before.posted for state in after) else None
        return [replace(before, kinds=kinds, posted=posted)]

    def _step(self, goal: Term, state: State) -> list[State]:
        self._fuel -= 1
        goal = self._simplified(goal, state)
        meaning = self.resolver.meaning(goal)
        if meaning is Meaning.BUILTIN:
            return self._builtin(self.resolver.builtin(goal), goal, state)
        if meaning in (Meaning.UNSEEN, Meaning.WILD) or not is_goal(goal):
            (self.unseen if meaning is Meaning.UNSEEN else self.wild).append(goal)
            return [self._bind_somehow(goal, Kind.ANY, state)]
        if meaning is Meaning.CONTROL:
            return self._control(goal, state)
        if meaning is Meaning.CONSTRAINT:
            self.effects.fresh |= state.kind(goal) > Kind.OLD
            return [self._call(key_of(goal), goal, state.narrowed(goal, Kind.ANY), True)]
        return self._helper(goal, state)

    def _simplified(self, goal: Term, state: State) -> Term:
        # Control constructs stay as written, so that a variable goal in them is looked at when its turn comes.
        goal = Struct(";", goal.args) if is_a(goal, "|", 2) else goal
        is_control = is_goal(goal) and self.resolver.meaning(goal) is Meaning.CONTROL
        return goal if is_control else self.resolver.simplify(state.resolve(goal))

    def _control(self, goal: Goal, state: State) -> list[State]:
        name, args = key_of(goal).name, args_of(goal)
        if name == "!":
            return [state]
        if name in (",", "call", ASIDE):
            return self.walk(goal if name == "," else args[0], state)
        if name in ("->", "*->"):
            return self.walk(Struct(",", args), state)
        if name == ";":
            first = self._simplified(args[0], state)
            # Only a conditional that is written out is one; behind a variable it may be a plain first branch.
            is_conditional = is_a(args[0], "->", 2) or is_a(args[0], "*->", 2)
            others = self._failed(args_of(first)[0], state) if is_conditional else [state]
            return self.walk(first, state) + [after for other in others for after in self.walk(args[1], other)]
        if name == "\\+":
            self.walk(args[0], state)
            return self._failed(args[0], state)
        if name == COPY:
            for original, copy in zip(split_list(args[0])[0], split_list(args[1])[0], strict=True):
                if state.kind(original) <= Kind.GROUND:
                    state = self._unify(copy, original, state)[0]
                elif state.kind(original) != Kind.FREE or original in state.bindings:
                    # A compiled lambda shares the variable and an interpreted one copies it.
                    state = self._bind_somehow(original, Kind.ANY, state).narrowed(copy, Kind.ANY)
            return [state]
        if name == LATER:
            state, reached = self._bind_somehow(args[0], Kind.ANY, state), len(self.sites)
            self.effects.delays = True
            self.walk(args[0], replace(state, posted=None))
            return [state if len(self.sites) == reached else replace(state, posted=None)]
        if name == COLLECT:
            for answer in self.walk(args[0], state) if args[0] != "true" else ():
                self._copied(args[1], answer)
            return [self._bind_somehow(args[1], Kind.ANY, state)]
        answers = self.walk(args[1], state)
        for answer in answers:
            self._copied(args[0], answer)
        ground = all(answer.kind(args[0]) <= Kind.GROUND for answer in answers)
        return [self._bind_somehow(args[2], Kind.GROUND if ground else Kind.ANY, state)]

    def _failed(self, goal: Term, state: State) -> list[State]:
        """The states in which the goal has no answer. The state itself always covers them."""
        goal = self._simplified(goal, state)
        if not isinstance(goal, Struct):
            return [] if goal == "true" else [state]
        args, meaning = goal.args, self.resolver.meaning(goal)
        if is_a(goal, "call", 1):
            return self._failed(args[0], state)
        if is_a(goal, ",", 2) and self._is_test(args[0], state):
            later = [after for passed in self.walk(args[0], state) for after in self._failed(args[1], passed)]
            return self._failed(args[0], state) + later
        if is_a(goal, ";", 2) and self._is_test(args[0], state):
            return [after for other in self._failed(args[0], state) for after in self._failed(args[1], other)]
        if is_a(goal, "\\+", 1) and self._is_test(args[0], state):
            return self.walk(args[0], state)
        if meaning is not Meaning.BUILTIN:
            return [state]
        role = self.resolver.builtin(goal).role
        if role is Role.TYPE:
            return self._test(Struct("\\+", (goal,)), state.kind(goal), state)
        if role in _TESTS:
            return self._step(Struct(OPPOSITES[goal.name], args), state)
        if role is Role.UNIFY:
            return self._test(Struct("\\==", args), state.kind(goal), state)
        return [state]

    def _is_test(self, goal: Term, state: State) -> bool:
        goal = self._simplified(goal, state)
        return self.resolver.meaning(goal) is Meaning.BUILTIN and self.resolver.builtin(goal).role in _TESTS

    def _call(self, target: Target, goal: Goal, state: State, posts: bool) -> State:
        if posts and state.posted is not None:
            state = replace(state, posted=(*state.posted, (target, goal)))
        self.sites.append((target, goal, state))
        return state

    def _helper(self, goal: Goal, state: State) -> list[State]:
        key, calls = key_of(goal), self.world.calls
        clauses = self.resolver.clauses(key)
        if self._fuel > 0 and len(clauses) <= _MAX_UNFOLDED_CLAUSES and not calls.is_recursive(key):
            states = []
            for clause in clauses:
                renaming = fresh_copies(variables(clause.head, clause.body))
                for entered in self._unify(goal, substitute(clause.head, renaming), state):
                    states += self.walk(substitute(clause.body, renaming), entered)
            return states
        repeated = [var for var, count in Counter(occurrences(goal)).items() if count > 1]
        apart = state.narrowed(make_list(repeated), Kind.ANY)
        helper = Helper(key, tuple([apart.kind(arg) for arg in args_of(goal)]), self.locked)
        state = self._call(helper, goal, state, calls.posts(key))
        summary = self.world.summary(helper)
        self.effects.absorb(summary.effects)
        if summary.kinds is None:
            return []
        for arg, kind in zip(args_of(goal), summary.kinds, strict=True):
            state = state.narrowed(arg, min(kind, Kind.ANY))
        return [state.knowing(Fact(goal, Kind.INT, helper)) if isinstance(goal, Struct) else state]

    def _builtin(self, builtin: Builtin, goal: Term, state: State) -> list[State]:
        role = builtin.role
        if builtin.copies:
            self._copied(goal, state)
        if role in (Role.FAIL, Role.ERROR):
            return []
        if role is Role.OUTPUT or not isinstance(goal, Struct):
            return [state]
        args = goal.args
        if role is Role.UNIFY:
            return self._unify(args[0], args[1], state)
        if goal.name == "==":
            same = state.unified(args[0], args[1], quiet := Effects(), True)
            self.effects.cyclic |= quiet.cyclic
            return [same] if same else []
        if role in (Role.IDENTITY, Role.ORDER):
            level = state.kind(goal)
            # Variables have no lasting order, even where none of them is ever bound.
            return self._test(goal, Kind.ANY if role is Role.ORDER and level > Kind.GROUND else level, state)
        if role is Role.TYPE:
            return self._type_test(goal, state)
        if role is Role.COMPARE:
            return [after.knowing(Fact(goal)) for after in self._evaluated(Struct("-", args), state)]
        if role is Role.IS:
            return [
                result for after in self._evaluated(args[1], state) for result in self._assign(args[0], args[1], after)
            ]
        return [self._described(builtin, args, state)]

    def _unify(self, left: Term, right: Term, state: State) -> list[State]:
        after = state.unified(left, right, self.effects, self.locked)
        return [after] if after else []

    def _test(self, test: Struct, level: Kind, state: State) -> list[State]:
        known = outcome(test, state.kinds)
        return [state.knowing(Fact(test, level))] if known is None else [state] * known

    def _type_test(self, test: Struct, state: State) -> list[State]:
        term = test.args[0]
        states = self._test(test, state.kind(term) if test.name == "var" else Kind.INT, state)
        if test.name in ("var", "nonvar", "compound", "callable", "is_list"):
            return states
        whole = self.world.all_integers or state.kind(term) <= Kind.EXPR
        kind = Kind.INT if test.name == "integer" or (test.name == "number" and whole) else Kind.GROUND
        return [after.narrowed(term, kind) for after in states]

    def _evaluated(self, expression: Term, state: State) -> list[State]:
        """Arithmetic raises an error unless its terms are ground and evaluable."""
        if cannot_be_evaluated(expression, lambda var: kind_of(var, state.kinds) == Kind.FREE):
            return []
        for var in variables(expression):
            state = state.narrowed(var, Kind.EXPR if self.world.all_integers else Kind.GROUND)
        return [state]

    def _assign(self, target: Term, expression: Term, state: State) -> list[State]:
        rounds = isinstance(expression, Struct) and key_of(expression) in (*ROUNDINGS, *INTEGER_FUNCTIONS)
        whole = rounds or gives_integer(expression, lambda var: state.kinds[var] <= Kind.EXPR)
        result = Var(target.name if isinstance(target, Var) else "_")
        state = state.narrowed(result, Kind.INT if whole else Kind.GROUND)
        state = state.knowing(Fact(Struct("=:=", (result, expression)))).knowing(Fact(Struct("number", (result,))))
        return self._unify(target, result, state)

    def _described(self, builtin: Builtin, args: tuple[Term, ...], state: State) -> State:
        pairs = list(zip(builtin.after, args, strict=True))
        ground = {letter: [state.kind(arg) <= Kind.GROUND for mark, arg in pairs if mark == letter] for letter in "-e"}
        for letter, arg in pairs:
            grounded = letter == "g" or (letter == "d" and all(ground["-"])) or (letter == "e" and any(ground["e"]))
            if letter in "?de" and not grounded and state.kind(arg) != Kind.FREE:
                # The value that meets this argument may hold variables of the store, which it then binds.
                self.effects.binds = True
                self.effects.fresh |= state.kind(arg) > Kind.OLD
            if letter != "-":
                state = self._bind_somehow(
                    arg, Kind.INT if letter == "i" else Kind.GROUND if grounded else Kind.ANY, state
                )
            else:
                state = state.narrowed(arg, Kind.ANY)
        return state

    def _copied(self, term: Term, state: State) -> None:
        self.effects.copies |= self._may_be_shared(term, state)

    def _may_be_shared(self, term: Term, state: State) -> bool:
        return any(state.kinds.get(var) in (Kind.OLD, Kind.ANY) for var in free_variables(term, state.bindings))

    def _bind_somehow(self, term: Term, kind: Kind, state: State) -> State:
        """The term is unified with an unknown one of this kind."""
        if self._may_be_shared(term, state):
            self.effects.binds = True
            self.effects.fresh |= kind == Kind.ANY
        return state.narrowed(term, kind)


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
