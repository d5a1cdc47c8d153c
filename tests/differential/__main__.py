"""The long form: `python -m differential FIRST_SEED COUNT`, from the folder `tests`."""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from differential.compare import compare
from differential.oracle import Oracle
from differential.programs import generate

BATCH = 25


def batch(seeds):
    with Oracle() as oracle:
        return [(seed, compare(generate(seed), oracle)) for seed in seeds]


def main(first, count):
    seeds, verdicts, faults = range(first, first + count), Counter(), 0
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for results in pool.map(batch, [seeds[at : at + BATCH] for at in range(0, count, BATCH)]):
            for seed, result in results:
                verdicts[result.verdict] += 1
                faults += len(result.faults)
                for fault in result.faults:
                    print(f"seed {seed}: {fault}\n{generate(seed).text}", flush=True)
    print(f"{count} programs: {', '.join(f'{n} {verdict}' for verdict, n in verdicts.most_common())}; {faults} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2])))
