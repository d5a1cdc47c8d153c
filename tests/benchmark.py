"""Whole-process time and memory, beside SWI-Prolog's own load of the same file.

`make bench LARGE="a.chr b.pl"` also holds those files against the limits on time and memory.
"""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FIELD = Path(__file__).parent / "cases" / "field"
SORT = Path(__file__).parent.parent / "examples" / "paper" / "exchange_sort.pl"
TOOL = str(Path(sys.executable).with_name("chr2devil"))
TIMEOUT = 10


def measure(*command, repeats=3):
    """The median time in seconds, and the largest process in megabytes."""
    times, peak = [], 0
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            sys.exit(f"failed with status {process.returncode}: {command}")
        times.append(time.perf_counter() - started)
        peak = max(peak, usage.ru_maxrss / 1024)
    return statistics.median(times), peak


def pipeline(rules):
    """Stages that each count down and then hand over to the next."""
    stages = rules // 2
    lines = [":- use_module(library(chr)).", *[f":- chr_constraint stage{at}(+int)." for at in range(stages + 1)]]
    for at in range(stages):
        lines.append(f"stage{at}(N) <=> N > 0 | M is N - 1, stage{at}(M).")
        lines.append(f"stage{at}(N) <=> M is {at} - N, stage{at + 1}(M).")
    return "\n".join(lines) + "\n"


def row(work, figure, target, is_met):
    print(f"{work:<42} {figure:<36} {target:<24} {'ok' if is_met else 'MISSED'}", flush=True)
    return is_met


def field():
    ratios, loads = {"compile": [], "check": []}, []
    with open(FIELD / "expected.tsv") as table:
        for case in csv.DictReader(table, delimiter="\t"):
            path, entries = (
                FIELD / case["file"],
                [word for entry in case["entry"].split() for word in ("--entry", entry)],
            )
            loads.append(measure("swipl", "-g", "halt", path)[0])
            ratios["compile"].append(measure(TOOL, path)[0] / loads[-1])
            ratios["check"].append(measure(TOOL, "check", path, *entries)[0] / loads[-1])
    for work, most in (("compile", 1.0), ("check", 2.5)):
        ratio = statistics.median(ratios[work])
        figure = f"{ratio:.2f} x the load of {statistics.median(loads):.2f} s"
        yield row(f"{work}, median of {len(loads)} programs", figure, f"at most {most} x", ratio <= most)


def growth(work, small, large):
    (time_1, memory_1), (time_10, memory_10) = measure(*small), measure(*large)
    figure = f"{time_10 / time_1:.1f} x time ({time_10:.1f} s), {memory_10 / memory_1:.1f} x memory"
    return row(work, figure, "at most 12 x", max(time_10 / time_1, memory_10 / memory_1) <= 12)


def scaling(folder):
    small, large = folder / "small.pl", folder / "large.pl"
    small.write_text(pipeline(40))
    large.write_text(pipeline(400))
    yield growth("compile, 40 to 400 rules", (TOOL, small), (TOOL, large))
    yield growth("check, 40 to 400 rules", (TOOL, "check", small), (TOOL, "check", large))
    yield growth(
        "run, 10,000 to 100,000 steps", (TOOL, "run", SORT, "--steps", 10_000), (TOOL, "run", SORT, "--steps", 100_000)
    )


def large_files(paths):
    for path in paths:
        seconds, memory = measure(TOOL, "check", path, "--timeout", TIMEOUT, repeats=1)
        work = f"check --timeout {TIMEOUT} {Path(path).name}"
        yield row(
            work,
            f"{seconds:.1f} s, {memory:.0f} MB",
            f"{TIMEOUT + 2} s, 1024 MB",
            seconds <= TIMEOUT + 2 and memory < 1024,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if all([*field(), *scaling(Path(scratch)), *large_files(sys.argv[1:])]) else 1)
