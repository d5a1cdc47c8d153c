"""The verdicts on the programs in `cases`."""

import csv
from pathlib import Path

import pytest
from support import checked, outlasts

import chr2devil

FOLDERS = sorted((Path(__file__).parent / "cases").glob("*/expected.tsv"))
# The cases that `make quick` keeps.
QUICK = ("flood_", "fuse_", "headers_", "thermostat_", "ackermann", "passive", "via_helper", "var_guard")
CASES = [
    pytest.param(
        table.parent / row["file"],
        row,
        id=row["file"],
        marks=[] if row["file"].startswith(QUICK) else [pytest.mark.slow],
    )
    for table in FOLDERS
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
]


@pytest.mark.parametrize(("path", "expected"), CASES)
def test_case(path, expected):
    report = checked(path, entries=expected.get("entry", "").split())
    program = report["program"]
    assert program["verdict"] in (("unknown", "suspect") if expected["program"] == "open" else (expected["program"],))
    assert "helper" not in [assumption["kind"] for assumption in program["assumes"]]
    if program["verdict"] == "loops":
        assert outlasts(path, program["query"])
    if expected.get("rule"):
        assert [rule["verdict"] for rule in report["rules"] if rule["name"] == "r"] == [expected["rule"]]
    if expected.get("rule") == "diverges":
        assert chr2devil.run(path, rules=["r"], steps=200)["runs"][0]["outcome"] == "bound"
