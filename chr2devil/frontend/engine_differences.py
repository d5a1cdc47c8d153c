"""The directives after which the engine, which runs none of a file's goals, may hold other clauses than a top level.

It leaves out a unit of tests, decides conditions in its own way, and drops a declaration that also names a hook.
"""

from chr2devil.frontend.declarations import indicator
from chr2devil.frontend.hooks import Hook, hook
from chr2devil.syntax.terms import Struct, Term, is_a, subterms

_CHOICES = (";", "|", "->", "*->", "\\+", "catch", "ignore", "if", "begin_tests")
_DECLARATIONS = ("dynamic", "thread_local", "discontiguous", "multifile", "meta_predicate", "module_transparent")


def may_load_otherwise(directive: Term) -> bool:
    parts = [part for part in subterms(directive) if isinstance(part, Struct)]
    return any(part.name in _CHOICES or (part.name in _DECLARATIONS and _names_a_foreigner(part)) for part in parts)


def _names_a_foreigner(declaration: Struct) -> bool:
    for part in subterms(declaration):
        key = indicator(part)
        if is_a(part, ":", 2) or (key and hook("user", key, is_own_module=True) is not Hook.NONE):
            return True
    return False
