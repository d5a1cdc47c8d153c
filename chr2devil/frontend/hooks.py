"""The predicates that SWI-Prolog and its libraries call by themselves, and what a clause for one can change.

A clause for `portray/1` changes what printing runs. One for `user:exception/3` is not modelled.
"""

from collections.abc import Collection
from enum import Enum, auto

from chr2devil.frontend.catalogue import library_of_module
from chr2devil.frontend.goal_positions import NECKS
from chr2devil.ir.program import TOOL_MODULES
from chr2devil.syntax.terms import Key, Struct, Term, args_of, is_callable, key_of

EXPANSIONS = {Key(name, arity) for name in ("term_expansion", "goal_expansion") for arity in (2, 4)}
HALTING = (Key("halt", 0), Key("halt", 1))  # they run the goals of `at_halt/1`, which can make them fail
SEARCH_PATHS = {Key("file_search_path", 2), Key("library_directory", 1)}
# In `user`, these take part in loading, in finding a predicate, or in running a query.
_OF_THE_SYSTEM = {
    Key("exception", 3),
    Key("expand_answer", 2),
    Key("expand_query", 4),
    Key("prolog_exception_hook", 4),
    Key("prolog_file_type", 2),
    Key("prolog_load_file", 2),
    Key("prolog_trace_interception", 4),
}
_PRINTING = {
    "user": ("portray", "message_hook", "thread_message_hook", "message_property"),
    "prolog": ("message", "error_message", "message_context", "message_location", "message_prefix_hook"),
}
# The system sends these messages, mostly silent ones, in the course of goals that print nothing.
_UNASKED = ("autoload", "declare_module", "dependency", "import", "library_index", "load_file", "qlf")
# Only tools call these hooks in `prolog`.
_TOOL_HOOKS = ("called_by", "hook", "meta_goal", "xref_source_identifier", "xref_source_time", "version_msg")


class Hook(Enum):
    NONE = auto()  # an ordinary predicate
    TOOL = auto()
    PRINTING = auto()
    EXPANSION = auto()
    UNMODELLED = auto()


def hook(module: str, key: Key, *, is_own_module: bool) -> Hook:
    if key in EXPANSIONS:
        return Hook.EXPANSION
    if key.name in _PRINTING.get(module, ()) or key == ("attr_portray_hook", 2):
        return Hook.PRINTING
    if module == "user" and key in _OF_THE_SYSTEM:
        return Hook.UNMODELLED
    if is_own_module:
        return Hook.NONE
    if module in TOOL_MODULES or (module == "prolog" and key.name in _TOOL_HOOKS):
        return Hook.TOOL
    return Hook.UNMODELLED if is_reserved(module) else Hook.NONE


def is_reserved(module: str) -> bool:
    """Whether the system or a library has a module of this name."""
    return module in ("system", "prolog") or module.startswith("$") or library_of_module(module) is not None


def is_message_hook(key: Key) -> bool:
    return "message" in key.name


def hears_the_system(head: Term) -> bool:
    """Whether a clause for a printing hook may be called when a predicate is autoloaded."""
    if not is_callable(head) or key_of(head).name not in ("message", "message_hook", "thread_message_hook"):
        return False
    return not all(is_callable(term) and key_of(term).name not in _UNASKED for term in args_of(head)[:1])


def may_add_a_hook(call: Term, own_modules: Collection[str]) -> bool:
    """Whether a call such as `assertz(Clause)` may give a clause to a hook, or to a module of a library."""
    clause = args_of(call)[0]
    while isinstance(clause, Struct) and len(clause.args) == 2 and clause.name in (":", *NECKS):
        if clause.name == ":" and clause.args[0] not in own_modules:
            return True
        clause = clause.args[clause.name == ":"]
    return not is_callable(clause) or hook("user", key_of(clause), is_own_module=True) is not Hook.NONE
