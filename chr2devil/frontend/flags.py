"""The Prolog flags whose effect is modelled, or known to be none. Setting any other leaves the program in doubt.

`verbose` changes no run, and `prefer_rationals` must keep its default. The reader's flags are in `syntax/flags.py`.
"""

from chr2devil.syntax.terms import Term

RUN_FLAGS = ("occurs_check", "optimise", "generate_debug_info")
ARITHMETIC_DEFAULTS = {
    "iso": "false",
    "prefer_rationals": "false",
    "float_overflow": "error",
    "float_zero_div": "error",
    "float_undefined": "error",
    "float_rounding": "to_nearest",
}
_DEFAULTS = {
    **ARITHMETIC_DEFAULTS,
    "autoload": "true",
    "clpfd_monotonic": "false",
    "encoding": "utf8",
    "unknown": "error",
    "write_attributes": "ignore",
}
# These change what is printed, or how much room a run has.
_HARMLESS = (
    "answer_write_options",
    "backtrace",
    "backtrace_depth",
    "chr_toplevel_show_store",
    "color_term",
    "debug_on_error",
    "debugger_write_options",
    "float_format",
    "gc",
    "last_call_optimisation",
    "prompt_alternatives_on",
    "stack_limit",
    "table_space",
    "toplevel_mode",
    "toplevel_print_anon",
    "toplevel_prompt",
    "toplevel_residue_vars",
    "verbose",
    "verbose_autoload",
    "verbose_load",
    "warn_override_implicit_import",
)


def changes_nothing(flag: Term, value: Term) -> bool:
    return isinstance(flag, str) and (flag in _HARMLESS or _DEFAULTS.get(flag) == value)


def only_changes_the_top_level(flag: Term) -> bool:
    """So a goal may set it at any time."""
    return isinstance(flag, str) and flag in _HARMLESS and ("toplevel" in flag or flag == "answer_write_options")
