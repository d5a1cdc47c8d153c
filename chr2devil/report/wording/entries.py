"""Entries, written as the user would name them.

The goal with the modes `ArgumentMode("?", "any", 1)` and `ArgumentMode("-")` becomes `solve(+list, -)`.
"""

from collections.abc import Sequence

from chr2devil.ir.entries import ArgumentMode, Entry, ModedGoal, moded_goals
from chr2devil.ir.entry_points import Provenance
from chr2devil.report.results import ProgramReport
from chr2devil.report.wording.phrases import listed
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.writer import Writer, write_atom

_ORIGINS = {
    Provenance.OPTION: "from --entry",
    Provenance.COMMENT: "from the `entry` comment",
    Provenance.EXPORT: "exported",
    Provenance.DIRECTIVE: "called by a directive",
    Provenance.EXAMPLE: "from an example in a comment",
    Provenance.ROOT: "called by nothing else",
    Provenance.CONSTRAINT: "from the constraints",
}
_OTHERS = "name others with --entry, or in a `% chr2devil: entry` comment"


def entry_text(entry: Entry) -> str:
    if isinstance(entry, ModedGoal):
        return f"{write_atom(entry.name)}({', '.join(map(_mode_text, entry.modes))})"
    return f"{write_atom(entry.name)}/{entry.arity}"


def modes_text(entries: Sequence[Entry]) -> str:
    """The entries that have modes; empty if none has."""
    return listed(map(entry_text, moded_goals(entries)))


def entries_taken(program: ProgramReport, most: int | None = None) -> list[str]:
    """Which entries a verdict is about, and how to name others. `most` cuts a long list short."""
    groups: dict[str, list[str]] = {}
    for entry, origin in zip(program.entries, program.origins, strict=True):
        groups.setdefault(origin, []).append(entry)
    parts = [f"{listed(row, most or len(row))} ({_ORIGINS[Provenance(origin)]})" for origin, row in groups.items()]
    is_named = any(Provenance(origin).is_named for origin in groups)
    return [*(parts or ["none"]), *([] if is_named else [_OTHERS])]


def _mode_text(mode: ArgumentMode) -> str:
    if mode.type_ == "any" and not mode.lists:
        return mode.sign
    parts = ["list"] * mode.lists + ([Writer(Operators()).write(mode.type_)] if mode.sign == "+" else [])
    return f"+{'('.join(parts)}{')' * (len(parts) - 1)}"
