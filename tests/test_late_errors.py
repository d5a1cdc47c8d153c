"""No loop is proved of a run that an error or a ball ends long after the replay would have stopped looking."""

import pytest
from support import far_budget, program_of, swipl, term, write

from chr2devil.analysis.queries import QueryJudge
from chr2devil.backends.swipl.replay import Replayer
from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.observation import is_repeatable
from chr2devil.smt.solver import Solver

# What a counter runs on each lap once it has passed 2,000. Each ends the run.
ENDINGS = {
    "a catcher that its goal has bound": "catch(( E = a, throw(b) ), E, true)",
    "a part of a catcher that its goal has bound": "catch(( E = 1, throw(oops(2)) ), oops(E), true)",
    "an outer catch that takes the ball instead": "catch(catch(( E = a, throw(b) ), E, true), b, fail)",
    "an integer that is rounded to be ordered": "9007199254740996.0 @> 9007199254740995",
    "an abort": "catch(throw('$aborted'), '$aborted', true)",
    "a relation of clpfd, which is not imported": "'#>'(N, 0)",
    "a constraint of clpfd, which is not imported": "all_different([1, 2])",
    "a relation of clpr, which is not imported": "{1 < 2}",
}


def counter(goal):
    return f"count(N) :- ( N > 2000 -> {goal} ; true ), M is N + 1, count(M)."


def has_proof_of_a_loop(text):
    calls, budget = CallGraph(program_of(text)), far_budget()
    with Replayer(calls, (), False, budget) as replayer:
        return QueryJudge(calls, (term("count(0)"),), Solver(budget), replayer)._loop() is not None


@pytest.mark.slow
@pytest.mark.parametrize("name", ENDINGS)
def test_a_late_ending_is_no_loop(name, tmp_path):
    goal = "call_with_inference_limit(count(0), 200000, Result), print(Result)"
    assert swipl(goal, write(tmp_path, counter(ENDINGS[name]))).stdout == ""
    assert not has_proof_of_a_loop(counter(ENDINGS[name]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        counter("catch(( E = 2, throw(oops(2)) ), oops(E), true)"),
        ":- use_module(library(clpfd)).\n" + counter("N #> 0"),
    ],
)
def test_the_same_counter_loops_if_nothing_ends_it(text):
    assert has_proof_of_a_loop(text)


@pytest.mark.parametrize(
    ("text", "is_same"),
    [
        ("go :- nb_setval(k, 0), nb_getval(k, 0).", True),
        (":- nb_setval(k, 0).\nset :- nb_setval(k, 1).\n:- set.\ngo :- nb_getval(k, 0).", False),
        (":- flag(k, _, 1).\ngo :- flag(k, 0, 0).", False),
        (":- dynamic on/0.\non.\n:- retract(on).\ngo :- retract(on).", False),
        ("go :- read(end_of_file).", False),
        ("go :- nl(user_error).", True),
    ],
)
def test_a_run_is_not_repeatable_if_it_reads_input_or_what_a_directive_left(text, is_same):
    program = program_of(text)
    assert is_repeatable(CallGraph(program), program.lower("go")) == is_same
