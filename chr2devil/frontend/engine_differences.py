"""Where the engine, which runs none of a file's goals, may come to other clauses or operators than a top level.

It leaves out a unit of tests, decides conditions in its own way, and drops a declaration that also names a hook. So a
directive that can shape the program counts as obeyed alike only if it is a plain declaration, or several.
"""

from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.declarations import indicator
from chr2devil.frontend.expansions import MACROS
from chr2devil.frontend.hooks import SEARCH_PATHS, Hook, hook
from chr2devil.frontend.locate import LOADERS
from chr2devil.frontend.modules import Modules
from chr2devil.syntax.terms import CONS, Key, Struct, Term, flatten, is_a, subterms

_DECLARATIONS = ("dynamic", "thread_local", "discontiguous", "multifile", "meta_predicate", "module_transparent")
_PLAIN = (*_DECLARATIONS, "op", "module", "include", "use_module", "ensure_loaded", "consult", "set_prolog_flag", CONS)
_SHAPING = {*_PLAIN, *LOADERS, "if", "begin_tests", "export", "import"} - {CONS}
_HOOK_PREFIXES = ("$", "attr", "project_attributes", "prolog_", "expand_")
_OLD_CHR_SYNTAX = (Key("constraints", 1), Key("handler", 1), Key("rules", 1), Key("option", 2), Key("chr_type", 1))


def may_load_otherwise(directive: Term) -> bool:
    shapes = any(isinstance(part, Struct) and part.name in _SHAPING for part in subterms(directive))
    return shapes and not all(map(_is_plain, flatten(directive, ",")))


def has_contested_name(modules: Modules) -> bool:
    """The engine imports no predicate of most libraries, and may have library(chr) and its macros sooner."""
    imported = {key for (_, key), found in modules.imports.items() if found.is_library}
    return any(
        key in imported
        or key in _OLD_CHR_SYNTAX
        or key in MACROS
        or (key in BUILTINS and BUILTINS[key].compiled_inline)
        for _, key in modules.definitions
    )


def _is_plain(goal: Term) -> bool:
    if not (isinstance(goal, Struct) and goal.name in _PLAIN):
        return False
    parts = list(subterms(goal))
    if any(is_a(part, ":", 2) or is_a(part, "as", 2) or is_a(part, "except", 1) for part in parts):
        return False
    return goal.name not in _DECLARATIONS or not any(map(_may_be_a_hook, filter(None, map(indicator, parts))))


def _may_be_a_hook(key: Key) -> bool:
    is_known = hook("user", key, is_own_module=True) is not Hook.NONE or key in SEARCH_PATHS
    return is_known or key.name.startswith(_HOOK_PREFIXES)
