"""The loader against SWI-Prolog: which clauses exist, and which definition each call reaches."""

import csv
from collections import Counter
from pathlib import Path

import pytest
from differential.loading import hold_loader
from differential.mixture import with_detours
from differential.oracle import Oracle
from support import far_budget

from chr2devil.frontend.loader import load
from chr2devil.frontend.lowering import Lowering
from chr2devil.frontend.modules import Modules

pytestmark = pytest.mark.slow

TABLES = sorted((Path(__file__).parent / "cases").glob("*/expected.tsv"))
SEEDS = range(200)


@pytest.fixture(scope="module")
def oracle():
    with Oracle() as started:
        yield started


def held(path, queries, oracle):
    oracle.consult(path)
    return hold_loader(load(str(path), far_budget()), oracle, queries)


def generated(oracle):
    for sample in map(with_detours, SEEDS):
        yield sample, held(oracle.write(sample.files), sample.tours, oracle)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.parent.name)
def test_on_the_cases(table, oracle):
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))
    queries, counts = {row["file"]: row["query"] for row in rows}, Counter()
    for name in queries:
        query = queries[name] or queries.get(name.replace("_fixed", "_loops"))
        agreement = held(table.parent / name, [query] if query else [], oracle)
        assert agreement.faults == [], name
        counts += agreement.counts
    assert counts["definitions held"] >= len(rows)
    assert counts["programs doubted"] == counts["calls unresolved"] == 0


def test_on_generated_programs(oracle):
    counts = Counter()
    for sample, agreement in generated(oracle):
        assert agreement.faults == [], f"seed {sample.seed}\n{sample.listing}"
        counts += agreement.counts
    # To leave all open would be no disagreement either.
    assert counts["calls unresolved"] < 0.1 * counts["calls resolved"]
    assert counts["runs held"] > 0.6 * len(SEEDS)


def flat(modules, _module, key, **_):
    return next((found for found in modules.definitions.values() if found.key == key), None)


def appending(_modules, definition, file, _span):
    definition.files.append(file)


def unqualified(lowering, key, term, _module, passed=Lowering._passed):
    return passed(lowering, key, term, lowering._names.definitions[key].module)


@pytest.mark.parametrize(
    ("owner", "name", "broken", "complaint"),
    [
        (Modules, "resolve", flat, "reaches in"),
        (Modules, "supply", appending, "the clauses of"),
        (Lowering, "_passed", unqualified, "` runs"),
    ],
    ids=["modules share their names", "a second file adds clauses", "a closure loses its module"],
)
def test_it_catches_a_broken_loader(owner, name, broken, complaint, oracle, monkeypatch):
    monkeypatch.setattr(owner, name, broken)
    assert any(complaint in fault for _, agreement in generated(oracle) for fault in agreement.faults)
