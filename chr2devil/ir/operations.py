"""Operation constraints: those that have left the store by the time that their call returns, as a procedure would.

    item(X), get(L) <=> L = [X|T], get(T).      get(L) <=> L = [].

The last rule takes any `get/1` that is still there, so each call ends with the body of one of the two rules.
"""

from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Program, Rule
from chr2devil.syntax.terms import Key, most_general
from chr2devil.syntax.unify import is_variant


def is_operation(key: Key, program: Program) -> bool:
    for rule in [rule for rule, _ in program.occurrences.get(key, ()) if len(rule.heads) == 1]:
        if _takes_any(rule):
            return True
        if not rule.heads[0].kept and program.compilation.simplifies_guards:
            return False  # the compiler may take it that this rule leaves nothing for the later ones
    return False


def procedure_of(key: Key, program: Program) -> Rule | None:
    """The first rule on a constraint, if it takes any call at once. The answers of the call are those of its body."""
    return next((rule for rule, _ in program.occurrences.get(key, ())[:1] if _takes_any(rule)), None)


def _takes_any(rule: Rule) -> bool:
    head, *partners = rule.heads
    is_taken = not (partners or head.kept or head.passive or conjuncts(rule.guard))
    return is_taken and is_variant(head.goal, most_general(head.key))
