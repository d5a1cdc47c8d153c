"""Entries with modes: how they are read, what the kernel takes for a query on them, and the verdicts."""

import pytest
from support import checked, cli, far_budget, outlasts, program_of, term, write

import chr2devil
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.errors import InputError
from chr2devil.frontend.annotations import read_annotations
from chr2devil.frontend.entry_syntax import BadEntry, parse_entries
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import is_query_on
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.report.wording.entries import entry_text
from chr2devil.search.nontermination.looping_queries import LoopSearch
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import flatten

DECLARED = """\
:- chr_type colour ---> red ; green.
:- chr_type tree(T) ---> leaf ; node(tree(T), T, tree(T)).
:- chr_constraint c(+int, -), d/1.
p(_, _).
'a (b'(_).
"""
APPEND = "app([], Ys, Ys).\napp([X|Xs], Ys, [X|Zs]) :- app(Xs, Ys, Zs).\n"
COUNT = "count(0) :- !.\ncount(N) :- M is N - 1, count(M).\n"
GUARDED = "count(N) :- N > 0, M is N - 1, count(M).\n"
SPIN = "spin :- spin.\n"


def entries_of(program, texts):
    return tuple(entry for text in texts for entry in parse_entries(text, program))


def test_a_comment_holds_entries_of_each_form():
    named = [
        "p(+list(list), -)",
        "p/2",
        "p(+list(tree(colour)), ?)",
        "'a (b'(+)",
        "'a (b'/1",
        "c(+natural, ?)",
        "p(+list(any), +list)",
    ]
    for between in (", ", " ", ","):
        program = program_of(f"{DECLARED}% chr2devil: entry {between.join([*named, 'constraints'])}\n")
        assert list(map(entry_text, read_annotations(program).entries)) == [*named, "c/2", "d/1"]


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ("p", "needs an arity; did you mean `p/2`"),
        ("nothing", "neither name/arity nor a goal with modes"),
        ("p(+, -", "neither name/arity nor a goal with modes"),
        ("p()", "neither name/arity nor a goal with modes"),
        ("p(+)", "Hint: `p/2` is"),
        ("p(+, X)", "argument 2 .* `X` is no mode"),
        ("p(int, -)", "`int` is no mode"),
        ("p(+integer, -)", "`integer` is no type"),
        ("p(+list(T), -)", "`T` is no type"),
        ("p(+tree(color), -)", "`color` is no type"),
        ("p(?int, -)", "only `\\+` takes a type"),
        ("c(-, -)", "argument 1 .* the declared `\\+int`"),
        ("c(+list, -)", "the declared `\\+int`"),
        ("c(+colour, -)", "the declared `\\+int`"),
        ("c(+, +)", "argument 2 .* the declared `-`"),
    ],
)
def test_a_bad_entry_is_explained_at_its_place(entry, complaint):
    program = program_of(f"% chr2devil: entry d(+), {entry}\n{DECLARED}")
    with pytest.raises(BadEntry, match=complaint):
        parse_entries(entry, program)
    with pytest.raises(InputError, match=complaint) as raised:
        read_annotations(program)
    assert [(found.span.line, found.span.column) for found in raised.value.diagnostics] == [(2, 26)]


@pytest.mark.parametrize(
    ("entries", "inside", "outside"),
    [
        (["p(+, ?)"], ["p(f(a), X), p(1, X), X = b"], ["p(f(X), a)", "p(a, X), p(X, a)", "d(a)"]),
        (["p(?, -)"], ["p(a, X), p(X, Y), Y = a"], ["p(X, X)", "p(a, f(X))", "p(X, Y), p(a, X)", "X = Y, p(a, X)"]),
        (["p(+list, +list(int))"], ["p([X, X], [1])", "p([], [])"], ["p([a|T], [])", "p([], [X])", "p([], [1.0])"]),
        (["p(+list(list), +natural)"], ["p([[X], []], 0)"], ["p([X], 0)", "p([[a|b]], 0)", "p([], -1)"]),
        (["p(+tree(colour), ?)"], ["p(node(leaf, red, leaf), a)"], ["p(node(leaf, blue, leaf), a)", "p(X, a)"]),
        (["p(+, -)", "p(-, +)", "d/1"], ["p(a, X), p(Y, b), d(X)"], ["p(a, b)", "p(X, Y)"]),
    ],
)
def test_which_queries_have_the_modes(entries, inside, outside):
    program = program_of(DECLARED)
    named = entries_of(program, entries)
    admitted = [text for text in inside + outside if is_query_on(named, flatten(term(text), ","), program.types)]
    assert admitted == inside


def test_the_kernel_rejects_a_looping_query_outside_the_modes():
    program, solver = program_of(APPEND), Solver(far_budget())
    wide = entries_of(program, ["app(-, +, -)"])
    certificate = next(LoopSearch(DevilsRules(CallGraph(program), solver.limits), wide, solver).find(1.0))
    assert check(program, Loops(wide), certificate, far_budget()).query == certificate.query
    with pytest.raises(Rejected, match="modes"):
        check(program, Loops(entries_of(program, ["app(+, ?, ?)", "app(?, ?, +)"])), certificate, far_budget())


@pytest.mark.parametrize(
    ("text", "entries", "assumed"),
    [
        (APPEND, ["app(+, ?, ?)", "app(-, -, +list(int))"], []),
        (APPEND, ["app/3"], None),
        (COUNT, ["count(+natural)"], []),
        (GUARDED, ["count(+int)"], []),
        (GUARDED, ["count(+)"], ["integers"]),
        (f"p(X) :- nonvar(X), spin.\n{SPIN}", ["p(-)"], []),
        (f"p(X, Y) :- X = a, Y == a, spin.\n{SPIN}", ["p(+int, ?)"], []),
        (":- chr_constraint c/1.\nc(s(X)) <=> c(X).", ["c(+)"], []),
        # Each of these runs for ever on a cyclic term.
        (":- chr_constraint c(+).\nc(s(X)) <=> c(X).", ["c(?)"], ["finite_terms"]),
        (":- chr_constraint c/1.\nc([_|Xs]) <=> c(Xs).\nc([[X]]) <=> c(X).", ["c(?)"], ["finite_terms"]),
        ("p(X) :- ground(X), q(X).\nq(s(X)) :- q(X).", ["p(?)"], ["finite_terms"]),
        ("p(X, Y) :- X = s(Y), ground(X), q(X).\nq(s(X)) :- q(X).", ["p(?, ?)"], ["finite_terms"]),
        ("p(X) :- X = s(X), q(X).\nq(s(X)) :- q(X).", ["p(-)"], None),
    ],
)
def test_what_a_proof_assumes(text, entries, assumed, tmp_path):
    """None stands for a program that must get no proof without assumptions."""
    program = checked(write(tmp_path, text), entries=entries)["program"]
    found = (program["verdict"], [assumption["kind"] for assumption in program["assumes"]])
    assert found != ("terminates", []) if assumed is None else found == ("terminates", assumed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "entries"),
    [
        (APPEND, ["app(+, ?, ?)", "app(?, +list, -)"]),
        (COUNT, ["count(+int)"]),
        (COUNT, ["count(+natural)", "count(+int)"]),
        ("up(N, R) :- N > 70000, M is N + 1, up(M, R).", ["up(+int, -)"]),
        (f"p([X, Y]) :- var(X), X == Y, spin.\n{SPIN}", ["p(+list)"]),
        (f"p([[_, _]|_]) :- spin.\n{SPIN}", ["p(+list(list(int)))"]),
        (f"{DECLARED}q(node(_, green, _)) :- spin.\n{SPIN}", ["q(+tree(colour))"]),
        (":- chr_constraint a/1, b/1.\na(X), b(X) <=> b(X), a(X).", ["a(-)", "b(?)"]),
    ],
)
def test_a_looping_query_has_the_modes(text, entries, tmp_path):
    path, program = write(tmp_path, text), program_of(text)
    found = checked(path, entries=entries)["program"]
    assert found["verdict"] == "loops"
    goals = flatten(term(found["query"].removesuffix(", fail")), ",")
    assert is_query_on(entries_of(program, entries), goals, program.types)
    assert outlasts(path, found["query"])


@pytest.mark.slow
@pytest.mark.parametrize("entries", [["p(?)"], ["p(+list)"], ["p/1", "p(?)"]])
def test_no_assumption_narrows_a_named_mode(entries, tmp_path):
    """It loops only on an unbound variable, which the assumption `ground` would leave out."""
    text = "p(X) :- \\+ ground(X), random(_), p(X).\np(N) :- N > 0, M is N - 1, p(M)."
    path = write(tmp_path, text)
    found = checked(path, entries=entries)["program"]
    assert found["verdict"] == "loops"
    assert outlasts(path, found["query"])


def test_constraints_names_the_default_over_a_comment(tmp_path):
    path = write(tmp_path, f"{DECLARED}% chr2devil: entry p(+, -), p(-, +)\n")
    program = checked(path)["program"]
    assert (program["entries"], program["entry_modes"]) == (["p/2"], ["p(+, -)", "p(-, +)"])
    assert checked(path, entries=["constraints"])["program"]["entries"] == ["c/2", "d/1"]
    assert checked(path, entries=["p/2", "constraints"])["program"]["entries"] == ["p/2", "c/2", "d/1"]


@pytest.mark.slow
def test_among_several_files_a_goal_with_modes_must_be_in_some(tmp_path):
    paths = [write(tmp_path, DECLARED, "a.pl"), write(tmp_path, ":- chr_constraint e/0.", "b.pl")]
    files = chr2devil.check(*paths, entries=["p(+colour, -)"])["files"]
    assert [file["program"]["entries"] for file in files] == [["p/2"], ["e/0"]]
    for entry, complaint in [("p(+)", "none of the files"), ("p(+color, -)", "is no type"), ("p(", "neither")]:
        with pytest.raises(chr2devil.Error, match=complaint):
            chr2devil.check(*paths, entries=[entry])


@pytest.mark.slow
def test_the_text_report_shows_the_modes(tmp_path):
    result = cli("check", write(tmp_path, APPEND), "--entry", "app(+list(int),?,-)")
    assert (result.returncode, "app(+list(int), ?, -)" in result.stdout) == (0, True)
