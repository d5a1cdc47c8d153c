"""A rule as the CHR compiler's entailment checker sees it: the terms that were written, not what they mean.

In `c(X, a) <=> X > 0, \\+ p(X) | ...` it sees a pattern, a test on numbers, and the opaque goal `p(X)`.
"""

from enum import Enum, auto

from chr2devil.builtins.arithmetic import COMPARISONS
from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_terms
from chr2devil.syntax.terms import Key, Term, Var, args_of, is_callable, key_of, occurrences

EQUATIONS = [Key(name, 2) for name in ("=", "\\=", "==", "\\==")]
TYPE_TESTS = [
    Key(name, 1) for name in ("var", "nonvar", "ground", "atom", "atomic", "compound", "number", "integer", "float")
]
_ON_TERMS = (*EQUATIONS, *TYPE_TESTS, Key("functor", 3))
_ON_NUMBERS = [Key(name, 2) for name in (*COMPARISONS, "is")]
_CONTROL = (*[Key(name, 2) for name in (",", ";", "->", "*->")], Key("\\+", 1))


class Theory(Enum):
    TERMS = auto()
    NUMBERS = auto()


def goals_of(rule: Rule) -> list[Term]:
    """Each conjunct of the guard, followed by the goals inside it if it is a control construct."""
    found, pending = [], as_terms(conjuncts(rule.guard))[::-1]
    while pending:
        found.append(goal := pending.pop())
        if functor_of(goal) in _CONTROL:
            pending += args_of(goal)[::-1]
    return found


def tests_of(rule: Rule) -> list[Term]:
    return [goal for goal in goals_of(rule) if functor_of(goal) not in _CONTROL]


def functor_of(goal: Term) -> Key | None:
    return key_of(goal) if is_callable(goal) else None


def theory_of(test: Term) -> Theory | Key | None:
    """What can imply a test. Any other goal follows only from itself, so it is a theory of its own."""
    key = functor_of(test)
    return Theory.TERMS if key in _ON_TERMS else Theory.NUMBERS if key in _ON_NUMBERS else key


def has_patterns(rule: Rule) -> bool:
    return not all(isinstance(arg, Var) for goal in rule.goals for arg in args_of(goal))


def repeats_a_variable(rule: Rule) -> bool:
    return len(list(occurrences(*rule.goals))) > len(rule.head_variables)
