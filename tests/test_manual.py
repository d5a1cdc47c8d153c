"""The examples in the README and the manual do what they show. `test_editors.py` runs those for the editors."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import GOLDEN
from support import EXAMPLES, ROOT, blocks, outlasts, with_the_command, write

import chr2devil

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
# The languages of the code blocks that some test runs: on any page, or only on these.
ANYWHERE = {"console", "prolog"}
ONLY_IN = {"README.md": {"sh"}, "commands.md": {"python"}, "editors.md": {"lua", "elisp"}}
PROMPT = r"^\$ (.*)"
OWN_TESTS = ("method.md", "compiler.md")  # their Prolog is in no file


@pytest.mark.parametrize("name", PAGES)
def test_no_example_goes_untested(name):
    languages = re.findall(r"^```(\w*)\n.*?^```$", TEXTS[name], re.MULTILINE | re.DOTALL)
    assert set(languages) <= ANYWHERE | ONLY_IN.get(name, set())


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if blocks("console", text)])
@pytest.mark.slow
@pytest.mark.golden
def test_the_sessions_of_a_page_print_what_they_show(name, golden, tmp_path):
    """They run in order, in one folder."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")

    def exchange(command):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        printed = subprocess.run(command, shell=True, cwd=tmp_path, env=with_the_command(), **options).stdout
        return "".join([f"{line.rstrip()}\n" for line in [f"$ {command}", *printed.splitlines()]])

    def session(block):
        return f"```console\n{''.join(map(exchange, re.findall(PROMPT, block[0], re.MULTILINE)))}```"

    text = re.sub(r"^```console\n.*?^```$", session, TEXTS[name], flags=re.MULTILINE | re.DOTALL)
    golden(os.path.relpath(PAGES[name], GOLDEN), text)


@pytest.mark.parametrize("name", [name for name in PAGES if name not in OWN_TESTS and blocks("prolog", TEXTS[name])])
def test_each_program_is_from_the_examples(name):
    programs = [path.read_text(encoding="utf-8") for path in EXAMPLES.glob("*.pl")]
    assert [block for block in blocks("prolog", TEXTS[name]) if not any(block in text for text in programs)] == []


def test_the_devils_in_the_method_are_those_of_the_rule(tmp_path):
    [block] = blocks("prolog", TEXTS["method.md"])
    rule, *devils = [line.partition("%")[0].strip() for line in block.splitlines() if line]
    witness = chr2devil.compile_file(write(tmp_path, f":- chr_constraint min/1.\n{rule}\n"))
    assert [devil in witness for devil in devils] == [True, True]


def test_the_compiler_loses_the_guard(tmp_path):
    [block] = blocks("prolog", TEXTS["compiler.md"])
    assert outlasts(write(tmp_path, f":- chr_constraint c/1.\n{block}"), "c(1)")


def test_make_knows_the_first_commands():
    [block] = blocks("sh", TEXTS["README.md"])
    for line in block.splitlines():
        assert subprocess.run([*line.partition("#")[0].split(), "-n"], cwd=ROOT, capture_output=True).returncode == 0


@pytest.mark.slow
def test_the_python_example():
    [code] = blocks("python", TEXTS["commands.md"])
    found = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert (found.returncode, found.stderr) == (0, "")


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for path, section in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / (path or name)
        assert target.exists(), path
        if section:
            titles = re.findall(r"^#+ (.*)", TEXTS[target.name], re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
