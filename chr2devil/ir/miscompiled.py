"""Shapes of rule that SWI-Prolog's CHR compiler gets wrong. In `p(f(X), X), q ==> r(X)`, `r` gets an unbound `X`.

A kept head that is active hands its variables to a loop over the partners, except those that are whole arguments.
One that occurs first inside a term and then as an argument is handed over in neither way.
"""

from collections.abc import Iterator
from dataclasses import replace

from chr2devil.ir.goals import builtin_call, conjoin
from chr2devil.ir.program import Head, Rule
from chr2devil.ir.traversal import terms_in
from chr2devil.syntax.terms import Term, Var, args_of, comma_list, flatten, is_a, make, occurrences


def lost_variable(rule: Rule) -> tuple[Head, Var] | None:
    for head in [head for head in rule.heads if head.kept and not head.passive and len(rule.heads) > 1]:
        args = args_of(head.goal)
        for at, arg in enumerate(args):
            if isinstance(arg, Var) and arg not in args[:at] and arg in occurrences(*args[:at]):
                others = [other.goal for other in rule.heads if other is not head]
                if arg in occurrences(*others, *terms_in(rule.guard, rule.body)):
                    return head, arg
    return None


def bound_branch(*goals: Term) -> Var | None:
    """A variable that is the first branch of a disjunction, which the compiler binds to `If -> Then`."""
    return next((branch for branch in _first_branches(*goals) if isinstance(branch, Var)), None)


def captured_branch(*goals: Term) -> Term | None:
    """A first branch such as `( If -> Then ), true`, of which cleaning leaves the start of an if-then-else."""
    return next((found for found in _first_branches(*goals) if is_arrow(cleaned(found)) and not is_arrow(found)), None)


def _first_branches(*goals: Term) -> Iterator[Term]:
    pending = list(goals)
    while pending:
        goal = pending.pop()
        if is_a(goal, ";", 2):
            yield goal.args[0]
        if is_a(goal, "once", 1) or any(is_a(goal, name, 2) for name in (",", ";", "->")):
            pending += args_of(goal)


def is_arrow(goal: Term) -> bool:
    return is_a(goal, "->", 2) or is_a(goal, "*->", 2)


def cleaned(goal: Term) -> Term:
    """Without the `true` and `fail` that the CHR compiler, or the flag `optimise`, may take out of its control."""
    if is_a(goal, ",", 2):
        goals = [part for part in map(cleaned, flatten(goal, ",")) if part != "true"]
        return "fail" if goals[:1] == ["fail"] else comma_list(goals)
    if is_a(goal, "once", 1):
        return inner if (inner := cleaned(goal.args[0])) in ("true", "fail") else make("once", inner)
    if not (is_a(goal, "->", 2) or is_a(goal, ";", 2)):
        return goal
    left, right = goal.args if goal.name == ";" else (goal, "fail")
    otherwise = cleaned(right)
    if is_a(left, "->", 2):
        condition, then = map(cleaned, left.args)
        arrow = make("->", condition, then)
        whole = arrow if left is goal else make(";", arrow, otherwise)
        return then if condition == "true" else otherwise if condition == "fail" else whole
    first = cleaned(left)
    return otherwise if first == "fail" else first if otherwise == "fail" else make(";", first, otherwise)


def cuts_early(guard: Term) -> bool:
    """Whether a guard may fail after a cut of its own, which has removed the later rules by then."""
    *earlier, last = flatten(guard, ",")
    return any(map(cuts, earlier if last == "!" else [*earlier, last]))


def cuts(goal: Term) -> bool:
    """Whether it holds a cut for the clause in which it stands."""
    parts = flatten(goal, ",", ";", "|", ":")
    return any(part == "!" or (is_arrow(part) and cuts(args_of(part)[1])) for part in parts)


def compilable(rule: Rule) -> Rule:
    """The same rule in a shape that is compiled correctly: `p(f(X), Y), q ==> X == Y | r(X)`."""
    while found := lost_variable(rule):
        head, var = found
        twin = Var(var.name)
        goal = make(head.key.name, *[twin if arg is var else arg for arg in args_of(head.goal)])
        heads = tuple([replace(other, goal=goal) if other is head else other for other in rule.heads])
        same = builtin_call(head.source, "==", var, twin)
        rule = replace(rule, heads=heads, guard=conjoin([same, rule.guard], rule.guard.source))
    return rule
