"""Fixtures for golden files and for the command line, and the settings for hypothesis."""

import difflib
import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from chr2devil.cli import main

GOLDEN = Path(__file__).parent / "golden"

# No test may fail because the machine is busy. In CI, no test may fail by luck either.
settings.register_profile("local", deadline=None, suppress_health_check=[HealthCheck.too_slow], print_blob=True)
settings.register_profile("ci", settings.get_profile("local"), derandomize=True, database=None)
settings.load_profile("ci" if os.environ.get("CI") else "local")


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="rewrite the files in tests/golden; read the diff")


@pytest.fixture
def golden(request):
    """`golden(name, text)` holds the text against `tests/golden/<name>`, or writes it there under `--update-golden`."""
    assert request.node.get_closest_marker("golden"), "mark this test `golden`, or `make golden` will pass it over"

    def compare(name, text):
        __tracebackhide__ = True
        path = GOLDEN / name
        stored = path.read_bytes().decode("utf-8") if path.exists() else None
        if text == stored:
            return
        if request.config.getoption("--update-golden"):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode("utf-8"))
            return
        if stored is None:
            pytest.fail(f"tests/golden/{name} is missing; `make golden` writes it")
        changes = difflib.unified_diff(stored.splitlines(keepends=True), text.splitlines(keepends=True), name, "now")
        pytest.fail(f"tests/golden/{name} differs; if that is meant, run `make golden`\n{''.join(changes)}")

    return compare


@pytest.fixture
def command(capsys):
    """`command(*words)` is like `support.cli`, but runs in this process, which saves the time to start Python."""

    def call(*words):
        words = list(map(str, words))
        try:
            status = main(words)
        except SystemExit as leaving:
            status = leaving.code
        return subprocess.CompletedProcess(words, status, *capsys.readouterr())

    return call
