"""What `run` does: from a path and options to runs in SWI-Prolog.

With no query, it makes the witness and plays each game in it. With the query `c(3)`, it runs the program itself.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace

from chr2devil.backends.swipl.runs import Run, play, run_query
from chr2devil.driver.compiling import load_file, witness_of
from chr2devil.driver.queries import read_query
from chr2devil.errors import Error
from chr2devil.ir.program import Program
from chr2devil.limits import Limits

GAME_STEPS = 1_000
QUERY_STEPS = 10_000


def run_file(
    path: str, rules: Sequence[str], query: str | None, steps: int | None, trace: bool, cycles: bool, limits: Limits
) -> tuple[int, Generator[Run, None, None]]:
    """How many runs there are, and each as it ends.

    With `cycles`, rules that are directly recursive play through their whole cycle, where they have one.
    """
    if query is not None and (rules or cycles):
        raise Error("a query runs on the whole program, so it cannot be combined with a choice of rules")
    program = load_file(path, limits)
    if query is not None:
        return 1, _queried(program, query, QUERY_STEPS if steps is None else steps, trace, limits)
    witness = witness_of(program, rules, limits, watched=True)
    games = [game for game in witness.games if (game.whole_cycle or game.is_mutual if cycles else not game.whole_cycle)]
    return len(games), play(witness, games, path, GAME_STEPS if steps is None else steps, trace, limits)


def _queried(program: Program, query: str, steps: int, trace: bool, limits: Limits) -> Generator[Run, None, None]:
    goal = read_query(query, program)
    run = replace(run_query(program, goal, steps, trace, limits), query=query)
    if run.outcome == "bound" and not run.pattern:
        from chr2devil.analysis.repeating_calls import repeating_calls

        run = replace(run, calls=repeating_calls(program, goal, limits))
    yield run
