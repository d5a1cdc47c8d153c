"""The kernel confirms the certificates that the searches find, and rejects each kind once it is tampered with."""

from dataclasses import fields, replace
from fractions import Fraction
from typing import get_args

import pytest
from support import far_budget, program_of, term

from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.devils.vicious_computation import TURN, Move, Plan, ViciousComputation
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Cut
from chr2devil.ir.queries import QueryClass
from chr2devil.ir.traversal import split_terms
from chr2devil.kernel.certificates import Acceleration, Lasso, LoopingQuery, TerminationProof
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Diverges, Loops, Terminates
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.steps import (
    Arc,
    CaseSplit,
    Chaining,
    Double,
    Duplicates,
    Exchange,
    FiniteUnfolding,
    GraphProof,
    Infeasible,
    InterargumentRelations,
    Location,
    LookAhead,
    NoEndlessChain,
    Ranking,
    Refinement,
    ShortChains,
    SizeChange,
    Step,
    Strengthen,
    Tabling,
    Unreachable,
    Unroll,
    ValueInvariants,
    WeightedNorm,
    Weights,
)
from chr2devil.limits import Limits
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.plans import Planner, certificate
from chr2devil.search.termination.strategy import search
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import NodeId
from chr2devil.semantics.abstract.precision import Precision
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic
from chr2devil.smt.linear import FALSE, TRUE, Atom, Junction, Linear, Multiple, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Key, Var, make, most_general

C = Key("c", 1)
DECLARED = ":- chr_constraint c(+int).\n"
COUNTDOWN = DECLARED + "c(N) <=> N > 0 | M is N - 1, c(M)."
RUNAWAY = DECLARED + "c(N) <=> N =\\= 0 | M is N - 1, c(M)."
FIRST = NodeId(1)
HERE = Location(FIRST, ("v0",))
N = variable("v0")


def is_rejected(program, claim, certificate):
    try:
        check(program, claim, certificate, far_budget())
    except Rejected:
        return True
    return False


def terminates(program, **assumed):
    """The claim for the first constraint as the entry, or for all if the first is not `go/0`."""
    entries = program.default_entries[:1] if program.default_entries[0].name == "go" else program.default_entries
    return Terminates(QueryClass(tuple(rule.number for rule in program.rules), entries, False, **assumed))


def proof_of(program, claim):
    solver = Solver(far_budget())
    return TerminationProof(search(Fixpoint(CallGraph(program), claim.queries, solver.budget), solver, True).steps)


# For each kind of step: a program whose proof needs it, and a change to the text after which the program loops.
STEPS = {
    Infeasible: (DECLARED + "c(N) <=> N > 0, N < 1 | c(N).", "N < 1", "N < 2"),
    Unreachable: (DECLARED + "c(0) <=> c(1).", "c(1)", "c(0)"),
    NoEndlessChain: (COUNTDOWN, "N > 0", "N < 0"),
    ShortChains: (":- chr_constraint c/1.\nc(X) <=> X = s(Y) | Y = s(z), c(Y).", "s(z)", "s(_)"),
    Weights: (":- chr_constraint a/0, b/0.\na, a <=> b.\nb <=> a.", "b <=> a.", "b <=> a, a."),
    Duplicates: (":- chr_constraint e/2.\ne(X, Y) \\ e(X, Y) <=> true.\ne(X, Y) ==> e(Y, X).", "e(Y, X)", "e(Y, s(X))"),
    Exchange: (
        ":- chr_constraint a(+int, +int).\na(I, V), a(J, W) <=> I > J, V < W | a(I, W), a(J, V).",
        "V < W",
        "V =< W",
    ),
    ValueInvariants: (
        ":- chr_constraint go(+int), c/2, d/2.\ngo(N) <=> M is N - 9, c(M, N).\nc(M, N) <=> d(M, N).\n"
        "d(N, N) <=> true.\nd(M, N) <=> K is M + 1, d(K, N).",
        "N - 9",
        "N + 9",
    ),
    FiniteUnfolding: (
        ":- chr_constraint go/0, need/1.\ngo <=> need(bike).\nneed(X) <=> part(X, Y) | need(Y).\n"
        "part(bike, wheel).\npart(wheel, rim).\npart(rim, spoke).\npart(spoke, nut).\npart(nut, steel).\n"
        "part(steel, iron).\npart(iron, ore).\npart(ore, rock).",
        "part(ore, rock)",
        "part(ore, bike)",
    ),
    Tabling: (
        ":- chr_constraint go/0.\n:- table path/2.\ngo <=> path(a, _).\n"
        "path(X, Z) :- path(X, Y), edge(Y, Z).\npath(X, Y) :- edge(X, Y).\nedge(a, b).\nedge(b, a).",
        "edge(b, a)",
        "edge(X, s(X))",
    ),
    InterargumentRelations: (
        ":- chr_constraint c(+).\nc(L) <=> cut(L, R) | c(R).\ncut([_|T], T).\ncut([X|T], [X|R]) :- cut(T, R).",
        "cut([_|T], T)",
        "cut([X|T], [X|T])",
    ),
    WeightedNorm: (
        ":- chr_constraint c(+).\nc(T) <=> turn(T, U) | c(U).\n"
        "turn(f(f(A, B), C), f(A, f(B, C))).\nturn(f(A, B), f(A, C)) :- turn(B, C).",
        "f(A, f(B, C))",
        "f(f(B, A), C)",
    ),
}


def test_every_kind_of_step_is_tried():
    assert set(STEPS) == set(get_args(Step))
    assert {type(forged) for forged in FORGED_REFINEMENTS} == set(get_args(Refinement))


@pytest.mark.parametrize("kind", STEPS, ids=lambda kind: kind.__name__)
def test_a_step_proves_its_program_and_not_the_one_that_loops(kind):
    text, old, new = STEPS[kind]
    program, looping = program_of(text), program_of(text.replace(old, new))
    claim = terminates(program)
    proof = proof_of(program, claim)
    assert kind in map(type, proof.steps)
    assert check(program, claim, proof, far_budget()).queries == claim.queries
    assert is_rejected(looping, claim, proof)
    assert is_rejected(program, claim, TerminationProof(tuple(s for s in proof.steps if type(s) is not kind)))


@pytest.mark.parametrize(
    "steps",
    [
        (),
        (Infeasible((FIRST,)),),
        (Unreachable((FIRST,), {}),),
        (Unreachable((FIRST,), {FIRST: 1}),),
        (Unreachable((NodeId(2),), {}),),
        (NoEndlessChain((FIRST,), {}, False, ()),),
        (ShortChains((FIRST,), 0),),
        (ShortChains((FIRST,), 4),),
        (Weights({(C, None): 1}, frozenset([FIRST])),),
        (Weights({(C, None): -1}, frozenset([FIRST])),),
        (Weights({}, frozenset([FIRST]), nested=True),),
        (Duplicates(FIRST), Unreachable((FIRST,), {})),
        (Exchange(C, (0,), -1),),
        (Exchange(C, (), 1),),
        (ValueInvariants({(FIRST, 0): (FALSE,)}), Infeasible((FIRST,))),
        (ValueInvariants({(FIRST, 7): (FALSE,)}), Infeasible((FIRST,))),
    ],
    ids=repr,
)
def test_a_forged_step_does_not_prove_a_loop_to_stop(steps):
    program = program_of(RUNAWAY)
    assert is_rejected(program, terminates(program), TerminationProof(steps))


FORGED_REFINEMENTS = [
    Ranking({HERE: (N,)}, frozenset(range(9))),
    Ranking({HERE: (N, N)}, frozenset(range(9))),
    Ranking({HERE: ()}, frozenset(range(9))),
    Ranking({}, frozenset(range(9))),
    Strengthen({HERE: (FALSE,)}),
    Chaining((HERE,)),
    CaseSplit({HERE: Atom(N)}),
    LookAhead(),
    Double(),
    Unroll(20),
    SizeChange((frozenset([Arc("v0", "v0", True)]),) * 2),
    SizeChange((frozenset([Arc("v0", "v0", False)]),) * 2),
    SizeChange(()),
]


@pytest.mark.parametrize("refinement", FORGED_REFINEMENTS, ids=repr)
def test_a_forged_refinement_does_not_prove_a_loop_to_stop(refinement):
    program = program_of(RUNAWAY)
    step = NoEndlessChain((FIRST,), {}, False, (GraphProof(refinement, ()),))
    assert is_rejected(program, terminates(program), TerminationProof((step,)))


def test_a_weight_cannot_be_made_to_fall_by_a_negative_factor():
    program = program_of(COUNTDOWN)
    steps = proof_of(program, terminates(program)).steps
    for factor in (1, -1):
        proof = TerminationProof((WeightedNorm({(Key("s", 1), 0): factor}), *steps))
        assert is_rejected(program, terminates(program), proof) == (factor < 0)


def test_rules_cannot_be_filtered():
    program = program_of(COUNTDOWN)
    steps = proof_of(program, terminates(program)).steps
    proof = TerminationProof(steps, Precision(left_out=frozenset([(Key("s", 1), 0)])))
    assert is_rejected(program, terminates(program), proof)


def ranked_by(level):
    ranking = Ranking({HERE: (level,)}, frozenset([1]))
    return TerminationProof((NoEndlessChain((FIRST,), {}, False, (GraphProof(ranking, ()),)),))


def test_a_ranking_function_must_fall_and_be_bounded():
    program = program_of(COUNTDOWN)
    assert check(program, terminates(program), ranked_by(N), far_budget()).assumed == []
    for level in (-N, N - 1_000, N + variable("h0"), Linear((("v0", 1), ("v0", 1))), Linear((("v0", 1.5),))):
        assert is_rejected(program, terminates(program), ranked_by(level))


def test_a_proof_holds_only_for_the_queries_that_it_was_made_for():
    program = program_of(COUNTDOWN.replace("c(+int)", "c/1"))
    assert check(program, terminates(program, integers=frozenset([(C, 0)])), ranked_by(N), far_budget()).assumed
    assert is_rejected(program, terminates(program), ranked_by(N))
    halving = program_of(":- chr_constraint c/1.\nc(N) <=> N > 0 | M is N - 1, c(M), _ is N / 2.")
    assert is_rejected(halving, terminates(halving, all_integers=True), ranked_by(N))


@pytest.mark.parametrize("text", ["c(G) <=> call(G).", "c(_) <=> true.\nterm_expansion(a, b)."])
def test_no_steps_prove_a_program_whose_meaning_is_not_known(text):
    program = program_of(f":- chr_constraint c/1.\n{text}")
    assert is_rejected(program, terminates(program), TerminationProof((Unreachable((FIRST,), {}),)))


def test_a_step_of_an_unknown_type_is_rejected_and_never_run():
    calls = []

    class Stranger:
        def apply(self, problem):
            calls.append(problem)

    class Lookalike(Infeasible):
        pass

    program = program_of(STEPS[Infeasible][0])
    assert not is_rejected(program, terminates(program), TerminationProof((Infeasible((FIRST,)),)))
    for steps in ((Stranger(),), (Lookalike((FIRST,)),), (Infeasible([FIRST]),), [Infeasible((FIRST,))], None):
        assert is_rejected(program, terminates(program), TerminationProof(steps))
    assert is_rejected(program, terminates(program), Stranger())
    assert is_rejected(program, Stranger(), TerminationProof(()))
    assert calls == []


def test_text_cannot_reach_the_solver_through_a_formula():
    program = program_of(RUNAWAY)
    step = ValueInvariants({(FIRST, 0): (Atom(N, "< 1 0))(assert (>="),)})
    assert is_rejected(program, terminates(program), TerminationProof((step, Infeasible((FIRST,)))))


def lasso_of(program, query):
    solver = Solver(far_budget())
    lassos = LassoSearch(CompiledProgram(program, solver.limits), solver)
    return lassos.find(query, lassos.trial(query, solver.limits.trial_steps)[1])


def looping_query(program, text):
    return LoopingQuery(term(text), lasso_of(program, program.lower(term(text))))


def test_a_lasso_needs_its_stem_and_its_recurrent_set():
    program, claim = program_of(RUNAWAY), Loops((C,))
    genuine = looping_query(program, "c(-1)")
    lasso, [state] = genuine.lasso, genuine.lasso.states
    assert check(program, claim, genuine, far_budget()).rules == program.rules
    for text, forged in (
        ("c(1000)", lasso),
        ("c(1000)", replace(lasso, accelerations=(Acceleration(1, 5_000),))),
        ("c(1000)", replace(lasso, accelerations=(Acceleration(1, Fraction(3, 2)),))),
        ("c(1000)", replace(lasso, recurrent={(0, index): () for index in range(3)})),
        ("c(1000)", replace(lasso, recurrent=dict.fromkeys(lasso.recurrent, ()))),
        ("c(-1)", replace(lasso, recurrent={})),
        ("c(-1)", replace(lasso, recurrent={**lasso.recurrent, (5, 0): ()})),
        ("c(-1)", replace(lasso, states=())),
        ("c(-1)", replace(lasso, states=(replace(state, stride=0),))),
        ("c(-1)", replace(lasso, states=(replace(state, frames=()),))),
    ):
        assert is_rejected(program, claim, LoopingQuery(term(text), forged))
    assert is_rejected(program_of(COUNTDOWN), claim, genuine)


def test_two_symbolic_variables_cannot_pass_for_one():
    """The program stops unless both numbers are equal, which a state with one name for both would take for granted."""
    program, pair = program_of(":- chr_constraint p/2.\np(X, Y) <=> X =:= Y | Z is Y + 1, p(Y, Z)."), Key("p", 2)
    frame, _ = split_terms(program.entry(pair))
    twins = make("p", Symbolic.named(Sort.INT, "x1"), Symbolic.named(Sort.INT, "x1"))
    forged = Lasso(0, (State((frame,), (twins,)),), (), {(0, 0): ()})
    assert is_rejected(program, Loops((pair,)), LoopingQuery(term("p(0, 0)"), forged))


def test_a_looping_query_calls_only_the_entries():
    program = program_of(":- chr_constraint go/0, spin/0.\ngo <=> true.\nspin <=> spin.")
    certificate = looping_query(program, "go, spin")
    assert not is_rejected(program, Loops(program.default_entries), certificate)
    assert is_rejected(program, Loops((Key("go", 0),)), certificate)
    assert is_rejected(program, Diverges((2,)), certificate)


def plan_of(program):
    solver = Solver(far_budget())
    planner = Planner(DevilsRules(CallGraph(program), solver.limits), solver)
    return next(planner.plans(program.rules[0], program.rules[:1], 1.0))


def forged_plan(program, opening, goals, values):
    """A plan with the true lasso of its game, whatever its move does."""
    calls, [rule] = CallGraph(program), program.rules
    [devil] = DevilsRules(calls, Limits()).singles(rule, rule)
    plan = Plan(opening, (Move(devil, goals, values),))
    game, solver = ViciousComputation.of(plan, calls), Solver(far_budget())
    lassos = LassoSearch(CompiledProgram(game.program, solver.limits), solver, [TURN])
    return certificate(plan, lassos.find(game.opening, lassos.trial(game.opening, 3_000)[1]))


@pytest.mark.parametrize("goal", ["c(5)", "again", "G = c(5), call(G)"])
def test_a_devil_that_posts_the_head_itself_does_not_make_a_countdown_diverge(goal):
    program = program_of(COUNTDOWN + "\nagain :- c(5).")
    forged = forged_plan(program, (5,), (term(goal),), (5,))
    assert forged.lasso is not None  # the game does run for ever
    assert is_rejected(program, Diverges((1,)), forged)


def test_a_plan_must_be_made_of_the_rules_own_devils():
    program = program_of(RUNAWAY + "\nc(0) <=> true.")
    genuine, claim = plan_of(program), Diverges((1,))
    [move] = genuine.moves
    assert check(program, claim, genuine, far_budget()).plan.moves[0].devil.name == "rule_1_devil_1"
    changes = {"source": 2, "target": 2, "devil": 2, "taken": (term("c(7)"),), "goals": ("fail",), "values": (0,)}
    assert set(changes) == {field.name for field in fields(move)}
    for name, value in changes.items():
        assert is_rejected(program, claim, replace(genuine, moves=(replace(move, **{name: value}),)))
    for forged in (replace(genuine, moves=()), replace(genuine, opening=(0,)), replace(genuine, opening=())):
        assert is_rejected(program, claim, forged)
    assert is_rejected(program, Diverges((2,)), genuine)
    assert is_rejected(program_of(COUNTDOWN), claim, genuine)


def at_call(program, key, **parts):
    return State((split_terms(program.entry(key))[0],), (most_general(key),), **parts)


@pytest.mark.parametrize("formula", [Junction("not", ()), Junction("not", (FALSE, TRUE)), Multiple(Linear(), 0)])
def test_a_formula_that_z3_would_read_differently_is_rejected(formula):
    program, key = program_of(":- chr_constraint c/0.\nc <=> true."), Key("c", 0)
    assert is_rejected(
        program, Loops((key,)), LoopingQuery("c", Lasso(0, (at_call(program, key),), (), {(0, 0): (formula,)}))
    )


@pytest.mark.parametrize("shared", [Var("X"), Symbolic.named(Sort.INT, "x1")])
def test_two_summaries_cannot_share_a_variable(shared):
    program = program_of(
        ":- chr_constraint main/0, go/0, s/1, t/1.\ngo, s(X), t(Y) <=> X \\== Y | true.\ngo <=> go.\n"
        + ("main <=> s(1), t(2), go." if isinstance(shared, Symbolic) else "main <=> s(_), t(_), go.")
    )
    state = at_call(program, Key("go", 0), summaries=(make("s", shared), make("t", shared)))
    assert is_rejected(program, Loops((Key("main", 0),)), LoopingQuery("main", Lasso(3, (state,), (), {(0, 0): ()})))


def test_a_malformed_state_is_rejected_and_raises_nothing_else():
    program = program_of(RUNAWAY)
    query, plan = looping_query(program, "c(-1)"), plan_of(program)
    for claim, genuine in ((Loops((C,)), query), (Diverges((1,)), plan)):
        [state] = genuine.lasso.states
        [frame], knot = state.frames, Var()
        for change in (
            {"frames": (Cut(frame.source),)},
            {"frames": (replace(frame, source=Located("x", None, None)),)},
            {"frames": (replace(frame, source=frame.source._replace(position=iter(()))),)},
            {"goals": ()},
            {"cyclic": {knot: knot}},
        ):
            forged = replace(genuine.lasso, states=(replace(state, **change),))
            assert is_rejected(program, claim, replace(genuine, lasso=forged))
