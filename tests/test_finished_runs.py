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


@pytest.mark.parametrize(
    "goal",
    [
        "N is random(1000000)",
        "N is truncate(random_float() * 1000000)",
        "atom_concat(ran, dom, F), T =.. [F, 1000000], N is T",
        "format(atom(A), '~w', [_]), atom_length(A, N)",
        "with_output_to(atom(A), write(_)), atom_length(A, N)",
        "once(get_dict(_, _{zzq: 27, observed: 27}, N))",
        "arg(2, _{zzq: 27, observed: 27}, N)",
        "call_cleanup(between(1, 500, N), true)",
        "( char_type('\\xe9\\', alpha) -> N = 27 ; N = 0 )",
    ],
)
def test_a_run_that_may_differ_elsewhere_decides_nothing(goal, tmp_path):
    assert verdict(tmp_path, f"go :- {goal}, c(N).\n{COLLATZ}")["verdict"] != "terminates"
    assert checked(tmp_path / "prog.pl", query="go")["program"]["verdict"] != "terminates"


@pytest.mark.parametrize(
    "text",
    [
        ":- begin_tests(t).\nuser:p(0).\n:- end_tests(t).\np(27).\ngo :- p(N), c(N).\n",
        "?- begin_tests(t).\np(27).\n?- end_tests(t).\np(0).\ngo :- once(p(N)), c(N).\n",
        "attr_unify_hook(_, _).\n:- if(current_predicate(attr_unify_hook/2)).\np(0).\n:- else.\np(27).\n:- endif.\n"
        "go :- p(N), c(N).\n",
        ":- ( nl -> op(500, xfy, -) ; true ).\ngo :- N is 27 - 54 - 27, M is abs(N), c(M).\n",
        ":- dynamic q/0, prolog:message/3.\ngo :- \\+ q, c(0).\n",
        ":- begin_tests(t).\n:- op(500, xfy, -).\n:- end_tests(t).\ngo :- N is 2 - 1 - 1, ( N =:= 0 -> go ; true ).\n",
        ":- lists:op(500, xfy, -).\ngo :- N is 27 - 54 - 27, M is abs(N), c(M).\n",
        "constraints(a/1).\ngo :- constraints(a/N), M is N - 1, c(M).\n",
        ":- discontiguous q/0, attr_unify_hook/2.\ngo :- \\+ q, X is cos(0), N is truncate(X) - 1, c(N).\n",
        "/* no chr_constraint here */\nmaplist(_, _) :- c(0).\ngo :- L = [27], maplist(c, L).\n",
        "attr_unify_hook(_, _).\n:- module(m, [go/0]).\np(27).\nuser:p(0).\ngo :- p(N), c(N).\n",
        "/* no chr_constraint */\ngo :- Z = (rules - b), functor(Z, _, A), N is 2 - A, c(N).\n",
        "file_search_path(foo, bar).\ngo :- ( file_search_path(library, _) -> c(0) ; c(27) ).\n",
        ":- module(m, [go/0]).\n:- use_module(library(date)).\nuser:date_time_value(_, _, 27).\n"
        "go :- date_time_value(year, date(0, 1, 1, 0, 0, 0, 0, -, -), N), c(N).\n",
        "/* a ==> b */\nconstraints(a/1).\nconstraints(X) :- X = b.\ngo :- constraints(a/1), go.\n",
        ":- dynamic('==>'/2).\n'==>'(a, b).\ngo :- '==>'(a, b), go.\n",
        ":- table p/1.\np(27).\np(0).\ngo :- once(p(N)), c(N).\n",
        ":- dynamic p/1.\np(27 * sign(random(1000))).\ngo :- retract(p(E)), N is E, c(N).\n",
        "go :- ( t{zzq: 1, observed: 2} @> t{zzq: 2, observed: 1} -> true ; c(0) ).\n",
    ],
)
def test_neither_the_engine_nor_the_reader_decides_what_a_top_level_may_do_otherwise(text, tmp_path):
    assert verdict(tmp_path, text + COLLATZ)["verdict"] != "terminates"
    assert checked(tmp_path / "prog.pl", query="go")["program"]["verdict"] != "terminates"
