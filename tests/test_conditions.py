"""`stops_when`: the conditions are the widest expected, and plain SWI-Prolog reads and runs them."""

import pytest
from support import checked, cli, outlasts, swipl, write

# A program, its entries, its conditions; then a call that they admit, and a looping one that they do not.
CASES = {
    "a counter": (
        ":- chr_constraint c/1.\nc(0) <=> true.\nc(N) <=> M is N - 1, c(M).",
        [],
        [("c(N)", "integer(N), N >= 0")],
        ("c(9)", "c(-1)"),
    ),
    "two arguments in order": (
        "up(To, To) :- !.\nup(At, To) :- Next is At + 1, up(Next, To).",
        ["up/2"],
        [("up(At, To)", "integer(At), integer(To), At =< To")],
        ("up(-3, 4)", "up(4, -3)"),
    ),
    "alternatives": (
        "join([], Ys, Ys).\njoin([X|Xs], Ys, [X|Zs]) :- join(Xs, Ys, Zs).",
        ["join(?, ?, ?)"],
        [("join(Xs, _, _)", "is_list(Xs)"), ("join(_, _, Zs)", "is_list(Zs)")],
        ("join(_, _, [_, a])", "join([a|_], [], _)"),
    ),
    "a value to avoid": (
        ":- chr_constraint c/1.\nc(Mode) <=> Mode == on | c(Mode).",
        [],
        [("c(Mode)", "ground(Mode), acyclic_term(Mode), Mode \\== on")],
        ("c(off)", "c(on)"),
    ),
}


def admits(conditions, call):
    tests = " ; ".join(f"({call} = {found['goal']}, {found['condition']})" for found in conditions)
    return swipl(f"( catch(({tests}), _, fail) -> write(yes) ; write(no) )").stdout == "yes"


@pytest.mark.parametrize("name", CASES)
def test_the_condition_is_the_widest(name, tmp_path):
    text, entries, expected, (inside, outside) = CASES[name]
    path = write(tmp_path, text + "\n")
    found = checked(path, entries=entries)["program"]["stops_when"]
    assert [(item["goal"], item["condition"]) for item in found] == expected
    assert (admits(found, inside), outlasts(path, f"{inside}, fail")) == (True, False)
    assert (admits(found, outside), outlasts(path, f"{outside}, fail")) == (False, True)


@pytest.mark.parametrize("text", ["spin(X) :- spin(X).", "go(X) :- atom(X).", "go(N) :- foreign(N), go(N)."])
def test_there_is_none_without_a_need_or_a_proof(text, tmp_path):
    assert checked(write(tmp_path, text + "\n"))["program"]["stops_when"] == []


def test_it_is_offered_as_a_line_of_the_source(tmp_path):
    rules = cli("check", write(tmp_path, CASES["a counter"][0] + "\n"), "-v").stdout
    assert "declare `c(+natural)`, in the place of its declaration on line 2" in rules
    path = write(tmp_path, "%! len(?Xs).\nlen([]).\nlen([_|Xs]) :- len(Xs).\n")
    assert "write `%! len(+Xs:list)` in the place of line 2" in cli("check", path, "-v", "--entry", "len(?)").stdout
