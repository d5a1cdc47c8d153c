"""Entries that are found in the source: which they are, their modes, what may be assumed, and the verdict on each."""

import json

import pytest
from support import HEADER, checked, far_budget, outlasts, write

import chr2devil
from chr2devil.analysis.intended_modes import typed_entries
from chr2devil.frontend.finding_entries import EntryFinder
from chr2devil.frontend.loader import load
from chr2devil.report.wording.entries import entry_text

LENGTH = "len([], 0).\nlen([_|Xs], N) :- len(Xs, M), N is M + 1.\n"
COUNT = "count(0) :- !.\ncount(N) :- M is N - 1, count(M).\n"
GUARDED = "count(N) :- N > 0, M is N - 1, count(M).\n"
PEANO = "nat(0).\nnat(s(X)) :- nat(X).\n"
SPIN = "spin :- spin.\n"
RULES = ":- chr_constraint a/0, b/0, c/0.\n"


def saved(folder, text):
    """With a module header first, if there is one."""
    path = folder / "prog.pl"
    path.write_text(text.replace(".\n", f".\n{HEADER}", 1) if text.startswith(":- module") else HEADER + text)
    return path


def found_in(folder, text):
    return EntryFinder(load(str(saved(folder, text)), far_budget()), far_budget()).find()


def verdict_on(folder, text, **options):
    return checked(saved(folder, text), **options)["program"]


def kinds(report):
    return {assumption["kind"] for assumption in report["assumes"]}


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        (f":- module(m, [p/0, a/0]).\n{RULES}p :- q.\nq :- b.\nr :- c.", "p/0 export, a/0 export"),
        (":- module(m, [p/0]).\n% ?- q(1).\np :- true.\nq(_).", "p/0 export, q/1 example"),
        (":- module(m, []).\np :- q.\nq.", "p/0 root"),
        (f"p :- count(3).\n{COUNT}", "p/0 root"),
        (COUNT, "count/1 root"),
        ("even(s(X)) :- odd(X).\nodd(s(X)) :- even(X).", "even/1 root, odd/1 root"),
        ("% ?- odd(s(0)).\neven(s(X)) :- odd(X).\nodd(s(X)) :- even(X).", "odd/1 example"),
        ("p(Xs) :- maplist(q, Xs), forall(r(X), s(X)).\nq(X) :- X > 0.\nr(1).\ns(X) :- X > 0.", "p/1 root"),
        ("p :- twice(q).\ntwice(G) :- call(G), call(G).\nq :- nl.", "p/0 root"),
        ("p :- write(q).\nq :- nl.", "p/0 root, q/0 root"),
        ("colour(red).\np :- nl.", "p/0 root"),
        ("colour(red).", "colour/1 root"),
        ("portray(secret(_)) :- write(hidden).\nattr_unify_hook(_, _) :- nl.\np :- nl.", "p/0 root"),
        ("other:q :- nl.\np :- nl.", "p/0 root, q/0 root"),
        # Constraints
        (f"{RULES}p :- a.\na, b <=> c.\nc <=> true.", "p/0 root, b/0 constraint"),
        (f"{RULES}p :- nl.\na <=> b.\nb <=> a, c.\nc <=> true.", "p/0 root, a/0 constraint, b/0 constraint"),
        (f"{RULES}a <=> h.\nh :- b, c.\ncolour(red).", "a/0 constraint"),
        (f"{RULES}a <=> b.\nb, c <=> c.", "a/0 constraint, b/0 constraint, c/0 constraint"),
        (f"{RULES}a <=> c.\nb <=> c.", "a/0 constraint, b/0 constraint, c/0 constraint"),
        (f"{RULES}% ?- b.\na <=> b, c.", "a/0 constraint, b/0 example"),
        # Directives
        (":- initialization(main).\nmain :- q.\nq :- nl.", "main/0 directive"),
        (":- initialization(main, main).\nmain :- nl.\np :- main.", "main/0 directive, p/0 root"),
        (":- module(m, [p/0]).\np.\nq(1).\n:- forall(q(X), print(X)).", "p/0 export, q/1 directive"),
        (f"{RULES}a, b <=> c.\n?- a, b.", "a/0 directive, b/0 directive, c/0 constraint"),
        # Examples
        ("/*\n * ?- q(1,\n *      'a. b').\n */\np :- q(1, 2).\nq(_, _).", "q/2 example, p/0 root"),
        (
            "%% ?- time(q(1)),\n%%    maplist(r, [1]).\np :- q(1), r(1).\nq(_).\nr(_).",
            "q/1 example, r/1 example, p/0 root",
        ),
        ("% Try ?- q(1)\np :- q(1).\nq(_).", "q/1 example, p/0 root"),
        ("% ?- is the prompt (of Prolog.\n% ?- absent(1).\np :- write('% ?- q.'), q.\nq.", "p/0 root"),
    ],
)
def test_which_entries_are_found(text, entries, tmp_path):
    points = found_in(tmp_path, text).points
    assert ", ".join(f"{entry_text(point.key)} {point.origin}" for point in points) == entries


def test_only_the_predicates_of_the_file_and_its_includes_are_roots(tmp_path):
    (tmp_path / "part.pl").write_text("included :- nl.\n")
    (tmp_path / "other.pl").write_text("loaded :- nl.\n")
    points = found_in(tmp_path, ":- include(part).\n:- consult(other).\nown :- nl.\n")
    assert sorted(map(entry_text, points.keys)) == ["included/0", "own/0"]


@pytest.mark.parametrize(
    ("comment", "entries"),
    [
        ("", ["len/2"]),
        ("%! len(+Xs:list, -N:integer) is det.", ["len(+list, -)"]),
        ("%% len(+Xs:list(list(nonneg)), ?N)", ["len(+list(list(natural)), ?)"]),
        ("/** len(++Xs, --N) is det.\n*/", ["len(+, -)"]),
        ("% len(+Xs, -N)\n% len(-Xs, +N:between(0, 9))", ["len(?, -)", "len(-, +int)"]),
        (":- mode(len(+, -)).", ["len(?, -)"]),
        ("% len(Xs, N) counts.\n% len(-X, 1) :- fail.", ["len/2"]),
        ("% ?- len([a], N).", ["len(?, -)"]),
        ("% ?- len([a], N).\n% ?- len(Xs, 1).", ["len(?, -)", "len(-, ?)"]),
        (":- initialization(len([a], _)).", ["len(?, -)"]),
        ("% ?- findall(X, member(X, [a]), Xs), len(Xs, N).", ["len/2"]),
        ("% ?- Xs = [a], len(Xs, N).", ["len(?, -)"]),
        ("%! len(+Xs:list, -N)\n% ?- len([a], N).", ["len(+list, -)"]),
        ("%! len(+Xs:list, -N)\n% ?- len(Xs, 2).", ["len(+list, -)", "len(-, ?)"]),
        ("% ?- len(Xs, N).  counts the items of Xs", ["len/2"]),
    ],
)
def test_the_modes_that_are_shown(comment, entries, tmp_path):
    assert list(map(entry_text, found_in(tmp_path, f"{comment}\n{LENGTH}").entries)) == entries


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        (LENGTH, "len(+list, -)"),
        (f"% ?- count(N).\n{GUARDED}", "count(+int)"),
        ("p(Grid, X) :- member(Row, Grid), member(Y, Row), X = f(Y).", "p(+list(list), -)"),
        ("p(Xs, Ys) :- member(X, Xs), X > 0, member(a, Ys).", "p(+list(int), +list)"),
        ("p(N, Xs) :- length(Xs, N), N > 0.", "p(+int, +list)"),
        ("p(X) :- ( X = [] -> true ; X = [_|Xs], p(Xs) ).", "p(+list)"),
        ("p(X, Y) :- var(Y), q(X).\nq(_).", "p(+, -)"),
        (":- chr_constraint c(+int, -).\np(X, Y) :- c(X, Y).", "p(+int, -)"),
        ("p --> [a], p.", "p(+list, -)"),
    ],
)
def test_the_modes_that_are_guessed(text, meant, tmp_path):
    assert entry_text(typed_entries(found_in(tmp_path, text), outputs=True)[0]) == meant


@pytest.mark.parametrize(
    ("text", "assumed"),
    [
        ("p(X, Y) :- X = Y.", set()),
        (PEANO, {"ground"}),
        (GUARDED, {"integers"}),
        (f"%! count(+N:integer)\n{GUARDED}", set()),
        (f"% ?- len([_, _], N).\n{LENGTH}", {"mode", "finite_terms"}),
    ],
)
def test_what_a_proof_assumes(text, assumed, tmp_path):
    program = verdict_on(tmp_path, text)
    assert (program["verdict"], kinds(program)) == ("terminates", assumed)


def test_a_proof_assumes_nothing_of_an_argument_that_it_can_do_without(tmp_path):
    program = verdict_on(tmp_path, f"p(A, Xs, B) :- A = B, len(Xs, _).\n{LENGTH}")
    assert program["verdict"] == "terminates"
    [text] = [found["text"] for found in program["assumes"] if found["kind"] in ("ground", "mode")]
    assert text.endswith("for argument 2 of p/3")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "query"),
    [
        (COUNT, "count(-1)"),
        (f"% ?- nat(X).\n{PEANO}", "nat(_), fail"),
        (f"% ?- nat(s(X)).\n{PEANO}", "nat(s(X)), fail"),
        (f"p(X) :- var(X), spin.\n{SPIN}", "p(_)"),
        (f"p([X|_]) :- var(X), spin.\np([_|Xs]) :- p(Xs).\n{SPIN}", "p([_])"),
        (f"% ?- p(f(g(7919), h(key))).\np(T) :- T =.. [_, g(N)|_], N mod 7919 =:= 0, N > 0, spin.\n{SPIN}", None),
        (
            "p(Name) :- size(Name, N), count(N).\nsize(a1, 1).\nsize(a2, 2).\nsize(a3, 3).\nsize(a4, -1).\n" + COUNT,
            "p(a4)",
        ),
    ],
)
def test_a_loop_that_no_assumption_hides(text, query, tmp_path):
    program = verdict_on(tmp_path, text)
    assert program["verdict"] == "loops"
    assert query is None or program["query"].replace("X", "_") == query.replace("X", "_")
    assert outlasts(tmp_path / "prog.pl", program["query"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "% ?- p(f(X)).\np(X) :- \\+ ground(X), tell(out), p(X).\np(_).",
        "% ?- p(1.0e20).\np(N) :- N > 0, M is N - 1, p(M).",
        ":- chr_constraint c/1.\n% ?- c(f(X)).\nc(X) <=> \\+ ground(X) | tell(out), c(X).",
        "p(T) :- T = f(X), var(X), q(X).\nq(_).\nq(X) :- tell(out), q(X).",
    ],
)
def test_no_assumption_excludes_an_example_or_every_answer(text, tmp_path):
    assert verdict_on(tmp_path, text)["verdict"] != "terminates"


def test_an_example_is_run_to_find_its_arguments(tmp_path):
    program = verdict_on(tmp_path, f"% ?- two(X), nat(X).\ntwo(s(s(0))).\n{PEANO}")
    assert (program["verdict"], kinds(program)) == ("terminates", {"ground"})


@pytest.mark.slow
def test_one_loop_hides_no_other(tmp_path, command):
    program = verdict_on(tmp_path, f":- module(m, [count/1, spin/0, nat/1]).\n{COUNT}{SPIN}{PEANO}")
    assert [(row["entry"], row["origin"], row["verdict"], row["query"], kinds(row)) for row in program["by_entry"]] == [
        ("count/1", "export", "loops", "count(-1)", set()),
        ("spin/0", "export", "loops", "spin", set()),
        ("nat/1", "export", "terminates", None, {"ground"}),
    ]
    log = json.loads(command("check", tmp_path / "prog.pl", "--format", "sarif", "--timeout", 600).stdout)
    results = log["runs"][0]["results"]
    assert sorted(result["message"]["text"].split("`")[1] for result in results) == ["count(-1)", "spin"]
    assert log["runs"][0]["artifacts"][0]["properties"]["entries"][2] == {
        "entry": "nat/1",
        "origin": "export",
        "verdict": "terminates",
    }


@pytest.mark.slow
def test_an_entry_with_a_proof_is_not_blamed_for_another_that_has_none(tmp_path):
    program = verdict_on(tmp_path, "% show(?Rows)\nshow([]).\nshow([R|Rs]) :- print(R), show(Rs).\nrun(G) :- call(G).")
    assert program["verdict"] == "unknown"
    assert [row["verdict"] for row in program["by_entry"]] == ["terminates", "unknown"]


def test_each_entry_has_its_own_part_of_the_assumptions(tmp_path):
    program = verdict_on(tmp_path, f"{PEANO}{GUARDED}p :- nl.")
    assert kinds(program) == {"ground", "integers"}
    assert [kinds(row) for row in program["by_entry"]] == [{"ground"}, {"integers"}, set()]


@pytest.mark.slow
def test_an_entry_that_needs_trust_keeps_no_other_from_being_replayed(tmp_path):
    program = verdict_on(tmp_path, f"tidy :- delete_file(scratch).\n{SPIN}")
    assert (program["verdict"], program["query"]) == ("loops", "spin")


def test_the_origin_of_a_named_entry(tmp_path):
    text = f"% chr2devil: entry nat(+), a/0\n{RULES}{PEANO}"
    assert [(row["entry"], row["origin"]) for row in verdict_on(tmp_path, text)["by_entry"]] == [("nat(+)", "comment")]
    assert [row["origin"] for row in verdict_on(tmp_path, text, entries=["nat(+)"])["by_entry"]] == ["option"]


def test_an_expected_verdict_keeps_the_constraints_as_entries(tmp_path):
    expect = "% chr2devil: expect terminates\n"
    assert verdict_on(tmp_path, f"{expect}{RULES}a <=> b, c.\n{SPIN}")["entries"] == ["a/0", "b/0", "c/0"]
    assert verdict_on(tmp_path, f"{RULES}{SPIN}", entries=["constraints"])["entries"] == ["a/0", "b/0", "c/0"]
    assert verdict_on(tmp_path, f"{expect}{PEANO}")["entries"] == ["nat/1"]


def test_a_file_with_nothing_to_call_says_so(tmp_path):
    program = verdict_on(tmp_path, "% Only a comment.\n")
    assert (program["entries"], program["reason"]) == ([], "the file has nothing to call")


def test_plain_prolog_in_a_folder_is_checked_on_request(tmp_path):
    write(tmp_path, RULES, "rules.pl")
    (tmp_path / "plain.pl").write_text(PEANO)

    def entries(**options):
        return [file["program"]["entries"][0] for file in chr2devil.check(tmp_path, timeout=600, **options)["files"]]

    assert (entries(), entries(prolog=True)) == (["a/0"], ["nat/1", "a/0"])


@pytest.mark.parametrize("optimised", [True, False])
def test_a_number_that_goes_to_a_declared_natural_may_be_assumed_to_be_one(optimised, tmp_path):
    option = ":- chr_option(optimize, full).\n" * optimised
    text = f"{option}:- chr_constraint c(+natural).\nc(N) <=> N > 0 | M is N - 1, c(M).\nstart(N) :- c(N).\n"
    report = verdict_on(tmp_path, text)
    assert report["verdict"] == "terminates"
    assert any("integers from 0 up" in assumption["text"] for assumption in report["assumes"]) == optimised


@pytest.mark.parametrize(
    "text",
    ["p :- p.\n:- p.\n:- table p/0.", "stop(b).\ngo :- ( stop(a) -> true ; go ).\n:- go.\nstop(a)."],
    ids=["a table", "a clause"],
)
def test_a_directive_does_not_see_what_comes_after_it(text, tmp_path):
    found = checked(write(tmp_path, text))["program"]
    assert found["verdict"] == "unknown"
    assert "before a later clause or declaration" in found["reason"]


def test_a_goal_of_initialization_sees_a_later_table(tmp_path):
    found = checked(write(tmp_path, "p :- p.\n:- initialization(p).\n:- table p/0."))["program"]
    assert found["verdict"] == "terminates"


@pytest.mark.slow
@pytest.mark.parametrize("header", ["", "ok.\n"])
def test_a_root_may_lie_in_another_module(header, tmp_path):
    found = checked(write(tmp_path, header + "m:p :- m:p.\nprolog:message(mine) --> []."))["program"]
    assert (found["verdict"], found["query"]) == ("loops", "m:p")
