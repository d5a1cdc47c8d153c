"""Repairs for a counter that runs away, in a rule or a clause: a guard, a tighter test, or a value in place of a term.

Beside `fuse(0) <=> bang`, the rule `fuse(N) <=> M is N - 1, fuse(M)` gets the candidates `N > 0` and `N < 0`.
"""

from collections.abc import Iterator, Sequence

from chr2devil.builtins.record import Comparison, Evaluation, Identity
from chr2devil.ir.goals import BuiltinCall, ConstraintCall, Goal, PredicateCall, conjuncts
from chr2devil.ir.program import Clause, Program, Rule
from chr2devil.ir.traversal import calls_in
from chr2devil.search.repair.changes import Change, Kind, guarded, has_guard, is_named, new_name, put_before, replaced
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import CallableTerm, Struct, Term, Var, args_of, is_a, key_of, subterms, variables

_TIGHTER = {
    **dict.fromkeys(("=\\=", "\\=", "\\=="), (">", "<")),
    **{"=<": ("<",), ">=": (">",), "@=<": ("@<",), "@>=": ("@>",)},
}
_SHRINKING = ("-", "mod", "rem")  # by their second argument, if that is positive


def arithmetic_changes(program: Program, origin: Rule | Clause, name: str) -> Iterator[Change]:
    goals = _goals(origin)
    for goal in [goal for goal in goals if isinstance(goal, ConstraintCall | PredicateCall)]:
        yield from _evaluated(origin, name, goal)
    for test in [goal.source for goal in goals if _is_comparison(goal.source.term)]:
        assert isinstance(test.term, Struct)
        for relation in _TIGHTER[test.term.name]:
            text = f"{test.args[0].span.text} {relation} {test.args[1].span.text}"
            yield Change(Kind.TIGHTEN, name, text, (replaced(test.span, text),))
    for test_text in dict.fromkeys(_guards(program, origin)):
        yield Change(Kind.GUARD, name, test_text, (guarded(origin, test_text),))


def widened_bases(program: Program, looping: Rule) -> Iterator[Change]:
    """`fuse(0) <=> bang` becomes `fuse(N) <=> N =< 0 | bang`."""
    for rule in [rule for rule in program.rules[: looping.number - 1] if len(rule.heads) == 1 and not has_guard(rule)]:
        for head in [head for head in looping.goals if key_of(head) == rule.heads[0].key]:
            for written, var in zip(rule.heads[0].source.args, args_of(head), strict=True):
                if isinstance(written.term, int) and isinstance(var, Var) and rule.span.source is program.source:
                    name = new_name(var.name if is_named(var) else "N", rule.all_variables)
                    for test in (f"{name} =< {written.term}", f"{name} >= {written.term}"):
                        yield Change(
                            Kind.WIDEN_BASE, rule.name, test, (replaced(written.span, name), guarded(rule, test))
                        )


def _goals(origin: Rule | Clause) -> list[Goal]:
    return [*(conjuncts(origin.guard) if isinstance(origin, Rule) else ()), *conjuncts(origin.body)]


def _heads(origin: Rule | Clause) -> tuple[CallableTerm, ...]:
    return origin.goals if isinstance(origin, Rule) else (origin.head,)


def _is_comparison(term: Term) -> bool:
    return isinstance(term, Struct) and len(term.args) == 2 and term.name in _TIGHTER


def _evaluated(origin: Rule | Clause, name: str, goal: ConstraintCall | PredicateCall) -> Iterator[Change]:
    for arg in [arg for arg in goal.source.args if _is_step(arg) and arg.span != goal.source.span]:
        known = origin.all_variables if isinstance(origin, Rule) else origin.variables
        value = new_name(f"{variables(arg.term)[0].name}1", known)
        text = f"{value} is {arg.span.text}"
        yield Change(Kind.EVALUATE, name, text, (put_before(goal, text), replaced(arg.span, value)))


def _is_step(arg: Located) -> bool:
    kinds = {type(part) for part in args_of(arg.term)}
    return any(arg.is_a(name, 2) for name in ("+", "-", "*", "//")) and kinds == {Var, int}


def _guards(program: Program, origin: Rule | Clause) -> Iterator[str]:
    """Only of what the program itself suggests, since a bound that is made up would change its purpose."""
    calls = calls_in(origin.body, *([origin.guard] if isinstance(origin, Rule) else []))
    expressions = [
        call.args[1] for call in calls if isinstance(call, BuiltinCall) and isinstance(call.builtin.run, Evaluation)
    ]
    counters, given = set(variables(*expressions)), set(variables(*_heads(origin)))
    for head in _heads(origin):
        for at, var in enumerate(args_of(head)):
            if isinstance(var, Var) and var in counters:
                for base in _bases(program, origin, head, at):
                    yield from (f"{var.name} > {base}", f"{var.name} < {base}")
    for part in subterms(*expressions):
        if isinstance(part, Struct) and len(part.args) == 2 and part.name in _SHRINKING:
            var = part.args[0] if isinstance(part.args[1], int) else part.args[1]
            yield from [f"{var.name} > 0"] if isinstance(var, Var) and var in given else []


def _bases(program: Program, origin: Rule | Clause, head: CallableTerm, at: int) -> Iterator[str]:
    """What the other rules or clauses compare this argument with, in the names of this head."""
    key = key_of(head)
    others: Sequence[Rule | Clause] = (
        [rule for rule, _ in program.occurrences[key]]
        if isinstance(origin, Rule)
        else program.clauses[program.predicates[key]]
    )
    for other in [other for other in others if other is not origin]:
        for theirs in [args_of(goal) for goal in _heads(other) if key_of(goal) == key]:
            tests = [goal.args for goal in _goals(other) if isinstance(goal, BuiltinCall) and _is_equation(goal)]
            equals = [theirs[at], *[side for sides in tests if theirs[at] in sides for side in sides]]
            yield from (str(value) for value in equals if isinstance(value, int))
            for index, mine in enumerate(args_of(head)):
                if index != at and isinstance(theirs[index], Var) and theirs[index] in equals and isinstance(mine, Var):
                    yield from [mine.name] if is_named(mine) else []


def _is_equation(goal: BuiltinCall) -> bool:
    return goal.builtin.run in (Comparison("=:="), Identity(same=True)) or is_a(goal.source.term, "=", 2)
