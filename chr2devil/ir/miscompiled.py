"""Shapes of rule that SWI-Prolog's CHR compiler gets wrong. In `p(f(X), X), q ==> r(X)`, `r` gets an unbound `X`.

A kept head that is active hands its variables to a loop over the partners, except those that are whole arguments.
One that occurs first inside a term and then as an argument is handed over in neither way.
"""

from dataclasses import replace

from chr2devil.ir.goals import builtin_call, conjoin
from chr2devil.ir.program import Head, Rule
from chr2devil.ir.traversal import terms_in
from chr2devil.syntax.terms import Term, Var, args_of, is_a, make, occurrences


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
    pending = list(goals)
    while pending:
        goal = pending.pop()
        if is_a(goal, ";", 2) and isinstance(goal.args[0], Var):
            return goal.args[0]
        if is_a(goal, "once", 1) or any(is_a(goal, name, 2) for name in (",", ";", "->")):
            pending += args_of(goal)
    return None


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
