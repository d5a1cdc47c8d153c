"""The checkers refuse proofs that have been tampered with."""

from dataclasses import replace

import pytest
from support import program_of, term

from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.lasso import Acceleration, check_lasso
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.chains import NoEndlessChain, Unreachable
from chr2devil.kernel.termination.invariants import Infeasible, ValueInvariants
from chr2devil.kernel.termination.proof import confirm_termination
from chr2devil.kernel.termination.weights import Weights
from chr2devil.limits import Budget, Limits
from chr2devil.search.nontermination.lassos import LoopProver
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
    return Fixpoint(CallGraph(program), QueryClass(program.rules, program.default_entries, False), solver.budget)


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
    compiled = CompiledProgram(CallGraph(program_of(RUNAWAY)))
    prover, query = LoopProver(compiled, solver), term("c(-1)")
    loop = prover.prove(query, prover.trial(query)[1]).loop
    assert check_lasso(loop, compiled, solver)
    every_branch = {(0, index): () for index in range(3)}
    for false_loop in (
        replace(loop, query=term("c(1000)")),
        replace(loop, query=term("c(1000)"), accelerations=(Acceleration(1, 5_000),)),
        replace(loop, recurrent=every_branch),
        replace(loop, recurrent={}),
    ):
        with pytest.raises(Rejected):
            check_lasso(false_loop, compiled, solver)
    with pytest.raises(Rejected):
        check_lasso(loop, CompiledProgram(CallGraph(program_of(COUNTDOWN))), solver)
