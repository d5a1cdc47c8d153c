"""Proofs that a whole program stops: what each technique proves, and what must never be proved."""

import pytest
from support import checked, outlasts, write

PROVED = {
    "reachability": (":- chr_constraint a/0, b/0.\n% chr2devil: entry a/0\na <=> true.\nb <=> b.", []),
    "an invariant from the entry": (
        ":- chr_constraint go/0, c/1.\n% chr2devil: entry go/0\ngo <=> c(10).\nc(0) <=> true.\n"
        "c(N) <=> M is N - 1, c(M).",
        [],
    ),
    "a natural number and rule order": (
        ":- chr_constraint c(+natural).\nc(0) <=> true.\nc(N) <=> M is N - 1, c(M).",
        [],
    ),
    "a bound held by a partner": (
        ":- chr_constraint to/1, c/1.\nto(L) \\ c(N) <=> N < L | M is N + 1, c(M).",
        ["integers"],
    ),
    "a multiset order": (":- chr_constraint g(+int).\ng(N) \\ g(M) <=> 0 < N, N =< M | K is M mod N, g(K).", []),
    "phases": (
        ":- chr_constraint c(+int, +int, +int).\n"
        "c(X, Y, Z) <=> X > 0 | A is X + Y, B is Y + Z, C is Z - 1, c(A, B, C).",
        [],
    ),
    "a case split": (
        ":- chr_constraint c(+int).\nc(X) <=> X > 0 | Y is X - 1, c(Y).\nc(X) <=> X < 0 | Y is X + 1, c(Y).",
        [],
    ),
    "nested loops": (
        ":- chr_constraint o(+int), i(+int, +int).\no(N) <=> N > 0 | i(N, 0).\n"
        "i(N, J) <=> J < N | K is J + 1, i(N, K).\ni(N, _) <=> M is N - 1, o(M).",
        [],
    ),
    "the partial-order solver": (
        ":- chr_constraint leq/2.\nleq(X, X) <=> true.\nleq(X, Y), leq(Y, X) <=> X = Y.\n"
        "leq(X, Y) \\ leq(X, Y) <=> true.\nleq(X, Y), leq(Y, Z) ==> leq(X, Z).",
        [],
    ),
    "duplicates among remainders": (
        ":- chr_constraint c(+int).\nc(X) \\ c(X) <=> true.\nc(X) ==> Y is (X + 1) mod 5, c(Y).",
        [],
    ),
    "values that only improve": (
        ":- chr_constraint e/2, p(?, ?, +int).\np(X, Y, N) \\ p(X, Y, M) <=> N =< M | true.\n"
        "e(X, Y), p(Y, Z, N) ==> M is N + 1, p(X, Z, M).",
        [],
    ),
    "an exchange in the standard order": (
        ":- chr_constraint a(+int, +).\na(I, V), a(J, W) <=> I > J, V @< W | a(I, W), a(J, V).",
        [],
    ),
    "a helper that posts": (
        ":- chr_constraint all(+), one/1.\nall(L) <=> each(L).\neach([]).\neach([X|Xs]) :- one(X), each(Xs).",
        ["finite_terms"],
    ),
    "a cleanup that posts": (
        ":- chr_constraint c(+int), d/0.\nc(N) <=> N > 0 | M is N - 1, setup_call_cleanup(true, c(M), d).",
        [],
    ),
    "many separate countdowns, each with its own assumption": (
        "".join(f":- chr_constraint c{n}/2.\nc{n}(N, T) <=> N > {n} | M is N - 1, c{n}(M, T).\n" for n in range(30)),
        ["integers"],
    ),
    "a cut in a helper": (
        ":- chr_constraint go(+int), n/1.\ngo(N) <=> down(N).\ndown(N) :- N =< 0, !.\n"
        "down(N) :- n(N), M is N - 1, down(M).",
        [],
    ),
    "finitely many answers": (":- chr_constraint go(+int), n/1.\ngo(N) <=> between(1, N, X), n(X).", []),
    "maplist": (":- chr_constraint all(+), one/1.\nall(L) <=> maplist(one, L).", ["finite_terms"]),
    "an unseen helper": (":- chr_constraint c/1.\nc(X) <=> somewhere_else(X).", ["ground", "helper"]),
}

# Each has a query that runs for ever and that is within every assumption a proof could make, or that the comment names.
NODEBUG = ":- chr_option(debug, off).\n"
TRAPS = {
    "variables have no lasting order": (":- chr_constraint c/2.\nc(A, B) <=> A @< B | c(B, A).", "c(_, _)"),
    "a locked guard still wakes": (":- chr_constraint c/1.\nc(X) <=> X = s(Y) | c(Y), c(Y).", "c(s(_))"),
    "a broken + mode binds": (":- chr_constraint go/0, c(+).\ngo <=> c(_).\nc(s(X)) <=> c(X).", "go"),
    "a broken type drops the guard": (
        NODEBUG + ":- chr_constraint c(+natural).\nc(N) <=> N >= 0 | M is N - 1, c(M).",
        "c(3)",
    ),
    "a float from a template": (
        ":- chr_constraint go/0, c/1.\ngo <=> big(X), c(X).\nbig(X) :- findall(1.0e20, true, [X]).\n"
        "c(N) <=> N > 0 | M is N - 1, c(M).",
        "go",
    ),
    "a built-in binds through its result": (
        ":- chr_constraint c/1.\nc(s(X)) <=> term_variables(X, [s(_)]), c(X).",
        "c(s(_))",
    ),
    "a compiled lambda shares nothing": (
        ":- use_module(library(yall)).\n:- chr_constraint c(+int).\n"
        "c(N) <=> N > 0 | maplist([X]>>(N = 0 -> c(X) ; true), [1]).",
        "c(1)",
    ),
    "the compiler loses a variable of a kept head": (
        ":- chr_constraint go/0, p/2, q/0.\ngo <=> q, p(f(1), 1).\np(f(X), X) \\ q <=> var(X) | go.",
        "go",
    ),
    "a copy takes frozen goals along": (
        ":- chr_constraint go/0, c/1, t/0.\ngo <=> freeze(X, t), c(X), t.\nc(X), t <=> copy_term(X, Y), c(X), Y = 1.",
        "go",
    ),
    "a cleanup after a failure": (
        ":- chr_constraint go/0, c/0.\ngo <=> repeat_with(c).\nc <=> nb_setval(again, yes).\n"
        "repeat_with(G) :- nb_setval(again, no), \\+ call_cleanup(fail, G), nb_getval(again, yes), go.",
        "go",
    ),
    "a cleanup at a cut": (
        ":- chr_constraint go/0, c/1.\n"
        "go <=> nb_setval(v, 0), once(( call_cleanup(member(_, [a, b]), c(X)), X = 1 )), nb_getval(v, 1), go.\n"
        "c(1) <=> nb_setval(v, 1).",
        "go",
    ),
    "a frozen variable is not free": (
        ":- chr_constraint go/0.\ngo <=> freeze(X, fail), p(X).\np(0) :- !.\np(X) :- p(X).",
        "go",
    ),
    "a test of the user's own": (
        ":- chr_constraint c/1.\nc([]) <=> is_list([]) | true.\nc([]) <=> c([]).\nis_list(_) :- fail.",
        "c([])",
    ),
    "a variable before a bar": (":- chr_constraint c/0.\nc <=> p.\np :- G = (true -> fail), ( G | c ).", "c"),
    "the iso flag makes floats": (
        ":- set_prolog_flag(iso, true).\n:- chr_constraint c(+).\nc(N) <=> N > 0 | M is N ** 1 - 1, c(M).",
        "c(100000000000000000000)",
    ),
    "removed duplicates come back": (
        ":- chr_constraint p/0, q/0.\np \\ p <=> true.\np ==> q.\np, q <=> p.",
        "p",
    ),
    "a strict test keeps equal values": (
        ":- chr_constraint p(+int).\np(A) \\ p(B) <=> A < B | true.\np(A) ==> p(A).",
        "p(0)",
    ),
    "an earlier rule is too late for a partner": (
        ":- chr_constraint c/1, d/0.\nc(_) ==> d.\nc(0) <=> true.\nd, c(N) <=> c(N).",
        "c(0)",
    ),
    "endless answers": (":- chr_constraint c/1.\nc(N) <=> length(_, N).", "c(_), fail"),
}


@pytest.mark.parametrize("name", PROVED)
def test_proved(name, tmp_path):
    text, assumes = PROVED[name]
    program = checked(write(tmp_path, text))["program"]
    assert (program["verdict"], [assumption["kind"] for assumption in program["assumes"]]) == ("terminates", assumes)


@pytest.mark.parametrize("name", TRAPS)
@pytest.mark.slow
def test_trap(name, tmp_path):
    text, query = TRAPS[name]
    path = write(tmp_path, text)
    assert outlasts(path, query)
    program = checked(path)["program"]
    excuses = ["ground"] if "_" in query else []
    assert program["verdict"] != "terminates" or any(found["kind"] in excuses for found in program["assumes"])


@pytest.mark.slow
def test_print_can_call_portray(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/0.\nc <=> print(x).\nportray(x) :- c.")
    assert checked(path)["program"]["verdict"] == "unknown"


def test_only_the_needed_arguments_are_assumed_and_the_declaration_is_named(tmp_path):
    rule = "c(N, Sum, Tag) <=> N > 0 | M is N - 1, S is Sum + N, c(M, S, Tag)."
    program = checked(write(tmp_path, f":- chr_constraint c/3.\n{rule}"))["program"]
    assert [found["text"] for found in program["assumes"]] == ["the query gives integers for argument 1 of c/3"]
    assert "c(+int, ?, ?)" in program["hints"][0]
    assert checked(write(tmp_path, f":- chr_constraint c(+int, ?, ?).\n{rule}"))["program"]["assumes"] == []


def test_a_program_cannot_name_the_control_constructs_of_the_analysis(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/0.\nc <=> '$approximation'(true).\n")
    assert checked(path)["program"]["verdict"] == "unknown"
