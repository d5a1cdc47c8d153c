"""The product as users get it: from a wheel, from git, through pre-commit, and with the examples' Makefile."""

import asyncio
import shutil
import subprocess
import sys

import pytest
from language_client import editing
from support import COMMAND, EXAMPLES, ROOT, swipl, write

pytestmark = pytest.mark.slow

GIT = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]


def run(*command, cwd):
    return subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, encoding="utf-8")


def succeed(*command, cwd):
    found = run(*command, cwd=cwd)
    assert found.returncode == 0, found.stdout + found.stderr
    return found


def commit_all(folder):
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]):
        succeed(*GIT, *words, cwd=folder)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, as a repository somewhere else."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("chr2devil", "templates"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".pre-commit-hooks.yaml"):
        shutil.copy(ROOT / name, folder)
    commit_all(folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_each_command_after_installing(source, repository, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    if source == "wheel":
        succeed(sys.executable, "-m", "build", "--outdir", tmp_path, repository, cwd=tmp_path)
    succeed(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    succeed("venv/bin/pip", "install", "-q", next(tmp_path.glob("*.whl"), f"git+{repository.as_uri()}"), cwd=tmp_path)
    shutil.copy(EXAMPLES / "paper" / "exchange_sort.pl", tmp_path / "prog.pl")
    succeed("venv/bin/chr2devil", "prog.pl", "-o", "devil.pl", cwd=tmp_path)
    assert swipl("vicious(r, 100000, Outcome), print(Outcome)", tmp_path / "devil.pl").stdout == "bound(100000)"
    assert succeed("venv/bin/chr2devil", "run", "prog.pl", cwd=tmp_path).stdout == "r: bound(1000)\n"
    write(tmp_path, ":- chr_constraint c/0.\nc <=> c.", "loop.pl")
    assert "loop.pl: loops" in run("venv/bin/chr2devil", "check", "loop.pl", cwd=tmp_path).stdout
    assert "<svg" in run("venv/bin/chr2devil", "check", "loop.pl", "--format", "html", cwd=tmp_path).stdout
    count = "count(0).\ncount(N) :- M is N - 1, count(M).\n"
    (tmp_path / "count.pl").write_text(count)
    succeed("venv/bin/chr2devil", "fix", "count.pl", "--write", "--timeout", 600, cwd=tmp_path)
    assert (tmp_path / "count.pl").read_text() == count.replace("M is", "N > 0, M is")

    async def session():
        async with editing(tmp_path / "unsaved.pl", [str(tmp_path / "venv/bin/chr2devil")], cwd=tmp_path) as editor:
            [loop] = await editor.diagnostics(count)
            assert (loop.code, bool(await editor.fixes(loop.range))) == ("loops", True)

    asyncio.run(session())


def test_the_hook_of_pre_commit(repository, tmp_path, monkeypatch):
    project = tmp_path / "project"
    write(project, ":- chr_constraint c/0.\nc <=> c.", "loop.pl")
    (project / "perl.pl").write_text("print 1 +;\n")
    commit_all(project)
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path / "cache"))
    found = run(sys.executable, "-m", "pre_commit", "try-repo", repository, "chr2devil", "--all-files", cwd=project)
    assert (found.returncode, "loop.pl: loops" in found.stdout, "perl.pl" in found.stdout) == (1, True, False)


def test_the_makefile_of_the_examples_is_a_regression_suite(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "suite", ignore=shutil.ignore_patterns("build"))
    make = ["make", f"CHR2DEVIL={' '.join(COMMAND)}"]
    assert "12 outcomes are as expected" in succeed(*make, cwd=tmp_path / "suite").stdout
    (tmp_path / "suite" / "paper" / "min.expected").write_text("r failed(1)\n")
    assert run(*make, "PROGRAMS=paper/min.pl", cwd=tmp_path / "suite").returncode != 0
