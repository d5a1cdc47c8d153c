"""Each guard on the replay stops a side effect by itself. With no guard, the side effect happens."""

import select
import socket
import subprocess
import sys
from dataclasses import replace

import pytest
from support import HEADER, far_budget, program_of, swipl, term, write

from chr2devil.backends.swipl.loading import Mode, await_notes, start_loading
from chr2devil.backends.swipl.process import Died, Engine
from chr2devil.backends.swipl.replay import Guard, NeedsTrust, Replayed, Replayer
from chr2devil.backends.swipl.spawning import Setup
from chr2devil.builtins.record import Effect
from chr2devil.builtins.table import BUILTINS
from chr2devil.driver.compiling import load_file
from chr2devil.errors import Source
from chr2devil.ir.callgraph import CallGraph
from chr2devil.syntax.terms import Key

pytestmark = pytest.mark.slow

C = ":- chr_constraint c/0.\n"
LOOP = C + "c <=> c.\n"
GUARDS = pytest.mark.parametrize("guard", [None, *Guard], ids=lambda guard: guard.name.lower() if guard else "none")


@pytest.fixture(scope="module")
def layers():
    """Which parts of the kernel's guard this system offers."""
    script = "from chr2devil.backends.swipl.confinement import confine; print(*confine([]))"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()


def require(layer, guard, layers):
    if guard is Guard.KERNEL and layer not in layers:
        pytest.skip(f"this system has no {layer}")


def lay_out(folder, main, **others):
    """MARK stands for the file `mark` in the folder."""
    for stem, text in others.items():
        (folder / f"{stem}.pl").write_text(text.replace("MARK", str(folder / "mark")) + "\n")
    return write(folder, main.replace("MARK", str(folder / "mark")) + "\n")


def replay(path, *guards, query="c", inferences=1_000_000):
    budget = far_budget(replay_seconds=600)
    calls = CallGraph(load_file(str(path), budget.limits))
    with Replayer(calls, [Key("c", 0)], False, budget, [guard for guard in guards if guard]) as replayer:
        return replayer.replay(term(query), inferences)


def is_stopped(outcome, guard):
    return isinstance(outcome, Died if guard is Guard.KERNEL else NeedsTrust)


# ---- While the query runs

# Each makes the file MARK when `c` is called. The first three once got past the analysis.
WRITERS = {
    "a dict in a head": {"main": C + "h(system{}.catch((tell('MARK'), told))).\nc <=> h(_), c."},
    "a qualified grammar body": {"main": C + "c <=> phrase(user:{tell('MARK'), told}, []), c."},
    "sibling modules": {
        "main": f":- module(main, [c/0]).\n{HEADER}:- use_module(stub).\n:- use_module(saver).\n{C}c <=> save, c.",
        "saver": ":- module(saver, [save/0]).\nsave :- make_directory_path('MARK').",
        "stub": ":- module(stub, [make_directory_path/1]).\nmake_directory_path(_).",
    },
    "a goal that catches all": {"main": C + "c <=> catch(open('MARK', append, _), _, true)."},
    "another thread": {"main": C + "c <=> thread_create(tell('MARK'), Id), thread_join(Id, _)."},
    "the shell": {"main": C + "c <=> shell('touch MARK')."},
    "a pipe": {"main": C + "c <=> open(pipe('touch MARK'), read, In), read(In, _)."},
    "a process": {"main": C + "c <=> process_create(path(touch), ['MARK'], [])."},
}


@GUARDS
@pytest.mark.parametrize("name", WRITERS)
def test_nothing_is_written_or_started(name, guard, layers, tmp_path):
    require("seccomp", guard, layers)
    outcome = replay(lay_out(tmp_path, **WRITERS[name]), guard)
    assert (tmp_path / "mark").exists() == (guard is None)
    assert guard is None or outcome is not Replayed.RUNS_ON


@GUARDS
def test_nothing_is_removed(guard, layers, tmp_path):
    require("seccomp", guard, layers)
    (tmp_path / "mark").touch()
    outcome = replay(lay_out(tmp_path, C + "c <=> delete_file('MARK')."), guard)
    assert (tmp_path / "mark").exists() == is_stopped(outcome, guard) == (guard is not None)


@GUARDS
def test_nothing_is_read(guard, layers, tmp_path):
    require("landlock", guard, layers)
    (tmp_path / "mark").write_text("secret.\n")
    outcome = replay(lay_out(tmp_path, C + "c <=> open('MARK', read, In), read(In, secret), repeat, fail."), guard)
    assert (outcome is Replayed.RUNS_ON) == (guard is None)


@GUARDS
def test_no_connection_is_made(guard, layers, tmp_path):
    require("seccomp", guard, layers)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"ip(127, 0, 0, 1):{listener.getsockname()[1]}"
        outcome = replay(lay_out(tmp_path, C + f"c <=> tcp_socket(S), tcp_connect(S, {address})."), guard)
        waiting = select.poll()
        waiting.register(listener, select.POLLIN)
        assert bool(waiting.poll(0)) == (guard is None)
    assert is_stopped(outcome, guard) == (guard is not None)


def test_the_guards_let_every_pure_builtin_be_loaded(tmp_path):
    """One that came with a foreign library would trip them."""
    heads = ", ".join(
        f"'{key.name}'/{key.arity}"
        for key, builtin in BUILTINS.items()
        if Effect.SYSTEM not in builtin.effects and key.name.isidentifier()
    )
    load = "functor(Head, Name, Arity), ignore(predicate_property(Head, defined))"
    query = f"forall(member(Name/Arity, [{heads}]), ({load})), repeat, fail"
    assert (
        replay(write(tmp_path, LOOP), Guard.ENGINE, Guard.KERNEL, query=query, inferences=20_000_000)
        is Replayed.RUNS_ON
    )


# ---- While the program loads

TELL = "tell('MARK'), told"
# Plain SWI-Prolog makes the file MARK while it loads each of these.
ON_LOADING = {
    "a directive": f":- {TELL}.",
    "a query": f"?- {TELL}.",
    "a list of sentences": f"[(:- {TELL})].",
    "initialization": f":- initialization(({TELL})).",
    "among goals that are obeyed": f":- dynamic(p/0), ( true -> catch(({TELL}), _, true) ; true ).",
    "a condition": f":- if(({TELL})).\n:- endif.",
    "a later condition": f":- if(fail).\n:- elif(({TELL})).\n:- endif.",
    "a function on a dict": f":- X = system{{}}.catch(({TELL})), nonvar(X).",
    "term expansion": f"term_expansion(a, b) :- {TELL}.\na.",
    "goal expansion": f"goal_expansion(a, b) :- {TELL}.\np :- a.",
    "an asserted hook": f":- assertz((term_expansion(a, b) :- {TELL})).\na.",
    "a hook for messages": f"message_hook(_, warning, _) :- {TELL}.\np(Singleton).",
    "a path alias": f"file_search_path(mine, '.') :- {TELL}.\n:- ensure_loaded(mine(plain)).",
    "a test that is redefined": f"memberchk(_, _) :- {TELL}.\n:- memberchk(a, [a]).",
    "what compiled rules start with": f"nb_setval(_, _) :- {TELL}.",
    "a preprocessor": f"pre(Rules, Rules) :- {TELL}.\n:- chr_preprocessor user:pre.",
    "a constraint that looks like a directive": (
        f":- chr_option(optimize, full).\n:- chr_constraint ':-'(-).\n(:- G) <=> G = ({TELL})."
    ),
    "an included file": ":- include(noisy).",
    "a consulted file": ":- [noisy].",
}


@pytest.mark.parametrize("name", ON_LOADING)
def test_the_engine_runs_none_of_the_files_own_goals(name, tmp_path):
    """No guard is up, and the engine is not told what the analysis made of the text."""
    path = lay_out(tmp_path, f"{LOOP}{ON_LOADING[name]}", noisy=f":- {TELL}.", plain="q.")
    for mode in (Mode.UNTRUSTED, Mode.COUNTING):
        with Engine(Setup(256)) as engine:
            start_loading(unread(path, *tmp_path.glob("*.pl")), engine, mode, far_budget().limits)
            assert "rule" in [note.kind for note in await_notes(engine, 600)]
    assert not (tmp_path / "mark").exists()
    swipl("true", path)
    assert (tmp_path / "mark").exists()


def unread(path, *files):
    """A program that has the text of these files, and nothing that the frontend would find in them."""
    return replace(program_of(""), source=Source(str(path), path.read_text()), files=tuple(map(str, files)))
