"""How far a reader's flag or an encoding reaches in a load, and what a verdict makes of bytes that are misread."""

import pytest
from support import HEADER, checked, far_budget, outlasts, swipl, term, write

from chr2devil.frontend.loader import load
from chr2devil.syntax.flags import MODULE_FLAGS
from chr2devil.syntax.terms import make, make_list
from chr2devil.syntax.unify import is_variant

PROBE = "p([\"a\", `a`, '\\n', Big, 1/3]).\n"
SET = (
    ":- set_prolog_flag(double_quotes, codes), set_prolog_flag(back_quotes, string), set_prolog_flag(var_prefix, on),"
    " set_prolog_flag(character_escapes, false), set_prolog_flag(rational_syntax, natural).\n"
)
MODULE, LATIN_1 = ":- module(other, [p/1]).\n", ":- encoding(iso_latin_1).\n"
# The main file, and `other.pl`. Between them they define `p/1`.
LOADS = {
    "out of a plain file": (":- consult(other).\n" + PROBE, SET),
    "into a plain file": (SET + ":- consult(other).", PROBE),
    "out of an include": (":- include(other).\n" + PROBE, SET),
    "not into a module": (SET + ":- use_module(other).", MODULE + PROBE),
    "not out of a module": (":- use_module(other).\n" + PROBE, ":- module(other, []).\n" + SET),
    "for the process, into a module": (
        ":- set_prolog_flag(allow_variable_name_as_functor, true).\n:- use_module(other).",
        MODULE + "p(Big(a)).",
    ),
    "for the process, out of a module": (
        ":- use_module(other).\np(a.b).",
        ":- module(other, []).\n:- set_prolog_flag(allow_dot_in_atom, true).",
    ),
    "to the loader, from initialization": (
        ":- use_module(other).\n" + PROBE,
        ":- module(other, []).\n:- initialization(set_prolog_flag(double_quotes, codes)).",
    ),
    "to the module that is read, whatever the qualifier": (
        ":- use_module(other).",
        MODULE + ":- user:set_prolog_flag(double_quotes, codes).\n" + PROBE,
    ),
    "not into a unit of tests": (SET + ":- begin_tests(t).\nuser:" + PROBE + ":- end_tests(t).", ""),
    "not out of a unit of tests": (":- begin_tests(t).\n" + SET + ":- end_tests(t).\n" + PROBE, ""),
    "back to the default": (SET + ":- set_prolog_flag(character_escapes, true).\n" + PROBE, ""),
    "an encoding into an include": (LATIN_1 + ":- include(other).\n:- encoding(utf8).", "p('é')."),
    "not an encoding that comes later": (":- include(other).\n" + LATIN_1, "p('é')."),
    "not an encoding into a consult": (LATIN_1 + ":- consult(other).", "p('é')."),
}


@pytest.mark.parametrize("name", LOADS)
def test_a_setting_reaches_as_far_as_in_swipl(name, tmp_path):
    main, other = tmp_path / "main.pl", tmp_path / "other.pl"
    for path, text in zip((main, other), LOADS[name], strict=True):
        path.write_text(text + "\n", encoding="utf-8")
    usual = ", ".join(f"set_prolog_flag({flag}, {values[0]})" for flag, values in MODULE_FLAGS.items())
    theirs = swipl(f"findall(p(_x), p(_x), _facts), {usual}, write_canonical(_facts)", main)
    program = load(str(main), far_budget())
    ours = [clause.head.args for found, clauses in program.clauses.items() for clause in clauses if found.key.arity]
    assert is_variant(make_list([make("p", *args) for args in ours]), term(theirs.stdout))
    assert bool(program.caveats) == (name == "not into a unit of tests")  # which gives a clause to `user`


def test_a_dialect_is_read_with_its_operators_and_doubted(tmp_path):
    report = checked(write(tmp_path, ":- expects_dialect(sicstus).\n:- chr_constraint c/0.\n:- block p(-).\np(_)."))
    assert report["program"]["verdict"] == "unknown"
    assert "the emulation of `sicstus`" in report["program"]["reason"]


def test_flags_for_reading_cost_no_proof(tmp_path):
    flags = ":- set_prolog_flag(character_escapes, false).\n:- set_prolog_flag(encoding, utf8).\n"
    report = checked(write(tmp_path, flags + ":- chr_constraint c/0.\nc <=> write('C:\\dir\\')."))
    assert (report["program"]["verdict"], report["warnings"]) == ("terminates", [])


@pytest.mark.slow
def test_a_query_is_shown_only_if_the_top_level_reads_it_so(tmp_path):
    rules = ":- chr_constraint c/1.\nc(1/3) <=> c(1/3).\nc(f(a, b)) <=> c(f(a, b)).\n"
    path = write(tmp_path, rules + ":- set_prolog_flag(rational_syntax, natural).")
    program = checked(path)["program"]
    assert program["verdict"] == "loops"
    assert outlasts(path, program["query"])


RULES = HEADER + ":- chr_constraint c/0.\n"
# The bytes of the main file and of `other.pl`. An editor shows a program that stops, and SWI-Prolog runs for ever.
MISREAD = {
    "a lone CR hides a rule": ((RULES + "% stop\rc <=> true.\nc <=> c.\n").encode(), b""),
    "an include in UTF-16": ((RULES + ":- include(other).\nc <=> c.\n").encode(), "c <=> true.\n".encode("utf-16")),
    "an include under UTF-16": ((RULES + ":- include(other).\nc <=> c.\n").encode("utf-16"), b"c <=> true.\n"),
    "a consult in UTF-16 with no mark": (
        (RULES + ":- dynamic p/0.\n:- consult(other).\nc <=> \\+ p | c.\n").encode(),
        "p.\n".encode("utf-16-be"),
    ),
    "a mark that an inherited encoding overrules": (
        (LATIN_1 + RULES + ":- include(other).\nc <=> c.\n").encode(),
        "c <=> 'é' == '\\xe9\\' | true.\n".encode("utf-8-sig"),
    ),
    "bytes that become one character": ((RULES + "c <=> 'é' == 'à' | c.\n").encode("latin-1"), b""),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MISREAD)
def test_no_proof_where_swipl_reads_another_program(name, tmp_path):
    for file, data in zip(("main.pl", "other.pl"), MISREAD[name], strict=True):
        (tmp_path / file).write_bytes(data)
    assert outlasts(tmp_path / "main.pl", "c")
    report = checked(tmp_path / "main.pl")
    assert report["program"]["verdict"] == "unknown"
    assert report["warnings"][0]["message"] in report["program"]["reason"]


@pytest.mark.parametrize("encoded", [lambda text: text.encode("utf-16-le"), lambda text: text.encode() + b"% \xe9"])
def test_a_warning_alone_where_swipl_reads_no_other_program(encoded, tmp_path):
    (tmp_path / "main.pl").write_bytes(encoded(RULES + "c <=> true.\n"))
    report = checked(tmp_path / "main.pl")
    assert (report["program"]["verdict"], len(report["warnings"])) == ("terminates", 1)
