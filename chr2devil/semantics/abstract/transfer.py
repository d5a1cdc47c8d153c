"""The transfer function: from an abstract substitution before a goal to those in which it can succeed.

    ( N > 0 -> M is N - 1, c(M) ; true ), N < 0

reaches the call `c(M)` knowing `N > 0` and `M =:= N - 1`, and not yet `N < 0`. A goal
is run `once` if a cut is sure to follow its first answer.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple, Protocol, assert_never

from chr2devil.builtins.record import Args, Builtin
from chr2devil.builtins.table import BUILTINS
from chr2devil.ir.attributes import may_use_attributes
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    conjoin,
    conjuncts,
)
from chr2devil.ir.operations import procedure_of
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import as_term, calls_in, terms_in
from chr2devil.semantics.abstract.closures import calls_a_given_goal, closure_cases, is_given_goal
from chr2devil.semantics.abstract.failures import Failures, Surroundings
from chr2devil.semantics.abstract.generators import counter_that_is_cut, filtered_list
from chr2devil.semantics.abstract.groundness import Dependency, knowing, propagated
from chr2devil.semantics.abstract.mismatches import is_contradicted
from chr2devil.semantics.abstract.modes import FILTERED, GIVEN_GOAL, CallPattern, Fact, Mode, Target
from chr2devil.semantics.abstract.precision import Precision
from chr2devil.semantics.abstract.primitives import AbstractBuiltins
from chr2devil.semantics.abstract.shared_state import Arguments, SharedState, accessed
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.semantics.abstract.term_types import ANY, list_of, union
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Struct,
    Term,
    args_of,
    fresh_copies,
    is_callable,
    key_of,
    make,
    make_list,
    occurrences,
    substitute,
    variables,
)
from chr2devil.syntax.unify import free_variables, resolve_callable


@dataclass
class Summary:
    """What a call of a predicate does. `arguments` are as they are on success; None if it never succeeds."""

    arguments: Arguments | None
    effects: Effects
    dependencies: frozenset[Dependency] = frozenset()


class Reached(NamedTuple):
    """A call that is not unfolded. `goal` is its term under the substitution."""

    target: Target
    call: ConstraintCall | PredicateCall
    goal: CallableTerm
    substitution: Substitution


class Context(SharedState, Surroundings, Protocol):
    """What the transfer function needs from the fixpoint around it."""

    all_integers: bool
    precision: Precision

    def call(
        self, predicate: Predicate, arguments: Arguments, locked: bool, once: bool, goals: tuple[int, ...]
    ) -> tuple[CallPattern, Summary]: ...

    def post(self, key: Key, once: bool) -> None: ...

    def on_return(self, key: Key) -> Arguments | None: ...


class TransferFunction:
    """For one guard or body. It gathers the calls reached, the effects, and the goals of no known meaning.

    With `is_coarse` it unfolds no predicate, and keeps few ways apart. With `is_probe` it reads no table.
    """

    def __init__(self, context: Context, locked: bool, is_coarse: bool = False, is_probe: bool = False) -> None:
        self.context, self.limits, self.linker = context, context.budget.limits, context.calls.program.linker
        self.builtins = AbstractBuiltins(Effects(), locked, context.all_integers)
        self.effects = self.builtins.effects
        self.reached: list[Reached] = []
        self.called: set[Builtin] = set()
        self.unseen: list[UnseenCall] = []
        self.unresolved: list[UnresolvedCall] = []
        self._fuel = self.limits.unfolding_goals
        self._paths = self.limits.coarse_paths if is_coarse else self.limits.paths
        self._unfolded_clauses = 0 if is_coarse else self.limits.unfolded_clauses
        self._is_probe, self._unfolding = is_probe, list[Predicate]()

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.context, self.builtins, self._probe)

    def _probe(self, goal: Goal, before: Substitution) -> list[Substitution] | None:
        probe = TransferFunction(self.context, self.builtins.locked, is_probe=True)
        probe.failures, probe._fuel = self.failures, self.limits.probed_goals
        found = probe.successes(goal, before)
        return None if probe.effects.cyclic else found

    def successes(self, goal: Goal, before: Substitution, once: bool = False) -> list[Substitution]:
        found, parts = [before], conjuncts(goal)
        for at, part in enumerate(parts):
            self.context.budget.tick()
            outcomes = [settled(dict.fromkeys(self._first(parts[at:], start, once))) for start in found]
            if sum(map(len, outcomes)) > (self._paths if self._fuel > 0 else 1):
                outcomes = [_joined(part, start, after) for start, after in zip(found, outcomes, strict=True)]
            found = [after for row in outcomes for after in row]
        return found

    def entered(
        self, predicate: Predicate, call: CallableTerm, before: Substitution, once: bool
    ) -> Iterator[list[Substitution]]:
        """For each clause in turn, the states in which the call has got past those before it."""
        program, states = self.context.calls.program, [before]
        is_plain = predicate not in program.special and predicate not in program.dynamic
        for number, clause in enumerate(self.linker.clauses(predicate), 1):
            yield states
            if is_plain and number < min(len(self.linker.clauses(predicate)), self.limits.earlier_guards):
                later = [after for state in states for after in self.failures.past(clause, call, state, once)]
                states = later if len(later) <= self.limits.failure_cases else states

    def _first(self, goals: Sequence[Goal], before: Substitution, once: bool) -> list[Substitution]:
        if (counter := counter_that_is_cut(goals[0], goals[1:], before)) is not None:
            return [before.narrowed(counter, Mode.INT)]
        return self._step(goals[0], before, self._is_run_once(goals, before, once))

    def _is_run_once(self, goals: Sequence[Goal], before: Substitution, once: bool) -> bool:
        """Of the first of some goals: whether a cut follows, and nothing on the way to it can fail."""
        first, *rest = goals
        if not (self.context.precision.first_answers and self._gains_by_once(first)):
            return False
        between = list(takewhile(lambda goal: not isinstance(goal, Cut), rest))
        after = before.narrowed(make_list(terms_in(first)), Mode.ANY)
        return (once or len(between) < len(rest)) and not self.failures.of(conjoin(between, first.source), after)

    def _gains_by_once(self, goal: Goal) -> bool:
        calls, focus = self.context.calls, self.context.precision.focus
        if isinstance(goal, BuiltinCall | Cut | ConstraintCall):
            return isinstance(goal, ConstraintCall) and procedure_of(goal.key, calls.program) is not None
        return not focus or (reach := calls.reach(goal)).posts or not focus.isdisjoint(reach.predicates)

    def _step(self, goal: Goal, before: Substitution, once: bool) -> list[Substitution]:
        self._fuel -= 1
        match goal:
            case BuiltinCall(builtin, args) if self._is_probe:
                return self.builtins.successes(builtin, tuple(map(before.resolve, args)), before)
            case ConstraintCall(_, term) if self._is_probe:
                return [self.builtins.havoc(term, Mode.ANY, before)]
            case BuiltinCall(builtin, args):
                self.called.add(builtin)
                self._note_walk(builtin, args, before)
                return accessed(builtin, tuple(map(before.resolve, args)), before, self.builtins, self.context)
            case ConstraintCall(key, term):
                self.effects.fresh |= before.mode(term) > Mode.OLD
                self.context.post(key, once)
                after = self._reach(key, goal, before.narrowed(term, Mode.ANY), posts=True)
                return _returned(term, self.context.on_return(key), after)
            case PredicateCall():
                return self._predicate(goal, before, once)
            case UnseenCall() | UnresolvedCall():
                return self._late_call(goal, before, once)
            case Conjunction():
                return self.successes(goal, before, once)
            case Disjunction(left, right):
                return self.successes(left, before, once) + self.successes(right, before, once)
            case IfThenElse(condition, then, otherwise, soft):
                steps = [condition, then] if soft else [condition, Cut(goal.source), then]
                found = self.successes(conjoin(steps, goal.source), before, once)
                if otherwise is not None:
                    failures = self.failures.of(condition, before)
                    found += [after for failed in failures for after in self.successes(otherwise, failed, once)]
                return found
            case Negation(inner):
                self.successes(inner, before, once=True)
                return self.failures.of(inner, before)
            case Cut():
                return [before]
            case Inlined(term):
                if is_callable(term) and (record := BUILTINS.get(key_of(term))):
                    self._note_walk(record, args_of(term), before)
                return self.successes(self.linker.specialise(goal, before.resolve), before, once)
            case Approximation(inner):
                return self.successes(inner, before)
            case AllSolutions():
                return self._all_solutions(goal, before)
            case LambdaCopy():
                return self._lambda_copy(goal, before)
            case Delayed(inner):
                after, count = self.builtins.havoc(as_term(inner), Mode.ANY, before), len(self.reached)
                self.effects.delays = True
                self.successes(inner, replace(after, posted=None))
                return [after if len(self.reached) == count else replace(after, posted=None)]
            case Havoc(unknown):
                return [self.builtins.havoc(unknown, Mode.ANY, before)]
        assert_never(goal)

    def _note_walk(self, builtin: Builtin, args: Args, before: Substitution) -> None:
        if builtin.needs_finite_terms:
            self.effects.walks |= any(before.mode(arg) != Mode.FREE and not before.type(arg).is_ground for arg in args)

    def _late_call(self, call: UnseenCall | UnresolvedCall, before: Substitution, once: bool) -> list[Substitution]:
        goal = self.linker.resolve(call, before.resolve(call.term))
        if isinstance(goal, UnresolvedCall) and calls_a_given_goal(goal.term, before):
            goal = UnseenCall(goal.module, make(GIVEN_GOAL.name, goal.term), goal.source)
        if isinstance(goal, UnseenCall):
            self.unseen.append(goal)
            self.builtins.note_copy(goal.term, before)
            self.context.globals.set(None, ANY)
        elif isinstance(goal, UnresolvedCall):
            if self._fuel > 0 and (cases := closure_cases(goal.term, before)) is not None:
                self._fuel -= len(cases)
                return [after for case in cases for after in self._late_call(call, case, once)]
            self.unresolved.append(goal)
        else:
            return self.successes(goal, before, once)
        return [self.builtins.havoc(goal.term, Mode.ANY, before)]

    def _all_solutions(self, goal: AllSolutions, before: Substitution) -> list[Substitution]:
        free, answers = goal.free(before.resolve), self.successes(goal.goal, before)
        held = variables(before.resolve(make_list([goal.template, *terms_in(goal.goal)])))
        is_apart = all(before.mode(var) not in (Mode.OLD, Mode.ANY) for var in held)
        for answer in answers if not is_apart or may_use_attributes(self.context.calls, [goal.goal]) else ():
            self.builtins.note_copy(make_list([goal.template, free]), answer)
        is_ground = all(answer.mode(goal.template) <= Mode.GROUND for answer in answers)
        # A variable that looks free may be quantified under another name, and then stays unbound.
        after = self.builtins.havoc(free, Mode.ANY, before)
        after = self.builtins.havoc(goal.result, Mode.GROUND if is_ground else Mode.ANY, after)
        items = filtered_list(goal.goal, before, self.context.calls.program)
        if items is not None and not (self.effects.binds and self.context.has_attributes):
            after = after.knowing(Fact(FILTERED, (goal.result, items)))
        found = after.typed(goal.result, list_of(union(answer.type(goal.template) for answer in answers)).bounded())
        return [] if found is None else [found]

    def _lambda_copy(self, goal: LambdaCopy, before: Substitution) -> list[Substitution]:
        originals, shared = before.resolve(goal.originals), variables(before.resolve(goal.shared))
        copied = [var for var in variables(originals) if var not in shared and before.mode(var) > Mode.GROUND]
        renaming, after = fresh_copies(copied), before
        for var in [var for var in copied if before.mode(var) != Mode.FREE]:
            # A compiled lambda shares the variable and an interpreted one copies it.
            after = self.builtins.havoc(var, Mode.ANY, after).narrowed(renaming[var], Mode.ANY)
            after = after.typed(renaming[var], before.type(var)) or after
        return self.builtins.unify(substitute(originals, renaming), goal.copies, after)

    def _reach(
        self, target: Target, call: ConstraintCall | PredicateCall, before: Substitution, posts: bool
    ) -> Substitution:
        goal = resolve_callable(call.term, before.bindings)
        after = (
            replace(before, posted=(*before.posted, (target, goal))) if posts and before.posted is not None else before
        )
        self.reached.append(Reached(target, call, goal, after))
        return after

    def _is_unfolded(self, predicate: Predicate, call: CallableTerm) -> bool:
        """A small predicate is, unless it is recursive. Any other has a summary for each call pattern."""
        if self._fuel <= 0 or len(self.linker.clauses(predicate)) > self._unfolded_clauses:
            return False
        context, program = self.context, self.context.calls.program
        is_plain = predicate in program.clauses and predicate not in program.special
        if context.precision.unfolds(predicate) and is_plain and _meets_only_facts(call, program.clauses[predicate]):
            return True
        if predicate in self._unfolding and not _calls_an_argument(self.linker.clauses(predicate)):
            return False  # it comes back through a meta-call, of which the call graph knows nothing
        return not context.calls.is_recursive(predicate) or (
            context.precision.unfolds(predicate)
            and is_plain
            and not any(map(context.calls.is_recursive, self._unfolding))
        )

    def _unfolded(
        self, predicate: Predicate, call: CallableTerm, before: Substitution, once: bool
    ) -> list[Substitution]:
        self._unfolding.append(predicate)
        found = []
        for clause, states in zip(
            self.linker.clauses(predicate), self.entered(predicate, call, before, once), strict=True
        ):
            head, body = clause.renamed()
            for entry in settled([after for state in states for after in self.builtins.unify(call, head, state)]):
                found += self.successes(body, entry, once)
        self._unfolding.pop()
        return found

    def _predicate(self, call: PredicateCall, before: Substitution, once: bool) -> list[Substitution]:
        goal, calls = resolve_callable(call.term, before.bindings), self.context.calls
        once = once and call.predicate not in calls.program.special  # a table is filled before its first answer
        if self._is_unfolded(call.predicate, goal):
            return self._unfolded(call.predicate, goal, before, once)
        if self._is_probe:
            return [self.builtins.havoc(goal, Mode.ANY, before)]
        repeated = [var for var, count in Counter(occurrences(goal)).items() if count > 1]
        apart = before.narrowed(make_list(repeated), Mode.ANY)
        given = Arguments(tuple(map(apart.mode, args_of(goal))), tuple(map(apart.type, args_of(goal))))
        goals = tuple([at for at, arg in enumerate(args_of(goal)) if is_given_goal(arg, before)])
        pattern, summary = self.context.call(call.predicate, given, self.builtins.locked, once, goals)
        after = self._reach(pattern, call, before, calls.posts(call.predicate))
        self.effects.absorb(summary.effects)
        found = [
            knowing(summary.dependencies, args_of(goal), state) for state in _returned(goal, summary.arguments, after)
        ]
        return [state.knowing(Fact(pattern, goal.args)) for state in found] if isinstance(goal, Struct) else found


def _meets_only_facts(call: CallableTerm, clauses: Sequence[Clause]) -> bool:
    """Whether each clause with a body has another functor than the call for some argument."""

    def clash(first: Term, second: Term) -> bool:
        return is_callable(first) and is_callable(second) and key_of(first) != key_of(second)

    return all(any(map(clash, args_of(call), args_of(clause.head))) for clause in clauses if conjuncts(clause.body))


def _calls_an_argument(clauses: Sequence[Clause]) -> bool:
    return any(isinstance(call, UnresolvedCall) for call in calls_in(*[clause.body for clause in clauses]))


def settled(states: Iterable[Substitution]) -> list[Substitution]:
    """With what their facts imply of their latest bindings."""
    return [propagated(state) for state in states if not is_contradicted(state)]


def _returned(goal: CallableTerm, arguments: Arguments | None, before: Substitution) -> list[Substitution]:
    if arguments is None:
        return []
    after: Substitution | None = before
    for arg, mode, type_ in zip(args_of(goal), *arguments, strict=True):
        after = after and after.narrowed(arg, min(mode, Mode.ANY)).typed(arg, type_)
    return [] if after is None else [after]


def _joined(goal: Goal, before: Substitution, after: list[Substitution]) -> list[Substitution]:
    """One substitution that covers several: it keeps the modes and types, and forgets the facts of the goal."""
    if len(after) < 2:
        return after
    modes, types = dict(before.modes), dict(before.types)
    for var in free_variables(make_list(terms_in(goal)), before.bindings):
        modes[var] = min(modes.get(var, Mode.ANY), max(found.mode(var) for found in after))
        if not (type_ := union(found.type(var) for found in after).bounded()).is_any:
            types[var] = type_
    posted = before.posted if all(found.posted is before.posted for found in after) else None
    return [replace(before, modes=modes, types=types, posted=posted)]
