"""Games on guards that call the library, the program's predicates or clpfd, and the budget of work for compiling."""

import pytest
from support import checked, cli, swipl, write

import chr2devil
from chr2devil.driver.compiling import load_file, witness_of
from chr2devil.limits import Limits

DECLARED = ":- chr_constraint c/1, d/1, e/2.\n"
CLPFD = ":- use_module(library(clpfd)).\n"
SPELLING = "r @ c(X) <=> atom(X), atom_length(X, 3), sub_atom(X, 1, 1, _, b), upcase_atom(X, Y), Y \\== X | c(X)."


def program(folder, text):
    return write(folder, text if "chr_constraint" in text else DECLARED + text)


def outcome(folder, text, bound=50):
    """What `vicious/3` answers in plain SWI-Prolog. The module must load with no warning."""
    devil = folder / "devil.pl"
    devil.write_text(chr2devil.compile_file(program(folder, text)), encoding="utf-8")
    found = swipl(f"vicious(r, {bound}, Outcome), print(Outcome)", devil)
    assert found.stderr == ""
    return found.stdout


@pytest.mark.parametrize(
    "text",
    [
        "r @ d(X) \\ c(L) <=> number(X), delete(L, X, Left), L \\== Left | c(Left).",
        "r @ d(S) \\ c(L) <=> number(S), B is S - 1, Row is B // 12, delete(L, Row, Left), L \\== Left | c(Left).",
    ],
)
def test_a_list_that_shrinks_is_played_to_its_end(text, tmp_path):
    found = outcome(tmp_path, text)
    assert found.startswith("failed(") and found != "failed(0)"


@pytest.mark.parametrize(
    "text",
    [
        CLPFD + "r @ c(X), d(Y) <=> X #> Y + 20, Y in 5..7 | c(X).",
        CLPFD + "r @ e(X, Y) <=> [X, Y] ins 11..12, all_different([X, Y]) | e(Y, X).",
        "r @ c(X), d(Y) <=> \\+ apart(X, Y), X > 40 | c(X).\napart(A, B) :- A < B.\napart(A, B) :- A > B.",
        "r @ c(L) <=> size(L, 0, 9) | c(L).\nsize([], N, N).\nsize([_|T], A, N) :- B is A + 1, size(T, B, N).",
        "r @ c(N) <=> nb_getval(width, W), N =:= W * 7 | c(N).\nstart :- nb_setval(width, 9).",
        ":- chr_type hue ---> red ; blue.\n:- chr_constraint e(+hue, +hue).\nr @ e(X, Y) <=> X \\= Y | e(Y, X).",
        SPELLING,
    ],
)
def test_the_devil_meets_the_guard(text, tmp_path):
    assert outcome(tmp_path, text) == "bound(50)"


@pytest.mark.parametrize(
    "text",
    [
        CLPFD + "r @ c(X) <=> integer(X), X #> 3, X #< 4 | c(X).",
        "r @ c(X) <=> \\+ any(X) | c(X).\nany(_).",
        "r @ c(L) <=> is_list(L), msort(L, S), length(L, N), length(S, M), M < N | c(L).",
        "r @ c(X) <=> var(X), atom_length(a, X) | c(X).",
    ],
)
def test_no_guess_gets_past_a_guard_that_cannot_hold(text, tmp_path):
    assert outcome(tmp_path, text) in ("failed(0)", "stuck(0,no_values_for_the_guard)")
    assert checked(tmp_path / "prog.pl")["rules"][0]["verdict"] != "diverges"


def test_the_value_that_a_game_gives_a_global_variable_proves_nothing(tmp_path):
    text = "r @ c(N) <=> nb_getval(left, K), K > 0 | M is K - 1, nb_setval(left, M), c(N).\n:- nb_setval(left, 4)."
    assert outcome(tmp_path, text).startswith("failed(")
    assert checked(tmp_path / "prog.pl")["rules"][0]["verdict"] != "diverges"


def test_the_draws_are_the_same_in_every_run(tmp_path):
    first, second = [chr2devil.run(program(tmp_path, SPELLING), steps=3, trace=True) for _ in range(2)]
    assert first == second and first["runs"][0]["outcome"] == "bound"


def test_the_names_of_the_improviser_never_clash(tmp_path):
    text = SPELLING.replace("| c(X)", "| pick(X, Y), draw(Y, _), c(X)") + "\npick(_, _).\ndraw(_, _)."
    assert outcome(tmp_path, text) == "bound(50)"


@pytest.mark.parametrize(("old", "new"), [("| c(X)", "| delete_file(X), c(X)"), ("atom(X)", "mystery(X)")])
def test_no_values_are_drawn_for_a_rule_that_may_touch_files(old, new, tmp_path):
    assert "improvise(" in chr2devil.compile_file(program(tmp_path, SPELLING))
    assert "improvise(" not in chr2devil.compile_file(program(tmp_path, SPELLING.replace(old, new)))


def test_a_body_with_answers_without_end_does_not_hold_up_the_game(tmp_path):
    assert outcome(tmp_path, "r @ c(a) <=> length(L, _), c(L).") == "failed(1)"


def test_a_spent_budget_is_reported_and_the_devils_still_play(tmp_path, caplog):
    path, limits = program(tmp_path, "r @ c(N) <=> N > 0 | M is N + 1, c(M)."), Limits(witness_effort=1)
    text = witness_of(load_file(str(path), limits), [], limits).text
    assert "the budget of work ran out in the search for a plan for r;" in caplog.text
    assert "% The budget of work ran out in the search for a plan for:\n%     r\n" in text
    found = swipl("vicious(r, 50, Outcome), print(Outcome)", write(tmp_path, text, "devil.pl"))
    assert (found.stdout, found.stderr) == ("bound(50)", "")


def test_a_budget_that_suffices_is_not_mentioned(tmp_path):
    found = cli(program(tmp_path, "r @ c(N) <=> N > 0 | M is N - 1, c(M)."))
    assert (found.returncode, found.stderr, "budget" in found.stdout) == (0, "", False)
