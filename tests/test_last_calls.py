"""A variable that SWI-Prolog 9.0.4 passes to a last call as two different ones."""

import pytest
from support import checked, outlasts, swipl, write

pytestmark = pytest.mark.skipif(
    swipl("current_prolog_flag(version, V), print(V)").stdout != "90004", reason="it is a fault of 9.0.4"
)

PAIR = "\npair(A, B) :- A == B, !.\npair(A, B) :- pair(A, B).\nno(a).\n"
SPLIT = ["\\+ W = s(V)", "( W = s(V) -> true ; true )", "( no(V), no(W) ; true )", "forall(no(W), W = s(V))"]
SPLIT += ["( V == W -> true ; V \\== W )", "( W = s(V) -> true ; V = _ )"]


@pytest.mark.parametrize("branch", SPLIT)
def test_a_clause_with_a_split_variable_gets_no_proof(branch, tmp_path):
    path = write(tmp_path, f"go :- p(u).\np(W) :- {branch}, !, pair(V, V).{PAIR}")
    assert outlasts(path, "go")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "unknown"


def test_nor_does_a_rule(tmp_path):
    path = write(
        tmp_path, f":- chr_option(debug, off).\n:- chr_constraint c/1.\nc(W) <=> {SPLIT[0]}, pair(V, V).{PAIR}"
    )
    assert outlasts(path, "c(u)")
    assert checked(path)["program"]["verdict"] == "unknown"


def test_nor_does_a_lambda(tmp_path):
    path = write(tmp_path, f":- use_module(library(yall)).\ngo :- call([W]>>({SPLIT[0]}, pair(V, V)), u).{PAIR}")
    assert outlasts(path, "go")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "unknown"


@pytest.mark.parametrize(
    "body", ["( W = s(V) -> true ; no(V) ), pair(V, V)", "\\+ W = s(V), pair(V, V), nl", "no(V), \\+ W = V, pair(V, V)"]
)
def test_other_clauses_keep_theirs(body, tmp_path):
    path = write(tmp_path, f"go :- p(u).\np(W) :- {body}.{PAIR}")
    assert not outlasts(path, "go")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "terminates"
