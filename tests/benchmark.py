"""Whole-process time and memory, beside SWI-Prolog's own load of the same file.

`make bench DRIVERS=folder` also times the programs that the `expected.tsv` there lists, and `LARGE="a.chr b.pl"` holds
those files against the limits on time and memory.
"""

import argparse
import asyncio
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from language_client import editing

FIELD = Path(__file__).parent / "cases" / "field"
SORT = Path(__file__).parent.parent / "examples" / "paper" / "exchange_sort.pl"
TOOL = str(Path(sys.executable).with_name("chr2devil"))
TIMEOUT = 10
PAUSE = 1.5  # seconds between two edits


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


def countdowns(rules):
    lines = [":- use_module(library(chr)).", *[f":- chr_constraint c{at}/1." for at in range(rules)]]
    lines += [f"c{at}(N) <=> N > {at} | M is N - {1 + at % 3}, c{at}(M)." for at in range(rules)]
    return "\n".join(lines) + "\n"


def row(work, figure, target, is_met):
    print(f"{work:<42} {figure:<36} {target:<24} {'ok' if is_met else 'MISSED'}", flush=True)
    return is_met


def cases(folder):
    with open(folder / "expected.tsv") as table:
        return [(folder / case["file"], case["entry"].split()) for case in csv.DictReader(table, delimiter="\t")]


def load_time(path):
    return measure("swipl", "-g", "halt", path, repeats=1)[0]


def beside_the_load(work, pairs, most):
    """Each pair is a time, and that of a load just before it, so that both meet the machine in the same state."""
    ratio = statistics.median(seconds / load for load, seconds in pairs)
    figure = f"{ratio:.2f} x the load of {statistics.median(load for load, _ in pairs):.2f} s"
    return row(f"{work}, median of {len(pairs)} programs", figure, f"at most {most} x", ratio <= most)


def compiling(folder, most):
    return beside_the_load(
        "compile", [(load_time(path), measure(TOOL, path, repeats=1)[0]) for path, _ in cases(folder)], most
    )


def checking(folder, most):
    pairs = [
        (load_time(path), measure(TOOL, "check", path, *[f"--entry={entry}" for entry in entries], repeats=1)[0])
        for path, entries in cases(folder)
    ]
    return beside_the_load(f"check {folder.name}", pairs, most)


async def serving(scratch):
    """From an edit, which puts the next program in the buffer, to its diagnostics."""
    pairs, loads = [], [load_time(path) for path, _ in cases(FIELD)]
    async with editing(scratch / "buffer.pl") as editor:
        await editor.diagnostics("")
        for (path, entries), load in zip(cases(FIELD), loads, strict=True):
            text = path.read_text() + "".join(f"\n% chr2devil: entry {entry}" for entry in entries)
            await asyncio.sleep(PAUSE)
            started = time.perf_counter()
            await editor.diagnostics(text)
            pairs.append((load, time.perf_counter() - started))
    return beside_the_load("the server", pairs, 1.0)


def growth(work, small, large):
    (time_1, memory_1), (time_10, memory_10) = measure(*small), measure(*large)
    figure = f"{time_10 / time_1:.1f} x time ({time_10:.1f} s), {memory_10 / memory_1:.1f} x memory"
    return row(work, figure, "at most 12 x", max(time_10 / time_1, memory_10 / memory_1) <= 12)


def scaling(folder):
    small, large = folder / "small.pl", folder / "large.pl"
    small.write_text(countdowns(40))
    large.write_text(countdowns(400))
    yield growth("compile, 40 to 400 rules", (TOOL, small), (TOOL, large))
    yield growth("check, 40 to 400 rules", (TOOL, "check", small), (TOOL, "check", large))
    verdict = subprocess.run([TOOL, "check", large], capture_output=True, text=True, check=False).stdout.split()[1]
    yield row("check, 400 rules", verdict, "terminates", verdict == "terminates")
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


def rows(scratch, drivers, large):
    yield compiling(FIELD, 0.6)
    yield checking(FIELD, 1.4)
    yield from (checking(folder, 2.0) for folder in drivers)
    yield asyncio.run(serving(scratch))
    yield from scaling(scratch)
    yield from large_files(large)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drivers", nargs="*", type=Path, default=[])
    parser.add_argument("--large", nargs="*", default=[])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if all(list(rows(Path(scratch), options.drivers, options.large))) else 1)
