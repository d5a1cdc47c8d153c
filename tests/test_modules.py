"""Which definition a call reaches. Each program runs for ever on `c` or not, and SWI-Prolog is asked which."""

import pytest
from support import checked, outlasts

pytestmark = pytest.mark.slow

RULE = ":- use_module(library(chr)).\n:- chr_constraint c/0.\nc <=> {guard} | c.\n"
YES = ":- module(yes, [p/0]).\np."
NO = ":- module(no, [p/0]).\np :- fail."
MAIN = ":- module(main, [c/0]).\n"


def case(verdict, main, guard="p", *, hangs=None, after="", **others):
    """`main` stands before the rule `c <=> guard | c`. Where the verdict does not say it, `hangs` does."""
    return (
        verdict,
        verdict == "loops" if hangs is None else hangs,
        main + "\n" + RULE.format(guard=guard) + after,
        others,
    )


CASES = {
    "the first import wins": case("loops", ":- use_module(yes).\n:- use_module(no).", yes=YES, no=NO),
    "the second import loses": case("terminates", ":- use_module(no).\n:- use_module(yes).", yes=YES, no=NO),
    "a definition overrides the import of a whole module": case(
        "terminates", ":- use_module(yes).\np :- fail.", yes=YES
    ),
    "a definition loses to an import by name": case("loops", ":- use_module(yes, [p/0]).\np :- fail.", yes=YES),
    "a definition keeps out a later import": case("terminates", "p :- fail.\n:- use_module(yes).", yes=YES),
    "a declaration overrides an import": case("terminates", ":- use_module(yes).\n:- dynamic p/0.", yes=YES),
    "an exception is not imported": case(
        "loops", ":- use_module(no, except([p/0])).\n:- use_module(yes).", yes=YES, no=NO
    ),
    "an exception that is not exported spoils the import": case(
        "unknown", ":- use_module(no, except([q/0])).\n:- use_module(yes).", yes=YES, no=NO, hangs=True
    ),
    "a function on dicts is a clause": case("terminates", "_.last() := b.", "last([a], a)"),
    "a function's value is evaluated after its body": case(
        "suspect", "_.last() := D.key :- D = _{key: b}.", "last([a], b)", hangs=True
    ),
    "an import under another name": case("loops", ":- use_module(yes, [p/0 as q]).\np :- fail.", "q", yes=YES),
    "a library's predicate under another name": case(
        "loops", ":- use_module(library(lists), [last/2 as final]).", "final([a], a)"
    ),
    "a name that is not exported can be imported": case(
        "loops", ":- use_module(shy, [p/0]).", shy=":- module(shy, []).\np."
    ),
    "an export that is passed on": case(
        "loops", ":- use_module(outer).", outer=":- module(outer, []).\n:- reexport(yes).", yes=YES
    ),
    "a qualifier chooses between modules": case(
        "terminates", ":- use_module(yes).\n:- use_module(no, []).", "no:p", yes=YES, no=NO
    ),
    "a module keeps its private name": case(
        "loops", MAIN + ":- use_module(help).\nq :- fail.", help=":- module(help, [p/0]).\np :- q.\nq."
    ),
    "a module inherits from user": case("loops", ":- use_module(help).\nq.", help=":- module(help, [p/0]).\np :- q."),
    "user comes before the autoloader": case(
        "terminates", ":- use_module(help).\nlast(_, _) :- fail.", help=":- module(help, [p/0]).\np :- last([a], _)."
    ),
    "a sibling does not come before the autoloader": case(
        "loops",
        MAIN + ":- use_module(help).\nlast(_, _) :- fail.",
        help=":- module(help, [p/0]).\np :- last([a], _).",
    ),
    "a closure runs in its caller's module": case(
        "loops",
        MAIN + ":- use_module(help).\nq.",
        "run(q)",
        help=":- module(help, [run/1]).\n:- meta_predicate run(0).\nrun(G) :- G.\nq :- fail.",
        hangs=True,
    ),
    "a closure in a library's call runs in its caller's module": case(
        "terminates",
        MAIN + ":- use_module(help).\nq(_).",
        help=":- module(help, [p/0]).\np :- maplist(q, [a]).\nq(_) :- fail.",
    ),
    "a clause for another module runs its body at home": case(
        "loops", MAIN + ":- use_module(help, []).\nhelp:p :- q.\nq.", "help:p", help=":- module(help, []).\nq :- fail."
    ),
    "a whole clause in another module runs its body there": case(
        "terminates",
        MAIN + ":- use_module(help, []).\nhelp:(p :- q).\nq.",
        "help:p",
        help=":- module(help, []).\nq :- fail.",
    ),
    "a second file replaces the clauses of the first": case("terminates", "p.\n:- consult(other).", other="p :- fail."),
    "an included file adds to them": case("loops", "p.\n:- include(other).", other="p :- fail."),
    "a system predicate cannot be redefined": case("loops", "atom(_) :- fail.", "atom(a)"),
    "a library's predicate can": case("terminates", "last(_, _) :- fail.", "last([a], _)"),
    "an operator of user reaches a module": case(
        "loops", ":- op(700, xfx, ~>).\n:- use_module(help).", help=":- module(help, [p/0]).\np :- a ~> b.\n_ ~> _."
    ),
    "a flag of the reader does not": case(
        "loops",
        ":- set_prolog_flag(double_quotes, atom).\n:- use_module(help).",
        help=':- module(help, [p/0]).\np :- string("a").',
    ),
    "an alias that a fact defines": case(
        "loops",
        ":- prolog_load_context(directory, D), asserta(user:file_search_path(here, D)).\n:- use_module(here(yes)).",
        yes=YES,
    ),
    "a name that a directive has autoloaded": case(
        "unknown", ":- last([a], _).\nlast(_, _) :- fail.", "last([a], _)", hangs=True
    ),
    "a name that a closure has autoloaded": case(
        "unknown", "", "last([a], _)", after="q :- maplist(last, [], _).\nlast(_, _) :- fail.", hangs=True
    ),
    "a name that is asserted": case("unknown", ":- assertz(last(_, _)).", "last([a], b)", hangs=True),
    "a clause that does not compile": case("unknown", "", after="p :- !, fail, 1.\np.", hangs=True),
    "a clause with an unknown function": case("unknown", "", after="p :- !, fail, _ is foo + 1.\np.", hangs=True),
    "a clause in another style than the first": case("unknown", "p :- fail.\np => true.", "\\+ p", hangs=True),
    "a constraint under the occurs check": case(
        "unknown", ":- initialization(set_prolog_flag(occurs_check, true)).", "true"
    ),
    "a list of clauses": case("unknown", "[p].", hangs=True),
}


@pytest.mark.parametrize("name", CASES)
def test_a_call_reaches_the_definition_that_it_does_in_swipl(name, tmp_path):
    verdict, hangs, main, others = CASES[name]
    for stem, text in {"main": main, **others}.items():
        (tmp_path / f"{stem}.pl").write_text(text + "\n")
    assert outlasts(tmp_path / "main.pl", "c") == hangs
    found = checked(tmp_path / "main.pl", entries=["c/0"])["program"]
    assert (found["verdict"], found["assumes"]) == (verdict, [])
