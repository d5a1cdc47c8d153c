"""The long form: `python -m differential FIRST_SEED COUNT`, from the folder `tests`.

Faults are printed as they are found, each with its seed and its files, and the run goes on. The exit status is 1 if
there was one. `python -m differential SEED 1 --show` prints a program.
"""

import argparse
import gc
import os
import sys
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context

from chr2devil.smt.solver import preload
from differential import plain_prolog
from differential.compare import DECIDED, Result, compare
from differential.mixture import mixed
from differential.oracle import Oracle

BATCH = 100  # programs for one SWI-Prolog, which takes about a second to start
YOUNG_OBJECTS = 100_000  # as on the command line: terms hold no cycles, so frequent collections free nothing
LANGUAGES = {"chr": (mixed, compare), "prolog": (plain_prolog.generate, plain_prolog.compare)}


def prepare():
    preload()
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


def batch(seeds, language="chr"):
    results, (generate, judge) = [], LANGUAGES[language]
    with Oracle() as oracle:
        for sample in map(generate, seeds):
            try:
                result = judge(sample, oracle)
            except Exception:
                result = Result("crashed", [traceback.format_exc(limit=-8)])
            if result.faults:
                print("".join(f"seed {sample.seed}: {fault}\n" for fault in result.faults) + sample.listing, flush=True)
            results.append((sample.features, result))
    return results


class Tally:
    def __init__(self):
        self.verdicts, self.faults, self._features = Counter(), 0, defaultdict(Counter)
        self._loading = Counter()

    def add(self, features, result):
        self.verdicts[result.verdict] += 1
        self.faults += len(result.faults)
        self._loading += result.counts
        for feature in features:
            self._features[feature][result.verdict] += 1

    def summary(self):
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in self.verdicts.most_common())
        return f"{self.verdicts.total()} programs: {verdicts}; {self.faults} faults"

    def table(self):
        lines = [f"{'feature':48}{'programs':>10}{'terminates':>12}{'loops':>8}{'decided':>9}"]
        for feature, verdicts in sorted(self._features.items()):
            stop, loop = [verdicts[verdict] for verdict in DECIDED]
            lines.append(f"{feature:48}{verdicts.total():10}{stop:12}{loop:8}{(stop + loop) / verdicts.total():9.0%}")
        loading = ", ".join(f"{count} {what}" for what, count in sorted(self._loading.items()))
        return "\n".join([*lines, f"the loader: {loading}"])


def main(first, count, jobs, language):
    seeds, tally, start = range(first, first + count), Tally(), time.monotonic()
    size = max(1, min(BATCH, count // jobs))
    with ProcessPoolExecutor(jobs, get_context("fork"), prepare) as pool:
        for done in as_completed([pool.submit(batch, seeds[at : at + size], language) for at in range(0, count, size)]):
            for features, result in done.result():
                tally.add(features, result)
            print(f"after {time.monotonic() - start:.0f} s, {tally.summary()}", flush=True)
    print(f"{tally.table()}\n{tally.summary()}")
    return 1 if tally.faults else 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m differential", description="Hold the provers against SWI-Prolog.")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many programs")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many processes")
    parser.add_argument("--show", action="store_true", help="print the programs, and check nothing")
    parser.add_argument("--language", choices=LANGUAGES, default="chr", help="of the programs")
    options = parser.parse_args()
    if options.show:
        print(*[LANGUAGES[options.language][0](options.first + at).listing for at in range(options.count)], sep="\n")
    else:
        sys.exit(main(options.first, options.count, options.jobs, options.language))
