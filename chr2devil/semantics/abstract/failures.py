"""The abstract substitutions in which a goal has no answer: what an else branch knows, or a clause after a cut.

    zero(0).      no(G) :- G, !, fail.      no(_).

`zero(X)` fails only where `X` is not 0, and `no(zero(X))` only where it is. The state before a goal always covers its
failures, and no state at all says that the goal cannot fail: it succeeds, raises an error, or runs for ever.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol, TypeAlias, assert_never

from chr2devil.builtins.record import Answers, Args, Builtin, Evaluation, Exit, Unification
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
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    builtin_call,
    conjoin,
    conjuncts,
    is_test,
    meaning,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import has_cut, map_terms, terms_in
from chr2devil.limits import Budget
from chr2devil.semantics.abstract.membership import is_membership
from chr2devil.semantics.abstract.mismatches import demands, mismatched
from chr2devil.semantics.abstract.modes import ABSENT, MISMATCH, Fact, Mode
from chr2devil.semantics.abstract.primitives import AbstractBuiltins
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.term_types import TermType
from chr2devil.syntax.terms import CallableTerm, Key, Var, args_of, fresh_copies, make, substitute, variables

# The successes of a goal, found without a trace in the analysis. None if they are not known to be all.
Probe: TypeAlias = Callable[[Goal, Substitution], list[Substitution] | None]
CallClass: TypeAlias = tuple[Predicate | Key, tuple[Mode, ...], tuple[TermType, ...]]  # a constraint has no modes here


class Surroundings(Protocol):
    calls: CallGraph
    budget: Budget
    has_attributes: bool
    is_whole: bool  # the rules of the program are all that run
    never_failing: dict[CallClass, bool]


class Failures:
    def __init__(self, context: Surroundings, builtins: AbstractBuiltins, probe: Probe) -> None:
        self._context, self._builtins, self._probe = context, builtins, probe
        self._program, self._limits = context.calls.program, context.budget.limits
        self._only_clashes = not context.has_attributes and self._program.flags.get("occurs_check", "false") == "false"
        self._unfolding: list[Predicate] = []
        self._assumed: list[CallClass] = []
        self._fuel = self._limits.failure_goals

    def of(self, goal: Goal, before: Substitution) -> list[Substitution]:
        self._fuel -= 1
        found = self._of(goal, before) if self._fuel > 0 or is_test(goal) else [before]
        return [before] if before in found or len(found) > self._limits.paths else found

    def past(self, earlier: Clause, call: CallableTerm, before: Substitution, once: bool) -> list[Substitution]:
        """The states in which a call gets past a clause. With `once`, an answer of the clause is the last."""
        goals = conjuncts(earlier.body)
        count = _first_cut(goals)
        if (count == len(goals) and not once) or self._fuel <= 0:
            return [before]
        found = self.of(conjoin(_goals(earlier, call)[: count + 1], earlier.source), before)
        if before in found or len(found) > self._limits.failure_cases:
            return [before]
        # A test on terms that are not ground may come out otherwise once the next head has bound them.
        return [_lasting(after, before) for after in found]

    def _of(self, goal: Goal, before: Substitution) -> list[Substitution]:
        match goal:
            case BuiltinCall(builtin, args):
                return self._builtin(builtin, tuple(map(before.resolve, args)), before)
            case Conjunction(()) | Cut():
                return []
            case Conjunction((first, *rest)):
                found = self.of(first, before)
                return found if before in found else found + self._then(first, conjoin(rest, goal.source), before)
            case Disjunction(left, right):
                found = self.of(left, before)
                return found if has_cut(left) else self._each(right, found)
            case IfThenElse(condition, then, otherwise):
                found = self.of(condition, before)
                found = found if otherwise is None else self._each(otherwise, found)
                return found if before in found else found + self._then(condition, then, before)
            case Negation(inner):
                return self._then(inner, builtin_call(goal.source, "fail"), before)
            case Inlined():
                return self.of(self._program.linker.specialise(goal, before.resolve), before)
            case PredicateCall():
                return self._predicate(goal, before)
            case ConstraintCall(key):
                return [] if self._context.is_whole and self._never_fails((key, (), ())) else [before]
            case UnseenCall() | UnresolvedCall():
                called = self._program.linker.resolve(goal, before.resolve(goal.term))
                return [before] if isinstance(called, UnseenCall | UnresolvedCall) else self.of(called, before)
            case Conjunction() | AllSolutions() | LambdaCopy() | Delayed() | Approximation() | Havoc():
                return [before]
        assert_never(goal)

    def _each(self, goal: Goal, states: Iterable[Substitution]) -> list[Substitution]:
        return [after for state in states for after in self.of(goal, state)]

    def _builtin(self, builtin: Builtin, args: Args, before: Substitution) -> list[Substitution]:
        if builtin.answers is Answers.ONE or builtin.run == Exit(raises=True):
            return []
        if isinstance(builtin.run, Evaluation) and before.mode(args[0]) == Mode.FREE:
            return []
        if not isinstance(builtin.run, Unification):
            return self._builtins.failures(builtin, args, before)
        found = mismatched(args[0], args[1], before, self._only_clashes)
        if found and any(fact.callee is MISMATCH for fact in found[0].facts[len(before.facts) :]):
            return found
        return [after for state in found for after in self._builtins.failures(builtin, args, state)]

    def _then(self, first: Goal, rest: Goal, before: Substitution) -> list[Substitution]:
        """The states in which `rest` fails on some answer of `first`, whose bindings are then undone."""
        if rest == Conjunction((), rest.source):
            return []
        if is_test(meaning(first)):
            passed = self._probe(first, before)
            return [before] if passed is None else self._each(rest, passed)
        first, rest = map_terms(first, before.resolve), map_terms(rest, before.resolve)
        held, start = variables(*terms_in(first, rest)), before
        bindable = Mode.FREE if _binds_only_free(first, before) else Mode.OLD
        copies = fresh_copies([var for var in held if before.mode(var) >= bindable])
        for var in [var for var in copies if before.mode(var) != Mode.FREE]:
            start = start.narrowed(copies[var], Mode.ANY)
            start = start.typed(copies[var], before.type(var)) or start
        first, rest = [map_terms(goal, lambda term: substitute(term, copies)) for goal in (first, rest)]
        if (answers := self._probe(first, start)) is None:
            return [before]
        found, fixed = self._each(rest, answers), [var for var in held if var not in copies]
        if not all(_says_more(after, before, fixed) for after in found):
            return [before]
        return [replace(_lasting(after, before), posted=before.posted) for after in found]

    def _predicate(self, call: PredicateCall, before: Substitution) -> list[Substitution]:
        predicate, program, args = call.predicate, self._program, args_of(before.resolve(call.term))
        if predicate in program.special or predicate in program.dynamic:
            return [before]
        if is_membership(predicate, program):
            # Where unification can fail by a lock or an attribute, a later binding may still make the two equal.
            level = before.mode(args[1]) if self._context.has_attributes else Mode.INT
            return [before.knowing(Fact(ABSENT, args, level)) if before.mode(args[0]) <= Mode.GROUND else before]
        repeats = any(
            isinstance(arg, Var) and arg in variables(*args[:at], *args[at + 1 :]) for at, arg in enumerate(args)
        )
        modes = [min(mode, Mode.ANY) if repeats else mode for mode in map(before.mode, args)]
        outlines = tuple([before.type(arg).outline for arg in args])
        calls = (predicate, tuple(modes), outlines)
        if predicate not in self._unfolding and not self._context.never_failing.get(calls):
            return self._clauses(predicate, call.term, before)
        return [] if self._never_fails(calls) else [before]

    def _clauses(self, predicate: Predicate, call: CallableTerm, before: Substitution) -> list[Substitution]:
        """A call fails if a clause fails after its cut, or if all of them fail."""
        clauses = self._program.linker.clauses(predicate)
        if len(clauses) > self._limits.unfolded_clauses:
            return [before]
        self._unfolding.append(predicate)
        committed, states = list[Substitution](), [before]
        for clause in clauses:
            goals = _goals(clause, call)
            count = _first_cut(goals)
            tried, rest = conjoin(goals[:count], clause.source), conjoin(goals[count + 1 :], clause.source)
            committed += [after for state in states for after in self._then(tried, rest, state)]
            states = self._each(tried, states)
            if has_cut(tried) or before in committed or not states:
                break
        self._unfolding.pop()
        return committed + states

    def _never_fails(self, calls: CallClass) -> bool:
        """By induction on the length of a failing run, so the calls inside may be taken not to fail."""
        known = self._context.never_failing
        if calls in known or calls in self._assumed:
            return known.get(calls, True)
        if len(self._assumed) >= self._limits.failure_depth:
            return False
        self._assumed.append(calls)
        had_enough = 2 * self._fuel > self._limits.failure_goals
        found = not self._may_fail(*calls)
        self._assumed.pop()
        # That a call may fail is always safe to keep. That it cannot may rest on an assumption about an outer one.
        if not self._assumed if found else (had_enough or self._fuel > 0):
            known[calls] = found
        return found

    def _may_fail(self, callee: Predicate | Key, modes: Sequence[Mode], types: Sequence[TermType]) -> bool:
        if isinstance(callee, Predicate):
            parameters = [Var() for _ in modes]
            state = Substitution.of(parameters, modes, types)
            return bool(state and self._clauses(callee, make(callee.name, *parameters), state))
        # A constraint fails only if the body of a rule does. Waking others takes a binding, which may fail anyway.
        return bool(self._program.rejections) or any(
            self.of(
                rule.body, Substitution(modes=dict.fromkeys(variables(*rule.goals, *terms_in(rule.guard)), Mode.ANY))
            )
            for rule, _ in self._program.occurrences.get(callee, ())
        )


def _goals(clause: Clause, call: CallableTerm) -> tuple[Goal, ...]:
    """The unification of the head with a call, and the goals of the body, with new variables."""
    head, body = clause.renamed()
    return builtin_call(clause.source, "=", call, head), *conjuncts(body)


def _binds_only_free(goal: Goal, before: Substitution) -> bool:
    if not (isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Unification)):
        return False
    return demands(goal.args[0], goal.args[1], lambda var: before.mode(var) == Mode.FREE) == []


def _first_cut(goals: Sequence[Goal]) -> int:
    return next((at for at, goal in enumerate(goals) if isinstance(goal, Cut)), len(goals))


def _lasting(after: Substitution, before: Substitution) -> Substitution:
    """Without the new facts that a binding can undo."""
    new = [fact for fact in after.facts[len(before.facts) :] if fact.level <= Mode.GROUND]
    return replace(after, facts=(*before.facts, *new))


def _says_more(after: Substitution, before: Substitution, held: Sequence[Var]) -> bool:
    told = set(variables(*[after.resolve(arg) for fact in after.facts[len(before.facts) :] for arg in fact.args]))
    return any(
        var in told or after.resolve(var) is not var or after.types.get(var) != before.types.get(var) for var in held
    )
