"""Holds every field of every record of a built-in against real SWI-Prolog. A new record is tested by being added.

A record with the effect `SYSTEM` or `UNKNOWN` is never run. If no call of a new record is found to succeed, give it
`examples`. For a deeper search than usual, set `RECORD_CALLS` to the number of calls to draw for each record.
"""

import os
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from records import claims
from records.calls import TERMS, calls, outline, seeds, with_answers
from records.interpreters import machine_agrees, models, transfer_covers
from records.oracle import may_run, started
from support import term

from chr2devil.builtins import chance
from chr2devil.builtins.record import (
    ANY,
    FROM_INPUTS,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    Answers,
    Clauses,
    Control,
    Described,
    Effect,
    Macro,
    Ordering,
    no_larger,
)
from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.terms import Key

RECORDS = list(BUILTINS.values())
RUNNABLE = [record for record in RECORDS if may_run(record)]
CALLS = int(os.environ.get("RECORD_CALLS", 30))
LATER = [term("f(a, [b, c])"), "a"]
UNLISTED = {Key("divmod", 4)}  # pure, but written in C and missing from the list of library(sandbox)


@pytest.fixture(scope="module")
def oracle(tmp_path_factory):
    with started(tmp_path_factory.mktemp("swipl"), RECORDS) as oracle:
        yield oracle


def check(call, oracle, hidden=(), later=LATER):
    """Holds the record to all that it says of one call. Returns whether the call succeeds."""
    run = oracle.run(call)
    if not (call.record.calls_a_goal and call.record.calls_a_goal(call.args)):
        claims.modes_hold(call, run)
        claims.answers_hold(call, run, oracle)
        claims.sizes_hold(call, run, later)
        claims.lasts_holds(call, run, later, oracle)
        claims.negation_holds(call, run, oracle)
        claims.keeps_integers_holds(call, run)
        claims.effects_hold(call, run)
        claims.type_test_holds(call, run)
        machine_agrees(call, run, oracle)
        transfer_covers(call, run, hidden)
    return run.count > 0


def check_harmless(record, oracle):
    """A second opinion, before the first call is made. library(sandbox) knows only of pure predicates."""
    is_pure = not (record.effects or record.calls_a_goal or isinstance(record.run, Control))
    is_trusted = not is_pure or record.key in UNLISTED or oracle.is_sandboxed(outline(record))
    assert is_trusted, "effects: library(sandbox) does not trust it"


def checked_seeds(record, oracle, wanted):
    check_harmless(record, oracle)
    if record.answers is Answers.NONE:
        check(outline(record), oracle)
        return [outline(record)]
    found = seeds(record, oracle, wanted)
    assert found, "examples: no call that succeeds was found"
    for call in found:
        draws = 1_000 if record in chance.RECORDS else 1
        assert any(check(call, oracle) for _ in range(draws)), f"examples: {call} does not succeed"
    return found


def check_drawn_calls(record, oracle, drawing):
    starts = with_answers(checked_seeds(record, oracle, wanted=6), oracle)

    @drawing
    @given(calls(starts), st.sets(st.integers(0, len(record.modes) - 1)), st.tuples(TERMS, TERMS))
    def holds(call, hidden, later):
        check(call, oracle, hidden, later)

    holds()


def check_definition(record, oracle):
    check_harmless(record, oracle)
    found = seeds(record, oracle, wanted=1) if may_run(record) and record.answers is not Answers.NONE else []
    # Some control constructs are known to the compiler alone.
    assert record.key in oracle.defined or found, "name: there is no such predicate"
    reached = oracle.reach_own_clause(record, found)
    assert any(reached) != record.protected, "protected"
    assert all(reached) or record.protected or record.compiled_inline, "compiled_inline"


@pytest.mark.parametrize("record", RUNNABLE, ids=str)
def test_a_record_holds_of_its_examples_and_of_a_call_that_succeeds(record, oracle):
    checked_seeds(record, oracle, wanted=1)


@pytest.mark.slow
@pytest.mark.parametrize("record", [record for record in RUNNABLE if record.modes], ids=str)
def test_a_record_holds_of_drawn_calls(record, oracle):
    check_drawn_calls(record, oracle, settings(max_examples=CALLS, database=None, report_multiple_bugs=False))


@pytest.mark.slow
@pytest.mark.parametrize("record", RECORDS, ids=str)
def test_the_predicate_exists_and_is_protected_as_recorded(record, oracle):
    check_definition(record, oracle)


FALSEHOODS = [
    ("modes", "msort", 2, {"modes": (IN, GROUND)}),
    ("modes", "atom_length", 2, {"modes": (GROUND, IN)}),
    ("modes", "atom_number", 2, {"modes": (INTEGER, GROUND)}),
    ("modes", "functor", 3, {"modes": (FROM_INPUTS, GROUND, INTEGER)}),
    ("modes", "functor", 3, {"modes": (LINKED, LINKED, ANY)}),
    ("answers", "atom_concat", 3, {"answers": Answers.AT_MOST_ONE}),
    ("answers", "atom", 1, {"answers": Answers.ONE}),
    ("answers", "member", 2, {"answers": Answers.FINITELY_MANY}),
    ("sizes", "msort", 2, {"sizes": (no_larger(1, 0, by=1),)}),
    ("sizes", "subsumes_term", 2, {"sizes": (no_larger(0, 1),)}),  # only until its variables are bound
    ("negation", "@<", 2, {"negation": "@>"}),
    ("lasts", "var", 1, {"lasts": True}),
    ("keeps_integers", "random", 1, {"keeps_integers": True}),
    ("examples", "atom", 1, {"examples": ((1,),)}),
    ("effects: it prints", "write", 1, {"effects": Effect.STATE}),
    ("effects: it hooks", "print", 1, {"effects": Effect.PRINTS}),
    ("effects: it copies", "copy_term", 2, {"effects": Effect.NONE}),
    ("effects: it state", "dif", 2, {"effects": Effect.NONE}),
    (
        "effects: it calls",
        "once",
        1,
        {"modes": (ANY,), "run": Described(), "effects": Effect.STATE, "examples": (("one",),)},
    ),
    ("effects: library", "exists_file", 1, {"effects": Effect.NONE}),
    ("run", "@<", 2, {"run": Ordering(">")}),
    ("run", "once", 1, {"run": Macro("once(G) :- call(G).")}),
    ("run", "member", 2, {"run": Clauses("member(X, [_|Xs]) :- member(X, Xs). member(X, [X|_]).")}),
    ("name", "shell", 1, {"name": "shells"}),
    ("protected", "msort", 2, {"protected": True}),
    ("protected", "assertz", 1, {"protected": False}),
    ("compiled_inline", "string", 1, {"compiled_inline": False}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("complaint", "name", "arity", "changes"), FALSEHOODS)
def test_a_false_record_is_caught(complaint, name, arity, changes, oracle, monkeypatch, request):
    record = replace(BUILTINS[Key(name, arity)], **changes)
    monkeypatch.setitem(BUILTINS, record.key, record)
    if isinstance(record.run, Clauses):
        models.cache_clear()
        request.addfinalizer(models.cache_clear)
    with pytest.raises(AssertionError, match=f"^{complaint}"):
        check_definition(record, oracle)
        check_drawn_calls(record, oracle, settings(max_examples=500, derandomize=True, phases=[Phase.generate]))
