"""`chr2devil check` as a tool: projects, comments, exit status, and the text and SARIF reports."""

import json
import os
import pty
import subprocess
import termios

import pytest
from support import COMMAND, EXAMPLES, checked, cli, write

import chr2devil

LOOPS = ":- chr_constraint c/0.\nr @ c <=> c.\n"
STOPS = ":- chr_constraint c/0.\nr @ c <=> true.\n"
UNKNOWN = ":- chr_constraint c/1.\nr @ c(Goal) <=> call(Goal).\n"


@pytest.fixture
def project(tmp_path):
    write(tmp_path, LOOPS, "b.chr")
    write(tmp_path, STOPS, "sub/a.pro")
    write(tmp_path, "c <=> (.", "a.pl")
    write(tmp_path, LOOPS, ".hidden/c.pl")
    (tmp_path / "plain.pl").write_text("p :- q.\n")
    (tmp_path / "perl.pl").write_text("my @s = sort { $a <=> $b } @x;\n")
    return tmp_path


def test_a_folder_in_a_fixed_order_whatever_the_jobs(project):
    runs = [cli("check", ".", "--format", "json", "--jobs", jobs, cwd=project) for jobs in (1, 3)]
    assert runs[0].stdout == runs[1].stdout
    assert (runs[0].returncode, runs[0].stderr) == (2, "")
    files = json.loads(runs[0].stdout)["files"]
    found = [(file["path"], file["program"] and file["program"]["verdict"]) for file in files]
    assert found == [("./a.pl", None), ("./b.chr", "loops"), ("./sub/a.pro", "terminates")]
    assert (files[0]["errors"][0]["line"], files[0]["errors"][0]["column"]) == (2, 8)


@pytest.mark.parametrize(
    ("text", "options", "status"),
    [
        (STOPS, ["--fail-on", "unknown"], 0),
        (LOOPS, [], 1),
        (LOOPS, ["--fail-on", "never"], 0),
        (UNKNOWN, ["--fail-on", "suspect"], 0),
        (UNKNOWN, ["--fail-on", "unknown"], 1),
        ("% chr2devil: allow-loop it is a server\n" + LOOPS, [], 0),
        ("% chr2devil: expect loops\n" + LOOPS, [], 0),
        ("% chr2devil: expect loops\n" + STOPS, [], 1),
        ("% chr2devil: allow-loop\n" + LOOPS, [], 2),
        ("% chr2devil: entry c/1\n" + LOOPS, [], 2),
        (LOOPS, ["--entry", "d/0"], 2),
        (LOOPS, ["--timeout", "0"], 2),
    ],
)
@pytest.mark.slow
def test_exit_status(text, options, status, tmp_path):
    assert cli("check", write(tmp_path, text), *options).returncode == status


@pytest.mark.slow
def test_among_several_files_an_entry_must_exist_in_some(tmp_path):
    write(tmp_path, LOOPS, "a.pl")
    write(tmp_path, UNKNOWN, "b.pl")
    assert [file["program"]["entries"] for file in chr2devil.check(tmp_path, entries=["c/0"])["files"]] == [
        ["c/0"],
        ["c/1"],
    ]
    with pytest.raises(chr2devil.Error, match="none of the files"):
        chr2devil.check(tmp_path, entries=["d/0"])


def test_when_the_time_runs_out_the_rest_is_unknown(tmp_path):
    report = checked(write(tmp_path, LOOPS), timeout=1e-6)
    assert (report["program"]["verdict"], report["rules"][0]["verdict"]) == ("unknown", "unknown")
    assert "--timeout" in report["program"]["reason"]


def test_a_rule_that_diverges_in_a_program_that_stops_is_only_a_note():
    text = cli("check", "min.pl", cwd=EXAMPLES / "paper").stdout
    assert text.startswith("min.pl: terminates")
    assert not any(word in text for word in ("error", "warning", "diverges"))


def on_a_terminal(*words, **environment):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    plain = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    with subprocess.Popen(
        [*COMMAND, *map(str, words)], stdout=theirs, stderr=theirs, env=plain | {"TERM": "xterm"} | environment
    ):
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal:
            shown = b""
            try:
                while chunk := terminal.read(4096):
                    shown += chunk
            except OSError:  # this is how a terminal says that it has been closed
                pass
    return shown.decode()


@pytest.mark.slow
def test_colour_and_progress_only_on_a_terminal(project):
    shown = on_a_terminal("check", project)
    assert "\x1b[1;31mloops" in shown
    assert "file" in shown.split("a.pl")[0]
    assert "\x1b[" not in on_a_terminal("check", project / "b.chr", NO_COLOR="1")
    assert "\x1b" not in cli("check", project).stdout


@pytest.mark.slow
def test_names_cannot_drive_the_terminal(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/0.\n'\x1b[2J' @ c <=> c. % \x1b]0;title\x07\n", "\x1b[31m.pl")
    for words in (("check", "--verbose", path), ("run", path, "--trace", "--steps", 1), (path,)):
        found = cli(*words)
        assert found.stdout
        assert "\x1b" not in found.stdout + found.stderr


def test_version_and_help():
    assert cli("--version").stdout == f"chr2devil {chr2devil.__version__}\n"
    assert all("examples:" in cli(*words, "--help").stdout for words in ((), ("run",), ("check",)))
