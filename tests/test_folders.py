"""Which files are checked in a folder and under `--only-chr`, and which warnings the text shows."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, HEADER, write

from chr2devil.limits import Limits

DECLARED = HEADER + ":- chr_constraint c/0.\n"
INCLUDES = ":- include(declarations).\n:- include(rules).\n"
SPLIT = {"main.pl": INCLUDES, "declarations.pl": DECLARED, "rules.pl": "c <=> c.\n"}
SOLVER = ":- module(solver, [c/0]).\n" + DECLARED + "c <=> c.\n"
# The files, and the verdict on each that is reported. None is for an error.
PROJECTS = {
    "a main file that only includes": (SPLIT, {"main.pl": "loops"}),
    "includes within includes": (
        SPLIT | {"main.pl": INCLUDES.replace("rules", "part"), "part.pl": ":- include(rules).\n"},
        {"main.pl": "loops"},
    ),
    "a fragment that loops only by itself": (
        {"main.pl": DECLARED + "c <=> true.\n:- include(rules).\n", "rules.pl": "c <=> c.\n"},
        {"main.pl": "terminates"},
    ),
    "a fragment that needs an operator": (
        {
            "main.pl": DECLARED + ":- op(200, xfx, to).\n:- include(rules).\n",
            "rules.pl": "c <=> _ = a to b.\n% chr_constraint\n",
        },
        {"main.pl": "terminates"},
    ),
    "a whole program that is also included": (
        {"main.pl": ":- include(whole).\n", "whole.pl": DECLARED + "c <=> true.\n"},
        {"main.pl": "terminates", "whole.pl": "terminates"},
    ),
    "an error in a fragment": (SPLIT | {"rules.pl": "c <=> (.\n"}, {"main.pl": None}),
    "files that include each other": (
        {"a.pl": DECLARED + ":- include(b).\n", "b.pl": ":- include(a).\n"},
        {"a.pl": None, "b.pl": None},
    ),
    "a loop across consulted files": (
        {"main.pl": ":- [rules, help].\n", "rules.pl": DECLARED + "c <=> p.\n", "help.pl": "p :- c.\n"},
        {"main.pl": "loops", "rules.pl": "terminates"},
    ),
    "a module that is checked itself": (
        {"main.pl": ":- use_module(solver).\n", "solver.pl": SOLVER},
        {"solver.pl": "loops"},
    ),
    "a module that is not": (
        {"main.pl": ":- use_module('.lib/solver').\n", ".lib/solver.pl": SOLVER},
        {"main.pl": "loops"},
    ),
    "a consulted file that says how to check it": (
        {"main.pl": ":- consult(rules).\n", "rules.pl": "% chr2devil: allow-loop a server\n" + DECLARED + "c <=> c.\n"},
        {"rules.pl": "loops"},
    ),
    "plain Prolog, with and without errors": (
        {"a.pl": ":- include(b).\n", "b.pl": "p.\n", "c.pl": ":- include(missing).\n"},
        {},
    ),
    "an extension in capitals": ({"A.PL": DECLARED + "c <=> true.\n"}, {"A.PL": "terminates"}),
    "binary files": ({"a.pl": "\0\1\2", "b.pl": "\0\1" + DECLARED}, {"b.pl": None}),
}


def lay_out(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)


def verdicts(command, *words):
    files = json.loads(command("check", *words, "--format", "json", "-j", 1).stdout)["files"]
    return {file["path"].removeprefix("./"): file["program"] and file["program"]["verdict"] for file in files}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROJECTS)
def test_a_program_is_judged_by_all_that_it_loads(name, command):
    files, expected = PROJECTS[name]
    lay_out(files)
    assert verdicts(command, ".") == expected
    assert verdicts(command, "--only-chr", *[file for file in files if not file.startswith(".")]) == expected


def test_a_named_fragment_is_judged_through_a_file_nearby(command):
    lay_out({"main.pl": DECLARED + "c <=> true.\n:- include(parts/rules).\n", "parts/rules.pl": "c <=> c.\n"})
    assert verdicts(command, "--only-chr", "parts/rules.pl") == {"main.pl": "terminates"}
    assert list(verdicts(command, "main.pl", "parts/rules.pl")) == ["main.pl", "parts/rules.pl"]


def test_an_oversized_file_is_an_error_only_if_it_is_named_or_declares_chr(command):
    facts = "p(1).\n" * (Limits.file_bytes // 6 + 1)
    lay_out({"data.pl": facts, "late.pl": facts + DECLARED})
    assert verdicts(command, ".") == {"late.pl": None}
    assert verdicts(command, "data.pl") == {"data.pl": None}


def test_the_text_hides_no_refusal(command):
    Path("prog.pl").write_text("".join(f"c{number} <=> true.\n" for number in range(6)) + ":- consult(missing).\n")
    text = command("check", "prog.pl").stdout
    assert [f"`c{number}/0` is not declared" in text for number in range(6)] == [True] * 6
    assert text.endswith("prog.pl: and 1 more warning; see --verbose\n")


def test_the_text_shows_the_warning_behind_the_verdict(command):
    missing = "".join(f":- consult(missing{number}).\n" for number in range(5))
    write(Path(), missing + ":- chr_constraint c/0.\nc <=> p.\n:- if(q).\np :- c.\n:- endif.\n")
    text = command("check", "prog.pl").stdout
    assert text.startswith("prog.pl: unknown")
    assert ("prog.pl:9:1: warning: this condition cannot be decided" in text, "missing4" in text) == (True, False)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_verdict_is_printed_before_the_next_file_is_done(jobs, tmp_path):
    """The second file is a pipe, which gets its text only once the first verdict has been read."""
    write(tmp_path, ":- chr_constraint c/0.\n", "first.pl")
    os.mkfifo(tmp_path / "second.pl")
    words = [*COMMAND, "check", "first.pl", "second.pl", "--jobs", jobs, "--timeout", "600"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, encoding="utf-8") as process:
        assert process.stdout.readline() == "first.pl: terminates\n"
        (tmp_path / "second.pl").write_text("p.\n")
        assert process.stdout.read().endswith("\n\n2 files: 2 terminates\n")


def test_the_files_that_are_passed_over_are_counted(command, tmp_path):
    write(tmp_path, ":- chr_constraint c/0.\n", "counted/rules.pl")
    for name in ("plain.pl", "facts.pl"):
        (tmp_path / "counted" / name).write_text("p.\n")
    last = command("check", tmp_path / "counted", "--jobs", 1).stdout.splitlines()[-1]
    assert last.startswith("1 file: 1 terminates; 2 passed over")
