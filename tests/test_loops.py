"""Looping queries: finding, proving, replaying and explaining them."""

import pytest
from support import checked, outlasts, swipl, write

import chr2devil

LOOPS = {
    "after a billion steps": (
        ":- chr_constraint go/0, c(+int), d/0.\n% chr2devil: entry go/0\ngo <=> c(0).\n"
        "c(N) <=> N < 1000000000 | M is N + 1, c(M).\nc(_) <=> d.\nd <=> d.",
        "go",
    ),
    "only above a threshold": (":- chr_constraint c(+int).\nc(N) <=> N > 70000 | M is N + 3, c(M).", "c(70001)"),
    "an inner loop that gets longer": (
        ":- chr_constraint c(+int, +int).\nc(I, N) <=> I > 0 | J is I - 1, c(J, N).\n"
        "c(0, N) <=> N >= 0 | M is N + 1, c(M, M).",
        "c(0, 0)",
    ),
    "past duplicate removal, by numbers": (
        ":- chr_constraint c/1.\nc(X) \\ c(X) <=> true.\nc(X) ==> Y is X + 1, c(Y).",
        "c(0)",
    ),
    "past duplicate removal, by terms": (":- chr_constraint c/1.\nc(X) \\ c(X) <=> true.\nc(X) ==> c(s(X)).", "c(a)"),
    "on a constraint named like a grammar rule": (
        ":- op(900, xfx, -->).\n:- chr_constraint (-->)/2.\nX --> Y <=> Y --> X.",
        "a --> a",
    ),
    "on a value that is given again": (
        ":- chr_constraint add/2, link/2.\n% chr2devil: entry add(+int, +int)\nadd(T, E) <=> link(0-s, T-E).\n"
        "link(A, A) <=> true.\nlink(A, B), link(A, C) <=> before(A, B), before(B, C) | link(A, B), link(B, C).\n"
        "before(S-_, T-_) :- S =< T.",
        "add(1, 0), add(1, 1), add(1, 0), add(2, 0)",
    ),
    "in a guard": (":- chr_constraint c/0.\nc <=> spin(0) | true.\nspin(N) :- M is N + 1, spin(M).", "c"),
    "on backtracking only": (":- chr_constraint c/1.\nc(N) <=> between(1, inf, N).", "c(_), fail"),
    "within a declared type": (
        ":- chr_type colour ---> red ; green.\n:- chr_constraint c(+colour).\nc(red) <=> true.\nc(X) <=> c(X).",
        "c(green)",
    ),
    "inside a module": (
        ":- module(m, []).\n:- use_module(library(chr)).\n:- op(700, xfx, ~>).\n:- chr_constraint (~>)/2.\n"
        "X ~> Y <=> Y ~> X.",
        "m: ~>(a, a)",
    ),
}


@pytest.mark.parametrize("name", LOOPS)
@pytest.mark.slow
def test_the_query_is_small_and_loops(name, tmp_path):
    text, query = LOOPS[name]
    path = write(tmp_path, text)
    program = checked(path)["program"]
    assert (program["verdict"], program["query"].replace(" : ", ": ")) == ("loops", query)
    assert outlasts(path, program["query"])


@pytest.mark.slow
def test_a_long_run_with_no_proof_either_way_is_at_most_suspect(tmp_path):
    text = (
        ":- chr_constraint go/0, c/1.\n% chr2devil: entry go/0\ngo <=> c(0.5).\nc(X) <=> X < 1.0e9 | Y is X + 1, c(Y)."
    )
    program = checked(write(tmp_path, text))["program"]
    assert (program["verdict"], program["query"]) == ("suspect", "go")


WAIT = "% chr2devil: entry go/0\ngo <=> wait(200000).\nwait(N) <=> N > 0 | M is N - 1, wait(M).\n"
# Each ends, but only after more steps than a replay takes.
NO_LOOPS = {
    "include keeps its items": ":- chr_constraint c/0.\nwait(0) <=> c.\n"
    "c <=> include(integer, [1], [X]), ( var(X) -> c ; true ).",
    "only inspected arguments wake": (
        ":- chr_constraint b/2, c/2, spin/0.\nwait(0) <=> b(X, old), b(X, new), c(X, first), X = 0.\n"
        "c(0, _), b(_, Which) <=> ( Which == old -> spin ; true ).\nspin <=> spin."
    ),
    "format raises": ':- chr_constraint c/0.\nwait(0) <=> c.\nc <=> format("~w ~w", [a]), c.',
    "a binding breaks a type": ":- chr_constraint v(?int), c/0.\nv(0) <=> true.\nwait(0) <=> v(X), X = a, c.\nc <=> c.",
    "the optimiser compares before it has a partner": (
        ":- chr_option(debug, off).\n:- chr_constraint c/0, m/1, u/0.\nwait(0) <=> m(a), c.\n"
        "u \\ m(N) <=> N > 0 | true.\nc <=> c."
    ),
    "a lock raises": (
        ":- chr_option(check_guard_bindings, error).\n:- chr_constraint c/1.\nwait(0) <=> c(_).\n"
        "c(X) <=> X = a | true.\nc(X) <=> c(X)."
    ),
    "rationals are exact": (
        ":- set_prolog_flag(prefer_rationals, true).\n:- chr_constraint c/0.\nwait(0) <=> c.\n"
        "c <=> X is 1 / 2, float(X) | c."
    ),
    "a directive adds a fact": (
        ":- dynamic done/0.\n:- atom_concat(asse, rtz, A), call(A, done).\n:- chr_constraint c/0.\n"
        "wait(0) <=> c.\nc <=> \\+ done | c."
    ),
}


@pytest.mark.parametrize("name", NO_LOOPS)
@pytest.mark.slow
def test_a_program_that_ends_late_is_not_called_a_loop(name, tmp_path):
    path = write(tmp_path, f":- chr_constraint go/0, wait/1.\n{WAIT}{NO_LOOPS[name]}")
    assert swipl("catch(go, _, true), write(ended)", path).stdout.endswith("ended")
    assert checked(path)["program"]["verdict"] != "loops"


@pytest.mark.parametrize(
    "text",
    [
        "c <=> X = system{}.catch(tell(MARK), _), c, X = X.",
        "c <=> ( tell(MARK) | true ), c.\n'|'(_, _).",
        "c <=> $(tell(MARK)), c.\n$(_).",
        "c <=> format('~`\\n@', [tell(MARK)]), c.",
        ":- use_module(own).\nc <=> tell(MARK), c.",
        "c <=> c.\nd <=> (:- a).\nuser:(:- tell(MARK)).",
    ],
)
@pytest.mark.slow
def test_a_goal_in_disguise_is_not_run(text, tmp_path):
    mark = tmp_path / "mark"
    (tmp_path / "own.pl").write_text(":- module(own, []).\ntell(_).\n")
    [report] = chr2devil.check(write(tmp_path, ":- chr_constraint c/0, d/0.\n" + text.replace("MARK", f"'{mark}'")))[
        "files"
    ]
    assert report["errors"] or report["program"]["verdict"] != "loops"
    assert not mark.exists()


def test_the_query_is_written_under_the_operators_of_the_top_level(tmp_path):
    text = (
        ":- module(m, [c/1, op(200, xfy, -)]).\n:- use_module(library(chr)).\n:- chr_constraint c/1.\n"
        "c(-(-(a, b), c)) <=> c(-(-(a, b), c))."
    )
    path = write(tmp_path, text)
    assert outlasts(path, checked(path)["program"]["query"])


def test_exports_are_the_entries(tmp_path):
    text = ":- module(m, [a/0]).\n:- use_module(library(chr)).\n:- chr_constraint a/0, b/0.\na <=> true.\nb <=> b."
    path = write(tmp_path, text)
    assert checked(path)["program"]["verdict"] == "terminates"
    assert checked(path, entries=["b/0"])["program"]["query"] == "m:b"


def test_no_directive_runs_and_output_is_discarded(tmp_path, capfd):
    mark = tmp_path / "mark"
    directives = f":- tell('{mark}'), told.\n:- initialization(tell('{mark}')).\nportray(_) :- tell('{mark}').\n"
    path = write(tmp_path, f":- chr_constraint c/0.\n{directives}c <=> write(noise), c.")
    assert checked(path)["program"]["verdict"] == "loops"
    assert not mark.exists()
    assert "noise" not in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    "goal",
    ["tell(MARK), told", "G = tell(MARK), call(G)", "format('~@', [tell(MARK)])", "make_directory(MARK)", "helper"],
)
@pytest.mark.slow
def test_a_program_that_can_touch_files_is_replayed_only_on_trust(goal, tmp_path):
    mark = tmp_path / "mark"
    text = f":- chr_constraint c/0, d/0.\nc <=> c.\nd <=> {goal}.\nhelper :- tell(MARK), told."
    path = write(tmp_path, text.replace("MARK", f"'{mark}'"))
    program = checked(path)["program"]
    assert (program["verdict"], "--trust" in program["reason"]) == ("suspect", True)
    assert checked(path, trust=True)["program"]["verdict"] == "loops"
    assert not mark.exists()


@pytest.mark.slow
def test_an_unsafe_goal_in_the_loop_itself_is_not_run(tmp_path):
    mark = tmp_path / "mark"
    path = write(tmp_path, f":- chr_constraint c/0.\nc <=> tell('{mark}'), told, c.")
    assert "--trust" in checked(path)["program"]["reason"]
    assert not mark.exists()
    assert checked(path, trust=True)["program"]["verdict"] == "suspect"
    assert mark.exists()


def test_an_iteration_that_wanders_is_tried_on_integers_that_cycle(tmp_path):
    rule = "root(A, X) <=> abs(X * X - A) > 0.001 | Y is (X + A / X) / 2, root(A, Y)."
    path = write(tmp_path, f":- chr_constraint root/2.\n{rule}\n")
    found = checked(path)["program"]
    assert found["verdict"] == "loops" and outlasts(path, found["query"])


@pytest.mark.slow
def test_an_optimised_constraint_is_not_replayed_as_a_grammar_rule(tmp_path):
    text = ":- op(900, xfx, -->).\n:- chr_constraint (-->)/2.\nX --> Y <=> Y --> X.\n:- chr_option(debug, off)."
    program = checked(write(tmp_path, text))["program"]
    assert program["verdict"] == "suspect"
    assert "own -->/2" in program["reason"]
