"""Conditions for termination as Prolog text, and as a declaration or a PlDoc line where one can say the same.

A list as the first argument of `rev/2` is `is_list(Xs)` of `rev(Xs, _)`, and `%! rev(+Xs:list, ?Ys)`.
"""

import re
from collections.abc import Sequence

from chr2devil.analysis.conditions import StopsWhen
from chr2devil.ir.conditions import Condition, Test
from chr2devil.ir.entries import ANYTHING, GROUND, ArgumentMode
from chr2devil.ir.program import Program
from chr2devil.report.results import ConditionReport
from chr2devil.report.wording.assumptions import assumptions
from chr2devil.report.wording.loops import top_level_goal
from chr2devil.syntax.layout import goals_text
from chr2devil.syntax.terms import CONS, Key, Term, Var, args_of, is_a, make
from chr2devil.syntax.writer import Writer, write_atom


def condition_reports(found: StopsWhen, program: Program) -> tuple[ConditionReport, ...]:
    reports = []
    for condition in found.conditions:
        if not any(other.includes(condition) for other in found.conditions if other != condition):
            names = _names(condition.key, program)
            args = [Var(name) for name in names]
            writer = Writer(
                program.top_level, {var: var.name if at in condition.places else "_" for at, var in enumerate(args)}
            )
            tests = [goal for at in condition.places for goal in _mode_tests(condition.modes[at], args[at])]
            text = goals_text(writer, [*tests, *[test.on(args) for test in condition.tests]]) or "true"
            goal = writer.write(top_level_goal(make(condition.key.name, *args), program))
            reports.append(ConditionReport(goal, text, assumptions(found.theorem), _offer(condition, names, program)))
    return tuple(dict.fromkeys(reports))


def _names(key: Key, program: Program) -> list[str]:
    """What the heads call each argument, or the tail of a list there."""
    heads = [rule.heads[at].goal for rule, at in program.occurrences.get(key, ())]
    heads += [clause.head for clause in program.clauses[program.predicates[key]]] if key in program.predicates else []
    names: list[str] = []
    for at in range(key.arity):
        args = [args_of(head)[at] for head in reversed(heads)]
        args += [arg.args[1] for arg in args if is_a(arg, CONS, 2)]
        options = [arg.name for arg in args if isinstance(arg, Var) and re.fullmatch(r"[A-Z]\w*", arg.name, re.ASCII)]
        names.append(next(name for name in (*options, f"Arg{at + 1}", f"Arg{at + 1}_") if name not in names))
    return names


def _mode_tests(mode: ArgumentMode, var: Var) -> list[Term]:
    if mode.type_ == "int":
        closure: Term = "integer"
        for _ in range(mode.lists - 1):
            closure = make("maplist", closure)
        outer = [*_mode_tests(ArgumentMode("?", "any", mode.lists), var), make("maplist", closure, var)]
        return outer if mode.lists else [make("integer", var)]
    tests: list[Term] = [make("is_list", var)] if mode.lists else []
    closure = "is_list"
    for _ in range(mode.lists - 1):
        tests.append(make("maplist", closure, var))
        closure = make("maplist", closure)
    return [*tests, *([make("ground", var), make("acyclic_term", var)] if mode.sign == "+" else [])]


def _offer(condition: Condition, names: Sequence[str], program: Program) -> str | None:
    naturals = [test.at for test in condition.tests if test == Test(test.at, ">=", 0)]
    if len(naturals) < len(condition.tests) or not condition.places:
        return None
    key, source = condition.key, program.source
    if key in program.constraints:
        if any(mode.lists for mode in condition.modes):
            return None
        signs = {ANYTHING: "?", GROUND: "+"}
        modes = ["+natural" if at in naturals else signs.get(mode, "+int") for at, mode in enumerate(condition.modes)]
        declared = re.search(rf"\bchr_constraint\b[^.]*?(?<!\w)({re.escape(key.name)})\s*[/(]", source.text)
        place = f", in the place of its declaration on line {source.line_of(declared.start(1))}" if declared else ""
        return f"to ask only about these calls, declare `{write_atom(key.name)}({', '.join(modes)})`{place}"
    if (
        key not in program.predicates
        or (first := program.clauses[program.predicates[key]][0].span).source is not source
    ):
        return None
    args = [
        _documented(mode, name, at in naturals)
        for at, (mode, name) in enumerate(zip(condition.modes, names, strict=True))
    ]
    lines = re.finditer(rf"^%[!% ]\s*{re.escape(key.name)}\(\s*[-+?]", source.text[: first.start], re.MULTILINE)
    old = [source.line_of(line.start()) for line in lines]
    place = f"in the place of line {old[-1]}" if old else f"above line {first.line}"
    return f"to ask only about these calls, write `%! {write_atom(key.name)}({', '.join(args)})` {place}"


def _documented(mode: ArgumentMode, name: str, is_natural: bool) -> str:
    type_ = "nonneg" if is_natural else "integer" if mode.type_ == "int" else "ground" if mode.sign == "+" else ""
    for _ in range(mode.lists):
        type_ = f"list({type_})" if type_ else "list"
    return f"+{name}:{type_}" if type_ else f"?{name}"
