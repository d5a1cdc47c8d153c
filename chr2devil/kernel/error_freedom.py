"""Checks that no branch of a query's search raises an error, or leaves a trace that backtracking does not undo.

    price([], 0).      price([_|Beads], Total) :- price(Beads, Part), Total is Part + 2.

Every answer of `price/2` has an integer for its second argument, so the sum can be worked out.

This is an abstract interpretation with a summary for each way of calling a predicate, and one for each constraint in
the store. It knows of a term only that it is an integer, a natural number, a proper list, or a variable that nothing
else can reach. The first three stay true whatever is bound later, and a variable is no longer fresh once a goal has
been given it. The last pass changes no summary, so what it finds at each goal holds in every run. A goal that is not
listed here as harmless on such arguments is rejected.
"""

from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto

from chr2devil.builtins.record import Args, Builtin, Comparison, Evaluation, Exit, Model, Output, Unification
from chr2devil.ir.goals import (
    AllSolutions,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Disjunction,
    Goal,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
)
from chr2devil.ir.program import Program
from chr2devil.kernel.rejection import Rejected, require
from chr2devil.limits import Budget
from chr2devil.syntax.terms import (
    NIL,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_ground,
    key_of,
    make_list,
    occurrences,
    split_list,
    variables,
)


class _Sort(Enum):
    FRESH = auto()
    NATURAL = auto()
    INTEGER = auto()
    LIST = auto()
    ANY = auto()


_Sorts = tuple[_Sort, ...]
_Known = dict[Var, _Sort]  # a variable that is missing is fresh
_FRESH, _NATURAL, _INTEGER, _LIST, _ANY = _Sort
_INTEGERS = (_NATURAL, _INTEGER)
_KEEP_SIGN = (("+", 2), ("*", 2), ("min", 2), ("max", 2), ("abs", 1))
_DIVISIONS = (("//", 2), ("mod", 2))
_TYPES = {"any": tuple(_Sort), "int": _INTEGERS, "number": _INTEGERS, "natural": (_NATURAL,)}
# Predicates of the library that raise errors, but not on these arguments; and what the arguments are in an answer.
_SAFE_CALLS = {
    Key("length", 2): (((_LIST, _FRESH), (_NATURAL, _FRESH)), (_LIST, _NATURAL)),
    Key("between", 3): ((_INTEGERS, _INTEGERS, (*_INTEGERS, _FRESH)), (_INTEGER, _INTEGER, _INTEGER)),
    Key("memberchk", 2): ((tuple(_Sort), (_LIST,)), (_ANY, _LIST)),
}


def require_error_freedom(program: Program, query: Goal, budget: Budget) -> None:
    """Raises `Rejected`."""
    require(program.flags.get("occurs_check", "false") == "false", "a unification may raise an error")
    _Analysis(program, budget).solve(query)


class _Analysis:
    def __init__(self, program: Program, budget: Budget) -> None:
        self._program, self._budget = program, budget
        self._answers: dict[tuple[Predicate, _Sorts], _Sorts | None] = {}
        self._stored: dict[Key, _Sorts] = {}

    def solve(self, query: Goal) -> None:
        before = None
        while before != (self._answers, self._stored):
            self._budget.tick()
            require(len(self._answers) <= self._budget.limits.error_free_calls, "too many ways to call")
            before = (dict(self._answers), dict(self._stored))
            self._run(query, {})
            for predicate, sorts in list(self._answers):
                self._predicate(predicate, sorts)
            for rule in [rule for rule in self._program.rules if all(head.key in self._stored for head in rule.heads)]:
                known = _Known()
                for head in rule.heads:
                    known = _after(known, args_of(head.goal), self._stored[head.key])
                self._run(rule.body, self._run(rule.guard, known))

    def _predicate(self, predicate: Predicate, sorts: _Sorts) -> None:
        for clause in self._program.linker.clauses(predicate):
            args, counts = args_of(clause.head), Counter(occurrences(clause.head))
            known = _after({}, args, sorts)
            for var in variables(*[arg for arg, sort in zip(args, sorts, strict=True) if sort is _FRESH]):
                if counts[var] == 1:
                    del known[var]
            if (found := self._run(clause.body, known)) is not None:
                answer = _lasting(args, found)
                self._answers[predicate, sorts] = tuple(map(_join, self._answers[predicate, sorts] or answer, answer))

    def _run(self, goal: Goal, known: _Known | None) -> _Known | None:
        """None if the goal has no answer."""
        if known is None:
            return None
        match goal:
            case Conjunction(goals):
                for part in goals:
                    known = self._run(part, known)
                return known
            case Disjunction(left, right):
                return _either(self._run(left, known), self._run(right, known))
            case IfThenElse(condition, then, otherwise):
                other = None if otherwise is None else self._run(otherwise, known)
                return _either(self._run(then, self._run(condition, known)), other)
            case Negation(inner):
                self._run(inner, known)
                return known
            case Cut():
                return known
            case Inlined(_, body):
                return self._run(body, known)
            case AllSolutions(_, inner, result, scope) if not self._program.rules:
                self._run(inner, known)
                return _after(known, (result, scope), (_LIST, _ANY))
            case LambdaCopy(originals, copies) if not any(var in known for var in variables(originals, copies)):
                return known
            case ConstraintCall(key, term):
                return self._post(key, args_of(term), known)
            case PredicateCall(predicate, term):
                return self._call(predicate, args_of(term), known)
            case BuiltinCall(builtin, args):
                return _builtin(builtin, args, known)
        raise Rejected("a goal that may raise an error")

    def _post(self, key: Key, args: Args, known: _Known) -> _Known:
        declared, compilation, sorts = self._program.constraints[key], self._program.compilation, _lasting(args, known)
        require(not (compilation.is_optimised or compilation.locks_raise), "a guard may raise an error")
        for arg, sort, mode, type_ in zip(args, sorts, declared.modes, declared.types, strict=True):
            in_mode = mode == "?" or (mode == "+" and (sort in _INTEGERS or is_ground(arg)))
            require(in_mode and isinstance(type_, str) and sort in _TYPES.get(type_, ()), "a declaration may be broken")
        self._stored[key] = tuple(map(_join, self._stored.get(key, sorts), sorts))
        return _after(known, args, sorts)

    def _call(self, predicate: Predicate, args: Args, known: _Known) -> _Known | None:
        require(predicate not in self._program.special, "a predicate that is not run as plain clauses")
        sorts = _given(args, known)
        if predicate.is_library and predicate.module == str(predicate.key) and predicate.key in _SAFE_CALLS:
            allowed, answer = _SAFE_CALLS[predicate.key]
            require(all(sort in some for sort, some in zip(sorts, allowed, strict=True)), "a call may raise an error")
            return _after(known, args, answer)
        found = self._answers.setdefault((predicate, sorts), None)
        return None if found is None else _after(known, args, found)


def _builtin(builtin: Builtin, args: Args, known: _Known) -> _Known | None:
    run = builtin.run
    if isinstance(run, Unification):
        return _after(known, args, _lasting(args, known)[::-1])
    if isinstance(run, Evaluation):
        return _after(known, args[:1], [_value(args[1], known)])
    if builtin.on_integers == "=:=" and _given(args, known)[0] is _FRESH:
        return _after(known, args[:1], [_value(args[1], known)])
    if isinstance(run, Comparison) or builtin.on_integers is not None:
        for side in args:
            _value(side, known)
        return known
    if builtin.model is Model.DIFFERENCE:
        return _after(known, args, (_ANY, _ANY))
    if isinstance(run, Output):
        needs = [] if run.needs is None else run.needs(args)
        require(
            needs is not None and all(name != "var" and _sort(term, known) in _INTEGERS for name, term in needs),
            "output may raise an error",
        )
        return known
    if run == Exit(raises=False):
        return None
    require(builtin.is_test, "a built-in may raise an error")
    return _after(known, args, [_INTEGER]) if builtin.name == "integer" else known


def _value(expression: Term, known: _Known) -> _Sort:
    if not isinstance(expression, Struct):
        require(_sort(expression, known) in _INTEGERS, "an expression may not evaluate")
        return _sort(expression, known)
    key, last = key_of(expression), expression.args[-1:]
    divides = key in _DIVISIONS and isinstance(last[0], int) and last[0] > 0
    require(divides or key in (*_KEEP_SIGN, ("-", 1), ("-", 2)), "a function may raise an error")
    sorts = {_value(arg, known) for arg in expression.args}
    return _NATURAL if sorts == {_NATURAL} and key.name != "-" else _INTEGER


def _sort(term: Term, known: _Known) -> _Sort:
    if isinstance(term, Var):
        return known.get(term, _FRESH)
    if isinstance(term, int):
        return _NATURAL if term >= 0 else _INTEGER
    tail = split_list(term)[1]
    return _LIST if tail == NIL or (isinstance(tail, Var) and known.get(tail) is _LIST) else _ANY


def _lasting(args: Args, known: _Known) -> _Sorts:
    return tuple([_ANY if sort is _FRESH else sort for sort in [_sort(arg, known) for arg in args]])


def _given(args: Args, known: _Known) -> _Sorts:
    """A variable that a call has twice is not fresh in it."""
    counts = Counter(occurrences(make_list(args)))
    return tuple(
        [
            _FRESH if isinstance(arg, Var) and arg not in known and counts[arg] == 1 else sort
            for arg, sort in zip(args, _lasting(args, known), strict=True)
        ]
    )


def _after(known: _Known, args: Args, sorts: Sequence[_Sort]) -> _Known:
    """Once a goal has had these arguments, and has left them with these sorts."""
    known = dict.fromkeys(variables(*args), _ANY) | known
    for arg, sort in zip(args, sorts, strict=True):
        subject = split_list(arg)[1] if sort is _LIST else arg
        if isinstance(subject, Var) and sort not in (_FRESH, _ANY) and known[subject] is not _NATURAL:
            known[subject] = sort
    return known


def _join(first: _Sort, second: _Sort) -> _Sort:
    return first if first is second else _INTEGER if {first, second} == set(_INTEGERS) else _ANY


def _either(first: _Known | None, second: _Known | None) -> _Known | None:
    if first is None or second is None:
        return second if first is None else first
    return {var: _join(first.get(var, _FRESH), second.get(var, _FRESH)) for var in (*first, *second)}
