"""The surroundings do not change a verdict: streams, open files, signals, personal settings, the program's names."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from support import COMMAND, EXAMPLES, checked, cli, far_budget, program_of, swipl, term, write

import chr2devil
from chr2devil.backends.swipl.replay import Replayed, Replayer
from chr2devil.ir.callgraph import CallGraph

LOOP = ":- chr_constraint c/0.\nr @ c <=> c.\n"
BUFFERED = {"PYTHONUNBUFFERED": ""}


def closing(*descriptors):
    return lambda: [os.close(descriptor) for descriptor in descriptors]


def python(script, *words, **options):
    return subprocess.run([sys.executable, "-c", script, *map(str, words)], capture_output=True, text=True, **options)


def wait_until(condition):
    for _ in range(1_200):
        if condition():
            return
        time.sleep(0.1)
    raise AssertionError("it never happened")


# ---- Standard streams and descriptors


@pytest.mark.parametrize("closed", [(0,), (1,), (2,), (0, 1, 2)], ids=str)
def test_a_closed_stream_is_like_the_null_device(closed, tmp_path):
    found = cli("check", write(tmp_path, LOOP), preexec_fn=closing(*closed))
    assert (found.returncode, found.stderr) == (1, "")
    assert (": loops" in found.stdout) == (1 not in closed)


def test_workers_need_no_streams(tmp_path):
    paths, report = [write(tmp_path, LOOP, name) for name in ("a.pl", "b.pl")], tmp_path / "report"
    assert cli("check", *paths, "-j", 2, "-o", report, preexec_fn=closing(0, 1, 2)).returncode == 1
    assert report.read_text().count(".pl: loops") == 2


def test_the_python_api_needs_no_streams(tmp_path):
    script = """
import chr2devil, sys
assert chr2devil.check(sys.argv[1])["files"][0]["program"]["verdict"] == "loops"
"""
    assert python(script, write(tmp_path, LOOP), preexec_fn=closing(0, 1, 2)).returncode == 0


@pytest.mark.parametrize(
    ("stream", "words", "status"),
    [
        ("stdout", ["prog.pl"], 141),
        ("stdout", ["check", "prog.pl"], 141),
        ("stdout", ["--help"], 0),
        ("stderr", ["missing.pl"], 2),
        ("stderr", ["--no-such-option"], 2),
    ],
)
def test_a_broken_pipe_is_quiet(stream, words, status, tmp_path):
    write(tmp_path, LOOP)
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: pipe}
        found = subprocess.run([*COMMAND, *words], cwd=tmp_path, env=os.environ | BUFFERED, **streams)
    assert (found.returncode, found.stdout or found.stderr or b"") == (status, b"")


def test_output_that_cannot_be_written_is_one_error(tmp_path):
    path = write(tmp_path, LOOP)
    with open(os.devnull) as read_only:
        found = subprocess.run(
            [*COMMAND, "check", path], stdout=read_only, stderr=subprocess.PIPE, text=True, env=os.environ | BUFFERED
        )
    [line] = found.stderr.splitlines()
    assert (found.returncode, line.startswith("chr2devil: error:")) == (2, True)


def test_many_open_files_do_no_harm_and_none_is_added(tmp_path):
    path, (soft, hard) = write(tmp_path, LOOP), resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < 2_048:
        pytest.skip("this system allows too few open files")
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (2_048, hard))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        for _ in range(1_100):
            stack.enter_context(open(os.devnull))
        before = set(os.listdir("/dev/fd"))
        assert checked(path)["program"]["verdict"] == "loops"
        assert set(os.listdir("/dev/fd")) <= before


# ---- Personal settings of SWI-Prolog, and the current folder


@pytest.mark.parametrize("variables", [{"HOME": ""}, {"XDG_CONFIG_HOME": ".config", "XDG_DATA_HOME": ".local/share"}])
def test_nothing_personal_is_loaded(variables, tmp_path):
    mark, pack = tmp_path / "mark", ".local/share/swi-prolog/pack/mine"
    telltale = f":- open('{mark}', write, Out), close(Out).\n"
    files = {
        ".config/swi-prolog/init.pl": f"{telltale}:- set_prolog_flag(autoload, false).\n",
        ".config/swi-prolog/lib/chr.pl": telltale,
        f"{pack}/pack.pl": "name(mine).\nversion('1.0.0').\n",
        f"{pack}/prolog/mine.pl": ":- module(mine, []).\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    path, env = write(tmp_path, LOOP), {name: str(tmp_path / folder) for name, folder in variables.items()}
    assert ": loops" in cli("check", path, env=env).stdout
    assert ": failed" in cli("run", path, "--query", "exists_source(library(mine))", env=env).stdout
    assert not mark.exists()


@pytest.mark.parametrize(("trust", "outcome"), [(False, Replayed.RUNS_ON), (True, Replayed.ENDS)])
def test_a_replay_without_trust_runs_in_an_empty_folder(trust, outcome, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    program = program_of(LOOP)
    with Replayer(CallGraph(program), list(program.constraints), trust, far_budget(), guards=()) as replayer:
        assert replayer.replay(term("expand_file_name('*', []), c"), 10_000) is outcome


def test_a_run_sees_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [run] = chr2devil.run(write(tmp_path, LOOP), query="exists_file('prog.pl')")["runs"]
    assert run["outcome"] == "succeeded"


# ---- The program's names


def test_the_engine_counts_whatever_the_constraints_are_called(tmp_path):
    names = "between/3, flag/3, current_flag/1, nb_setarg/3, format/3, sleep/1, call_with_inference_limit/3, pyrun/2"
    path = write(tmp_path, f":- chr_constraint {names}.\nr @ between(A, B, C) <=> flag(A, B, C), between(B, C, A).\n")
    [run] = chr2devil.run(path, query="between(a, b, c)", steps=20, trace=True)["runs"]
    assert (run["outcome"], run["firings"], run["pattern"], len(run["trace"])) == ("bound", {"r": 20}, ["r"], 20)
    assert checked(path)["program"]["verdict"] == "loops"


def test_the_witness_plays_whatever_the_constraints_are_called(tmp_path):
    """SWI-Prolog lists what a compiled witness calls and a program may redefine. Each name becomes a constraint."""
    rule = "r @ d(X) \\ c(X) <=> copy_term(X, _) | {}c(X).\n"
    plain, witness = write(tmp_path, f":- chr_constraint c/1, d/1.\n{rule.format('')}"), tmp_path / "devil.pl"
    witness.write_text(chr2devil.compile_file(plain))
    listing = """
        M = prog_devil,
        findall(Name/Arity, (
            current_predicate(_, M:Head), \\+ predicate_property(M:Head, imported_from(_)), clause(M:Head, Body),
            sub_term(Goal, Body), compound(Goal), functor(Goal, Name, Arity), atom_codes(Name, Codes),
            forall(member(Code, Codes), code_type(Code, csym)),
            predicate_property(M:Goal, imported_from(_)), \\+ predicate_property(system:Goal, iso)
        ), Calls),
        sort(Calls, Keys),
        forall(member(Key, Keys), writeln(Key))
    """
    keys = swipl(listing, witness).stdout.split()
    assert {"flag/3", "member/2", "nb_setarg/3", "put_attr/3"} <= set(keys)
    goals = [f"{name}({', '.join('X' * int(arity))}), " for name, arity in (key.split("/") for key in keys)]
    path = write(tmp_path, f":- chr_constraint c/1, d/1, {', '.join(keys)}.\n{rule.format(''.join(goals))}")
    [run] = chr2devil.run(path, steps=9, trace=True)["runs"]
    assert (run["outcome"], run["firings"]) == ("bound", {"r": 9})
    assert all(event["store"] and not event["store"].startswith("_") for event in run["trace"])


# ---- z3's global options


def test_the_callers_z3_options_are_neither_changed_nor_felt(tmp_path):
    script = """
import sys, chr2devil, z3
def options():
    return [z3.get_param(name) for name in ("ctrl_c", "rlimit", "timeout", "model", "pp.decimal")]
def check():
    before = options()
    report = chr2devil.check(sys.argv[1], timeout=600)
    assert options() == before, options()
    return report
plain = check()
z3.set_param("rlimit", 1, "timeout", 1, "model", False, "pp.decimal", True)
assert check() == plain
print(plain["files"][0]["program"]["verdict"])
"""
    path = write(tmp_path, ":- chr_constraint c/2.\nc(X, Y) <=> 2 * X < 3 * Y | Z is X + 2, W is Y + 1, c(Z, W).\n")
    found = python(script, path)
    assert (found.stdout, found.stderr) == ("terminates\n", "")


# ---- Signals


def waiting_run(tmp_path, sent, handler):
    """A `run` whose query has begun, and ends once the file `go` exists."""
    (tmp_path / "temporary").mkdir()
    text = ":- chr_constraint c/0.\nc <=> tell(begun), told, repeat, sleep(0.05), exists_file(go), !.\n"
    process = subprocess.Popen(
        [*COMMAND, "run", write(tmp_path, text), "--query", "c", "--timeout", "600"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
        preexec_fn=lambda: sent == signal.SIGKILL or signal.signal(sent, handler),
    )
    wait_until((tmp_path / "begun").exists)
    return process


@pytest.mark.parametrize("sent", [signal.SIGHUP, signal.SIGQUIT, signal.SIGKILL])
def test_no_signal_leaves_a_temporary_folder(sent, tmp_path):
    with waiting_run(tmp_path, sent, signal.SIG_DFL) as process:
        process.send_signal(sent)
    assert process.returncode == (-sent if sent == signal.SIGKILL else 128 + sent)
    wait_until(lambda: not os.listdir(tmp_path / "temporary"))


def test_nohup_is_respected(tmp_path):
    with waiting_run(tmp_path, signal.SIGHUP, signal.SIG_IGN) as process:
        process.send_signal(signal.SIGHUP)
        (tmp_path / "go").touch()
    assert process.returncode == 0
