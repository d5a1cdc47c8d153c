"""Found entries that take a goal: a proof assumes that the goals which the query gives end, and no others."""

import pytest
from support import checked, outlasts

MODULE = ":- module(m, [each/2]).\n:- meta_predicate each(1, +).\n"
EACH = "each(G, Xs) :- walk(Xs, G).\nwalk([], _).\nwalk([X|Xs], G) :- call(G, X), walk(Xs, G).\n"
SPIN = "spin(X) :- spin(X).\n"


def verdict(tmp_path, text, **options):
    (path := tmp_path / "m.pl").write_text(text)
    return checked(path, **options)["program"]


def test_the_assumption_on_a_given_goal_is_stated(tmp_path):
    found = verdict(tmp_path, MODULE + EACH + SPIN)
    assert found["verdict"] == "terminates"
    [assumption] = [item for item in found["assumes"] if "goals that end whatever" in item["text"]]
    assert assumption["kind"] == "mode" and assumption["text"].endswith("argument 1 of each/2")


@pytest.mark.parametrize(
    ("text", "query"),
    [
        (EACH.replace("walk(Xs, G).\nwalk([]", "walk(Xs, G), walk(Xs, spin).\nwalk([]"), "each(atom, [a])"),
        (EACH.replace("X), walk(Xs, G)", "X), walk(Xs, X)"), "each(atom, [spin, a])"),
        (EACH.replace("X), walk(Xs, G)", "X), walk([X|Xs], G)"), "each(atom, [a])"),
        (EACH.replace("call(G, X)", "call(G, X), call(X)"), "each(nonvar, [spin(a)])"),
        (EACH.replace("call(G, X)", "call(G, Y), spin(Y), X = X"), "each(var, [a])"),
        ("each(G, _) :- call(G, Y), ( nonvar(Y) -> spin(Y) ; true ).\n", "each(=(a), [])"),
        (EACH + ":- initialization(each(spin, [a]), main).\n", None),
        (EACH + "% ?- each(spin, [a]).\n", "m:each(spin, [a])"),
    ],
)
def test_it_covers_no_other_goal_and_no_loop(text, query, tmp_path):
    assert verdict(tmp_path, MODULE + SPIN + text)["verdict"] != "terminates"
    assert query is None or outlasts(tmp_path / "m.pl", query)


def test_a_named_mode_is_not_narrowed(tmp_path):
    assert verdict(tmp_path, MODULE + EACH + SPIN, entries=["each(+, +list)"])["verdict"] != "terminates"
