"""Proofs for plain Prolog. Each program stops in its mode, and with one slip a query in that mode runs for ever."""

import pytest
from support import checked, outlasts

PRED = "\npred(z, z).\npred(s(N), N)."
UNLESS = "\nunless(G) :- call(G), !, fail.\nunless(_)."
JOIN = "\njoin(nil, L, L).\njoin(c(X, A), B, c(X, C)) :- join(A, B, C)."
DOWN = "\ndown(0).\ndown(N) :- M is N - 1, down(M)."

# The entry and the program; the slip, as the old text and the new; and a query that then loops.
CASES = {
    "a negated call": ("p(+)", "p(N) :- \\+ zero(N), pred(N, M), p(M).\nzero(z)." + PRED, "zero(z)", "zero(o)", "p(z)"),
    "negation by cut": ("p(+)", "p(N) :- unless(N = z), pred(N, M), p(M)." + PRED + UNLESS, "!, ", "", "p(z)"),
    "a call that meets only a fact": (
        "p(+, ?)",
        "p(N, N).\np(s(N), out(_)) :- p(s(N), s(M)), p(M, out(_)).",
        "p(s(N), s(M))",
        "p(s(s(N)), s(M))",
        "p(s(z), out(_))",
    ),
    "an exact relation under a filter": (
        "p(+)",
        "p(A) :- take(A, B), take(B, C), take(D, C), p(D).\ntake(c(_, T), T).\ntake(c(H, T), c(H, U)) :- take(T, U).",
        "take(B, C)",
        "B = C",
        "p(c(a, nil))",
    ),
    "a cut after a call": (
        "p(+)",
        "p(N) :- zero(N), !.\np(N) :- pred(N, M), p(M).\nzero(z)." + PRED,
        ", !",
        "",
        "p(z)",
    ),
    "a cut in one branch": (
        "p(+)",
        "p(N) :- \\+ stop(N), pred(N, M), p(M).\nstop(N) :- ( N = a, fail ; N = z )." + PRED,
        "N = a, fail",
        "!, fail",
        "p(z)",
    ),
    "a second cut": (
        "p(+)",
        "p(N) :- \\+ stop(N), pred(N, M), p(M).\nstop(N) :- N = a, !, fail.\nstop(z)." + PRED,
        "N = a",
        "N = _",
        "p(z)",
    ),
    "an unbound term matches": ("p(?)", "p(z) :- !.\np(s(N)) :- p(N).", ":- !", "", "p(_)"),
    "a test before the head binds": (
        "p(?)",
        "p(X) :- var(X), !.\np(s(N)) :- p(N).",
        "var(X), !",
        "nonvar(X), !, fail.\np(X) :- X = s(N), !, p(N)",
        "p(_)",
    ),
    "a frozen term need not match": (
        "go/0",
        "go :- p(_).\np(X) :- ban(X), X = z, !.\np(s(N)) :- p(N).\nban(_).",
        "ban(_)",
        "ban(X) :- dif(X, z)",
        "go",
    ),
    "only the first answer": ("go/0", "go :- down(5), !." + DOWN, ", !", "", "go"),
    "output before the cut": ("go/0", "go :- down(5), X is 1, write(X), nl, !." + DOWN, "X is 1", "2 is 1", "go"),
    "a base case that cannot fail": (
        "go/0",
        "go :- once(down(5)).\ndown(0) :- show([a, b]).\ndown(N) :- M is N - 1, down(M)."
        "\nshow([]).\nshow([X|Xs]) :- write(X), show(Xs).",
        "show([]).",
        "",
        "go",
    ),
    "a condition": ("go/0", "go :- ( down(3) -> true ; true )." + DOWN, "->", "*->", "go"),
    "a constraint that cannot fail": (
        "go/0",
        ":- use_module(library(chr)).\n:- chr_constraint c/0.\nc <=> nl.\ngo :- down(2), c, !." + DOWN,
        "<=> nl",
        "<=> fail",
        "go",
    ),
    "one level of a recursion": (
        "p(+, +)",
        "p(_, nil) :- !.\np(nil, _) :- !.\np(A, C) :- join(A, B, C), p(A, B)." + JOIN,
        "p(nil, _) :- !.",
        "",
        "p(nil, c(a, nil))",
    ),
    "a groundness dependency": (
        "p(+, +)",
        "p(A, T) :- join(A, Hole, L), Hole = T, walk(L).\nwalk(nil).\nwalk(c(_, L)) :- walk(L)." + JOIN,
        "Hole = T",
        "Hole = c(T, _)",
        "p(nil, nil)",
    ),
    "a heavier argument": (
        "p(+)",
        "p(and(and(A, B), C)) :- p(and(A, and(B, C))).\np(and(x, B)) :- p(B).",
        "p(and(x, B)) :- p(B)",
        "p(and(A, and(B, C))) :- p(and(and(A, B), C))",
        "p(and(and(x, x), x))",
    ),
    "a length of other cells": (
        "p(+)",
        "p(c(A, c(B, L))) :- join(A, B, C), p(c(c(C, C), L))." + JOIN,
        "c(C, C), L)",
        "nil, c(nil, L))",
        "p(c(nil, c(nil, nil)))",
    ),
    "arguments that change places": (
        "p(+, +)",
        "p(z, s(N)) :- p(s(N), N).\np(s(M), N) :- p(N, M).",
        "p(N, M)",
        "p(M, s(N))",
        "p(z, s(z))",
    ),
    "a relation from a convex hull": (
        "p(+)",
        "p(s(N)) :- third(N, T), triple(T, M), p(M).\nthird(z, z).\nthird(s(s(s(N))), s(T)) :- third(N, T)."
        "\ntriple(z, z).\ntriple(s(T), s(s(s(N)))) :- triple(T, N).",
        "triple(z, z)",
        "triple(z, s(z))",
        "p(s(z))",
    ),
    "an argument filter": (
        "p(+)",
        "p(N) :- grow(N, T), visit(T).\ngrow(z, tip).\ngrow(s(N), t(T, _, T)) :- grow(N, T)."
        "\nvisit(tip).\nvisit(t(L, _, R)) :- visit(L), visit(R).",
        "t(L, _, R)",
        "t(L, R, _)",
        "p(s(z))",
    ),
}


def verdict(folder, entry, text):
    path = folder / "prog.pl"
    path.write_text(text + "\n")
    return path, checked(path, entries=[entry])["program"]


@pytest.mark.parametrize("name", CASES)
def test_it_is_proved(name, tmp_path):
    _, found = verdict(tmp_path, *CASES[name][:2])
    assert found["verdict"] == "terminates"
    assert {assumption["kind"] for assumption in found["assumes"]} <= {"finite_terms"}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_with_one_slip_it_is_not_proved(name, tmp_path):
    entry, text, old, new, query = CASES[name]
    path, found = verdict(tmp_path, entry, text.replace(old, new, 1))
    assert outlasts(path, f"{query}, fail", 20_000)  # each answer of an endless generator can cost more than the last
    assert found["verdict"] != "terminates"


def test_recursion_through_a_condition_is_narrowed_only_so_deep(tmp_path):
    _, found = verdict(tmp_path, "p(+)", "p(z) :- ( p(z) -> atom(z) ; z = f(_) ).\np(s(X)) :- p(X).")
    assert (found["verdict"], found["query"]) == ("loops", "p(z)")
