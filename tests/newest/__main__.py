"""`python -m newest PACKAGE` holds the cases against a newer SWI-Prolog, which the npm package swipl-wasm brings.

Each witness must have the outcomes that it has on the installed SWI-Prolog, and each looping query must run on.
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from support import EXAMPLES, checked, swipl

import chr2devil

HERE = Path(__file__).parent
INFERENCES, SECONDS = 200_000, 300


def newest(package, goal, *files):
    """What the goal prints, or what went wrong."""
    command = ["node", HERE / "swipl.js", package, goal, *files]
    try:
        done = subprocess.run(command, capture_output=True, encoding="utf-8", stdin=subprocess.DEVNULL, timeout=SECONDS)
    except subprocess.TimeoutExpired:
        return f"no answer in {SECONDS} s"
    return done.stdout.strip() if done.returncode == 0 else f"error: {done.stderr.strip()[-300:]}"


def programs():
    """Each with its entries, and the looping query that is on record for it."""
    yield from [(path, [], "") for path in sorted(EXAMPLES.rglob("*.pl")) if "build" not in path.parts[-3:]]
    for table in sorted((HERE.parent / "cases").glob("*/expected.tsv")):
        for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE):
            yield table.parent / row["file"], row.get("entry", "").split(), row["query"]


def trials(package, witness):
    """The kind and subject of each, what was expected, and what came."""
    for path, entries, recorded in programs():
        report = checked(path, entries=entries)
        found = report["program"]["query"] if report["program"]["verdict"] == "loops" else ""
        for query in filter(None, dict.fromkeys([recorded, found])):
            goal = f"with_output_to(string(_), call_with_inference_limit(({query}), {INFERENCES}, End)), print(End)"
            yield "looping queries", f"{path.name} ?- {query}", "inference_limit_exceeded", newest(package, goal, path)
        if any(rule["recursion"] != "none" for rule in report["rules"]):
            witness.write_text(chr2devil.compile_file(path), encoding="utf-8")
            yield "witnesses", path.name, swipl("vicious", witness).stdout.strip(), newest(package, "vicious", witness)


def main(package):
    version = "current_prolog_flag(version_data, swi(A, B, C, _)), format('~w.~w.~w', [A, B, C])"
    print(f"SWI-Prolog {newest(package, version)}, beside {swipl(version).stdout}", flush=True)
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for kind, subject, expected, found in trials(package, Path(folder) / "devil.pl"):
            agrees = bool(expected) and found == expected
            results.setdefault(kind, []).append(agrees)
            if not agrees:
                print(f"{subject}: expected {expected!r}, but got {found!r}", flush=True)
    for kind, agreed in results.items():
        print(f"{sum(agreed)} of {len(agreed)} {kind} are as expected")
    return 0 if all(map(all, results.values())) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
