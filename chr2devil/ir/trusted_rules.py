"""The earlier rules that guard simplification takes to have failed, once a rule has its heads.

After `a, b <=> true`, it leaves out `a, b ==> c`. But if `b ==> go` comes first, or `b` is passive, the two can meet.
"""

from collections import Counter

from chr2devil.ir.program import Program, Rule


def trusted_rules(rule: Rule, program: Program) -> list[Rule]:
    """Those that remove a head, and need no other heads."""
    keys = Counter(head.key for head in rule.heads)
    found = dict.fromkeys(other for key in keys for other, _ in program.occurrences[key] if other.number < rule.number)
    return [
        other for other in found if other.kind != "propagation" and Counter(head.key for head in other.heads) <= keys
    ]


def has_passive_head(rule: Rule) -> bool:
    return any(head.passive for head in rule.heads)


def may_be_interrupted(rule: Rule, program: Program) -> bool:
    """Whether a body can run while one of its heads is in the store, and has not yet tried the rule."""
    return any(
        other.heads[at].kept and other.number < rule.number
        for head in rule.heads
        for other, at in program.occurrences[head.key]
    )
