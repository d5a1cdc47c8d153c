"""The machine against SWI-Prolog, on what a single call of a built-in cannot show: state, exceptions and the store."""

import pytest
from support import far_budget, program_of, swipl, term, write

from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import make, variables
from chr2devil.syntax.unify import is_variant

PROGRAM = """
:- use_module(library(clpfd)).
:- use_module(library(clpr)).
:- dynamic seen/1, stock/2.
:- chr_constraint note/1, pair/2, idle/1, look/1, sized(+int).
note(X) \\ note(X) <=> true.
pair(X, X) <=> true.
look(L) <=> findall(X, find_chr_constraint(note(X)), L).
sized(0) <=> true.
stock(a, 1).
stock(b, 2).
stock(a, 3).
wipe :- retractall(seen(_)).
sign(0, S) => S = zero.
sign(N, S), integer(N), member(_, [1, 2]), N > 0 => member(S, [plus, more]).
sign(f(X, X), S) => S = twins.
sign(g(X), S), X = 1 => S = one.
"""
# Each has the variable X, and the machine gives all its answers.
DECIDED = [
    "nb_setval(k, 1), ( nb_setval(k, 2), fail ; nb_getval(k, X) )",
    "b_setval(k, 1), ( b_setval(k, 2), fail ; b_getval(k, X) )",
    "assertz(seen(a)), asserta(seen(b)), assertz(seen(c)), seen(X)",
    "stock(a, X), assertz(stock(a, 9))",
    "retract(stock(a, N)), M is N + 1, assertz(stock(a, M)), findall(K - V, stock(K, V), X)",
    "retractall(stock(a, _)), stock(X, _)",
    "retractall(stock(K, K)), stock(X, _)",
    "( retract(stock(b, _)), fail ; stock(_, X) )",
    "stock(_, X), retractall(stock(_, _))",
    "catch(( member(X, [1, 2, 3]), X > 1, throw(found(X)) ), found(X), true)",
    "catch(catch(throw(a), b, X = inner), a, X = outer)",
    "catch(( catch(member(Y, [1, 2]), _, X = inner), throw(Y) ), X, true)",
    "catch(( note(a), assertz(seen(a)), throw(e) ), e, true), look(L), seen(Y), X = L - Y",
    "Y = a, catch(X is Y + 1, _, X = error)",
    "member(Y, [1, 2]), catch(( member(X, [a, b]), ! ), _, true)",
    "member(N, [0, 1, f(a, a)]), sign(N, X)",
    "catch(sign(_, X), _, X = none)",
    "catch(sign(f(_, _), X), _, X = none)",
    "note(a), note(b), note(a), note(c), look(X)",
    "idle(1), idle(2), find_chr_constraint(idle(X))",
    "pair(1, Y), pair(2, 3), find_chr_constraint(pair(X, 4)), Y == 4",
    "sized(1), sized(2), find_chr_constraint(sized(2)), X = yes",
    "dif(X, a), member(X, [a, b])",
    "dif(f(A, B), f(C, D)), A = C, member(B - D, [1 - 1, 1 - 2]), X = D",
    "format(atom(X), '~w-~a~~~d', [1, 'A b', 2])",
    "member(Y, [1, 2, 3]), Y #> 1, X #= 2 * Y + 1, X in 0..6, all_different([X, Y]), label([X])",
    "member(X, [1, 2, 3]), {X + 1 =< 3, X > 1}",
]
UNDECIDED = [
    "nb_getval(k, X)",
    "b_setval(k, 1), nb_setval(k, X)",
    "assertz((seen(X) :- true))",
    "assertz(seen(X))",
    "other:assertz(seen(a)), seen(X)",
    "retract(stock(_, X)), retract(stock(b, _))",
    "Y = a, catch(X is Y + 1, error(type_error(_, _), _), true)",
    "sign(g(_), X)",
    "sized(1), sized(2), find_chr_constraint(sized(X))",
    "X in 1..3",
    "statistics(cputime, T), X is T + 1",
]


def answers(goal):
    """None unless the machine can tell."""
    program, query = program_of(f"{PROGRAM}case(All) :- findall(X, ({goal}), All).\n"), term("case(All)")
    machine = Machine(CompiledProgram(program, far_budget().limits))
    end = machine.solve(program.lower(query), 10_000)
    assert end in (End.SUCCEEDED, End.UNKNOWN)
    return machine.memory.resolve(variables(query)[-1]) if end is End.SUCCEEDED else None


@pytest.fixture(scope="module")
def real_answers(tmp_path_factory):
    """The tables are put back before each goal."""
    reset = "wipe, retractall(stock(_, _)), forall(member(K - V, [a - 1, b - 2, a - 3]), assertz(stock(K, V)))"
    cases = "".join([f"case :- {reset}, findall(X, ({goal}), All), print(All), nl.\n" for goal in DECIDED])
    lines = swipl("forall(case, true)", write(tmp_path_factory.mktemp("machine"), PROGRAM + cases)).stdout.splitlines()
    return dict(zip(DECIDED, map(term, lines), strict=True))


@pytest.mark.parametrize("goal", DECIDED)
def test_the_machine_gives_the_answers_of_swipl(goal, real_answers):
    assert is_variant(make("all", answers(goal) or "unknown"), make("all", real_answers[goal]))


@pytest.mark.parametrize("goal", UNDECIDED)
def test_the_machine_stops_at_what_it_does_not_model(goal):
    assert answers(goal) is None
