"""No proof rests on an assumption that excludes every query, or the only one."""

import pytest
from support import checked, outlasts, write

WALK = "\nwalk([]).\nwalk([_|T]) :- atom_string(a, _), walk(T)."
COUNTDOWN = "\nc(N) <=> N > 0 | M is N - 1, c(M)."
BOXED = "\nc(box(N)) <=> N > 0 | M is N - 1, c(box(M))."

# The program, its entry, and a query on it that runs for ever.
EXCLUDED = {
    "a cycle by a unification": ("go(N) :- L = [N|L], walk(L)." + WALK, "go(+int)", "go(1)"),
    "a cycle in a head": ("go(N) :- cell(N, L, L), walk(L).\ncell(N, [N|T], T)." + WALK, "go(+int)", "go(1)"),
    "a cycle by a recursion": ("go :- append([a], L, L), walk(L)." + WALK, "go/0", "go"),
    "a cycle in an example": ("% ?- go([a]).\ngo(Xs) :- append(Xs, L, L), walk(L)." + WALK, "go(+list)", "go([a])"),
    "a declared float": (":- chr_constraint c(+float)." + COUNTDOWN, "c/1", "c(1.0e20)"),
    "a float that may be unbound": (":- chr_constraint c(?float)." + COUNTDOWN, "c/1", "c(1.0e20)"),
    "a declared float under a mode": (":- chr_constraint c(+float)." + COUNTDOWN, "c(+)", "c(1.0e20)"),
    "a float in a declared type": (
        ":- chr_type t ---> box(float).\n:- chr_constraint c(+t)." + BOXED,
        "c/1",
        "c(box(1.0e20))",
    ),
    "a float in a named type": (
        ":- chr_type t ---> box(float).\n:- chr_constraint c/1." + BOXED,
        "c(+t)",
        "c(box(1.0e20))",
    ),
    "a type with no integer": (
        ":- chr_type t ---> pi.\n:- chr_constraint c(+t).\nc(N) <=> N > 0 | random(_), c(N).",
        "c/1",
        "c(pi)",
    ),
    "an asserted recursion": (":- dynamic t/0.\ngo :- assertz((t :- t)), t.", "go/0", "go"),
    "an asserted recursion that is not declared": ("go :- assertz((t :- u)), assertz((u :- t)), t.", "go/0", "go"),
    "an asserted call of the entry": (":- dynamic t/0.\ngo :- G = go, assertz((t :- G)), t.", "go/0", "go"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXCLUDED)
def test_a_loop_is_not_assumed_away(name, tmp_path):
    text, entry, query = EXCLUDED[name]
    path = write(tmp_path, text)
    assert outlasts(path, query)
    assert checked(path, entries=[entry])["program"]["verdict"] != "terminates"


def test_the_reason_names_the_rule_that_makes_a_cyclic_term(tmp_path):
    found = checked(write(tmp_path, ":- chr_constraint go/0.\ntie @ go <=> T = f(T), portray_clause(T)."))["program"]
    assert found["verdict"] == "unknown"
    assert "tie makes a cyclic term" in found["reason"]


def test_a_cycle_that_needs_an_unbound_argument_is_left_to_the_assumption(tmp_path):
    found = checked(write(tmp_path, ":- chr_constraint c/1.\nc(X) <=> X = f(X), portray_clause(X)."))["program"]
    assert (found["verdict"], [each["kind"] for each in found["assumes"]]) == ("terminates", ["finite_terms"])


@pytest.mark.parametrize(
    ("goal", "verdict"),
    [
        ("repeat", "unknown"),
        ("between(1, inf, _)", "unknown"),
        ("length(_, _)", "unknown"),
        ("between(1, 100000, _)", "terminates"),
        ("member(_, [a, b])", "terminates"),
    ],
)
def test_a_directive_that_backtracks_for_ever_gets_no_proof(goal, verdict, tmp_path):
    path = write(tmp_path, f"step :- nl.\n:- initialization(({goal}, step, fail ; true)).")
    assert checked(path)["program"]["verdict"] == verdict
    assert checked(path, entries=["step/0"])["program"]["verdict"] == "terminates"
