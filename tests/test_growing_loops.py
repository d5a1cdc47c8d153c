"""Loops that grow, or that pass through the library: their proofs, forgeries of those, and near misses."""

from collections import Counter
from dataclasses import replace

import pytest
from late_endings import PROGRAMS, outcome
from support import checked, far_budget, outlasts, program_of, swipl, term, write

from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.certificates import LoopingQuery, Observation
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.proofs import LoopProver
from chr2devil.search.nontermination.runaways import lasso_from
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import TOWER, Sort, Symbolic
from chr2devil.semantics.concrete.towers import HOLE, WILD
from chr2devil.semantics.concrete.transition_system import TransitionSystem
from chr2devil.smt.linear import Atom, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Struct, Var, flatten, make, map_structs

GO = Key("go", 0)
NAT = "nat(0).\nnat(s(X)) :- nat(X).\n"
SUM = "sum([], 0).\nsum([_|Xs], N) :- sum(Xs, M), N is M + 1.\n"
ABOVE = "above(s(_), 0).\nabove(s(X), s(Y)) :- above(X, Y).\n"
ADD = "add(0, Y, Y).\nadd(s(X), Y, s(Z)) :- add(X, Y, Z).\n"
SIXTY = f"{'s(' * 60}0{')' * 60}"
CLPFD = ":- use_module(library(clpfd)).\n"

# A program in which `go, a = b` loops; and a text in it with a replacement, by which it stops after a long run.
PAIRS = {
    "answers that a test rejects": (f"go :- sum(_, N), N < 0.\n{SUM}", "N < 0", "N > 300, !"),
    "answers until an error": (f"go :- sum(_, N), _ is N // 7.\n{SUM}", "N // 7", "7 // (300 - N)"),
    "answers under a condition": (f"go :- ( sum(_, N), N > 300 ; true ).\n{SUM}", "300 ;", "300 -> true ;"),
    "answers until an exception": (f"go :- sum(_, N), N > 300, true.\n{SUM}", "true", "throw(done)"),
    "answers that wake a rule": (
        ":- chr_constraint wait/1.\ngo :- wait(X), X = 1, fail, true.\nwait(1) <=> sum(_, N), N > 300.\n" + SUM,
        "fail, true",
        "!, fail",
    ),
    "answers that break a type": (
        f":- chr_constraint kept(+int).\nkept(0) <=> true.\ngo :- sum(_, N), M is 300 - N, kept(M).\n{SUM}",
        "+int",
        "+natural",
    ),
    "a countdown that starts higher each time": (
        f"go :- p(0, 0).\np(0, Y) :- true, p(s(Y), s(Y)).\np(s(X), Y) :- p(X, Y).\n{ABOVE}",
        "true",
        f"above({SIXTY}, Y)",
    ),
    "a check that takes longer each time": (
        f"go :- f(0).\nf(X) :- nat(X), f(s(X)).\n{NAT}{ABOVE}",
        "nat(X), f",
        f"above({SIXTY}, X), f",
    ),
    "one number that outruns another": (
        f"go :- f({SIXTY}, 0).\nf(X, Y) :- above(X, Y), add(X, s(0), A), f(A, s(Y)).\n{ABOVE}{ADD}",
        "A, s(Y)",
        "A, s(s(Y))",
    ),
    "a sum that is worked out on the way back": (
        f"go :- f([]).\nf(L) :- sum(L, N), N >= 0, f([a|L]).\n{SUM}",
        "N >= 0",
        "N < 300",
    ),
    "a list of visited places that misses one": (
        "go :- f([], 0).\nf(L, N) :- \\+ member(b, L), M is N + 1, ( M < 0 -> f([b|L], M) ; f([a|L], M) ).",
        "M < 0",
        "M > 300",
    ),
    "a global variable": (
        "go :- nb_setval(top, 900), up(0).\nup(N) :- nb_getval(top, T), N < T, U is T + 2, nb_setval(top, U), "
        "M is N + 2, up(M).",
        "N + 2",
        "N + 3",
    ),
    "a counter in the database": (
        ":- dynamic left/1.\nleft(901).\ngo :- retract(left(N)), N =\\= 0, M is N - 2, assertz(left(M)), go.",
        "901",
        "900",
    ),
    "a retry": (
        "go :- try(901).\ntry(N) :- catch(( N =:= 0 -> true ; throw(again(N)) ), again(K), retry(K)).\n"
        "retry(K) :- M is K - 2, try(M).",
        "901",
        "900",
    ),
    "a recursion whose overflow is not caught": ("go :- catch(deep, other, true).\ndeep :- deep, deep.", "other", "_"),
    "a float that passes its base case": (
        "go :- down(900.0).\ndown(0) :- !.\ndown(X) :- Y is X - 1, down(Y).",
        "(0) :-",
        "(0.0) :-",
    ),
    "a store that no rule looks at": (
        ":- chr_constraint grow/2.\ngo :- grow(0, _).\ngrow(N, L) ==> N >= 0 | L = [N|T], M is N + 1, grow(M, T).",
        "N >= 0",
        "N < 300",
    ),
    "a difference that piles up": (
        "go :- apart(_, 0).\napart(X, N) :- dif(X, N), ( N < 0 -> X = 0 ; true ), M is N + 1, apart(X, M).",
        "N < 0",
        "N > 300",
    ),
    "ever wider domains": (
        f"{CLPFD}go :- between(0, inf, N), [X, Y] ins 1..N, X #> Y + 300, label([X, Y]), true.",
        "true",
        "!",
    ),
    "a lookup that finds the same": (
        ":- chr_constraint left/1, drop/0.\ngo :- left(901), again.\ndrop, left(N) <=> M is N - 2, left(M).\n"
        "again :- ( find_chr_constraint(left(0)) -> true ; drop, again ).",
        "901",
        "900",
    ),
}


def certificate_for(program, text="go, a = b"):
    solver, query = Solver(far_budget()), term(text)
    lassos = LassoSearch(CompiledProgram(program, solver.limits), solver)
    end, run = lassos.trial(program.lower(query), solver.limits.trial_steps)
    prover = LoopProver(CallGraph(program), lassos)
    return prover.prove(tuple(flatten(query, ",")), run) if end is End.RUNNING else None


def holds(program, certificate):
    try:
        check(program, Loops((GO,)), certificate, far_budget())
    except Rejected:
        return False
    return True


@pytest.mark.parametrize("name", PAIRS)
def test_a_loop_is_proved_and_its_near_miss_is_not(name):
    text, old, new = PAIRS[name]
    looping, stopping = program_of(text), program_of(text.replace(old, new))
    certificate = certificate_for(looping)
    assert certificate is not None and holds(looping, certificate)
    assert not holds(stopping, certificate)
    offered = certificate_for(stopping)
    assert offered is None or not holds(stopping, offered)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAIRS)
def test_swipl_agrees_on_both(name, tmp_path):
    text, old, new = PAIRS[name]
    assert outlasts(write(tmp_path, text), "go, a = b")
    goal = "ignore(catch((go, a = b), _, true)), write(ended)"
    assert swipl(goal, write(tmp_path, text.replace(old, new)), timeout=120).stdout.endswith("ended")


def test_a_slice_needs_a_query_that_fails_and_a_clause_that_does_not_cut():
    program = program_of(PAIRS["answers that a test rejects"][0].replace("N < 0", "N > 300"))
    genuine = certificate_for(program)
    [(predicate, at)] = genuine.dropped
    assert (predicate.name, at) == ("sum", 0)
    for change in ({"query": "go"}, {"dropped": ()}, {"dropped": ((predicate, 0), (predicate, 5))}):
        assert not holds(program, replace(genuine, **change))
    assert not holds(program_of(f"go :- sum(_, N), N > 300.\n{SUM.replace('0).', '0) :- !.', 1)}"), genuine)


def _with_towers(certificate, change):
    def changed(goal):
        return map_structs(goal, lambda part: Struct(TOWER, change(*part.args)) if part.name == TOWER else part)

    states = [replace(state, goals=tuple(map(changed, state.goals))) for state in certificate.lasso.states]
    return replace(certificate, lasso=replace(certificate.lasso, states=tuple(states)))


@pytest.mark.parametrize(
    "change",
    [
        lambda layer, height, base: (HOLE, height, base),
        lambda layer, height, base: (make("s", "a"), height, base),
        lambda layer, height, base: (make("s", HOLE, Var()), height, base),
        lambda layer, height, base: (layer, 3, base),
        lambda layer, height, base: (layer, Symbolic(Sort.GROUND, height.measure), base),
        lambda layer, height, base: (layer, height, WILD),
        lambda layer, height, base: (layer, height, "a"),
    ],
)
def test_a_malformed_tower_is_rejected(change):
    program = program_of(PAIRS["a check that takes longer each time"][0])
    genuine = certificate_for(program)
    assert holds(program, _with_towers(genuine, lambda *parts: parts))
    assert not holds(program, _with_towers(genuine, change))


def test_two_lists_of_one_length_are_not_taken_to_be_equal():
    """With the same tower for both, the test would seem to hold whatever the items are."""
    text = "go :- p([], [], 0).\np(X, Y, N) :- X == Y, M is N + 1, K is min(M, 300), p([M|X], [K|Y], M)."
    program = program_of(text.replace("min(M, 300)", "M").replace("X == Y", "true"))
    genuine = certificate_for(program)
    [state], both = (
        genuine.lasso.states,
        Struct(TOWER, (make("[|]", WILD, HOLE), Symbolic.named(Sort.INT, "x9"), term("[]"))),
    )
    twins = replace(state, goals=(make("p", both, both, Symbolic.named(Sort.INT, "x1")),))
    recurrent = {(0, 0): (), (0, 1): ()}
    for cases in (recurrent, {(0, 0): ()}):
        forged = replace(genuine, lasso=replace(genuine.lasso, states=(twins,), recurrent=cases, accelerations=()))
        assert not holds(program_of(text), forged)


def test_a_lemma_has_to_hold():
    """With any of these lemmas, the test in the loop would seem to pass for ever."""
    text = PAIRS["a sum that is worked out on the way back"][0]
    genuine = certificate_for(program_of(text))
    [lemma] = genuine.lasso.lemmas
    [(result, value)] = lemma.answer.items()
    for answer in (
        {result: 0},
        {result: Symbolic(Sort.INT, value.measure + 1)},
        {result: Symbolic.named(Sort.INT, "x9")},
    ):
        forged = replace(genuine, lasso=replace(genuine.lasso, lemmas=(replace(lemma, answer=answer),)))
        assert not holds(program_of(text), forged)
    for old, new in (
        ("M + 1", "1 - M - M"),
        ("M + 1", "M + 1, N < 300"),
        ("sum([], 0).", "sum([], 0) :- nb_setval(k, 1)."),
    ):
        assert not holds(program_of(text.replace(old, new)), genuine)
    assert lemma.is_last and not holds(program_of(text + "sum(_, 0).\n"), genuine)


def test_every_outcome_of_a_fork_has_to_stay_in_the_set():
    program = program_of(PAIRS["ever wider domains"][0])
    genuine = certificate_for(program)
    lasso, solver = genuine.lasso, Solver(far_budget())
    branches = TransitionSystem(CompiledProgram(program, solver.limits), solver, list(lasso.states)).branches(0)
    forks = [(0, at) for at, branch in enumerate(branches) if branch.forks]
    assert len(forks) > 1
    for fork in forks:
        fewer = {case: formulas for case, formulas in lasso.recurrent.items() if case != fork}
        assert not holds(program, replace(genuine, lasso=replace(lasso, recurrent=fewer)))


def test_a_variable_with_unknown_constraints_cannot_pass_for_a_plain_one():
    program = program_of(PAIRS["a difference that piles up"][0])
    genuine = certificate_for(program)
    [state] = genuine.lasso.states
    assert state.held
    assert not holds(
        program, replace(genuine, lasso=replace(genuine.lasso, states=(replace(state, held=frozenset()),)))
    )


REDO = """
:- chr_constraint cell/2, wait/1.
% chr2devil: entry go/0
wait(N) <=> N > 0 | M is N - 1, wait(M).
go :- cell(1, a), cell(2, b), wait(100000), show(1).
show(3).
show(Row) :- ( find_chr_constraint(cell(Row, Value)) -> write(Value) ; nl ), Next is Row + 1, show(Next).
"""


def observed(program, call="show(9)", store=("cell(1, a)", "cell(2, b)")):
    seen = Observation(term(call), tuple(map(term, store)))
    return LoopingQuery(term("go, a = b"), lasso_from(CallGraph(program), seen, Solver(far_budget())), (), seen)


def test_a_lasso_from_an_observed_call_holds_only_of_that_call_and_store():
    program = program_of(REDO)
    genuine = observed(program)
    seen, [state] = genuine.observation, genuine.lasso.states
    assert holds(program, genuine)
    assert not holds(program, replace(genuine, query="go"))
    for change in ({"call": term("show(1)")}, {"call": term("wait(1)")}, {"store": (term("cell(_, a)"),)}):
        assert not holds(program, replace(genuine, observation=replace(seen, **change)))
    for bounds in ((), (Atom(variable("x1") - 10**6),), (Atom(variable("x7")),)):
        assert not holds(
            program, replace(genuine, lasso=replace(genuine.lasso, states=(replace(state, bounds=bounds),)))
        )
    assert not holds(program_of(REDO.replace("show(1)", "random(X), X < 0.5, show(1)")), genuine)
    assert not holds(program_of(REDO.replace("; nl", "; wait(0)")), genuine)


@pytest.mark.slow
def test_a_loop_behind_a_long_first_run_is_reported(tmp_path):
    path = write(tmp_path, REDO.replace("N - 1", "N - 0.5 - 0.5"))
    program = checked(path)["program"]
    assert (program["verdict"], program["query"]) == ("loops", "go, fail")
    assert "was seen to call" in program["reason"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [("show(1).", "once(show(1))."), ("write(Value)", "Value \\== c"), ("wait(100000)", "wait(100000), fail")]
)
def test_a_counter_that_is_never_let_run_away_is_no_loop(change, tmp_path):
    text = REDO.replace("N - 1", "N - 0.5 - 0.5").replace("cell(2, b)", "cell(5000, c)").replace(*change)
    path = write(tmp_path, text)
    assert swipl("\\+ (go, a = b), write(ended)", path).stdout.endswith("ended")
    assert checked(path)["program"]["verdict"] != "loops"


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        ":- dynamic on/0.\ngo :- assertz(on), tick.\ntick :- on, tick.",
        "go :- catch(( member(_, [1, 2, 3, 4, 5, 6]), fail ; true ), _, fail), go.",
        "go :- format(atom(_), '~w', [a]), go.",
        "go :- atom_concat(g, o, Name), call(Name).",
        "go :- portray(a), go.\nportray(X) :- write(X).",
    ],
)
def test_what_touches_only_the_program_itself_is_replayed_without_trust(text, tmp_path):
    assert checked(write(tmp_path, text), entries=["go/0"])["program"]["verdict"] == "loops"


@pytest.mark.slow
@pytest.mark.parametrize(
    "goal",
    [
        "assertz((on :- tell(MARK))), on",
        "format(user_error, '~w', [a])",
        "portray(a)",
        "atom_concat(te, ll, N), call(N, MARK)",
    ],
)
def test_what_only_looks_like_that_is_not(goal, tmp_path):
    mark = tmp_path / "mark"
    text = f":- dynamic on/0.\ngo :- go.\ngo :- {goal}.\nportray(_) :- tell(MARK).".replace("MARK", f"'{mark}'")
    program = checked(write(tmp_path, text), entries=["go/0"])["program"]
    assert (program["verdict"], "--trust" in program["reason"], mark.exists()) == ("suspect", True, False)


@pytest.mark.slow
def test_no_loop_is_proved_of_a_run_that_ends_late():
    outcomes = Counter(map(outcome, range(2 * len(PROGRAMS))))
    assert not outcomes["wrong"]
    assert outcomes["proved"] and outcomes["unproved"]
