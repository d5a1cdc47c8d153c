"""Proofs that follow the program's own data from an entry. Each program stops, and with one slip it runs for ever."""

import pytest
from support import checked, outlasts, write

DOWN = "\ndown(0) :- !.\ndown(N) :- M is N - 1, down(M)."
WALK = "\nwalk([]).\nwalk([_|T]) :- walk(T)."
CLPFD = "\n:- use_module(library(clpfd))."

# The body of the rule for `go`, with the rest of the program; then the slip, as the old text and the new.
CASES = {
    "a proper list of unbound items": ("L = [_, _, _], walk(L)." + WALK, "_, _]", "_|_]"),
    "a list of a known length": ("length(L, 9), walk(L)." + WALK, "length(L, 9)", "length(L, _)"),
    "lists of lists": ("rows(Rs), maplist(walk, Rs).\nrows([[_, _], [_]])." + WALK, "[_]]", "_]"),
    "what findall returns": ("findall(_, member(_, [a, b]), L), walk(L)." + WALK, "walk(L)", "walk([L|_])"),
    "a sorted list": ("msort([[_], [a]], [L|_]), walk(L)." + WALK, "[[_],", "[_,"),
    "a table of facts": ("size(_, N), down(N).\nsize(a, 3).\nsize(b, 40)." + DOWN, "40", "-40"),
    "a remainder": ("size(K), N is K mod 7, down(N).\nsize(-3)." + DOWN, "mod", "rem"),
    "a test narrows an interval": ("between(-5, 5, N), N >= 0, down(N)." + DOWN, ">= 0", ">= -1"),
    "a type through the store": (
        "item([_, _]), use.\n:- chr_constraint item/1, use/0.\nitem(L), use <=> walk(L)." + WALK,
        "[_, _]",
        "[_|_]",
    ),
    "a lookup in the store": (
        "item(4), find_chr_constraint(item(N)), down(N).\n:- chr_constraint item/1." + DOWN,
        "item(4)",
        "item(-4)",
    ),
    "a constraint that computes": (
        "size(N), down(N).\n:- chr_constraint size/1.\nsize(N) <=> N = 5." + DOWN,
        "N = 5",
        "N = -5",
    ),
    "a global variable": ("nb_setval(size, 9), nb_getval(size, N), down(N)." + DOWN, "9)", "9), nb_setval(size, -1)"),
    "a closure from a table": ("job(G), call(G).\njob(down(3)).\njob(true)." + DOWN, "job(true)", "job(go)"),
    "a generator that comes to its cut": ("first.\nfirst :- between(1, inf, X), X > 9, !.", "X > 9", "X < 0"),
    "a visited list": (
        "visit(a, [a]).\nedge(a, b).\nedge(b, a).\nvisit(_, _).\n"
        "visit(X, Seen) :- edge(X, Y), \\+ memberchk(Y, Seen), visit(Y, [Y|Seen]).",
        "[Y|Seen]",
        "[Y]",
    ),
    "facts that are used up": (
        "drain.\n:- dynamic job/1.\njob(a).\njob(b).\ndrain :- retract(job(_)), !, drain.\ndrain.",
        "!, drain",
        "!, assertz(job(c)), drain",
    ),
    "a fact that is used up, and no table remembers it": (
        "drain.\n:- dynamic job/0.\njob.\n:- discontiguous take/0.\ntake :- retract(job).\ndrain :- take, drain.",
        "discontiguous",
        "table",
    ),
    "a first answer, with no table to fill": (
        "once(any(_)).\n:- discontiguous any/1.\nany(X) :- again(X).\nagain(0).\nagain(X) :- again(X).",
        "discontiguous",
        "table",
    ),
    "the first answer of a constraint": (
        "once(show).\n:- chr_constraint show/0.\nshow <=> row(0), nl.\nrow(9).\nrow(I) :- J is I + 1, row(J).",
        "once(show)",
        "once(show), show",
    ),
    "a first answer, with no other rule to try": (
        "once(show).\n:- chr_constraint show/0.\nshow <=> row(0).\nrow(9).\nrow(I) :- J is I + 1, row(J).",
        "show <=> row(0).",
        "show ==> row(0).\nshow <=> fail.",
    ),
    "a counter that meets its bound, beside a store with variables": (
        "cell(_), size(W), row(1, W).\n:- chr_constraint cell/1.\ncell(X) ==> X = 1.\nsize(3).\nsize(3000).\n"
        "row(X, W) :- X =:= W + 1, !.\nrow(X, W) :- ( X < 9 -> nl ; true ), Y is X + 1, row(Y, W).",
        "size(3).",
        "size(-3).",
    ),
    "a lookup that bounds a counter, in a large program": (
        "cell(1), rows(3), other(_).\n:- chr_constraint cell/1.\nrows(0).\nrows(R) :- row(R, 2), S is R - 1, rows(S).\n"
        "row(_, 0).\nrow(R, C) :- C > 0, find_chr_constraint(cell(R)), D is C - 1, row(R, D).\n"
        + "".join(f"other({number}).\n" for number in range(70)),
        "row(R, 2)",
        "row(R, 0)",
    ),
    "the permutations of a list": ("permutation([_, b, c], L), walk(L)." + WALK, "b, c]", "b|_]"),
    "data without a cycle": (
        "need(bike).\nneed(X) :- part(X, Y), need(Y).\npart(bike, wheel).\npart(wheel, rim).",
        "wheel, rim",
        "wheel, bike",
    ),
    "a tabled closure": (
        "path(a, _).\n:- table path/2.\npath(X, Z) :- path(X, Y), edge(Y, Z).\npath(X, Y) :- edge(X, Y).\n"
        "edge(a, b).\nedge(b, a).",
        "edge(b, a)",
        "edge(X, s(X))",
    ),
}


def program(tmp_path, text):
    return write(tmp_path, f":- chr_constraint go/0.\n% chr2devil: entry go/0\ngo <=> {text}")


@pytest.mark.parametrize("name", CASES)
def test_it_is_proved(name, tmp_path):
    found = checked(program(tmp_path, CASES[name][0]))["program"]
    assert found["verdict"] == "terminates"
    assert {assumption["kind"] for assumption in found["assumes"]} <= {"finite_terms"}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_with_one_slip_it_is_not_proved(name, tmp_path):
    text, old, new = CASES[name]
    path = program(tmp_path, text.replace(old, new, 1))
    assert outlasts(path, "go, fail")
    assert checked(path)["program"]["verdict"] != "terminates"


@pytest.mark.parametrize("goal", ["in(_, T)", "portray_clause(T)", "must_be(T, a)", "put_assoc(a, T, b, _)"])
def test_a_library_predicate_that_walks_a_term_needs_a_finite_one(goal, tmp_path):
    def holds_always(term):
        found = checked(program(tmp_path, f"T = {term}, {goal}.{CLPFD}"))["program"]
        return found["verdict"] == "terminates" and not found["assumes"]

    assert holds_always("1 \\/ 2")
    assert not holds_always("T \\/ 2")
