"""The checkers refuse proofs that have been tampered with."""

from dataclasses import replace

import pytest
from support import program_of, term

from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.certificates import Acceleration, LoopingQuery
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.chains import NoEndlessChain, Unreachable
from chr2devil.kernel.termination.invariants import Infeasible, ValueInvariants
from chr2devil.kernel.termination.proof import confirm_termination
from chr2devil.kernel.termination.weights import Weights
from chr2devil.limits import Budget, Limits
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.termination.strategy import provers, search
from chr2devil.semantics.abstract.fixpoint import Fixpoint, QueryClass
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.linear import Atom, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key

COUNTDOWN = ":- chr_constraint c(+int).\nc(N) <=> N > 0 | M is N - 1, c(M)."
RUNAWAY = ":- chr_constraint c(+int).\nc(N) <=> N =\\= 0 | M is N - 1, c(M)."


@pytest.fixture
def solver():
    return Solver(Budget(Limits(timeout=600)))


def flow_of(text, solver):
    program = program_of(text)
    return Fixpoint(CallGraph(program), QueryClass((1,), program.default_entries, False), solver.budget)


def test_a_ranking_function_must_fall_and_be_bounded(solver):
    fixpoint = flow_of(COUNTDOWN, solver)
    [step] = search(fixpoint, solver, provers(False)).steps
    assert confirm_termination(fixpoint, (step,), solver).assumes == ()
    [argument] = step.arguments
    for change in (lambda phase: -phase, lambda phase: phase - 1_000, lambda phase: phase + variable("h0")):
        move = replace(
            argument.move, phases={location: (change(row[0]),) for location, row in argument.move.phases.items()}
        )
        with pytest.raises(Rejected):
            confirm_termination(fixpoint, (replace(step, arguments=(replace(argument, move=move),)),), solver)


def test_false_steps_are_refused(solver):
    fixpoint = flow_of(RUNAWAY, solver)
    nodes = tuple(fixpoint.nodes)
    false_proofs = [
        (),
        (Unreachable(nodes, {}),),
        (Infeasible(nodes),),
        (NoEndlessChain(nodes, {}, False, ()),),
        (Weights({(Key("c", 1), None): 1}, frozenset(nodes)),),
        (ValueInvariants({(nodes[0], 0): (Atom(variable("v0")), Atom(-variable("v0")))}), Infeasible(nodes)),
    ]
    for steps in false_proofs:
        with pytest.raises(Rejected):
            confirm_termination(fixpoint, steps, solver)


def test_a_loop_needs_its_way_in_and_its_conditions(solver):
    program, claim = program_of(RUNAWAY), Loops((Key("c", 1),))
    search, query = LassoSearch(CompiledProgram(program, solver.limits), solver), program.lower(term("c(-1)"))
    lasso = search.find(query, search.trial(query, 1_500)[1])
    assert check(program, claim, LoopingQuery(term("c(-1)"), lasso), solver.budget).rules
    every_branch = {(0, index): () for index in range(3)}
    for text, false_lasso in (
        ("c(1000)", lasso),
        ("c(1000)", replace(lasso, accelerations=(Acceleration(1, 5_000),))),
        ("c(-1)", replace(lasso, recurrent=every_branch)),
        ("c(-1)", replace(lasso, recurrent={})),
    ):
        with pytest.raises(Rejected):
            check(program, claim, LoopingQuery(term(text), false_lasso), solver.budget)
    with pytest.raises(Rejected):
        check(program_of(COUNTDOWN), claim, LoopingQuery(term("c(-1)"), lasso), solver.budget)
