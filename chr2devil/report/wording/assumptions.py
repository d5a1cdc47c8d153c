"""What a proof of termination assumes, as sentences.

`integers={(c/2, 0)}` becomes "the query gives integers for argument 1 of c/2".
"""

from chr2devil.ir.entries import ENDING_GOAL, FRESH, GROUND, ArgumentMode
from chr2devil.ir.queries import ArgumentPosition
from chr2devil.kernel.theorems import Termination
from chr2devil.report.results import Assumption
from chr2devil.report.wording.phrases import listed


def assumptions(theorem: Termination) -> tuple[Assumption, ...]:
    queries, found = theorem.queries, list[Assumption]()
    giver = "the context" if queries.any_context else "the query"
    if queries.all_integers:
        found.append(
            Assumption("integers", f"every number from {giver} is an integer, and no term evaluates to any other")
        )
    if queries.integers:
        found.append(Assumption("integers", f"{giver} gives integers for {_positions(queries.integers)}"))
    if queries.ground:
        found.append(Assumption("ground", f"{giver} gives ground terms for {_positions(queries.ground)}"))
    by_mode: dict[ArgumentMode, set[ArgumentPosition]] = {}
    for position, mode in queries.assumed_modes:
        by_mode.setdefault(mode, set()).add(position)
    for mode, positions in by_mode.items():
        text = f"{giver} gives {_values(mode)} for {_positions(frozenset(positions))}"
        found.append(Assumption("ground" if mode == GROUND else "mode", text))
    if theorem.finite_terms:
        found.append(Assumption("finite_terms", "no cyclic term is given or made"))
    for key in theorem.unseen:
        effects = "posts no constraint and changes no clause or term in place"
        found.append(Assumption("helper", f"{key}, whose clauses cannot be seen, ends, {effects}"))
    return tuple(found)


def _values(mode: ArgumentMode) -> str:
    if mode.type_ == "natural" and not mode.lists:
        return "integers from 0 up"
    if mode == ENDING_GOAL:
        return (
            "goals that end whatever is added to them or bound in them, leave no goal or constraint waiting, "
            "and change no clause, flag or term in place,"
        )
    if not mode.lists:
        return "fresh variables" if mode == FRESH else "ground, finite terms"
    lists = " of ".join(["proper lists"] * mode.lists)
    return lists if mode.sign == "?" else f"{lists} of ground, finite terms"


def _positions(positions: frozenset[ArgumentPosition]) -> str:
    keys = sorted({key for key, _ in positions})
    rows = {key: [str(index + 1) for found, index in sorted(positions) if found == key] for key in keys}
    parts = [
        f"{'argument' if len(row) == 1 else 'arguments'} {listed(row, len(row))} of {key}" for key, row in rows.items()
    ]
    return listed(parts, len(parts))
