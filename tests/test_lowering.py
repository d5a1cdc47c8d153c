"""Meta-calls are lowered before their variables are bound. What they are bound to later must still count."""

import pytest
from support import checked, outlasts, write

EDGE = "\nedge(a, b)."
# The body of `c <=> go` and `go :- ...`. Each runs for ever on the query `c`.
LOOPS = {
    "a template that is bound later": "Row = K-V, setof(Row, edge(K, V), _), ( var(K) -> c ; true )." + EDGE,
    "a quantifier that is bound later": "Vs = [Y], bagof(X, Vs^edge(X, Y), _), ( var(Y) -> c ; true )." + EDGE,
    "a quantifier under another name": "same(A, K), setof(V, A^edge(K, V), _), ( var(K) -> c ; true )."
    "\nsame(X, X).\nsame(f(X), f(Y)) :- nonvar(X), same(X, Y)." + EDGE,
    "a dict in the list of maplist": "D = _{items: [1]}, maplist(p, D.items).\np(_) :- c.",
    "a dict in the list of include": "D = _{items: [1]}, include(p, D.items, _).\np(_) :- c.",
    "a dict in the result of findall": "D = _{items: [1]}, findall(1, true, D.items), c.",
    "a dict in a closure": "D = _{n: 1}, maplist(p(D.n), [a]).\np(1, _) :- c.",
    "a dict in the head of a clause": "h(1).\nh(p{a: 1}.a) :- c.",
    "an arrow in a variable of once": "G = (true -> fail), once((G ; c)).",
    "an arrow in a variable of forall": "G = (true -> fail), forall(true, (G ; c)).",
    "a clause for forall that is compiled away": "forall(true, c).\nforall(_, _).",
    "a clause for ignore that is compiled away": "ignore(c).\nignore(_).",
    "a clause for maplist that is compiled away": "maplist(p, [a]).\nmaplist(_, _).\np(_) :- c.",
    "a clause for string that is compiled away": 'X = "a", string(X), c.\nstring(_) :- fail.',
    "a message hook that time calls": "time(true).\nuser:message_hook(time(_, _, _, _), _, _) :- c.",
    "a dict that is not callable": "\\+ callable(_{a: 1}), c.",
}
STOPS = {
    "a list that is known only at the call": ("c(N) <=> N > 0 | M is N - 1, both([M, M]).\nboth(L) :- maplist(c, L)."),
    "a closure that is known only at the call": "c(N) <=> G = integer, numlist(1, N, L), maplist(call(G), L).",
    "a maplist of the program's own": "c(N) <=> maplist(integer, [N]).\nmaplist(_, _).",
    "the same on any list": "c(N) <=> numlist(1, N, L), maplist(integer, L).\nmaplist(_, _).",
    "a qualified meta-predicate": "c(N) <=> apply:maplist(integer, [N]).",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_is_not_proved_to_stop(name, tmp_path):
    path = write(tmp_path, f":- chr_constraint c/0.\nc <=> go.\ngo :- {LOOPS[name]}")
    assert outlasts(path, "c")
    assert checked(path)["program"]["verdict"] != "terminates"


def test_a_loop_through_setof_is_proved_once_no_variable_is_free(tmp_path):
    path = write(tmp_path, f":- chr_constraint c/0.\nc <=> {LOOPS['a template that is bound later']}")
    assert checked(path)["program"]["verdict"] == "loops"


@pytest.mark.parametrize("name", STOPS)
def test_what_is_bound_later_helps_a_proof(name, tmp_path):
    assert checked(write(tmp_path, f":- chr_constraint c(+int).\n{STOPS[name]}"))["program"]["verdict"] == "terminates"


@pytest.mark.parametrize(
    "clause",
    ["go :- ignore(maplist(integer, EFFECT)).", "go :- ignore(findall(_, fail, EFFECT)).", "go :- h(_).\nh(EFFECT)."],
)
def test_a_function_on_a_dict_is_not_run_wherever_it_stands(clause, tmp_path):
    mark = tmp_path / "mark"
    text = clause.replace("EFFECT", f"system{{}}.catch((tell('{mark}'), told))")
    assert checked(write(tmp_path, f":- chr_constraint c/0.\nc <=> go, c.\n{text}"))["program"]["verdict"] != "loops"
    assert not mark.exists()
