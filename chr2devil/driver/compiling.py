"""What compiling does: from a path to the witness module.

`witness_of(load_file("min.pl", limits), ["r"], limits).text` is what `chr2devil min.pl --rule r` prints.
"""

from collections.abc import Sequence

from chr2devil.analysis.games import choose_games
from chr2devil.backends.witness.module import Witness, make_witness
from chr2devil.frontend.loader import load
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, Limits
from chr2devil.report.terminal import printable

_NAMES_SHOWN = 5


def witness_of(program: Program, rules: Sequence[str], limits: Limits, *, watched: bool = False) -> Witness:
    """Logs a warning, which Python prints on stderr unless told otherwise, if the budget of work ran out."""
    witness = make_witness(program, choose_games(program, rules, limits), watched=watched)
    if names := [game.rule.name for game in witness.games if game.is_cut_short]:
        import logging  # which takes too long to do on every start

        logging.getLogger("chr2devil").warning(_cut_short_text(program.path, names))
    return witness


def _cut_short_text(path: str, names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return printable(
        f"chr2devil: {path}: the budget of work ran out in the search for a plan for {', '.join(names[:_NAMES_SHOWN])}"
        f"{more}; with --rule, the whole budget goes to the rules named"
    )


def load_file(path: str, limits: Limits) -> Program:
    """With no limit on time. Raises `InputError`."""
    return load(path, Budget.untimed(limits))
