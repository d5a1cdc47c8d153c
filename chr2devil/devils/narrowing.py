"""Narrowing: runs goals on terms that are not known yet, to find terms for which they would succeed.

    member(X, Xs), X > 0

has the narrowings `Xs = [X|_]` and `Xs = [_, X|_]`, and so on, each with the test `X > 0` left for the solver.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import cached_property
from itertools import islice
from typing import TypeAlias, TypeGuard, assert_never

from chr2devil.builtins.arithmetic import Undefined, cannot_be_evaluated, compare, evaluate, number_term
from chr2devil.builtins.control import UNMODELLED
from chr2devil.builtins.integers import Translator
from chr2devil.builtins.record import (
    IN,
    INTEGER,
    Answers,
    Comparison,
    Described,
    Equation,
    Evaluation,
    Function,
    Identity,
    Ordering,
    Output,
    TypeTest,
    Unification,
)
from chr2devil.devils.finite_domains import on_integers
from chr2devil.devils.global_variables import READERS, global_values
from chr2devil.devils.negation import opposite, refutation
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
    builtin_call,
    meaning,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import as_term, subgoals
from chr2devil.limits import Exhausted, Limits
from chr2devil.semantics.abstract.modes import outcome
from chr2devil.smt.linear import FALSE, Formula, Linear, related, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    CONS,
    Struct,
    Term,
    Var,
    fresh_copies,
    is_a,
    is_ground,
    make_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve, unified
from chr2devil.values import frozen

_STEP_COST, _GOAL_COST = 200, 3  # in the solver's units, for a step and for each goal that it carries along
_Goals: TypeAlias = "tuple[Goal, int, _Goals] | None"  # a goal, how much deeper it may be unfolded, and the rest


@frozen
class Narrowing:
    """`tests` are comparisons and `is` goals. `residue` are the other goals that were not solved."""

    bindings: Bindings = field(default_factory=dict)
    tests: tuple[BuiltinCall, ...] = ()
    residue: tuple[Goal, ...] = ()

    def resolve(self, term: Term) -> Term:
        return resolve(term, self.bindings)

    def resolved(self, call: BuiltinCall) -> BuiltinCall:
        return BuiltinCall(call.builtin, tuple([self.resolve(arg) for arg in call.args]), call.source)

    def unified(self, left: Term, right: Term) -> "Narrowing | None":
        bindings = unified(left, right, self.bindings)
        return None if bindings is None else replace(self, bindings=bindings)

    @cached_property
    def resolved_tests(self) -> list[BuiltinCall]:
        return [self.resolved(test) for test in self.tests]

    @property
    def residual_builtins(self) -> list[BuiltinCall]:
        return [self.resolved(goal) for goal in self.residue if isinstance(goal, BuiltinCall)]

    @property
    def disequations(self) -> list[tuple[Term, Term]]:
        """The two sides of each `\\=` in the residue."""
        negated = [meaning(goal.goal) for goal in self.residue if isinstance(goal, Negation)]
        sides = [goal.args for goal in negated if isinstance(goal, BuiltinCall) and goal.builtin.run == Unification()]
        return [(self.resolve(left), self.resolve(right)) for left, right in sides]

    def numeric(self) -> list[Var]:
        """The variables that are best taken for numbers."""
        typed = [
            call for call in self.residual_builtins if takes_integers(call) or isinstance(call.builtin.run, Ordering)
        ]
        counts = [
            arg
            for call in self.residual_builtins
            for arg, mode in zip(call.args, call.builtin.modes, strict=True)
            if mode is INTEGER
        ]
        return variables(*[self.resolve(arg) for call in (*self.tests, *typed) for arg in call.args], *counts)

    def unbound(self) -> list[Term]:
        """The terms that a test needs to be unbound."""
        tests = [(call.builtin.run, call.args) for call in self.residual_builtins]
        return [args[0] for run, args in tests if isinstance(run, TypeTest) and run.passes(Var())]

    def is_absurd(self) -> bool:
        """Whether a test must raise an error or a type test fail, whatever the variables become."""
        return any(map(_is_absurd, (*self.resolved_tests, *self.residual_builtins)))


def _is_absurd(call: BuiltinCall) -> bool:
    builtin, args = call.builtin, call.args
    if isinstance(builtin.run, TypeTest):
        return builtin.lasts and not isinstance(args[0], Var) and outcome(builtin, args, {}) is False
    if isinstance(builtin.run, Evaluation) and isinstance(args[0], Struct):
        return True
    return isinstance(builtin.run, Comparison | Evaluation) and any(map(cannot_be_evaluated, args))


def _is_too_late(call: BuiltinCall) -> bool:
    """Whether it asks for a variable where there is a term already."""
    run = call.builtin.run
    return isinstance(run, TypeTest) and run.passes(Var()) and not isinstance(call.args[0], Var)


def takes_integers(goal: Goal) -> TypeGuard[BuiltinCall]:
    """Whether it is a test of numbers that every integer passes."""
    run = goal.builtin.run if isinstance(goal, BuiltinCall) else None
    return isinstance(run, TypeTest) and run.numeric and run.passes(0)


def is_arithmetic(goal: Goal) -> TypeGuard[BuiltinCall]:
    return isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Comparison | Evaluation)


def is_equation(goal: Goal) -> TypeGuard[BuiltinCall]:
    """Narrowing takes `==` for `=`."""
    return isinstance(goal, BuiltinCall) and goal.builtin.run in (Unification(), Identity(same=True))


class Arithmetic:
    """The tests of narrowings as formulas. Every variable is taken for a number."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.names: dict[Var, str] = {}
        self.translator = Translator(self.value_of, limits)
        self.complete = True  # no test has been left out

    def value_of(self, var: Var) -> Linear:
        return variable(self.names.setdefault(var, f"n{len(self.names)}"))

    def formula(self, test: BuiltinCall) -> Formula | None:
        """Of a comparison, an `is`, an ordering or a `\\==`."""
        run = test.builtin.run
        relation = (
            run.relation if isinstance(run, Comparison | Ordering) else "=\\=" if isinstance(run, Identity) else "=:="
        )
        return self.relation(relation, *test.args)

    def relation(self, relation: str, *sides: Term) -> Formula | None:
        left, right = [self.translator.value(side) for side in sides]
        if left is None or right is None:
            self.complete = False
            return None
        return related(relation, left, right)

    def formulas(self, narrowing: Narrowing) -> list[Formula]:
        if narrowing.is_absurd():
            return [FALSE]
        return [formula for test in narrowing.resolved_tests if (formula := self.formula(test)) is not None]

    def definitions(self) -> list[Formula]:
        nonzero = [related("=\\=", divisor, Linear()) for divisor in self.translator.divisors]
        return [*self.translator.formulas(), *nonzero]

    @property
    def terms(self) -> dict[str, Term]:
        return {name: var for var, name in self.names.items()}


class _TooLong(Exhausted):
    """The limit on one narrowing was reached, and not that on the work which it is part of."""


@frozen
class Narrower:
    """With a `solver`, the work counts towards its allowance."""

    calls: CallGraph
    limits: Limits
    solver: Solver | None = None
    negations: int = 0  # that this narrowing lies inside

    def covering(self, goals: Sequence[Goal], start: Narrowing | None = None) -> Iterator[Narrowing]:
        """Narrowings that together cover every success, with recursive predicates left in the residue.

        Raises `Exhausted`.
        """
        return self._narrowings(goals, start or Narrowing(), 0)

    def some(self, goals: Sequence[Goal], depth: int, most: int, start: Narrowing | None = None) -> list[Narrowing]:
        """The first few guesses, with recursive predicates unfolded `depth` times. Each still has to be tried.

        If there is none, they are unfolded deeper, as one that counts to 9 needs.
        """
        found = self._first(goals, depth, most, start or Narrowing())
        if not found and depth and any(map(self.calls.is_recursive, self.calls.reach(*goals).predicates)):
            return self._first(goals, self.limits.deep_narrowing, most, start or Narrowing())
        return found

    def _first(self, goals: Sequence[Goal], depth: int, most: int, start: Narrowing) -> list[Narrowing]:
        found: list[Narrowing] = []
        narrowings = self._narrowings(goals, start, depth)
        with suppress(_TooLong):
            for narrowing in islice(filter(self._is_promising, narrowings) if depth else narrowings, most):
                found.append(narrowing)
        return found

    def _is_promising(self, narrowing: Narrowing) -> bool:
        return all(left != right for left, right in narrowing.disequations)

    def _narrowings(self, goals: Sequence[Goal], narrowing: Narrowing, depth: int) -> Iterator[Narrowing]:
        pending = [(_pushed(goals, depth, None), narrowing)]
        for _ in range(self.limits.narrowing_steps + 4 * len(goals)):
            if not pending:
                return
            rest, narrowing = pending.pop()
            if rest is None:
                if not narrowing.is_absurd():
                    yield narrowing
                continue
            if self.solver is not None:
                carried = len(narrowing.tests) + len(narrowing.residue)
                self.solver.charge(_STEP_COST + _GOAL_COST * carried + len(narrowing.bindings))
            pending += reversed(list(self._step(*rest, narrowing, is_covering=depth == 0)))
        raise _TooLong(self.limits, "narrowing_steps")

    def _step(
        self, goal: Goal, depth: int, rest: _Goals, narrowing: Narrowing, is_covering: bool
    ) -> Iterator[tuple[_Goals, Narrowing]]:
        linker, left_over = self.calls.program.linker, replace(narrowing, residue=(*narrowing.residue, goal))
        match goal:
            case BuiltinCall() if not is_covering and (tests := on_integers(narrowing.resolved(goal))):
                yield (tests, depth, rest), narrowing
            case BuiltinCall():
                for found in self._builtin(narrowing.resolved(goal), not is_covering, narrowing, left_over):
                    yield rest, found
            case ConstraintCall():
                yield rest, narrowing
            case PredicateCall(predicate) if is_covering and self.calls.is_recursive(predicate):
                yield rest, left_over
            case PredicateCall(predicate, term):
                depth -= self.calls.is_recursive(predicate)
                clauses = map(Clause.renamed, linker.clauses(predicate) if depth >= 0 else ())
                ways = (((body, depth, rest), way) for head, body in clauses if (way := narrowing.unified(term, head)))
                yield from islice(ways, None if is_covering else self.limits.narrowed_clauses)
            case UnresolvedCall(_, unresolved):
                known = linker.resolve(goal, narrowing.resolve(unresolved))
                yield (rest, left_over) if isinstance(known, UnresolvedCall) else ((known, depth, rest), narrowing)
            case Conjunction() | Inlined():
                yield _pushed(subgoals(goal), depth, rest), narrowing
            case Disjunction(left, right):
                yield (left, depth, rest), narrowing
                yield (right, depth, rest), narrowing
            case IfThenElse(condition, then, otherwise):
                yield _pushed([condition, then], depth, rest), narrowing
                if otherwise is not None:
                    yield _pushed([Negation(condition, condition.source), otherwise], depth, rest), narrowing
            case Negation(inner) if is_covering:
                exact = opposite(inner)
                yield (rest, left_over) if exact is None else ((exact, depth, rest), narrowing)
            case Negation(inner) if guess := refutation(inner, narrowing.resolve, self.calls, self.limits):
                yield (guess, depth, rest), narrowing
            case Negation(inner):
                yield rest, replace(narrowing, residue=(*narrowing.residue, *self._types_for(inner, narrowing), goal))
            case LambdaCopy(originals, copies):
                if same := narrowing.unified(originals, copies):
                    yield rest, same
            case UnseenCall() | Cut() | AllSolutions() | Delayed() | Approximation() | Havoc():
                yield rest, left_over
            case _:
                assert_never(goal)

    def _types_for(self, goal: Goal, narrowing: Narrowing) -> list[Goal]:
        """Type tests under which a call fails without an error, judging by one way in which it succeeds."""
        tests: list[Goal] = []
        if isinstance(meaning(goal), PredicateCall) and self.negations < self.limits.narrowing_depth:
            for success in replace(self, negations=self.negations + 1)._first(
                [goal], 1, 1, Narrowing(narrowing.bindings)
            ):
                for var in variables(narrowing.resolve(as_term(goal))):
                    if is_a(success.resolve(var), CONS, 2):
                        tests.append(builtin_call(goal.source, "is_list", var))
                    elif success.resolve(var) in success.numeric():
                        tests.append(builtin_call(goal.source, "integer", var))
        return tests

    def _builtin(self, call: BuiltinCall, guesses: bool, narrowing: Narrowing, left_over: Narrowing) -> list[Narrowing]:
        builtin, args, run = call.builtin, call.args, call.builtin.run
        if builtin.answers is Answers.NONE or _is_absurd(call):
            return []
        if guesses and (builtin is UNMODELLED or _is_too_late(call)):
            return []
        if isinstance(run, Output):
            return [narrowing]
        if is_arithmetic(call):
            tested = replace(narrowing, tests=(*narrowing.tests, call))
            if guesses and is_ground(args[1]) and (isinstance(run, Evaluation) or is_ground(args[0])):
                return self._calculated(call, tested)
            return [tested]
        equations: list[Equation] | None = [(args[0], args[1])] if is_equation(call) else None
        if guesses and builtin.name in READERS and isinstance(args[0], str):
            equations = [(args[1], global_values(self.calls.program, args[0])[0])]
        inputs = [arg for arg, mode in zip(args, builtin.modes, strict=True) if mode is IN]
        if isinstance(run, Function) and (run.shallow or (guesses and inputs and all(map(is_ground, inputs)))):
            with suppress(Undefined):
                equations = run.solve(args, self.limits)
            if equations is None and guesses and builtin.examples and isinstance(args[0], Var):
                equations = _examples(call)
        if equations is not None:
            return [found for left, right in equations if (found := narrowing.unified(left, right))]
        is_identical = isinstance(run, Identity) and args[0] == args[1]
        examples = _examples(call) if guesses and isinstance(run, Function | Described) else []
        return [] if is_identical else [left_over, *filter(None, [narrowing.unified(*pair) for pair in examples])]

    def _calculated(self, call: BuiltinCall, tested: Narrowing) -> list[Narrowing]:
        """Arithmetic on known numbers is done at once, so that a predicate which counts comes to its end."""
        run, (left, right) = call.builtin.run, call.args
        with suppress(Undefined, Exhausted):
            if isinstance(run, Comparison):
                return [tested] if compare(run.relation, left, right, self.limits) else []
            found = tested.unified(left, number_term(evaluate(right, self.limits)))
            return [found] if found else []
        return [tested]


def _examples(call: BuiltinCall) -> list[Equation]:
    examples = [make_list(example) for example in call.builtin.examples]
    return [(make_list(call.args), substitute(term, fresh_copies(variables(term)))) for term in examples]


def _pushed(goals: Sequence[Goal], depth: int, rest: _Goals) -> _Goals:
    for goal in reversed(goals):
        rest = (goal, depth, rest)
    return rest
