"""Entries, written as the user would name them.

The goal with the modes `ArgumentMode("?", "any", 1)` and `ArgumentMode("-")` becomes `solve(+list, -)`.
"""

from collections.abc import Sequence

from chr2devil.ir.entries import ArgumentMode, Entry, ModedGoal, moded_goals
from chr2devil.report.wording.phrases import listed
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.writer import Writer, write_atom


def entry_text(entry: Entry) -> str:
    if isinstance(entry, ModedGoal):
        return f"{write_atom(entry.name)}({', '.join(map(_mode_text, entry.modes))})"
    return f"{write_atom(entry.name)}/{entry.arity}"


def modes_text(entries: Sequence[Entry]) -> str:
    """The entries that have modes; empty if none has."""
    return listed(map(entry_text, moded_goals(entries)))


def _mode_text(mode: ArgumentMode) -> str:
    if mode.type_ == "any" and not mode.lists:
        return mode.sign
    parts = ["list"] * mode.lists + ([Writer(Operators()).write(mode.type_)] if mode.sign == "+" else [])
    return f"+{'('.join(parts)}{')' * (len(parts) - 1)}"
