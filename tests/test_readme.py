"""The examples in the README and the manual do what they show."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, text):
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("session", blocks("console", README), ids=lambda session: session.splitlines()[0])
@pytest.mark.slow
def test_a_session_prints_what_it_shows(session, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for exchange in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, _, shown = exchange.partition("\n")
        found = subprocess.run(command, shell=True, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")
        assert (found.stdout, found.stderr) == (shown, "")


def test_the_program_is_the_example():
    [program] = blocks("prolog", README)
    assert program in (EXAMPLES / "includes.pl").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_python_example():
    [code] = blocks("python", (ROOT / "docs" / "commands.md").read_text(encoding="utf-8"))
    found = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert (found.returncode, found.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
