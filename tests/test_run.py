"""`chr2devil run`, and the child process behind it."""

import json
import os
import pty
import signal
import subprocess
import termios
import time
from pathlib import Path

import pytest
from support import COMMAND, EXAMPLES, cli, write

import chr2devil

COUNT = ":- chr_constraint c/1.\nr @ c(N) <=> N > 0 | M is N - 1, c(M).\nbad @ c(-1) <=> fail.\n"


def query(folder, text, goal, **options):
    [run] = chr2devil.run(write(folder, text), query=goal, **options)["runs"]
    return run


def test_json():
    found = json.loads(cli("run", EXAMPLES / "paper" / "min.pl", "--steps", 7, "--format", "json").stdout)
    run = {"rule": "r", "outcome": "bound", "steps": 7, "reason": None, "firings": {"r": 7}}
    assert found == {"format": 1, "runs": [run]}


def test_a_trace_shows_each_state_and_who_moved():
    lines = cli("run", EXAMPLES / "paper" / "odd.pl", "--steps", 2, "--trace").stdout.splitlines()
    assert [line.split()[:2] for line in lines[:3]] == [["0", "opening"], ["1", "r"], ["1", "r_devil_1_planned"]]
    assert lines[-1] == "r: bound(2)"


@pytest.mark.parametrize(
    ("goal", "outcome", "steps"),
    [
        ("c(3)", "succeeded", 3),
        ("c(10)", "succeeded", 10),
        ("c(11)", "bound", 10),
        ("c(-1).", "failed", 1),
        ("c(a)", "error", 0),
    ],
)
def test_outcomes_of_a_query(goal, outcome, steps, tmp_path):
    run = query(tmp_path, COUNT, goal, steps=10)
    assert (run["query"], run["outcome"], run["steps"], sum(run["firings"].values())) == (goal, outcome, steps, steps)


@pytest.mark.parametrize(
    ("helper", "limit"),
    [
        ("spin :- spin.", "inferences"),
        ("spin :- numlist(1, 100, L), length(Big, 200000000), spin, L = Big.", "stack"),
        ("spin :- catch(sleep(600), _, true), spin.", "time"),
    ],
)
@pytest.mark.slow
def test_a_query_can_loop_without_firing_a_rule(helper, limit, tmp_path):
    run = query(
        tmp_path, f":- chr_constraint c/0.\nr @ c <=> spin.\n{helper}", "c", timeout=2 if limit == "time" else 600
    )
    assert (run["outcome"], run["firings"]) == ("bound", {"r": 1})
    assert limit in run["reason"]


def test_a_catch_all_does_not_defeat_the_bound(tmp_path):
    assert query(tmp_path, ":- chr_constraint c/0.\nc <=> catch(c, _, c).", "c", steps=5)["outcome"] == "bound"


@pytest.mark.parametrize(
    ("goal", "reason"),
    [("halt", "halt"), ("current_prolog_flag(pid, P), process_kill(P, kill)", "crashed")],
)
@pytest.mark.slow
def test_a_halt_or_a_crash_ends_cleanly_and_the_other_rules_still_run(goal, reason, tmp_path):
    text = f":- chr_constraint c/0, d/0.\nr @ c <=> {goal}, c.\ns @ d <=> d."
    first, second = chr2devil.run(write(tmp_path, text))["runs"]
    assert (first["outcome"], reason in first["reason"], second["outcome"]) == ("stuck", True, "bound")
    run = query(tmp_path, text, "c")
    assert (run["outcome"], reason in run["reason"]) == ("error", True)


def wait_until(condition):
    for _ in range(1_200):
        if found := condition():
            return found
        time.sleep(0.1)
    raise AssertionError("it never happened")


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_no_process_is_left_behind(sent, tmp_path):
    mark = tmp_path / "pid"
    text = f":- chr_constraint c/0.\nc <=> current_prolog_flag(pid, P), tell('{mark}'), write(P), told, sleep(600)."
    command = [*COMMAND, "run", str(write(tmp_path, text)), "--query", "c", "--timeout", "600"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        pid = int(wait_until(lambda: mark.exists() and mark.read_text()))
        process.send_signal(sent)
        assert "Traceback" not in process.communicate()[1]
    assert wait_until(lambda: is_gone(pid))
    assert process.returncode == (-sent if sent == signal.SIGKILL else 128 + sent)


@pytest.mark.slow
def test_without_swipl_the_message_names_the_install_command(tmp_path):
    path, missing = (
        write(tmp_path, ":- chr_constraint c/0.\nc <=> c."),
        {"LIBSWIPL_PATH": str(tmp_path / "none.so"), "SWI_HOME_DIR": "/none"},
    )
    found = cli("run", path, env=missing)
    assert (found.returncode, "apt-get install swi-prolog-nox" in found.stderr) == (2, True)
    assert cli(path, env=missing).returncode == 0
    assert "suspect" in cli("check", path, env=missing).stdout


@pytest.mark.parametrize(
    ("goal", "timeout", "reason"), [("halt", 600, "halt"), ("spin", 3, "time"), ("shell('sleep 600')", 3, "time")]
)
@pytest.mark.slow
def test_the_steps_before_a_halt_or_a_timeout_are_reported(goal, timeout, reason, tmp_path):
    text = f""":- chr_constraint c/0, d/0.
        before @ d <=> d.
        r @ c <=> flag(n, N, N + 1), ( N < 4 -> true ; {goal} ), c.
        spin :- sleep(0.1), spin."""
    game = chr2devil.run(write(tmp_path, text), timeout=timeout)["runs"][1]
    run = query(tmp_path, text, "c", timeout=timeout)
    assert (game["steps"], game["firings"], reason in game["reason"]) == (5, {"r": 5}, True)
    assert (run["steps"], run["firings"]["r"], reason in run["reason"]) == (5, 5, True)


def test_json_says_where_a_game_ended(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/0.\nc <=>\n    atom_length(_, _),\n    c.\n")
    [run] = chr2devil.run(path, timeout=600)["runs"]
    message = "it is stuck at `atom_length(_, _)`, in the body of rule_1"
    assert run["ending"] == {"path": str(path), "line": 4, "column": 5, "message": message}


def test_many_games_show_progress_on_a_terminal(tmp_path):
    path = write(tmp_path, ":- chr_constraint a/0, b/0.\nr @ a <=> a.\ns @ b <=> b.\n")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    found = subprocess.run([*COMMAND, "run", path], stdout=subprocess.PIPE, stderr=theirs, encoding="utf-8")
    shown = os.read(ours, 65536).decode()
    for descriptor in (ours, theirs):
        os.close(descriptor)
    assert (found.stdout, "1/2" in shown) == ("r: bound(1000)\ns: bound(1000)\n", True)
