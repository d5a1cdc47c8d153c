"""The witness module, in plain SWI-Prolog."""

import pytest
from support import EXAMPLES, cli, swipl, write

import chr2devil


def outcome(folder, text, rule="r", bound=50):
    """What `vicious/3` answers. The module must load with no warning."""
    devil = folder / "devil.pl"
    devil.write_text(chr2devil.compile_file(write(folder, text)), encoding="utf-8")
    found = swipl(f"vicious({rule}, {bound}, Outcome), print(Outcome)", devil)
    assert found.stderr == ""
    return found.stdout


def test_the_rule_and_its_devils_come_first_and_the_referee_last():
    text = chr2devil.compile_file(EXAMPLES / "paper" / "min.pl")
    marks = ["% ---- Rule r,", "r_devil_1 @", "% ---- The games", "% ---- The referee", "vicious :-"]
    assert [text.index(mark) for mark in marks] == sorted(text.index(mark) for mark in marks)
    assert text[: text.index(marks[0])].count("\n") < 30


def test_the_operators_of_the_user_do_not_change_how_the_referee_is_read(tmp_path):
    text = ":- op(200, fy, none).\n:- op(1150, fx, error).\n"
    text += ":- chr_constraint c/1.\nr @ c(none X) <=> c(none X), _ = (error X)."
    [run] = chr2devil.run(write(tmp_path, text), steps=2, trace=True)["runs"]
    assert (run["outcome"], run["trace"][0]["mover"]) == ("bound", "opening")


def test_the_same_input_gives_the_same_bytes():
    path = EXAMPLES / "paper" / "exchange_sort.pl"
    assert len({cli(path, env={"PYTHONHASHSEED": seed}).stdout for seed in "123"}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exchange_sort", "even", "traverse", "odd"])
def test_100_000_steps(name, tmp_path):
    assert (
        outcome(tmp_path, (EXAMPLES / "paper" / f"{name}.pl").read_text(encoding="utf-8"), bound=100_000)
        == "bound(100000)"
    )


def test_a_devil_keeps_a_variable_that_is_nested_and_then_an_argument(tmp_path):
    text = ":- chr_constraint d/2, q/1.\nr @ d(f(X), X), q(X) <=> p(X) | d(f(X), X).\np(X) :- atom_length(X, 1)."
    assert "d(f(X), X) \\" not in chr2devil.compile_file(write(tmp_path, text))
    assert outcome(tmp_path, text.replace("p(X) | ", "")) == "bound(50)"


def test_names_never_clash(tmp_path):
    text = (
        ":- chr_constraint turn/1, sweep/0, vicious/3, next/1.\n"
        "after @ turn(X), vicious(_, _, _) <=> game(X, Y) | sweep, next(Y), turn(Y), fired(Y).\n"
        "game(X, f(X)).\nfired(_).\nflag(_, _, _) :- fail.\nformat(_, _, _) :- fail.\n"
    )
    assert outcome(tmp_path, text, "after") == "bound(50)"


def test_it_carries_what_it_needs_and_no_other_directive(tmp_path):
    text = (
        ":- use_module(library(clpfd)).\n:- op(700, xfx, ~>).\n:- op(300, xfy, +).\n:- initialization(halt(3)).\n"
        ":- chr_constraint (~>)/2.\nr @ X ~> Y <=> small(X) | Z #= (1 + 2) - Y, Z ~> X.\nsmall(X) :- X < 9.\nunused.\n"
    )
    assert outcome(tmp_path, text) == "bound(50)"
    assert "unused" not in (tmp_path / "devil.pl").read_text()


def test_when_one_devil_fails_it_tries_the_others(tmp_path):
    text = ":- chr_constraint c/1.\nr @ c(N) <=> N > 0 | c(0), M is N - 1, c(M)."
    assert outcome(tmp_path, text, bound=2) == "bound(2)"
    assert outcome(tmp_path, text, bound=10_000).startswith("failed(")


def test_an_error_makes_it_stuck(tmp_path):
    assert outcome(tmp_path, ":- chr_constraint c/1.\nr @ c(X) <=> missing(X), c(X).").startswith(
        "stuck(1,existence_error"
    )


def test_a_guard_for_which_no_values_are_found_makes_it_stuck(tmp_path):
    text = ":- chr_constraint c/1.\nr @ c(X) <=> string_length(X, 17) | c(X)."
    assert outcome(tmp_path, text) == "stuck(0,no_values_for_the_guard)"


def test_rules_with_odd_or_equal_names(tmp_path):
    text = (
        ":- chr_constraint c/1.\nnext-one @ c(a) <=> c(a).\n'it''s\\n' @ c(b) <=> c(b).\nr @ c(1) <=> c(2).\n"
        "r @ c(3) <=> c(3)."
    )
    assert outcome(tmp_path, text, "next-one") == "bound(50)"
    assert outcome(tmp_path, text, "'it''s\\n'") == "bound(50)"
    assert (outcome(tmp_path, text, "r"), outcome(tmp_path, text, "rule_4")) == ("failed(1)", "bound(50)")


def test_a_cycle_of_directly_recursive_rules_has_a_game_of_its_own(tmp_path):
    text = ":- chr_constraint a/1.\nr @ a(0) <=> a(1).\nback @ a(1) <=> a(0)."
    assert (outcome(tmp_path, text), outcome(tmp_path, text, "cycle(r)")) == ("failed(1)", "bound(50)")
    assert cli("run", tmp_path / "prog.pl", "--cycles").stdout == "r: bound(1000)\n"


def test_no_recursive_rule(tmp_path):
    found = cli(write(tmp_path, ":- chr_constraint c/0.\nc <=> true."), "-o", tmp_path / "devil.pl")
    assert (found.returncode, "no recursive rule" in found.stderr) == (0, True)
    played = swipl("vicious", tmp_path / "devil.pl")
    assert (played.stdout, played.stderr) == ("There is no recursive rule.\n", "")


def test_output_is_whole_or_absent_and_never_over_an_input(tmp_path):
    part = write(tmp_path, ":- chr_constraint c/0.\nc <=> c.", "part.pl")
    path, old = write(tmp_path, ":- include(part)."), write(tmp_path, "old.", "old.pl")
    (tmp_path / "link.pl").symlink_to(path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for words in (
        (path, "-o", path),
        (path, "-o", tmp_path / "link.pl"),
        (path, "-o", part),
        ("check", path, "-o", part),
    ):
        assert "is an input" in cli(*words).stderr
    assert cli(path, "--rule", "none", "-o", old).returncode == 2
    assert cli(path, "-o", tmp_path / "no" / "folder.pl").returncode == 2
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_head_does_not_bind_a_variable_that_the_game_leaves_open(tmp_path):
    rule = "t(s(T)), t(T), t(T) <=> each(T), t(a).\neach([]).\neach([X|T]) :- t(X), each(T)."
    [run] = chr2devil.run(write(tmp_path, f":- chr_constraint t/1.\n{rule}"), steps=50)["runs"]
    assert (run["outcome"], run["steps"]) == ("bound", 50)


def test_each_module_keeps_its_own_meaning_of_a_name(tmp_path):
    helper = "p(X) :- last([X], 1).\ng --> [a], p.\np --> [].\nok(X) :- maplist(p, [X]), ( p(X) -> phrase(g, [a]) )."
    (tmp_path / "help.pl").write_text(f":- module(help, [ok/1]).\n{helper}\n")
    own = "p(_) :- fail.\np(_, _) :- fail.\nlast(_, _) :- fail.\n"
    rule = "r @ c <=> ok(1), \\+ p(1), \\+ last([1], _), \\+ p([], _), c."
    assert (
        outcome(
            tmp_path,
            f":- module(main, []).\n:- use_module([library(chr), help]).\n:- chr_constraint c/0.\n{rule}\n{own}",
        )
        == "bound(50)"
    )


def test_a_closure_follows_a_name_that_the_witness_needs_for_itself(tmp_path):
    text = ":- chr_constraint c/0.\nr @ c <=> q, c.\nq :- maplist(flag(a, b), [c]).\nflag(a, b, c)."
    assert outcome(tmp_path, text) == "bound(50)"
