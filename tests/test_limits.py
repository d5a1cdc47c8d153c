"""`Limits` holds the caps, and they are the ones that the code obeys."""

import ast
from dataclasses import fields

import pytest
from support import ROOT, write

from chr2devil.driver.checking import Options, check_file
from chr2devil.limits import Budget, Limits
from chr2devil.report.results import Detail

SOURCES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "chr2devil").rglob("*.py")}
NODES = [node for tree in SOURCES.values() for node in ast.walk(tree)]
NAMES = {field.name for field in fields(Limits)}


def test_every_limit_is_read():
    assert {node.attr for node in NODES if isinstance(node, ast.Attribute)} >= NAMES


def test_a_spent_limit_is_named_by_its_field():
    raised = [node for node in NODES if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Exhausted"]
    assert raised
    assert {node.args[1].value for node in raised} <= NAMES


def test_no_search_makes_limits_of_its_own():
    makers = {
        path.relative_to(ROOT / "chr2devil").parts[0]
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Limits"
    }
    assert makers == {"cli", "driver"}


COUNTDOWN = ":- chr_constraint c(+int).\nc(N) <=> N > 0 | M is N - 1, c(M)."
GROWING = ":- chr_constraint c(+int).\nc(N) <=> N > 0 | M is N + 1000, c(M)."


@pytest.mark.parametrize(
    ("text", "verdict", "limit"),
    [
        (COUNTDOWN, "terminates", {"dependency_pairs": 0}),
        (COUNTDOWN, "terminates", {"solver_total": 1}),
        (GROWING, "loops", {"branches": 0}),
        (GROWING, "loops", {"number_bits": 4}),
        (GROWING, "loops", {"stem_steps": 0}),
    ],
)
def test_a_lower_limit_costs_the_verdict_and_gives_no_other(text, verdict, limit, tmp_path):
    path = str(write(tmp_path, text))

    def verdict_under(**lower):
        limits = Limits(timeout=600, search_steps=10_000, suspect_inferences=100_000, **lower)
        return check_file(path, Options(limits=limits, detail=Detail.VERDICT)).program.verdict

    assert verdict_under() == verdict
    assert verdict_under(**limit) in ("unknown", "suspect")


def test_work_that_must_not_be_lost_gets_the_time_of_the_whole_file():
    budget = Budget(Limits(timeout=3600))
    with budget.share(0, interrupts=False):
        with budget.in_full():
            assert budget.seconds_left > 1800
        assert budget.seconds_left <= 0
