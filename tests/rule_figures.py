"""Three figures on the rules of some programs: games that are not stuck, rules with a verdict, and CPU time to compile.

    python tests/rule_figures.py FOLDER_OR_FILE... [--only games|verdicts] [--steps N] [--timeout S] [--details]

A folder with an `expected.tsv` stands for the files that it lists, and any other for all its Prolog files. The games
run the programs' guards and bodies, as `chr2devil run` does.
"""

import argparse
import csv
import logging
import time
from collections import Counter
from pathlib import Path

from chr2devil.analysis.file import Analysis
from chr2devil.analysis.verdicts import UndecidedRules
from chr2devil.backends.swipl.runs import play
from chr2devil.driver.compiling import load_file, witness_of
from chr2devil.errors import Error
from chr2devil.ir.entry_points import EntryPoints
from chr2devil.limits import Budget, Limits, allow_deep_terms
from chr2devil.report.runs import run_text
from chr2devil.smt.solver import preload


def programs(path):
    if not path.is_dir():
        return [path]
    if (path / "expected.tsv").exists():
        with open(path / "expected.tsv") as table:
            return list(dict.fromkeys(path / case["file"] for case in csv.DictReader(table, delimiter="\t")))
    return sorted(found for found in path.rglob("*") if found.suffix in (".pl", ".chr"))


def games(path, steps):
    """The CPU time to compile, and for each game of `run` whether it is stuck, with its line of the report."""
    limits, started = Limits(), time.process_time()
    witness = witness_of(load_file(str(path), limits), [], limits, watched=True)
    seconds = time.process_time() - started
    chosen = [game for game in witness.games if not game.whole_cycle]
    runs = play(witness, chosen, str(path), steps, False, limits)
    return seconds, [(run.outcome == "stuck", run_text([run]).splitlines()[0]) for run in runs]


def verdicts(path, timeout):
    """For each directly recursive rule, whether it is undecided. The verdict on the program is never worked out."""
    limits = Limits(timeout=timeout)
    analysis = Analysis(load_file(str(path), limits), EntryPoints(()), trust=False, budget=Budget(limits))
    return [
        (isinstance(verdict, UndecidedRules), f"{rule.name}, line {rule.span.line}: {type(verdict).__name__}")
        for rule, verdict in analysis.rules.items()
    ]


def share(counts, what):
    total = counts.total()
    return f"{counts[False]} of {total} {what} ({100 * counts[False] / max(total, 1):.1f}%)"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--only", choices=("games", "verdicts"))
    parser.add_argument("--steps", type=int, default=1000, help="of each game")
    parser.add_argument("--timeout", type=float, default=Limits.timeout, help="seconds for the verdicts of one file")
    parser.add_argument("--details", action="store_true", help="print a line for each game and each rule")
    options = parser.parse_args()
    logging.getLogger("chr2devil").setLevel(logging.WARNING if options.details else logging.ERROR)
    allow_deep_terms()
    preload()
    stuck, undecided, times = Counter(), Counter(), {}
    for path in [found for given in options.paths for found in programs(given)]:
        try:
            played, judged = [], []
            if options.only != "verdicts":
                times[path], played = games(path, options.steps)
            if options.only != "games":
                judged = verdicts(path, options.timeout)
        except Error as error:
            print(f"{path}: left out: {error}", flush=True)
            continue
        stuck.update(is_stuck for is_stuck, _ in played)
        undecided.update(is_undecided for is_undecided, _ in judged)
        if options.details:
            compiled = [f"compiled in {times[path]:.2f} s"] if path in times else []
            for line in [*compiled, *[line for _, line in played + judged]]:
                print(f"{path}: {line}", flush=True)
    if times:
        slowest = max(times, key=times.get)
        print(share(stuck, "games are not stuck"))
        print(f"the slowest of {len(times)} programs compiles in {times[slowest]:.1f} s of CPU: {slowest}")
    if options.only != "games":
        print(share(undecided, "directly recursive rules have a verdict"))


if __name__ == "__main__":
    main()
