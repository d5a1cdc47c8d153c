"""Negated earlier guards: what a constraint cannot be, because an earlier rule would have removed it.

    stop @ c(0) <=> true.
    burn @ c(N) <=> M is N - 1, c(M).      % here N is not 0

A clause that reaches a cut narrows the later clauses in the same way.
"""

from collections.abc import Sequence
from typing import NamedTuple

from chr2devil.builtins.record import Access
from chr2devil.ir.goals import BuiltinCall, Cut, Goal, conjuncts
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern, Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.semantics.abstract.term_types import TermType
from chr2devil.syntax.terms import NIL, Term, Var, args_of, variables


class EarlierGuard(NamedTuple):
    """Head `head` does not both match `patterns` and pass `tests`. Only the arguments in `fixed` may be looked at."""

    head: int
    fixed: tuple[bool, ...]
    patterns: tuple[Term | None, ...]  # None matches anything
    tests: tuple[BuiltinCall, ...]
    read: tuple[tuple[Var, TermType], ...] = ()  # integers that the tests have from global variables


def earlier_guards(fixpoint: Fixpoint, node: Node, binding_free: bool) -> list[EarlierGuard]:
    """`binding_free` says that no variable in the store is bound any more, and that only new constraints matter."""
    if isinstance(target := node.targets[0], CallPattern):
        return _of_earlier_clauses(fixpoint, node, target, binding_free)
    return _of_earlier_rules(fixpoint, node, binding_free)


def _builtins_only(goals: Sequence[Goal]) -> tuple[BuiltinCall, ...] | None:
    calls = tuple([goal for goal in goals if isinstance(goal, BuiltinCall)])
    return calls if len(calls) == len(goals) else None


def _with_reads(guard: EarlierGuard, fixpoint: Fixpoint, head: Term = NIL) -> EarlierGuard:
    """A guard that starts by reading a global variable into a new one gets some value of its type, or raises."""
    used = variables(head, *[pattern for pattern in guard.patterns if pattern is not None])
    while guard.tests and guard.tests[0].builtin.access is Access.READS_GLOBAL:
        name, var = guard.tests[0].args
        if not isinstance(var, Var) or var in used or not (type_ := fixpoint.globals.type(name)).is_integer:
            break
        used.append(var)
        guard = guard._replace(tests=guard.tests[1:], read=(*guard.read, (var, type_)))
    return guard


def _of_earlier_rules(fixpoint: Fixpoint, node: Node, binding_free: bool) -> list[EarlierGuard]:
    if fixpoint.query_class.any_context or node.rule is None:
        return []
    found, limits = [], fixpoint.budget.limits
    for index, head in enumerate(node.rule.heads):
        settled = binding_free and (not head.kept or len(node.heads) == 1)
        fixed = tuple([settled or mode <= Mode.GROUND for mode in node.head_modes[index]])
        for earlier, place in fixpoint.consumers[head.key][: limits.earlier_occurrences]:
            assert earlier.rule is not None
            theirs = earlier.rule.heads[place]
            if earlier is node or (theirs.kept and earlier.acts and not theirs.passive):
                break  # from here on the constraint can serve as a partner before it has tried every rule
            tests = _builtins_only(conjuncts(earlier.rule.guard))
            if len(earlier.heads) == 1 and not theirs.kept and not theirs.passive and tests is not None:
                found.append(_with_reads(EarlierGuard(index, fixed, args_of(theirs.goal), tests), fixpoint))
    return found[: limits.earlier_guards]


def _of_earlier_clauses(fixpoint: Fixpoint, node: Node, pattern: CallPattern, binding_free: bool) -> list[EarlierGuard]:
    if pattern.predicate in fixpoint.program.special or pattern.predicate in fixpoint.program.dynamic:
        return []
    most = Mode.OLD if binding_free or pattern.locked else Mode.GROUND
    fixed = tuple([mode <= most for mode in pattern.modes])
    clauses = fixpoint.program.linker.clauses(pattern.predicate)
    found = []
    for clause in clauses[: min(node.id.number, fixpoint.budget.limits.earlier_guards)]:
        goals = conjuncts(clause.body)
        cut = next((at for at, goal in enumerate(goals) if isinstance(goal, Cut)), None)
        if cut is not None and (tests := _builtins_only(goals[:cut])) is not None:
            pairs = zip(args_of(clause.head), pattern.modes, strict=True)
            patterns = tuple([None if mode == Mode.FREE else arg for arg, mode in pairs])
            found.append(_with_reads(EarlierGuard(0, fixed, patterns, tests), fixpoint, clause.head))
    return found
