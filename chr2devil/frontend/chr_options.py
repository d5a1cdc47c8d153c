"""The options of the CHR compiler: which exist, which are modelled, and what they come to.

An option sets switches, and a later one overrides an earlier one. `debug off` sets all that `optimize full` does, so
with `guard_simplification off` after it the guards stay as written, and with that option before it they do not.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.contents import ChrOption, Contents
from chr2devil.ir.compilation import Compilation
from chr2devil.syntax.terms import Term, Var, is_a

# These work out when a constraint need not be stored, or be attached to its variables.
_STORAGE = ("storage_analysis", "late_allocation", "observation", "ai_observation", "reduced_indexing")
_ANALYSES = (
    *_STORAGE,
    "check_impossible_rules",
    "check_unnecessary_active",
    "guard_simplification",
    "occurrence_subsumption",
    "reordering",
)
_NOT_MODELLED = ("dynattr", "experiment", "ht_removal", "sss", "store_in_guards", "term_indexing")
# These change what is printed or how code is laid out, or belong to an analysis that the compiler never runs.
_WITHOUT_EFFECT = (
    "declare_stored_constraints",
    "dump",
    "functional_dependency_analysis",
    "line_numbers",
    "mixed_stores",
    "set_semantics_rule",
    "store_counter",
    "toplevel_show_store",
    "verbose",
    "verbosity",
)
_SWITCHES = (
    "check_impossible_rules",
    "guard_simplification",
    "late_allocation",
    "occurrence_subsumption",
    "reduced_indexing",
    "storage_analysis",
    *_NOT_MODELLED,
)


class _Change(NamedTuple):
    on: tuple[str, ...] = ()
    off: tuple[str, ...] = ()


_FULL = _Change(on=_ANALYSES, off=("debug", "no_inlining"))
_OPTIONS: dict[str, dict[Term, _Change]] = {
    **{name: {"on": _Change(on=(name,)), "off": _Change(off=(name,))} for name in _SWITCHES},
    **{name: {"on": _Change(), "off": _Change()} for name in _WITHOUT_EFFECT},
    "debug": {"on": _Change(on=("debug",)), "off": _FULL},
    "optimize": {
        "full": _FULL,
        "experimental": _Change(on=(*_ANALYSES, "term_indexing")),
        "off": _Change(off=_ANALYSES),
    },
    "experimental": {"on": _Change(on=("experiment",)), "off": _Change(off=("experiment",))},
    "inline_insertremove": {"on": _Change(off=("no_inlining",)), "off": _Change(on=("no_inlining",))},
    "check_guard_bindings": {
        "on": _Change(on=("locks",), off=("locks_raise",)),
        "off": _Change(off=("locks", "locks_raise")),
        "error": _Change(on=("locks", "locks_raise")),
    },
    "check_unnecessary_active": {
        "full": _Change(on=("check_unnecessary_active",)),
        "simplification": _Change(on=("check_unnecessary_active",)),
        "off": _Change(off=("check_unnecessary_active",)),
    },
    "observation": {
        "on": _Change(on=("observation", "ai_observation")),
        "regular": _Change(on=("observation",), off=("ai_observation",)),
        "ai": _Change(on=("ai_observation",), off=("observation",)),
        "off": _Change(off=("observation", "ai_observation", "late_allocation", "storage_analysis")),
    },
}
# The options that take a term: its principal functor if that is fixed, and an example.
_WITH_TERMS = {
    "mode": (None, "c(+, ?)"),
    "type_declaration": (None, "c(int, any)"),
    "type_definition": ("type", "type(colour, [red, green])"),
    "stored": ("/", "c/2"),
    "store": ("-", "c/2 - default"),
    "solver_events": (None, "none"),
}

Switches = dict[str, Span | None]  # those that are on, with the place of the option that last set each


def compilation(parts: Sequence[Contents]) -> Compilation:
    """What covers every part. Each is one file, which is compiled by itself."""
    found = [_switches(part, _has_debug_info(parts)) for part in [part for part in parts if part.rules] or parts[:1]]
    simplifying = [on for on in found if "guard_simplification" in on]
    return Compilation(
        guards_lock=all("locks" in on for on in found),
        locks_raise=any("locks_raise" in on for on in found),
        # Without debugging information, `debug on` is ignored and does not undo an earlier `debug off`.
        is_optimised=any("debug" not in on or not on.keys().isdisjoint(_ANALYSES) for on in found)
        or not _has_debug_info(parts),
        simplifies_guards=bool(simplifying),
        keeps_impossible_rules=not simplifying or any("check_impossible_rules" not in on for on in simplifying),
    )


def refused_options(part: Contents) -> Iterator[Diagnostic]:
    for option in part.options:
        if reason := _refusal(option, part):
            yield Diagnostic(option.span, reason)


def doubted_options(part: Contents, parts: Sequence[Contents]) -> Iterator[Diagnostic]:
    for option in part.options:
        if option.name == "store" or (option.name == "solver_events" and option.value != "none"):
            yield Diagnostic(option.span, f"the effect of the CHR option `{option.name}` is not modelled")
    # The flag `generate_debug_info` lasts only to the end of the file that sets it, so it may not reach this one.
    readings = dict.fromkeys([_has_debug_info(parts), True])
    yield from dict.fromkeys(found for flag in readings for found in _doubted_switches(part, _switches(part, flag)))


def _doubted_switches(part: Contents, on: Switches) -> Iterator[Diagnostic]:
    if span := on.get("no_inlining"):
        yield Diagnostic(span, "SWI-Prolog fails to compile most rules with `inline_insertremove` off")
    storage = [span for name in _STORAGE if (span := on.get(name))]
    if "debug" in on and storage:
        yield Diagnostic(
            storage[0],
            "SWI-Prolog miscompiles rules when it optimises their storage with `debug` on; "
            "end the options with `:- chr_option(debug, off).`",
        )
    elif "late_allocation" in on and "storage_analysis" not in on:
        yield Diagnostic(
            [option.span for option in part.options if option.name in _STORAGE][-1],
            "with `late_allocation` and no `storage_analysis`, a removed constraint tries later rules on backtracking",
        )
    else:
        for name in _NOT_MODELLED:
            if span := on.get(name):
                yield Diagnostic(span, f"the effect of the CHR option `{name}` is not modelled")


def _has_debug_info(parts: Sequence[Contents]) -> bool:
    """A file inherits the value of the moment from its loader. The optimised model covers the plain one."""
    return not any(("generate_debug_info", value) in part.settings for part in parts for value in ("false", "off"))


def _switches(part: Contents, has_debug_info: bool) -> Switches:
    on: Switches = dict.fromkeys(["debug", "locks"])
    if not has_debug_info and all(option.name != "debug" for option in part.options):
        on = dict.fromkeys(["locks", *_ANALYSES])
    for option in part.options:
        change = _OPTIONS.get(option.name, {}).get(option.value) if isinstance(option.name, str) else None
        if change is not None:
            on = {name: span for name, span in on.items() if name not in change.off}
            on |= dict.fromkeys(change.on, option.span)
    return on


def _refusal(option: ChrOption, part: Contents) -> str | None:
    name, value = option.name, option.value
    if isinstance(name, Var) or isinstance(value, Var):
        return "a CHR option cannot be a variable"
    if isinstance(name, str) and name in _WITH_TERMS:
        functor, example = _WITH_TERMS[name]
        return None if functor is None or is_a(value, functor, 2) else f"the CHR option `{name}` needs `{example}`"
    if not isinstance(name, str) or name not in _OPTIONS:
        hint = " (it is spelt `optimize`)" if name == "optimise" else ""
        return f"there is no CHR option `{part.writer.write(name)}`{hint}"
    if value not in _OPTIONS[name]:
        values = ", ".join([f"`{known}`" for known in _OPTIONS[name]])
        return f"the CHR option `{name}` is one of {values}, and not `{part.writer.write(value)}`"
    return None
