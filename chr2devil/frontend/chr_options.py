"""What the options of the CHR compiler come to.

`:- chr_option(optimize, full).` in any file of a program makes its `Compilation` an optimised one.
"""

from collections.abc import Sequence

from chr2devil.frontend.contents import Contents
from chr2devil.ir.compilation import Compilation
from chr2devil.syntax.terms import Term


def compilation(parts: Sequence[Contents]) -> Compilation:
    """The first part is the file that was asked for."""
    return Compilation(
        guards_lock=_values(parts[0]).get("check_guard_bindings") != "off",
        locks_raise=any(_values(part).get("check_guard_bindings") == "error" for part in parts),
        is_optimised=any(map(_is_optimised, parts)),
    )


def _values(part: Contents) -> dict[Term, Term]:
    return {option.name: option.value for option in part.options}


def _is_optimised(part: Contents) -> bool:
    options = _values(part)
    is_off = options.get("debug") == "off" or part.flags.get("generate_debug_info") == "false"
    return is_off or options.get("optimize", "off") != "off" or options.get("guard_simplification") == "on"
