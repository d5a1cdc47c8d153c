"""Between the text and what SWI-Prolog runs: directives, flags, names, modules and optimised compilation."""

import pytest
from support import checked, outlasts, write

MEMBER = ":- chr_constraint e/1.\ne(X) \\ e(X) <=> true.\nc <=> e(a), e(a), e(b).\n"
OPTIMISED = ":- chr_option(debug, off).\n"
LISTS = ":- use_module(library(lists)).\n"
# Each is a program beside `:- chr_constraint c/0.`, with the other files that it loads. It runs for ever on `c`.
PROVED = {
    "a head with empty parentheses": ("c <=> p.\np() :- c.", {}),
    "a call with empty parentheses": ("c <=> q.\nq :- p().\np :- c.", {}),
    "a flag that is set after reading": (
        ":- initialization(set_prolog_flag(back_quotes, string)).\nc <=> is_list(`a`) | c.",
        {},
    ),
    "a flag from a loaded file": (
        ':- consult(other).\nc <=> atom("a") | c.',
        {"other.pl": ":- set_prolog_flag(double_quotes, atom)."},
    ),
    "a flag for a loaded file": (
        ":- set_prolog_flag(double_quotes, atom).\n:- consult(other).\nc <=> p | c.",
        {"other.pl": 'p :- atom("a").'},
    ),
    "a flag in a branch": (
        ':- ( exists_source(library(lists)) -> set_prolog_flag(double_quotes, atom) ).\nc <=> atom("a") | c.',
        {},
    ),
    "a flag after a goal that fails": (
        ':- \\+ true, set_prolog_flag(double_quotes, atom).\nc <=> string("a") | c.',
        {},
    ),
    "a load inside catch": (":- catch(consult(other), _, true).\nc <=> p.", {"other.pl": "p :- c."}),
    "the extension that SWI-Prolog takes": (
        ":- include(other).",
        {"other.prolog": "c <=> c.", "other.chr": "c <=> true."},
    ),
    "an operator that is exported again": (
        ":- use_module(outer).\nc <=> a ===> b == a ===> b | c.",
        {
            "outer.pl": ":- module(outer, []).\n:- reexport(inner).",
            "inner.pl": ":- module(inner, [op(200, xfx, ===>)]).",
        },
    ),
}
DOUBTED = {
    "a flag that is not modelled": (":- set_prolog_flag(unknown, fail).\nc <=> \\+ missing, c.", {}),
    "a flag that a directive's goal sets": (
        "set :- set_prolog_flag(prefer_rationals, true).\n:- set.\nc <=> X is 1 / 2, rational(X) | c.",
        {},
    ),
    "a flag that a rule sets": (
        ":- chr_constraint d/0.\nc <=> set_prolog_flag(prefer_rationals, true), d.\nd <=> X is 1 / 2, rational(X) | d.",
        {},
    ),
    "a load under an undecided condition": (
        "p :- fail.\nc <=> p | c.\n:- ( atom_length(a, 1) -> consult(other) ; true ).",
        {"other.pl": "p."},
    ),
    "a branch on what an earlier goal bound": (
        ':- D = a, ( D == a -> set_prolog_flag(double_quotes, atom) ; true ).\nc <=> atom("a") | c.',
        {},
    ),
    "a flag after a test of what an earlier goal bound": (
        ':- atom_length(a, N), N == 1, set_prolog_flag(double_quotes, atom).\nc <=> atom("a") | c.',
        {},
    ),
    "a load through a closure": ("p :- fail.\nc <=> p | c.\n:- maplist(consult, [other]).", {"other.pl": "p."}),
    "a load by a rule": (
        ':- dynamic p/0.\n:- chr_constraint d/0.\nc <=> open_string("p.", S), load_files(other, [stream(S)]), d.'
        "\nd <=> p | d.",
        {},
    ),
    "a clause under a condition on what is loaded": (
        "c <=> last([a], b) | c.\n:- if(\\+ current_predicate(last/2)).\nlast(_, _).\n:- endif.",
        {},
    ),
    "a clause for a library's hook": (
        ":- use_module(library(error)).\n:- multifile error:has_type/2.\nerror:has_type(t, _) :- user:c."
        "\nc <=> must_be(t, a).",
        {},
    ),
    "an assertion that is optimised away": (
        ":- use_module(library(debug)).\n:- set_prolog_flag(optimise, true).\nc <=> assertion(fail), c.",
        {},
    ),
    "an import by name": (":- use_module(library(lists), [last/2]).\nc <=> last([a], _) | c.\nlast(_, _) :- fail.", {}),
    "a qualified argument": (":- meta_predicate p(0).\nc <=> p(true).\np(_:_) :- c.", {}),
    "a library that a module prefers": (
        ":- use_module(other).\nc <=> p | c.\nlast(_, _) :- fail.",
        {"other.pl": f":- module(other, [p/0]).\n{LISTS}p :- last([a], _)."},
    ),
    "a member/2 that compiled rules call": (MEMBER + "member(_, _) :- repeat, fail.", {}),
    "a built-in that compiled rules call": ("c, c <=> true.\nb_setval(_, _) :- repeat, fail.", {}),
    "a lambda that another library has compiled": (
        ":- use_module(library(clpfd)).\nc <=> S = a, maplist([X]>>(X = S), [b]), c.",
        {},
    ),
    "a guard that the optimiser drops": (
        OPTIMISED + ":- chr_constraint n(+int), d/0.\nc <=> n(2).\nn(_) ==> d.\nn(N) <=> N < 1 | true."
        "\nd, n(N) <=> N >= 1 | M is N - 1, n(M).",
        {},
    ),
    "a guard that wakes its constraint": (
        OPTIMISED
        + ":- chr_constraint p/1, q/0.\nc <=> p(X), X = s(_).\np(X) ==> nat(X) | q.\nnat(z).\nnat(s(X)) :- nat(X).",
        {},
    ),
    "rounding that keeps inf": (
        ":- chr_constraint up/2.\nc <=> N is ceiling(inf), up(0, N).\nup(I, N) <=> I < N | J is I + 1, up(J, N).",
        {},
    ),
}
HARMLESS = {
    "a flag for the top level": ":- set_prolog_flag(answer_write_options, [max_depth(0)]).\nc <=> true.",
    "a flag at its default": ":- set_prolog_flag(var_prefix, false).\nc <=> true.",
    "a directive that prints": ":- initialization(main).\nmain :- c, writeln(done).\nc <=> true.",
    "a flag of the top level": "c <=> set_prolog_flag(chr_toplevel_show_store, false).",
    "a load that nothing reaches": "setup :- consult(other).\nc <=> true.",
    "a library under a condition": ":- ( exists_source(library(x)) -> use_module(library(x)) ; true ).\nc <=> true.",
    "a doubtful name that no entry reaches": ":- meta_predicate p(:).\np(_:_).\nc <=> true.",
    "a meta-predicate that only calls": ":- meta_predicate twice(0).\ntwice(G) :- G, call(G).\nc <=> writeln(a).",
    "the usual member/2": MEMBER + "member(X, [X|_]).\nmember(X, [_|T]) :- member(X, T).",
    "the usual member/2 in one clause": MEMBER + "member(X, [Y|T]) :- X = Y ; member(X, T).",
    "an optimised program whose partners have tried every rule": (
        OPTIMISED + ":- chr_constraint n(+int).\nn(N) <=> N < 1 | true.\nn(N) \\ n(M) <=> N =< M | true.\nc <=> n(1)."
    ),
    "rounding a quotient": (
        ":- chr_constraint up(+int, +int), n(+int).\nn(X) <=> N is floor(X / 2), up(0, N)."
        "\nup(I, N) <=> I < N | J is I + 1, up(J, N)."
    ),
}


def written(folder, text, others):
    for name, other in others.items():
        (folder / name).write_text(other + "\n")
    return write(folder, f":- chr_constraint c/0.\n{text}")


@pytest.mark.slow
@pytest.mark.parametrize("name", PROVED)
def test_the_program_that_runs_is_the_one_that_is_judged(name, tmp_path):
    path = written(tmp_path, *PROVED[name])
    assert outlasts(path, "c")
    assert checked(path)["program"]["verdict"] == "loops"


@pytest.mark.slow
@pytest.mark.parametrize("name", DOUBTED)
def test_what_is_not_modelled_gets_no_proof(name, tmp_path):
    path = written(tmp_path, *DOUBTED[name])
    assert outlasts(path, "c")
    assert checked(path, entries=["c/0"])["program"]["verdict"] != "terminates"


@pytest.mark.parametrize("name", HARMLESS)
def test_what_is_harmless_costs_no_proof(name, tmp_path):
    program = checked(written(tmp_path, HARMLESS[name], {}), entries=["constraints"])["program"]
    assert (program["verdict"], program["assumes"]) == ("terminates", [])


def test_export_adds_an_entry(tmp_path):
    path = tmp_path / "m.pl"
    path.write_text(
        ":- module(m, [a/0]).\n:- use_module(library(chr)).\n:- chr_constraint a/0, b/0.\n:- export(b/0).\n"
    )
    assert checked(path)["program"]["entries"] == ["a/0", "b/0"]


def test_a_sibling_module_does_not_lend_its_names(tmp_path):
    (tmp_path / "stub.pl").write_text(":- module(stub, [append/3]).\nappend(_, _, _).\n")
    (tmp_path / "worker.pl").write_text(":- module(worker, [work/0]).\nwork :- append(_, _, _), fail.\n")
    path = tmp_path / "main.pl"
    path.write_text(
        ":- module(main, [c/0]).\n:- use_module([library(chr), stub, worker]).\n:- chr_constraint c/0.\nc <=> work.\n"
    )
    assert outlasts(path, "c")
    assert checked(path)["program"]["verdict"] != "terminates"


def test_a_file_that_swipl_would_not_find_loads_with_a_warning(tmp_path):
    report = checked(written(tmp_path, ":- include(other).", {"other.chr": "c <=> true."}))
    assert report["program"]["verdict"] == "terminates"
    assert ["named in full" in warning["message"] for warning in report["warnings"]] == [True]


def test_the_check_of_a_recursive_type_needs_finite_terms(tmp_path):
    text = ":- chr_type list ---> [] ; [any|list].\n:- chr_constraint d(?list).\nc <=> X = [a|X], d(X).\nd(_) <=> true."
    program = checked(written(tmp_path, text, {}))["program"]
    assert program["verdict"] != "terminates" or "finite_terms" in [item["kind"] for item in program["assumes"]]


def test_an_unseen_goal_may_copy_what_waits_on_a_variable(tmp_path):
    text = ":- chr_constraint d/1, t/0.\nc <=> freeze(X, t), d(X), t.\nd(X), t <=> duplicate_term(X, Y), d(X), Y = 1."
    path = written(tmp_path, text, {})
    assert outlasts(path, "c")
    assert checked(path, entries=["c/0"])["program"]["verdict"] != "terminates"
