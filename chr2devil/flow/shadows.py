"""Rule order: what a constraint cannot be, because an earlier rule would have removed it.

    stop @ c(0) <=> true.
    burn @ c(N) <=> M is N - 1, c(M).      % here N is not 0

A clause that reaches a cut shadows the later clauses in the same way.
"""

from typing import NamedTuple

from chr2devil.flow.analysis import Flow
from chr2devil.flow.kinds import Helper, Kind
from chr2devil.flow.nodes import Node
from chr2devil.program.goals import Meaning
from chr2devil.program.model import Clause
from chr2devil.syntax.terms import Term, args_of, conjuncts

_MAX_SHADOWS = 24


class Shadow(NamedTuple):
    """Head `head` does not both match `patterns` and pass `tests`. Only the arguments in `fixed` may be looked at."""

    head: int
    fixed: tuple[bool, ...]
    patterns: tuple[Term | None, ...]  # None matches anything
    tests: tuple[Term, ...]


def shadows(flow: Flow, node: Node, rigid: bool) -> list[Shadow]:
    """`rigid` says that no variable in the store is bound any more, and that only new constraints matter."""
    target, meaning = node.targets[0], flow.calls.resolver.meaning
    found = (
        _clause_shadows(flow, node, target, rigid) if isinstance(target, Helper) else _rule_shadows(flow, node, rigid)
    )
    return [shadow for shadow in found if all(meaning(test) is Meaning.BUILTIN for test in shadow.tests)]


def _rule_shadows(flow: Flow, node: Node, rigid: bool) -> list[Shadow]:
    if flow.setting.any_context or node.rule is None:
        return []
    found = []
    for index, head in enumerate(node.rule.heads):
        settled = rigid and (not head.kept or len(node.heads) == 1)
        fixed = tuple([settled or kind <= Kind.GROUND for kind in node.head_kinds[index]])
        for earlier, place in flow.consumers[head.key][: 8 * _MAX_SHADOWS]:
            assert earlier.rule is not None
            theirs = earlier.rule.heads[place]
            if earlier is node or (theirs.kept and earlier.acts and not theirs.passive):
                break  # from here on the constraint can serve as a partner before it has tried every rule
            if len(earlier.heads) == 1 and not theirs.kept and not theirs.passive:
                found.append(Shadow(index, fixed, args_of(theirs.goal), tuple(conjuncts(earlier.rule.guard))))
    return found[:_MAX_SHADOWS]


def _clause_shadows(flow: Flow, node: Node, helper: Helper, rigid: bool) -> list[Shadow]:
    if helper.key in flow.program.special or helper.key in flow.program.dynamic:
        return []
    most = Kind.OLD if rigid or helper.locked else Kind.GROUND
    fixed = tuple([kind <= most for kind in helper.kinds])
    clauses = flow.calls.resolver.clauses(helper.key)[:_MAX_SHADOWS]
    assert isinstance(node.origin, Clause)
    found = []
    for clause in clauses[: clauses.index(node.origin)] if node.origin in clauses else ():
        goals = conjuncts(clause.body)
        if "!" in goals:
            pairs = zip(args_of(clause.head), helper.kinds, strict=True)
            patterns = tuple([None if kind == Kind.FREE else arg for arg, kind in pairs])
            found.append(Shadow(0, fixed, patterns, tuple(goals[: goals.index("!")])))
    return found
