"""What compiling does: from a path to the witness module.

`witness_of(load_file("min.pl", limits), ["r"], limits).text` is what `chr2devil min.pl --rule r` prints.
"""

from collections.abc import Sequence

from chr2devil.analysis.games import choose_games
from chr2devil.backends.witness.module import Witness, make_witness
from chr2devil.frontend.loader import load
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, Limits


def witness_of(program: Program, rules: Sequence[str], limits: Limits) -> Witness:
    return make_witness(program, choose_games(program, rules, limits))


def load_file(path: str, limits: Limits) -> Program:
    """With no limit on time. Raises `InputError`."""
    return load(path, Budget.untimed(limits))
