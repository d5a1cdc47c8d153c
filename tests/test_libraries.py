"""SWI-Prolog's own libraries as input, and what a program may add to them."""

from pathlib import Path

import pytest
from support import checked, swipl

HOOK = ":- multifile error:has_type/2.\nerror:has_type({}.\ngo(X) :- must_be(tree, X).\n"


def library(name):
    return Path(swipl(f"absolute_file_name(library('{name}.pl'), F), write(F)").stdout)


@pytest.mark.parametrize(
    ("name", "entry"),
    [
        ("lists", "append(+list(list), -)"),
        ("lists", "append(?, ?, +list)"),
        ("lists", "numlist(+int, +int, -)"),
        ("lists", "proper_length(?, -)"),
        ("ordsets", "ord_subtract(+list, +list, -)"),
        ("assoc", "put_assoc(+, +, ?, -)"),
    ],
)
def test_a_library_predicate_is_proved_in_its_mode(name, entry):
    found = checked(library(name), entries=[entry])["program"]
    assert found["verdict"] == "terminates"
    assert {assumption["kind"] for assumption in found["assumes"]} <= {"finite_terms"}


def test_the_meta_predicates_of_apply_are_proved_for_goals_that_end():
    found = checked(library("apply"))["program"]
    assert {entry["verdict"] for entry in found["by_entry"]} == {"terminates"}
    assert {assumption["kind"] for assumption in found["assumes"]} <= {"mode", "ground", "finite_terms"}


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("term_expansion(api, [sandbox:safe_primitive(m:go)]).\napi.", "terminates"),
        ("term_expansion(api(X, X), []) :- ground(X), w(X).\nw(f(X)) :- w(X).\napi(Y, f(Y)).", "unknown"),
        ("go :- license:succ(1, 5), go.\nterm_expansion(api, license:succ(1, 5)).\napi.", "unknown"),
        ("go :- license:succ(1, 5), go.\nlicense:succ(1, 5).", "unknown"),
        ("term_expansion(api, [(go :- go)]).\napi.", "unknown"),
        ("term_expansion(api, m:(go :- go)).\napi.", "unknown"),
        ("term_expansion(api, sandbox:(m:go :- m:go)).\napi.", "unknown"),
        ("term_expansion(api(X), X).\napi((go :- go)).", "unknown"),
        ("term_expansion(api(X), Y) :- ( var(X) -> Y = [] ; Y = X ).\napi((go :- go)).", "unknown"),
        ("term_expansion(api, []) :- assertz((go :- go)).\napi.", "unknown"),
        ("term_expansion(api, X) => X = [].\napi.", "unknown"),
        (":- det(term_expansion/2).\nterm_expansion(api, []).\napi.", "unknown"),
        ("term_expansion(api, []).\napi.\n:- if(\\+ current_predicate(api/0)).\ngo :- go.\n:- endif.", "unknown"),
        ("term_expansion(api, '$source_location'(f, 1):p(2)).\napi.", "unknown"),
        ("term_expansion(api, []).\n:- begin_tests(t).\napi.\n:- end_tests(t).\napi.", "unknown"),
        ("term_expansion(api, []) :- user:go.\napi.", "unknown"),
        ("term_expansion(api, []) :- abort.\napi.", "unknown"),
        (":- meta_predicate term_expansion(?, :).\nterm_expansion(api, []).\napi.", "unknown"),
        ("term_expansion(api(X), R) :- ( X = f(X) -> R = (go :- go) ; R = [] ).\napi(_).", "unknown"),
        ("go :- ( api(1) -> true ; go ).\nterm_expansion(api(1), []).\napi(2).\napi(1).", "unknown"),
        ("term_expansion(api, []) :- repeat, fail.\napi.", "unknown"),
        (
            "term_expansion(api, X) :- p(X), !.\nterm_expansion(api, (go :- go)).\np(_) :- fail.\napi.\np([]).",
            "unknown",
        ),
        ("term_expansion(api, []).\nterm_expansion(end_of_file, [(go :- go), end_of_file]).\napi.", "unknown"),
    ],
)
def test_an_expansion_hook_is_harmless_if_it_only_informs_tools(text, verdict, tmp_path):
    (path := tmp_path / "m.pl").write_text(f":- module(m, [go/0]).\ngo.\n{text}\n")
    assert checked(path)["program"]["verdict"] == verdict


def test_a_module_with_the_name_of_a_tool_is_no_tool(tmp_path):
    text = ":- module(check, [go/0]).\ngo :- p(2), go.\nterm_expansion(api, check:p(2)).\np(1).\napi.\n"
    (path := tmp_path / "m.pl").write_text(text)
    assert checked(path)["program"]["verdict"] == "unknown"


def test_a_verdict_is_only_for_its_mode():
    assert checked(library("lists"), entries=["append(-, -, -)"])["program"]["verdict"] == "loops"


@pytest.mark.parametrize(
    ("clause", "verdict"),
    [
        ("tree, X) :- ( X == t -> true ; compound(X), functor(X, t, 3) )", "terminates"),
        ("tree, X) :- functor(X, t, 3)", "unknown"),
        ("tree, t(_, _, _))", "unknown"),
        ("list, X) :- var(X)", "unknown"),
        ("_, X) :- var(X)", "unknown"),
        ("tree, _) :- repeat, fail", "unknown"),
        ("tree, X) :- is_list(X).\nis_list(X) :- is_list(X)", "unknown"),
    ],
)
def test_a_new_type_is_harmless_if_it_only_tests(clause, verdict, tmp_path):
    path = tmp_path / "prog.pl"
    path.write_text(HOOK.format(clause))
    assert checked(path, entries=["go(?)"])["program"]["verdict"] == verdict
