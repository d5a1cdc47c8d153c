"""Guesses which arguments are outputs, from what each clause and rule does with them first.

    len([], 0).      len([_|Xs], N) :- len(Xs, M), N is M + 1.

The first argument is taken apart, and the second is only given a value. In `fill(X) :- var(X), X = 1.` the argument
has to be unbound.
"""

from collections import Counter
from collections.abc import Iterator
from enum import Enum, auto
from typing import TypeAlias

from chr2devil.builtins.record import IN, Comparison, Evaluation, Unification
from chr2devil.graphs import reachable
from chr2devil.ir.goals import (
    AllSolutions,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Disjunction,
    Goal,
    IfThenElse,
    Inlined,
    Predicate,
    PredicateCall,
    conjuncts,
    meaning,
)
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import terms_in
from chr2devil.syntax.terms import Key, Term, Var, args_of, is_a, occurrences, variables

_Position: TypeAlias = tuple[Key | Predicate, int]


class _Use(Enum):
    READ = auto()
    EVALUATED = auto()
    ASSIGNED = auto()


_Uses: TypeAlias = Iterator[_Use | _Position]  # a position stands for whatever is done there


class ArgumentRoles:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[_Position, list[_Use | _Position]] = {}

    def is_output(self, predicate: Predicate, at: int) -> bool:
        """Whether something gives it a value, and nothing reads it before that."""
        return self._uses(predicate, at) == {_Use.ASSIGNED}

    def is_evaluated_first(self, predicate: Predicate, at: int) -> bool:
        """Whether it is a number that has to be given."""
        uses = self._uses(predicate, at)
        return _Use.EVALUATED in uses and _Use.ASSIGNED not in uses

    def _uses(self, predicate: Predicate, at: int) -> set[_Use]:
        starts: list[_Use | _Position] = [(predicate, at)]
        return {use for use in reachable(starts, self._next) if isinstance(use, _Use)}

    def must_be_unbound(self, callee: Key | Predicate, at: int, above: frozenset[_Position] = frozenset()) -> bool:
        """Whether each clause starts on it with `var/1`, or hands it to a declared `-`."""
        if isinstance(callee, Key):
            return self._program.constraints[callee].modes[at] == "-"
        if (callee, at) in above:
            return False
        for clause in (clauses := self._program.linker.clauses(callee)):
            arg = args_of(clause.head)[at]
            goals = [meaning(goal) for goal in conjuncts(clause.body) if arg in variables(*terms_in(goal))]
            if not goals or not self._needs_unbound(goals[0], arg, above | {(callee, at)}):
                return False
        return bool(clauses)

    def _needs_unbound(self, goal: Goal, var: Term, above: frozenset[_Position]) -> bool:
        if isinstance(goal, BuiltinCall):
            return (goal.builtin.name, *goal.args) in (("var", var), ("must_be", "var", var))
        return isinstance(goal, ConstraintCall | PredicateCall) and any(
            self.must_be_unbound(_callee(goal), at, above) for at, arg in enumerate(args_of(goal.term)) if arg is var
        )

    def _next(self, use: _Use | _Position) -> list[_Use | _Position]:
        if isinstance(use, _Use):
            return []
        if use not in self._known:
            callee, at = use
            found = self._in_rules(callee, at) if isinstance(callee, Key) else self._in_clauses(callee, at)
            self._known[use] = list(dict.fromkeys(found))
        return self._known[use]

    def _in_rules(self, key: Key, at: int) -> _Uses:
        if (sign := self._program.constraints[key].modes[at]) != "?":
            yield _Use.READ if sign == "+" else _Use.ASSIGNED
            return
        for rule, index in self._program.occurrences.get(key, ()):
            arg, counts = args_of(rule.goals[index])[at], Counter(occurrences(*rule.goals, *terms_in(rule.guard)))
            if isinstance(arg, Var) and counts[arg] == 1:
                yield from _first_uses(arg, rule.body, set(counts))
            else:
                yield _Use.READ

    def _in_clauses(self, predicate: Predicate, at: int) -> _Uses:
        """By custom inputs come first, so a pattern is an output only after an argument that has one."""
        clauses = self._program.linker.clauses(predicate)
        follows_a_pattern = any(not isinstance(arg, Var) for clause in clauses for arg in args_of(clause.head)[:at])
        for clause in clauses:
            args = args_of(clause.head)
            earlier = variables(*args[:at])
            if is_a(clause.written, "-->", 2) and at >= len(args) - 2:
                yield _Use.READ if at == len(args) - 2 else _Use.ASSIGNED
                continue
            if args[at] in earlier:
                yield _Use.ASSIGNED
            elif not isinstance(args[at], Var):
                yield _Use.ASSIGNED if follows_a_pattern or _has_guard(clause.body, earlier) else _Use.READ
            for var in variables(args[at]):
                if var not in earlier:
                    yield from _first_uses(var, clause.body, set(variables(*args)))


def _has_guard(body: Goal, inputs: list[Var]) -> bool:
    """Whether the body starts by testing or evaluating one of the inputs."""
    return any(
        isinstance(goal, BuiltinCall) and not set(inputs).isdisjoint(variables(*goal.args))
        for goal in conjuncts(body)[:1]
    )


def _callee(call: ConstraintCall | PredicateCall) -> Key | Predicate:
    return call.key if isinstance(call, ConstraintCall) else call.predicate


def _first_uses(var: Var, goal: Goal, seen: set[Var]) -> _Uses:
    """On each way through the goal. `seen` are the variables that occur before it."""
    if var not in variables(*terms_in(goal)):
        return
    match goal:
        case Conjunction(goals):
            for part in goals:
                if var in (held := variables(*terms_in(part))):
                    yield from _first_uses(var, part, seen)
                    return
                seen = seen.union(held)
        case Inlined(_, body):
            yield from _first_uses(var, body, seen)
        case Disjunction(left, right):
            yield from (use for branch in (left, right) for use in _first_uses(var, branch, seen))
        case IfThenElse(condition, then, otherwise) if var not in (tested := variables(*terms_in(condition))):
            for branch in (then, otherwise) if otherwise else (then,):
                yield from _first_uses(var, branch, seen.union(tested))
        case IfThenElse(condition, _, None):  # as in `once/1`
            yield from _first_uses(var, condition, seen)
        case ConstraintCall() | PredicateCall():
            yield from ((_callee(goal), at) for at, arg in enumerate(args_of(goal.term)) if var in variables(arg))
        case AllSolutions(result=result) if result is var:
            yield _Use.ASSIGNED
        case BuiltinCall() if _assigns(goal, var, seen):
            yield _Use.ASSIGNED
        case BuiltinCall(builtin) if isinstance(builtin.run, Comparison | Evaluation):
            yield _Use.EVALUATED
        case _:
            yield _Use.READ


def _assigns(call: BuiltinCall, var: Var, seen: set[Var]) -> bool:
    run, args = call.builtin.run, call.args
    if isinstance(run, Unification):  # a pattern of new variables takes the term apart
        parts = variables(args[1])
        return args[0] is var and (not parts or not seen.isdisjoint(parts))
    if isinstance(run, Evaluation):
        return args[0] is var
    return len(args) > 1 and args[-1] is var and call.builtin.modes[-1] is not IN and not call.builtin.is_test
