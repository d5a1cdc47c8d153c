"""Rule order: what a constraint cannot be, because an earlier rule would have removed it.

    stop @ c(0) <=> true.
    burn @ c(N) <=> M is N - 1, c(M).      % here N is not 0

A clause that reaches a cut shadows the later clauses in the same way.
"""

from typing import NamedTuple

from chr2devil.frontend.lowering import Meaning
from chr2devil.ir.program import Clause
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern, Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.syntax.terms import Term, args_of, conjuncts

_MAX_SHADOWS = 24


class EarlierGuard(NamedTuple):
    """Head `head` does not both match `patterns` and pass `tests`. Only the arguments in `fixed` may be looked at."""

    head: int
    fixed: tuple[bool, ...]
    patterns: tuple[Term | None, ...]  # None matches anything
    tests: tuple[Term, ...]


def earlier_guards(fixpoint: Fixpoint, node: Node, binding_free: bool) -> list[EarlierGuard]:
    """`binding_free` says that no variable in the store is bound any more, and that only new constraints matter."""
    target, meaning = node.targets[0], fixpoint.calls.resolver.meaning
    found = (
        _of_earlier_clauses(fixpoint, node, target, binding_free)
        if isinstance(target, CallPattern)
        else _of_earlier_rules(fixpoint, node, binding_free)
    )
    return [
        earlier_guard
        for earlier_guard in found
        if all(meaning(test) is Meaning.BUILTIN for test in earlier_guard.tests)
    ]


def _of_earlier_rules(fixpoint: Fixpoint, node: Node, binding_free: bool) -> list[EarlierGuard]:
    if fixpoint.query_class.any_context or node.rule is None:
        return []
    found = []
    for index, head in enumerate(node.rule.heads):
        settled = binding_free and (not head.kept or len(node.heads) == 1)
        fixed = tuple([settled or mode <= Mode.GROUND for mode in node.head_modes[index]])
        for earlier, place in fixpoint.consumers[head.key][: 8 * _MAX_SHADOWS]:
            assert earlier.rule is not None
            theirs = earlier.rule.heads[place]
            if earlier is node or (theirs.kept and earlier.acts and not theirs.passive):
                break  # from here on the constraint can serve as a partner before it has tried every rule
            if len(earlier.heads) == 1 and not theirs.kept and not theirs.passive:
                found.append(EarlierGuard(index, fixed, args_of(theirs.goal), tuple(conjuncts(earlier.rule.guard))))
    return found[:_MAX_SHADOWS]


def _of_earlier_clauses(fixpoint: Fixpoint, node: Node, helper: CallPattern, binding_free: bool) -> list[EarlierGuard]:
    if helper.key in fixpoint.program.special or helper.key in fixpoint.program.dynamic:
        return []
    most = Mode.OLD if binding_free or helper.locked else Mode.GROUND
    fixed = tuple([mode <= most for mode in helper.modes])
    clauses = fixpoint.calls.resolver.clauses(helper.key)[:_MAX_SHADOWS]
    assert isinstance(node.origin, Clause)
    found = []
    for clause in clauses[: clauses.index(node.origin)] if node.origin in clauses else ():
        goals = conjuncts(clause.body)
        if "!" in goals:
            pairs = zip(args_of(clause.head), helper.modes, strict=True)
            patterns = tuple([None if mode == Mode.FREE else arg for arg, mode in pairs])
            found.append(EarlierGuard(0, fixed, patterns, tuple(goals[: goals.index("!")])))
    return found
