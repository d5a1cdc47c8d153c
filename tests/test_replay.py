"""The replay loads the user's own text: it finds the files and definitions that the analysis does, or says so."""

import pytest
from support import HEADER, checked, far_budget, outlasts, term, write

import chr2devil
from chr2devil.backends.swipl.loading import NotLoaded
from chr2devil.backends.swipl.replay import Replayed, Replayer
from chr2devil.driver.compiling import load_file
from chr2devil.ir.callgraph import CallGraph
from chr2devil.syntax.terms import Key, make

pytestmark = pytest.mark.slow

C = ":- chr_constraint c/0.\n"
LOOP = C + "c <=> p | c.\n"
HELP = ":- module(help, [p/0]).\np.\n"


def lay_out(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")


def replay(program, query):
    with Replayer(CallGraph(program), list(program.constraints), False, far_budget()) as replayer:
        return replayer.replay(query, 10_000)


# What stands before the loop in src/prog.pl, and the other files that it takes to define p/0.
LOADS = {
    "the working folder": (":- use_module(help).", {"help.pl": HELP}),
    "beside it first": (":- use_module(help).", {"src/help.pl": HELP, "help.pl": HELP.replace("p.", "p :- fail.")}),
    "chr": (":- use_module(help).", {"src/help.chr": HELP}),
    "pro": (":- include(help).", {"src/help.pro": "p."}),
    "an alias": ("file_search_path(mine, lib).\n:- use_module(mine(help)).", {"lib/help.pl": HELP}),
    "a wildcard": (":- consult('parts/*.pl').", {"src/parts/a.pl": "p :- q.", "src/parts/b.pl": "q."}),
    "inside a condition": (":- ( exists_source(help) -> use_module(help) ; true ).", {"src/help.pl": HELP}),
    "after the load": (":- initialization(consult(help)).", {"src/help.pl": "p."}),
    "past what is missing": (":- [nowhere, help].\n:- use_module(library(nowhere)).", {"src/help.pl": "p."}),
    "a module without a file": ("p :- data:q.\ndata:q.", {}),
    "a flag of the reader": (':- set_prolog_flag(double_quotes, codes).\np :- "a" = [_].', {}),
    "the operators of a library": (":- use_module(library(record)).\np :- X = (record a), nonvar(X).", {}),
    "a grammar and a table": (":- table t/0.\nt.\ng --> [a].\np :- phrase(g, [a]).", {}),
    "a unit of tests": ("p.\n:- begin_tests(t).\np :- fail.\ntest(p) :- p.\n:- end_tests(t).", {}),
    "a goal that would halt": ("p.\nmain :- halt.\n:- initialization(main).", {}),
}


@pytest.mark.parametrize("name", LOADS)
def test_what_is_analysed_is_replayed_and_run(name, tmp_path, monkeypatch):
    before, files = LOADS[name]
    monkeypatch.chdir(tmp_path)
    lay_out(tmp_path, {"src/prog.pl": f"{HEADER}{before}\n{LOOP}", **files})
    assert checked("src/prog.pl")["program"]["verdict"] == "loops"
    assert chr2devil.run("src/prog.pl", query="c", steps=5)["runs"][0]["outcome"] == "bound"


@pytest.mark.parametrize(
    "text",
    [
        f":- module(_, [c/0]).\n{HEADER}{C}c <=> c.",
        f"{HEADER}:- module(late, []).\n{C}c <=> c.",
        f"{HEADER}{C}c <=> c.\nunused :- 1.",
        f"{HEADER}{C}{'% 😀' * 40}\nc <=> c.".replace("\n", "\r\n" * 20),
    ],
    ids=["a module named by its file", "a late module header", "a clause that is refused", "places in the text"],
)
def test_what_swipl_gets_over_does_not_stop_the_replay(text, tmp_path):
    path = write(tmp_path, text)
    assert (checked(path)["program"]["verdict"], outlasts(path, "c")) == ("loops", True)


def test_a_constraint_that_is_hidden_or_renamed_is_called_in_its_module(tmp_path):
    other = f":- module(other, []).\n{HEADER}:- chr_constraint c/0, d/0.\nc <=> c.\nd <=> d."
    lay_out(tmp_path, {"other.pl": other})
    path = write(tmp_path, f":- use_module(other).\n{C}c <=> true.")
    program = load_file(str(path), far_budget().limits)
    assert program.hidden == {Key("other:c", 0), Key("d", 0)}
    assert [replay(program, make(key.name)) for key in program.hidden] == [Replayed.RUNS_ON] * 2
    assert replay(program, "c") is Replayed.ENDS
    assert outlasts(path, checked(path, entries=["d/0"])["program"]["query"])


@pytest.mark.parametrize(
    ("analysed", "real", "why"),
    [
        (":- if(true).", ":- if(fail).", "does not load the rule r"),
        (":- if(fail).", ":- if(true).", "compiles a rule that was not analysed"),
    ],
)
def test_a_mistake_of_the_frontend_is_noticed(analysed, real, why, tmp_path):
    """The mistake is made by giving the analysis another text."""
    text = f"{C}{analysed}\nr @ c <=> c.\n:- endif.\nc <=> c."
    program = load_file(str(write(tmp_path, text)), far_budget().limits)
    object.__setattr__(program.source, "text", program.source.text.replace(analysed, real))
    outcome = replay(program, term("c"))
    assert isinstance(outcome, NotLoaded) and why in outcome.why
