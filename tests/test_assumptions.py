"""No proof rests on an assumption that excludes every query, or the only one."""

import pytest
from support import HEADER, checked, outlasts, swipl, write

WALK = "\nwalk([]).\nwalk([_|T]) :- atom_string(a, _), walk(T)."
HIDDEN_CYCLE = "upcase_atom(a, A), A == 'A', append([A], L, L), walk(L)."
COUNTDOWN = "\nc(N) <=> N > 0 | M is N - 1, c(M)."
BOXED = "\nc(box(N)) <=> N > 0 | M is N - 1, c(box(M))."

# The program, its entry, and a query on it that runs for ever.
EXCLUDED = {
    "a cycle by a unification": ("go(N) :- L = [N|L], walk(L)." + WALK, "go(+int)", "go(1)"),
    "a cycle in a head": ("go(N) :- cell(N, L, L), walk(L).\ncell(N, [N|T], T)." + WALK, "go(+int)", "go(1)"),
    "a cycle by a recursion": ("go :- append([a], L, L), walk(L)." + WALK, "go/0", "go"),
    "a cycle in an example": ("% ?- go([a]).\ngo(Xs) :- append(Xs, L, L), walk(L)." + WALK, "go(+list)", "go([a])"),
    "a cycle on backtracking": ("go :- ( true ; append([a], L, L), walk(L) )." + WALK, "go/0", "go, fail"),
    "a cycle behind a goal that is not modelled": ("go :- " + HIDDEN_CYCLE + WALK, "go/0", "go"),
    "such a cycle for any argument": ("go(_) :- " + HIDDEN_CYCLE + WALK, "go/1", "go(1)"),
    "such a cycle in a program that is not run": ("go :- nl(user_error), " + HIDDEN_CYCLE + WALK, "go/0", "go"),
    "a cycle behind a long run": (
        "go :- forall(between(1, 5000, _), true), append([a], L, L), walk(L)." + WALK,
        "go/0",
        "go",
    ),
    "a cycle by a recursion, for any argument": ("go(N) :- append([N], L, L), walk(L)." + WALK, "go(+int)", "go(1)"),
    "an example that divides": ("% ?- c(10**20/3).\nc(N) :- N > 0, M is N - 1, c(M).", "c/1", "c(10**20/3)"),
    "an asserted generator": (":- dynamic t/0.\ngo :- assertz((t :- repeat)), t, fail.", "go/0", "go"),
    "an asserted clause whose head comes late": (":- dynamic t/0.\ngo :- H = t, assertz((H :- H)), t.", "go/0", "go"),
    "every permutation": ("go :- permutation(_, _), fail.", "go/0", "go"),
    "every position": ("go :- nth1(_, _, a, _), fail.", "go/0", "go"),
    "a generator inside a library's meta-predicate": ("go :- call_cleanup((repeat, fail), true).", "go/0", "go"),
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


@pytest.mark.slow
def test_a_query_that_is_seen_to_end_keeps_its_proof(tmp_path):
    path = write(tmp_path, "go :- upcase_atom(a, A), length(L, 2), L = [A|T], T = [_], walk(L)." + WALK)
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "terminates"


@pytest.mark.slow
@pytest.mark.parametrize("base", ["append([a], L, L), last(L, _).", HIDDEN_CYCLE + WALK])
def test_no_condition_assumes_away_a_cycle_that_each_call_makes(base, tmp_path):
    path = write(tmp_path, f"go(N) :- N > 0, M is N - 1, go(M).\ngo(0) :- {base}")
    assert outlasts(path, "go(1)")
    found = checked(path, entries=["go(+int)"])["program"]
    assert found["verdict"] != "terminates"
    assert not any(condition["assumes"] for condition in found["stops_when"])


def test_the_reason_names_the_rule_that_makes_a_cyclic_term(tmp_path):
    found = checked(write(tmp_path, ":- chr_constraint go/0.\ntie @ go <=> T = f(T), portray_clause(T)."))["program"]
    assert found["verdict"] == "unknown"
    assert "tie makes a cyclic term" in found["reason"]


def test_a_cycle_that_needs_an_unbound_argument_is_left_to_the_assumption(tmp_path):
    found = checked(write(tmp_path, ":- chr_constraint c/1.\nc(X) <=> X = f(X), portray_clause(X)."))["program"]
    assert (found["verdict"], [each["kind"] for each in found["assumes"]]) == ("terminates", ["finite_terms"])


def test_a_test_of_subsumption_wakes_constraints(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/1.\nc(s(X)) <=> c(X), subsumes_term(X, s(_)).")
    assert swipl("freeze(X, print(woken)), subsumes_term(X, s(_))").stdout == "woken"
    found = checked(path)["program"]
    assert found["verdict"] != "terminates" or "ground" in [each["kind"] for each in found["assumes"]]


@pytest.mark.parametrize("tables", ["other:p/1", "[p/1]", "p/1, q(least)", "p/1, q(lattice(3))"])
def test_a_declaration_that_makes_no_table_proves_nothing(tables, tmp_path):
    path = write(tmp_path, f":- table {tables}.\np(X) => p(X).")
    assert outlasts(path, "p(_)")
    assert checked(path, entries=["p/1"])["program"]["verdict"] != "terminates"


@pytest.mark.parametrize("goal", ["initialization(main, main)", "initialization(call_cleanup(main([]), true))"])
def test_what_a_directive_hands_to_a_library_is_an_entry(goal, tmp_path):
    text = f":- module(m, [ok/0]).\n{HEADER}ok.\nmain(X) :- main(X).\n:- {goal}."
    found = checked(write(tmp_path, text))["program"]
    assert "main/1" in found["entries"]
    assert found["verdict"] != "terminates"


@pytest.mark.parametrize(
    ("goal", "verdict"),
    [
        ("repeat", "unknown"),
        ("between(1, inf, _)", "unknown"),
        ("length(_, _)", "unknown"),
        ("maplist(=(a), _)", "unknown"),
        ("call_cleanup(count(1.0e20), true)", "unknown"),
        ("findall(_, fail, L), L = [], count(1.0e20)", "unknown"),
        ("G = repeat, call(G)", "unknown"),
        ("member(N, [1, 1.0e20]), count(N)", "unknown"),
        ("member(N, [1, 20]), count(N)", "terminates"),
        ("between(1, 100000, _)", "terminates"),
        ("member(_, [a, b])", "terminates"),
    ],
)
def test_a_directive_that_is_no_ground_query_needs_its_own_proof(goal, verdict, tmp_path):
    path = write(
        tmp_path,
        f"step :- nl.\ncount(N) :- N > 0, M is N - 1, count(M).\n:- initialization(({goal}, step, fail ; true)).",
    )
    assert checked(path)["program"]["verdict"] == verdict
    assert checked(path, entries=["step/0"])["program"]["verdict"] == "terminates"
