"""The transfer function: from an abstract substitution before a goal to those in which it can succeed.

    ( N > 0 -> M is N - 1, c(M) ; true ), N < 0

reaches the call `c(M)` knowing `N > 0` and `M =:= N - 1`, and not yet `N < 0`. Cuts are ignored, which only adds ways.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, assert_never

from chr2devil.ir.callgraph import CallGraph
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
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    conjoin,
    conjuncts,
    is_test,
    meaning,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import as_term, terms_in
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, Target
from chr2devil.semantics.abstract.primitives import AbstractBuiltins
from chr2devil.semantics.abstract.substitution import Effects, Substitution
from chr2devil.syntax.terms import (
    CallableTerm,
    Struct,
    args_of,
    fresh_copies,
    make_list,
    occurrences,
    substitute,
    variables,
)
from chr2devil.syntax.unify import free_variables, resolve_callable


@dataclass
class Summary:
    """What a call of a predicate does. `modes` are those of its arguments on success; None if it never succeeds."""

    modes: tuple[Mode, ...] | None
    effects: Effects


class Reached(NamedTuple):
    """A call that is not unfolded. `goal` is its term under the substitution."""

    target: Target
    call: ConstraintCall | PredicateCall
    goal: CallableTerm
    substitution: Substitution


class Context(Protocol):
    """What the transfer function needs from the fixpoint around it."""

    calls: CallGraph
    budget: Budget
    all_integers: bool

    def summary(self, pattern: CallPattern) -> Summary: ...


class TransferFunction:
    """For one guard or body. It gathers the calls reached, the effects, and the goals of no known meaning."""

    def __init__(self, context: Context, locked: bool) -> None:
        self.context, self.limits, self.linker = context, context.budget.limits, context.calls.program.linker
        self.builtins = AbstractBuiltins(Effects(), locked, context.all_integers)
        self.effects = self.builtins.effects
        self.reached: list[Reached] = []
        self.unseen: list[UnseenCall] = []
        self.unresolved: list[UnresolvedCall] = []
        self._fuel = self.limits.unfolding_goals

    def successes(self, goal: Goal, before: Substitution) -> list[Substitution]:
        found = [before]
        for part in conjuncts(goal):
            self.context.budget.tick()
            outcomes = [list(dict.fromkeys(self._step(part, start))) for start in found]
            if sum(map(len, outcomes)) > (self.limits.paths if self._fuel > 0 else 1):
                outcomes = [_joined(part, start, after) for start, after in zip(found, outcomes, strict=True)]
            found = [after for row in outcomes for after in row]
        return found

    def _step(self, goal: Goal, before: Substitution) -> list[Substitution]:
        self._fuel -= 1
        match goal:
            case BuiltinCall(builtin, args):
                return self.builtins.successes(builtin, tuple([before.resolve(arg) for arg in args]), before)
            case ConstraintCall(key, term):
                self.effects.fresh |= before.mode(term) > Mode.OLD
                return [self._reach(key, goal, before.narrowed(term, Mode.ANY), posts=True)]
            case PredicateCall():
                return self._predicate(goal, before)
            case UnseenCall() | UnresolvedCall():
                return self._late_call(goal, before)
            case Conjunction():
                return self.successes(goal, before)
            case Disjunction(left, right):
                return self.successes(left, before) + self.successes(right, before)
            case IfThenElse(condition, then, otherwise):
                found = self.successes(conjoin([condition, then], goal.source), before)
                if otherwise is not None:
                    failures = self._failures(condition, before)
                    found += [after for failed in failures for after in self.successes(otherwise, failed)]
                return found
            case Negation(inner):
                self.successes(inner, before)
                return self._failures(inner, before)
            case Cut():
                return [before]
            case Inlined():
                return self.successes(self.linker.specialise(goal, before.resolve), before)
            case Approximation(inner):
                return self.successes(inner, before)
            case AllSolutions():
                return [self._all_solutions(goal, before)]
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

    def _failures(self, goal: Goal, before: Substitution) -> list[Substitution]:
        """The substitutions in which the goal has no answer. `before` itself always covers them."""
        match goal:
            case BuiltinCall(builtin, args):
                return self.builtins.failures(builtin, tuple([before.resolve(arg) for arg in args]), before)
            case Inlined(_, body):
                return self._failures(body, before)
            case Conjunction(()):
                return []
            case Conjunction((first, *rest)) if is_test(meaning(first)):
                others = conjoin(rest, goal.source)
                later = [after for passed in self.successes(first, before) for after in self._failures(others, passed)]
                return self._failures(first, before) + later
            case Disjunction(left, right) if is_test(meaning(left)):
                return [after for failed in self._failures(left, before) for after in self._failures(right, failed)]
            case Negation(inner) if is_test(meaning(inner)):
                return self.successes(inner, before)
        return [before]

    def _late_call(self, call: UnseenCall | UnresolvedCall, before: Substitution) -> list[Substitution]:
        goal = self.linker.resolve(call, before.resolve(call.term))
        if isinstance(goal, UnseenCall):
            self.unseen.append(goal)
            self.builtins.note_copy(goal.term, before)
        elif isinstance(goal, UnresolvedCall):
            self.unresolved.append(goal)
        else:
            return self.successes(goal, before)
        return [self.builtins.havoc(goal.term, Mode.ANY, before)]

    def _all_solutions(self, goal: AllSolutions, before: Substitution) -> Substitution:
        free, answers = goal.free(before.resolve), self.successes(goal.goal, before)
        for answer in answers:
            self.builtins.note_copy(make_list([goal.template, free]), answer)
        is_ground = all(answer.mode(goal.template) <= Mode.GROUND for answer in answers)
        # A variable that looks free may be quantified under another name, and then stays unbound.
        after = self.builtins.havoc(free, Mode.ANY, before)
        return self.builtins.havoc(goal.result, Mode.GROUND if is_ground else Mode.ANY, after)

    def _lambda_copy(self, goal: LambdaCopy, before: Substitution) -> list[Substitution]:
        originals, shared = before.resolve(goal.originals), variables(before.resolve(goal.shared))
        copied = [var for var in variables(originals) if var not in shared and before.mode(var) > Mode.GROUND]
        renaming, after = fresh_copies(copied), before
        for var in [var for var in copied if before.mode(var) != Mode.FREE]:
            # A compiled lambda shares the variable and an interpreted one copies it.
            after = self.builtins.havoc(var, Mode.ANY, after).narrowed(renaming[var], Mode.ANY)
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

    def _predicate(self, call: PredicateCall, before: Substitution) -> list[Substitution]:
        """A small predicate that is not recursive is unfolded. Any other has a summary for each call pattern."""
        goal, calls = resolve_callable(call.term, before.bindings), self.context.calls
        clauses = self.linker.clauses(call.predicate)
        if self._fuel > 0 and len(clauses) <= self.limits.unfolded_clauses and not calls.is_recursive(call.predicate):
            return [
                after
                for head, body in map(Clause.renamed, clauses)
                for entered in self.builtins.unify(goal, head, before)
                for after in self.successes(body, entered)
            ]
        repeated = [var for var, count in Counter(occurrences(goal)).items() if count > 1]
        apart = before.narrowed(make_list(repeated), Mode.ANY)
        pattern = CallPattern(call.predicate, tuple([apart.mode(arg) for arg in args_of(goal)]), self.builtins.locked)
        after = self._reach(pattern, call, before, calls.posts(call.predicate))
        summary = self.context.summary(pattern)
        self.effects.absorb(summary.effects)
        if summary.modes is None:
            return []
        for arg, mode in zip(args_of(goal), summary.modes, strict=True):
            after = after.narrowed(arg, min(mode, Mode.ANY))
        return [after.knowing(Fact(pattern, goal.args)) if isinstance(goal, Struct) else after]


def _joined(goal: Goal, before: Substitution, after: list[Substitution]) -> list[Substitution]:
    """One substitution that covers several: it keeps the modes and forgets the rest of what the goal showed."""
    if len(after) < 2:
        return after
    modes = dict(before.modes)
    for var in free_variables(make_list(terms_in(goal)), before.bindings):
        modes[var] = min(modes.get(var, Mode.ANY), max(found.mode(var) for found in after))
    posted = before.posted if all(found.posted is before.posted for found in after) else None
    return [replace(before, modes=modes, posted=posted)]
