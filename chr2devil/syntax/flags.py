"""The Prolog flags that change what is read, and how far a setting of each reaches.

After `:- set_prolog_flag(var_prefix, true).`, `X` is an atom in the rest of that module, and only `_x` is a variable.
"""

from chr2devil.syntax.terms import Term

_OFF, _ON = ("false", "true"), ("true", "false")
# The values of each flag, the default first. A new module starts with the defaults, whoever loads it.
MODULE_FLAGS = {
    "double_quotes": ("string", "codes", "chars", "atom"),
    "back_quotes": ("codes", "chars", "string", "symbol_char"),
    "character_escapes": _ON,
    "var_prefix": _OFF,
    "rational_syntax": ("compatibility", "natural"),
}
# These hold for all that is read later, in any module. The end of a load restores no flag of either kind.
PROCESS_FLAGS = {
    "allow_variable_name_as_functor": _OFF,
    "allow_dot_in_atom": _OFF,
    "multiline_quoted": _OFF,  # SWI-Prolog 9.0.4 allows line breaks in quotes under either value
    "iso": _OFF,  # comments do not nest; it changes much besides, which is not modelled
}
READER_FLAGS = MODULE_FLAGS | PROCESS_FLAGS
_SYNONYMS: dict[Term, Term] = {"on": "true", "off": "false", 1: "true", 0: "false"}


def default_flags() -> dict[str, str]:
    return {flag: values[0] for flag, values in READER_FLAGS.items()}


def flag_value(flag: str, written: Term) -> str | None:
    """None for a value that the flag cannot have."""
    value = _SYNONYMS.get(written, written)
    return value if isinstance(value, str) and value in READER_FLAGS[flag] else None
