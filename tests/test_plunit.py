"""Units of library(plunit). In each program `go` hangs, and would not if the unit were read in the obvious way."""

import pytest
from support import checked, outlasts

BEGIN, END, MODULE = ":- begin_tests(t).\n", ":- end_tests(t).\n", ":- module(m, [go/0]).\n"
NEEDS_A_FACT = "go :- p(0), go.\np(1).\n"
LACKS_A_FACT = "go :- ( p(0) -> true ; go ).\np(1).\n"
OPERATOR = "go :- N is 2 - 1 - 1, ( N =:= 0 -> true ; go ).\n"
PROGRAMS = {
    "an unknown option": f"{NEEDS_A_FACT}:- begin_tests(t, [timeout(5)]).\np(0).\n{END}",
    "an undecided condition": f"{NEEDS_A_FACT}:- if(current_prolog_flag(tests, true)).\n{BEGIN}:- endif.\np(0).\n",
    "its own begin_tests": f"{NEEDS_A_FACT}begin_tests(_).\nend_tests(_).\n{BEGIN}p(0).\n{END}",
    "optimised": f":- set_prolog_flag(optimise, true).\n{LACKS_A_FACT}{BEGIN}user:p(0).\n{END}",
    "an operator for the module": f"{MODULE}{BEGIN}:- op(500, xfy, m:(-)).\n{END}{OPERATOR}",
    "opened twice": f"{BEGIN}:- op(500, xfy, -).\n{END}{BEGIN}user:{OPERATOR}{END}",
    "it inherits": f"{MODULE}last(X, Y) :- last(X, Y).\n{BEGIN}m:go :- last([a], _).\n{END}",
    "named before it opens": f"{NEEDS_A_FACT}plunit_t:x.\n{BEGIN}p(0).\n{END}",
    "never loaded": f":- set_test_options([load(never)]).\n{LACKS_A_FACT}{BEGIN}user:p(0).\n{END}",
    "an asserted begin_tests": f"{NEEDS_A_FACT}:- assertz(begin_tests(_)).\n{BEGIN}p(0).\n{END}",
    "a dict is no goal": f"{NEEDS_A_FACT}:- begin_tests(t, [setup(t{{a: 1}})]).\np(0).\n{END}",
    "a test does not exist": f"{NEEDS_A_FACT}{BEGIN}test(a) :- true.\n:- if(\\+ current_predicate(test/1)).\n"
    f"user:p(0).\n:- endif.\n{END}",
    "a test is no predicate": f"test(_) :- test(a).\n{BEGIN}test(a) :- true.\n{END}go :- plunit_t:test(a).\n",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_unit_hides_no_loop(name, tmp_path):
    (path := tmp_path / "prog.pl").write_text(PROGRAMS[name])
    assert outlasts(path, "go, fail")
    assert checked(path, entries=["go/0"])["program"]["verdict"] != "terminates"


def test_an_ordinary_unit_costs_no_verdict(tmp_path):
    unit = ":- begin_tests(t, [setup(true)]).\n:- use_module(library(clpfd)).\ntest(a) :- go, 1 #= 1.\n"
    (path := tmp_path / "prog.pl").write_text(f"{MODULE}go.\n{unit}{END}")
    assert checked(path)["program"]["verdict"] == "terminates"
