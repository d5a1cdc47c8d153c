"""Programs that call the library: each stops with no assumption on a helper, and loops after one slip."""

import pytest
from support import checked, outlasts, write

WALK = "walk([]).\nwalk([_|Xs]) :- walk(Xs).\n"
CLPFD = ":- use_module(library(clpfd)).\n"
QUICKSORT = """
go([], []).
go([X|Xs], Ys) :- partition(>(X), Xs, Small, Large), go(Small, As), go(Large, Bs), append(As, [X|Bs], Ys).
"""
BY_ORDER = """
go([]).
go([X|Xs]) :- partition(compare_with(X), Xs, Less, _, More), go(Less), go(More).
compare_with(X, Y, Order) :- compare(Order, Y, X).
"""
ORDER = "order(O, X, Y) :- compare(O, X, Y).\n"

# The entry, the text, the slip, and a query that then does not end.
CASES = {
    "partition/4": ("go(+list, -)", QUICKSORT, "(X), Xs,", "(X), [X|Xs],", "go([1], _)"),
    "partition/5": ("go(+list)", BY_ORDER, "Xs, Less, _, More", "[X|Xs], Less, More, _", "go([1])"),
    "convlist": ("go(+list)", "go([]).\ngo([X|Xs]) :- convlist(=, Xs, Ys), go(Ys).", "=, Xs", "=, [X|Xs]", "go([a])"),
    "map_list_to_pairs": (
        "go(+list)",
        "go(Xs) :- map_list_to_pairs(=, Xs, Ps), keysort(Ps, Qs), group_pairs_by_key(Qs, Gs), walk(Gs).",
        "walk(Gs)",
        "walk([Gs|_])",
        "go([a])",
    ),
    "predsort": (
        "go(+list)",
        ORDER + "go(Xs) :- predsort(order, Xs, Ys), walk(Ys).",
        "compare(",
        "order(",
        "go([a,b])",
    ),
    "flatten": ("go(?)", "go(T) :- flatten(T, Xs), walk(Xs).", "walk(Xs)", "maplist(walk, Xs)", "go([_])"),
    "transpose": (
        "go(?)",
        CLPFD + "go(Rows) :- transpose(Rows, Columns), maplist(walk, Columns).",
        "maplist(walk, Columns)",
        "go(Columns)",
        "go([[_]])",
    ),
    "clumped": ("go(+list)", "go(Xs) :- clumped(Xs, Runs), walk(Runs).", "clumped(Xs,", "clumped([Xs|_],", "go([])"),
    "max_member": (
        "go(+list)",
        "go(Xs) :- max_member(X, Xs), select(X, Xs, Ys), go(Ys).",
        "go(Ys)",
        "go([X|Ys])",
        "go([a])",
    ),
    "merge": ("go(+list, +list)", "go(Xs, Ys) :- merge(Xs, Ys, Zs), walk(Zs).", "Ys, Zs)", "[Ys|_], Zs)", "go([], [])"),
    "random_select": ("go(+list)", "go(Xs) :- random_select(X, Xs, Ys), go(Ys).", "go(Ys)", "go([X|Ys])", "go([a])"),
    "random_permutation": (
        "go(+list)",
        "go([X|Xs]) :- random_permutation(Xs, Ys), go(Ys).",
        "n(Xs,",
        "n([X|Xs],",
        "go([a])",
    ),
    "ord_intersection": (
        "go(+list, +list)",
        "go([X|Xs], Ys) :- ord_memberchk(X, Ys), ord_intersection(Xs, Ys, Zs), go(Zs, Ys).",
        "n(Xs,",
        "n([X|Xs],",
        "go([a], [a])",
    ),
    "ord_union/2": (
        "go(+list, +list)",
        "go(Xs, Ys) :- ord_union([Xs, Ys], _).",
        "Ys], _)",
        "Ys], Zs), go(Zs, Ys)",
        "go([], [])",
    ),
    "limit": (
        "go(+list)",
        "go(Xs) :- limit(2, distinct(X, member(X, Xs))).",
        "member(X, Xs)",
        "(repeat, member(X, Xs))",
        "go([a])",
    ),
    "order_by": ("go(+list)", "go(Xs) :- order_by([asc(X)], member(X, Xs)).", "(X, Xs)", "(X, [Xs|_])", "go([])"),
    "divmod": ("go(+int)", "go(N) :- N > 0, divmod(N, 2, Q, _), go(Q).", "N > 0", "N >= 0", "go(0)"),
    "sum": (
        "go(+list)",
        CLPFD + "go([X|Xs]) :- sum(Xs, #=, S), S #> 0 #<==> X, go(Xs).",
        "go(Xs)",
        "go([X|Xs])",
        "go([0])",
    ),
}
DRAWN_OR_UNMODELLED = ("predsort", "random_select", "random_permutation", "limit", "order_by", "sum")


def verdict(tmp_path, text, entry="go/0"):
    return checked(write(tmp_path, f"{text}\n{WALK}"), entries=[entry])["program"]


@pytest.mark.parametrize("name", CASES)
def test_it_stops_and_no_helper_is_assumed_to(name, tmp_path):
    entry, text, *_ = CASES[name]
    found = verdict(tmp_path, text, entry)
    assert found["verdict"] == "terminates"
    assert "helper" not in [assumption["kind"] for assumption in found["assumes"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_its_slip_gets_no_proof(name, tmp_path):
    entry, text, old, new, query = CASES[name]
    found = verdict(tmp_path, text.replace(old, new, 1), entry)["verdict"]
    assert outlasts(tmp_path / "prog.pl", f"{query}, fail", inferences=20_000)
    assert found == "loops" or (found in ("unknown", "suspect") and name in DRAWN_OR_UNMODELLED)


@pytest.mark.parametrize(
    "text",
    [
        "flatten(X, Y) :- flatten(X, Y).\ngo :- flatten([], _).",
        "partition(A, B, C, D) :- partition(A, B, C, D).\ngo :- partition(atom, [], _, _).",
        "limit(N, G) :- limit(N, G).\ngo :- limit(1, true).",
        CLPFD + "transpose(X, Y) :- transpose(X, Y).\ngo :- transpose([], _).",
    ],
)
def test_a_definition_in_the_program_wins(text, tmp_path):
    assert verdict(tmp_path, text)["verdict"] == "loops"


@pytest.mark.parametrize(
    "text",
    [
        ":- use_module(library(clp/bounds)).\ngo :- sum([], #=, 0).",
        ":- use_module(library(clp/bounds)).\ngo :- indomain(1).",
    ],
)
def test_the_same_name_from_another_library_has_no_record(text, tmp_path):
    assert "helper" in [assumption["kind"] for assumption in verdict(tmp_path, text)["assumes"]]


@pytest.mark.parametrize(
    "goal", ["maybe", "maybe(0.5)", "random_member(a, [a, b])", "random_permutation([a, b], [a, b])"]
)
def test_one_run_says_nothing_of_a_draw(goal, tmp_path):
    assert verdict(tmp_path, f"go :- between(1, 9, _), \\+ {goal}, !, go.\ngo.")["verdict"] == "unknown"


def test_a_loop_under_a_time_limit_is_none(tmp_path):
    text = "spin :- spin.\ngo :- call_with_time_limit(60, spin)."
    assert verdict(tmp_path, text)["verdict"] == "unknown"


def test_what_is_no_list_may_pass_predsort_unsorted(tmp_path):
    assert verdict(tmp_path, "go :- predsort(compare, any, Xs), walk(Xs).")["verdict"] != "terminates"
    assert outlasts(tmp_path / "prog.pl", "go, fail")


def test_reading_a_quasi_quotation_runs_its_parser(tmp_path):
    text = """
        :- use_module(library(quasi_quotations)).
        :- quasi_quotation_syntax(spin).
        spin(A, B, C, D) :- spin(A, B, C, D).
        go :- term_to_atom(_, '{|spin||a|}').
        """
    for variant in (text, text.replace(":- use_module(library(quasi_quotations)).", "")):
        assert verdict(tmp_path, variant)["verdict"] != "terminates"
        assert outlasts(tmp_path / "prog.pl", "go")
