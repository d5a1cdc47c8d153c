"""From files to programs: directives, declarations, includes and imports."""

import pytest
from support import checked, far_budget, program_of, term, write

from chr2devil.errors import InputError
from chr2devil.frontend.loader import load
from chr2devil.ir.goals import Predicate
from chr2devil.syntax.terms import Key, String, make_list


def test_the_parts_of_a_rule():
    program = program_of(
        ":- chr_constraint a/1, b(+int, ?).\n"
        "step-one @ a(X) # Id, a(_) # passive \\ b(X, _) <=> X > 0 | a(X) pragma passive(Id).\n"
        "a(X) ==> b(X, _) pragma no_history.\n"
    )
    first, second = program.rules
    assert (first.name, first.kind, first.span.line) == ("step-one", "simpagation", 3)
    assert [(head.kept, head.passive) for head in first.heads] == [(True, True), (True, True), (False, False)]
    assert (second.name, second.kind, second.keeps_history) == ("rule_2", "propagation", False)
    assert program.constraints[Key("b", 2)].modes == ("+", "?")


def test_old_declarations():
    program = program_of("handler h.\nconstraints c/1.\noption(mode, c(+)).\noption(type_declaration, c(int)).\n")
    declared = program.constraints[Key("c", 1)]
    assert (declared.modes, declared.types) == (("+",), ("int",))


def test_operators_come_from_directives_exports_and_libraries(tmp_path):
    write(tmp_path, ":- module(ops, [op(700, xfx, ~>)]).\n:- op(700, xfx, hidden).", "ops.pl")
    text = ":- use_module(ops).\n:- use_module(library(clpfd)).\n:- op(200, xf, ++).\np(a ~> b, X #= X++).\n"
    assert Key("p", 2) in load(str(write(tmp_path, text)), far_budget()).predicates
    with pytest.raises(InputError):
        load(str(write(tmp_path, ":- use_module(ops).\np(a hidden b).")), far_budget())


def test_the_double_quotes_flag():
    program = program_of('p("a").\n:- set_prolog_flag(double_quotes, codes).\np("a").\n')
    assert [clause.head.args[0] for clause in program.clauses[Predicate("user", "p", 1)]] == [
        String("a"),
        make_list([97]),
    ]


def test_conditional_compilation():
    program = program_of(
        ":- chr_constraint c/0.\n:- if(current_prolog_flag(dialect, sicstus)).\nnot prolog ( at all.\n"
        ":- elif(\\+ fail).\ntaken @ c <=> true.\n:- else.\nskipped @ c <=> c.\n:- endif.\n"
    )
    assert [rule.name for rule in program.rules] == ["taken"]
    assert not program.caveats


def test_a_condition_that_cannot_be_decided_leaves_the_verdict_open(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/0.\n:- if(mine).\nc <=> true.\n:- else.\nc <=> c.\n:- endif.\n")
    assert checked(path)["program"]["verdict"] == "unknown"


def test_grammar_rules_are_followed(tmp_path):
    report = checked(
        write(tmp_path, ":- chr_constraint c/1.\nr @ c(L) <=> phrase(g(L), [x]).\ng(L) --> [x], {c(L)}.\n")
    )
    assert (report["rules"][0]["recursion"], report["program"]["verdict"]) == ("direct", "loops")


@pytest.mark.slow
def test_dicts_are_read_and_not_mistaken_for_terms(tmp_path):
    report = checked(write(tmp_path, ":- chr_constraint c/1.\nr @ c(D) <=> 1 = D.n, c(_{n: 1}).\n"))
    assert report["program"]["verdict"] != "terminates"


def test_includes_and_imports_are_part_of_the_program(tmp_path):
    (tmp_path / "rules.pl").write_text("r @ c(N) <=> again(N).\n")
    write(
        tmp_path,
        ":- module(help, [again/1]).\n:- chr_constraint d/1.\nagain(N) :- d(N).\nback @ d(N) <=> d(N).",
        "help.pl",
    )
    report = checked(write(tmp_path, ":- use_module(help).\n:- chr_constraint c/1.\n:- include(rules).\n"))
    assert [rule["name"] for rule in report["rules"]] == ["r"]
    assert (report["program"]["verdict"], report["program"]["cycle"]) == ("loops", ["back"])


def test_a_private_predicate_of_a_module_does_not_capture_a_call(tmp_path):
    (tmp_path / "help.pl").write_text(":- module(help, [h/0]).\nh.\nmember(_, _) :- fail.\n")
    path = write(tmp_path, ":- use_module(help).\n:- chr_constraint c/0.\nc <=> member(_, [a]), c.\n")
    assert checked(path)["program"]["verdict"] == "loops"


def test_a_file_that_redefines_a_predicate_leaves_the_verdict_open(tmp_path):
    (tmp_path / "more.pl").write_text("p :- c.\n")
    path = write(tmp_path, ":- chr_constraint c/0.\nc <=> p.\np.\n:- consult(more).\n")
    assert checked(path)["program"]["verdict"] == "unknown"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (":- chr_constraint gcd/1.\ngcd(_, _) <=> true.", "`gcd/2` is not declared. Hint: `gcd/1` is"),
        ("\na \\ b ==> true.", "did you mean `<=>`"),
        ("\nX <=> X.", "cannot be a head"),
        ("\nr @ foo.", "needs `<=>` or `==>`"),
        ("\na <=> 3.", "stands where a goal belongs"),
        ("\n:- chr_constraint c(int).", "declares no constraint"),
        ("\n:- op(2000, xfx, a).", "from 0 to 1200"),
        ("\n:- endif.", "no `:- if`"),
        ("\n:- if(true).", "no `:- endif`"),
        ("\n:- include(nowhere).", "cannot find the included file"),
    ],
)
def test_errors_name_their_line(text, message):
    with pytest.raises(InputError) as caught:
        program_of(text)
    [error] = caught.value.diagnostics
    assert error.span.line == 3
    assert message in error.message


def test_an_undeclared_constraint_is_analysed_but_its_loop_is_only_suspect(tmp_path):
    report = checked(write(tmp_path, "r @ c <=> c.\n"))
    assert "not declared" in report["warnings"][0]["message"]
    assert (report["rules"][0]["verdict"], report["program"]["verdict"]) == ("diverges", "suspect")


def test_reading_stops_at_end_of_file():
    assert program_of("p(a).\nend_of_file.\n)(").clauses[Predicate("user", "p", 1)][0].head == term("p(a)")
