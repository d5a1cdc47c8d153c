"""Whether guard simplification may drop a test that does not hold.

The optimised compiler takes it that the partners of a rule have tried, and failed, each earlier rule that would have
removed them. After `c(N) <=> N =< 0 | true`, the rule `d, c(N) <=> N > 0 | ...` loses its guard. But if `c(_) ==> d`
comes first, then `d` finds a `c(0)` that has not got that far.
"""

from collections import Counter

from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Rule
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.syntax.terms import Var, args_of


def dropped_guard(fixpoint: Fixpoint) -> Rule | None:
    if not fixpoint.program.compilation.is_optimised or fixpoint.query_class.any_context:
        return None
    removing = [rule for rule in fixpoint.rules if rule.kind != "propagation" and _has_tests(rule)]
    skipped = [rule for rule in removing if _may_be_skipped(rule, fixpoint)]
    for rule in filter(_has_tests, fixpoint.rules):
        for earlier in [other for other in skipped if other.number < rule.number and _keys(other) <= _keys(rule)]:
            if len(rule.heads) > 1 or any(head.passive for head in earlier.heads):
                return rule
    return None


def _keys(rule: Rule) -> Counter[object]:
    return Counter(head.key for head in rule.heads)


def _has_tests(rule: Rule) -> bool:
    args = [arg for goal in rule.goals for arg in args_of(goal)]
    return bool(conjuncts(rule.guard)) or len({arg for arg in args if isinstance(arg, Var)}) < len(args)


def _may_be_skipped(rule: Rule, fixpoint: Fixpoint) -> bool:
    """Whether its heads can be in the store, with a body running, before they have tried it as they now are."""
    keys = _keys(rule)
    may_wake = any(mode > Mode.GROUND for head in rule.heads for mode in fixpoint.store.get(head.key, ()))
    interrupting = [other for other in fixpoint.rules if other.number <= rule.number and conjuncts(other.body)]
    return (
        may_wake
        or any(head.passive for head in rule.heads)
        or any(head.kept and head.key in keys for other in interrupting for head in other.heads)
    )
