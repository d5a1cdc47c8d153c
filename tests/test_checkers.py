"""The checkers refuse proofs that have been tampered with."""

from dataclasses import replace

import pytest
from support import program_of, term

from chr2devil.flow.analysis import Flow, Setting
from chr2devil.limits import Budget, Limits
from chr2devil.logic.linear import Atom, variable
from chr2devil.logic.solver import Solver
from chr2devil.machine.compiled import Compiled
from chr2devil.program.calls import CallGraph
from chr2devil.proofs.base import Rejected
from chr2devil.proofs.chains import NoEndlessChain, Unfed
from chr2devil.proofs.invariants import Idle, ValueInvariants
from chr2devil.proofs.loops import Leap, confirm_loop
from chr2devil.proofs.termination import confirm_termination
from chr2devil.proofs.weights import Weights
from chr2devil.provers.loops.prover import LoopProver
from chr2devil.provers.termination.search import provers, search
from chr2devil.syntax.terms import Key

COUNTDOWN = ":- chr_constraint c(+int).\nc(N) <=> N > 0 | M is N - 1, c(M)."
RUNAWAY = ":- chr_constraint c(+int).\nc(N) <=> N =\\= 0 | M is N - 1, c(M)."


@pytest.fixture
def solver():
    return Solver(Budget(Limits(timeout=600)))


def flow_of(text, solver):
    program = program_of(text)
    return Flow(CallGraph(program), Setting(program.rules, program.default_entries, False), solver.budget)


def test_a_ranking_function_must_fall_and_be_bounded(solver):
    flow = flow_of(COUNTDOWN, solver)
    [step] = search(flow, solver, provers(False)).steps
    assert confirm_termination(flow, (step,), solver).assumes == ()
    [argument] = step.arguments
    for change in (lambda phase: -phase, lambda phase: phase - 1_000, lambda phase: phase + variable("h0")):
        move = replace(argument.move, phases={place: (change(row[0]),) for place, row in argument.move.phases.items()})
        with pytest.raises(Rejected):
            confirm_termination(flow, (replace(step, arguments=(replace(argument, move=move),)),), solver)


def test_false_steps_are_refused(solver):
    flow = flow_of(RUNAWAY, solver)
    nodes = tuple(flow.nodes)
    false_proofs = [
        (),
        (Unfed(nodes, {}),),
        (Idle(nodes),),
        (NoEndlessChain(nodes, {}, False, ()),),
        (Weights({(Key("c", 1), None): 1}, frozenset(nodes)),),
        (ValueInvariants({(nodes[0], 0): (Atom(variable("v0")), Atom(-variable("v0")))}), Idle(nodes)),
    ]
    for steps in false_proofs:
        with pytest.raises(Rejected):
            confirm_termination(flow, steps, solver)


def test_a_loop_needs_its_way_in_and_its_conditions(solver):
    compiled = Compiled(CallGraph(program_of(RUNAWAY)))
    prover, query = LoopProver(compiled, solver), term("c(-1)")
    loop = prover.prove(query, prover.trial(query)[1]).loop
    assert confirm_loop(loop, compiled, solver)
    every_branch = {(0, index): () for index in range(3)}
    for false_loop in (
        replace(loop, query=term("c(1000)")),
        replace(loop, query=term("c(1000)"), leaps=(Leap(1, 5_000),)),
        replace(loop, recurrent=every_branch),
        replace(loop, recurrent={}),
    ):
        with pytest.raises(Rejected):
            confirm_loop(false_loop, compiled, solver)
    with pytest.raises(Rejected):
        confirm_loop(loop, Compiled(CallGraph(program_of(COUNTDOWN))), solver)
