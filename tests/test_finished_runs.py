"""An entry without arguments gets `terminates` from a run to its end, but only if every call of it runs alike."""

import pytest
from support import checked, outlasts

COLLATZ = "c(1) :- !.\nc(N) :- ( N mod 2 =:= 0 -> M is N // 2 ; M is 3 * N + 1 ), c(M).\n"


def verdict(tmp_path, text):
    (path := tmp_path / "prog.pl").write_text(text)
    return checked(path, entries=["go/0"])["program"]


@pytest.mark.parametrize(
    "text",
    [
        "go :- between(1, 500, N), c(N).\n" + COLLATZ,
        "go :- X = f(a, f(b, f(a, X))), g(X).\ng(f(X, f(X, _))) :- !.\ng(f(_, X)) :- g(X).\n",
    ],
)
def test_a_run_through_all_answers_decides(text, tmp_path):
    found = verdict(tmp_path, text)
    assert (found["verdict"], found["assumes"]) == ("terminates", [])
    assert "SWI-Prolog ran each entry" in found["reason"]


@pytest.mark.parametrize(
    "text",
    [
        "go :- flag(k, N, N + 1), M is 27 - 27 * N, c(M).\n",
        ":- dynamic seen/0.\ngo :- ( seen -> c(0) ; assertz(seen), c(27) ).\n",
        ":- use_module(library(chr)).\n:- chr_constraint t/0.\nt, t <=> c(0).\ngo :- c(27), t.\n",
    ],
)
def test_a_second_call_may_differ(text, tmp_path):
    assert verdict(tmp_path, text + COLLATZ)["verdict"] != "terminates"
    assert outlasts(tmp_path / "prog.pl", "go, go")


def test_chance_leaves_it_open(tmp_path):
    assert verdict(tmp_path, "go :- N is random(1000000), c(N).\n" + COLLATZ)["verdict"] != "terminates"
