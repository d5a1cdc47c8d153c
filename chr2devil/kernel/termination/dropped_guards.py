"""Whether guard simplification may drop a test, trusting an earlier rule that was not tried.

The optimised compiler takes it that the heads of a rule have tried, and failed, each earlier rule that would have
removed one of them. After `c(N) <=> N =< 0 | true`, the rule `d, c(N) <=> N > 0 | ...` loses its guard. But if
`c(_) ==> d` comes first, then `d` finds a `c(0)` that has not got that far.
"""

from collections import Counter
from itertools import permutations

from chr2devil.builtins.record import Evaluation, Unification
from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Head, Program, Rule
from chr2devil.ir.queries import ArgumentPosition
from chr2devil.ir.traversal import as_terms
from chr2devil.ir.trusted_rules import has_passive_head, trusted_rules
from chr2devil.ir.types import expand_type
from chr2devil.kernel.termination.entailment import (
    Theory,
    has_patterns,
    repeats_a_variable,
    tests_of,
    theory_of,
)
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.syntax.terms import Key, args_of, is_callable, key_of, variables

_ORDERED_HEADS = 5  # with more, they are not tried in every order


def dropped_guard(fixpoint: Fixpoint) -> Rule | None:
    if not fixpoint.program.compilation.simplifies_guards or fixpoint.query_class.any_context:
        return None
    has_locks = fixpoint.program.compilation.guards_lock
    acting = [node.rule for node in fixpoint.nodes if node.rule and (node.acts or (node.tried.binds and not has_locks))]
    for rule in [node.rule for node in fixpoint.nodes if node.rule]:
        if _only_fails(rule, fixpoint):
            continue
        earlier = trusted_rules(rule, fixpoint.program)
        if len(rule.heads) == 1 and any(map(has_passive_head, earlier)):
            return rule
        stale = [other for other in earlier if _may_be_skipped(other, rule, acting, fixpoint)]
        is_misled = any(_may_be_wrongly_trusted(other, earlier, rule, fixpoint.program) for other in stale)
        if is_misled and _may_decide_a_test(earlier, rule, fixpoint.program):
            return rule
    return None


def may_be_left_out(rule: Rule, program: Program) -> bool:
    """Whether the compiler may wrongly take it that earlier rules leave nothing for this rule of two heads to do."""
    earlier = trusted_rules(rule, program) if program.compilation.simplifies_guards else []
    return any(len(other.heads) > 1 or has_passive_head(other) for other in earlier)


def _only_fails(rule: Rule, fixpoint: Fixpoint) -> bool:
    """No proof counts on a rule with partners to fire, nor on one that fails not to, whatever is left of its guard."""
    if len(rule.heads) == 1 or as_terms(conjuncts(rule.body)) not in (["fail"], ["false"]):
        return False
    reach = fixpoint.calls.reach(rule.guard)
    return (
        all(mode <= Mode.GROUND for head in rule.heads for mode in fixpoint.store[head.key])
        and not (reach.posts or reach.unseen or any(map(fixpoint.calls.is_recursive, reach.predicates)))
        and all(builtin.is_test or isinstance(builtin.run, Evaluation | Unification) for builtin in reach.builtins)
    )


def _may_be_wrongly_trusted(other: Rule, earlier: list[Rule], rule: Rule, program: Program) -> bool:
    """It is not, if it could not have applied to these heads, or if it may have failed by a goal that tells nothing."""
    if len(rule.heads) <= _ORDERED_HEADS and _is_told_apart(other, rule, _inferred_arguments(earlier, program)):
        return False
    tests = [test for some in (*earlier, rule) for test in tests_of(some)]
    counts = Counter(map(theory_of, tests))
    told = {*other.head_variables, *variables(*[test for test in tests if theory_of(test) is Theory.TERMS])}
    return not any(
        isinstance(theory := theory_of(goal), Key) and (counts[theory] == 1 or not told.issuperset(variables(goal)))
        for goal in as_terms(conjuncts(other.guard))
        if goal in tests and args_of(goal)
    )


def _inferred_arguments(earlier: list[Rule], program: Program) -> set[ArgumentPosition]:
    """Those whose match the compiler may drop: after `c(a)` has failed, one of type `a ; b` is taken to be `b`."""
    found = set()
    for rule in earlier:
        tested = set(variables(*[test for test in tests_of(rule) if isinstance(theory_of(test), Theory)]))
        for head in rule.heads:
            for at, (arg, type_) in enumerate(
                zip(args_of(head.goal), program.constraints[head.key].types, strict=True)
            ):
                if expand_type(type_, program.types) != "any" or not tested.isdisjoint(variables(arg)):
                    found.add((head.key, at))
    return found


def _is_told_apart(other: Rule, rule: Rule, inferred: set[ArgumentPosition]) -> bool:
    """Whether, in every order, some head of the rule is matched against another functor than that of the other."""

    def differ(ours: Head, theirs: Head) -> bool:
        pairs = enumerate(zip(args_of(ours.goal), args_of(theirs.goal), strict=False))
        return ours.key != theirs.key or any(
            is_callable(left) and is_callable(right) and key_of(left) != key_of(right)
            for at, (left, right) in pairs
            if (ours.key, at) not in inferred
        )

    return all(any(map(differ, order, other.heads)) for order in permutations(rule.heads, len(other.heads)))


def _may_be_skipped(earlier: Rule, rule: Rule, acting: list[Rule], fixpoint: Fixpoint) -> bool:
    """Whether the heads of the rule can get to it before they have tried the earlier one as they now are."""
    keys = Counter(head.key for head in earlier.heads)
    may_be_bound = any(mode > Mode.GROUND for key in keys for mode in fixpoint.store[key])
    interruptions = [other.number for other in acting if any(head.kept and head.key in keys for head in other.heads)]
    if len(rule.heads) == 1:
        # A constraint that no partner needs is stored late, so what its own rules bind does not wake it.
        return may_be_bound and any(earlier.number < number < rule.number for number in interruptions)
    return may_be_bound or has_passive_head(earlier) or any(number <= earlier.number for number in interruptions)


def _may_decide_a_test(earlier: list[Rule], rule: Rule, program: Program) -> bool:
    """Whether the failure of the earlier rules can imply some test of the guard, or the matching of some head."""
    wanted = set(map(theory_of, tests_of(rule)))
    known = {theory_of(test) for other in earlier for test in tests_of(other)}
    types = [type_ for head in rule.heads for type_ in program.constraints[head.key].types]
    has_cases = any(isinstance(expand_type(type_, program.types), tuple) for type_ in types)
    if Theory.TERMS in known or has_cases or program.compilation.keeps_impossible_rules:
        return bool(wanted) or has_patterns(rule)  # an equation may follow, and from that anything
    if any(map(has_patterns, earlier)):
        known.add(Theory.TERMS)
    if any(map(repeats_a_variable, earlier)):
        known |= {Theory.TERMS, Theory.NUMBERS}
    return not known.isdisjoint(wanted)
