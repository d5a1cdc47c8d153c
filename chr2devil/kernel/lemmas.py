"""Checks the lemmas of a lasso, by induction on the length of a run.

    size([], 0).      size([_|Xs], N) :- size(Xs, M), N is M + 1.

The lemma says that on a list of `K` items, `N` becomes `K`. The machine runs such a call along every branch, and takes
the lemma for granted at the call of `size(Xs, M)`.

Why that is enough: a lemma says only what a call does if it comes to an answer, a failure or an error. In a run that
does, each call inside it came to its own sooner, so the lemmas hold of those. It need not be shown that a call ends,
since a lasso is content with one that does not. The call does the same wherever it is made: it posts no constraint,
knows nothing of the store, global variables or tables, and changes none, and nothing watches its variables.
"""

from collections.abc import Sequence

from chr2devil.kernel.rejection import require
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.frames import Fail
from chr2devil.semantics.concrete.lemmas import Lemma, apply_lemmas
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Decisions, Sort, Symbolic, is_integer, is_tower, is_unbound
from chr2devil.semantics.concrete.towers import WILD, is_layer, parts, peeled
from chr2devil.smt.linear import Atom
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Struct, Term, key_of, variables


def check_lemma(lemma: Lemma, lemmas: Sequence[Lemma], compiled: CompiledProgram, solver: Solver) -> None:
    """With all `lemmas` taken for granted inside. The state has to be well formed. Raises `Rejected`."""
    state, program = lemma.state, compiled.program
    plain = State(state.frames[:1], state.goals[:1], unknown_keys=frozenset(program.constraints), bounds=state.bounds)
    require(vars(state) == vars(plain), "a lemma about more than a call")
    if lemma.answer is not None:
        require(set(lemma.answer) == set(filter(is_unbound, variables(*state.goals))), "a variable with no value")
        require(all(_is_result(result, state) for result in lemma.answer.values()), "a value of another call")
    alone, scripts = CompiledProgram(program, solver.limits, compiled.dropped, observed=()), [tuple[int, ...]()]
    for _ in range(solver.limits.lemma_branches):
        decisions = Decisions(solver, scripts.pop())
        require(_keeps(lemma, lemmas, Machine(alone, decisions), decisions, solver), "a lemma does not hold")
        scripts += decisions.others
        if not scripts:
            return
    raise Exhausted(solver.limits, "lemma_branches")


def _keeps(lemma: Lemma, lemmas: Sequence[Lemma], machine: Machine, decisions: Decisions, solver: Solver) -> bool:
    memory, steps = machine.memory, solver.limits.branch_steps
    machine.shortcut = lambda call: apply_lemmas(lemmas, machine, call) if len(machine.log) > 1 else None
    lemma.state.enter(machine)
    end = machine.run(steps)
    if lemma.answer is not None:
        if end is not End.SUCCEEDED or memory.cyclic or memory.differences or memory.domains or memory.shared:
            return False
        if not all(_is_instance(result, memory.resolve(var), decisions) for var, result in lemma.answer.items()):
            return False
        end = End.FAILED
        if lemma.is_last:
            machine.then(Fail())
            end = machine.run(steps)
    solver.charge(20 * machine.steps)
    return end is End.FAILED and not memory.shared


def _is_result(term: Term, state: State) -> bool:
    if is_tower(term):
        layer, height, base = term.args
        return (
            is_layer(layer)
            and isinstance(height, Symbolic)
            and is_integer(height)
            and _are_results((height, base), state)
        )
    if isinstance(term, Symbolic) and term.sort is Sort.INT:
        names = {var.measure.names[0] for var in state.symbolic_variables if var.sort is Sort.INT}
        return names.issuperset(term.measure.names)
    if isinstance(term, Struct):
        return _are_results(term.args, state)
    return not variables(term) or (term is not WILD and term in state.symbolic_variables)


def _are_results(terms: Sequence[Term], state: State) -> bool:
    return all(_is_result(term, state) for term in terms)


def _is_instance(result: Term, term: Term, decisions: Decisions) -> bool:
    if is_tower(result):
        layer, wanted, base = parts(result)
        height, rest = peeled(layer, term)
        return decisions.decide(Atom(height - wanted, "=")) and _is_instance(base, rest, decisions)
    if isinstance(result, Symbolic) and result.sort is Sort.INT:
        value = decisions.translator.value(term) if is_integer(term) else None
        return value is not None and decisions.decide(Atom(value - result.measure, "="))
    if isinstance(result, Struct) and isinstance(term, Struct) and key_of(result) == key_of(term):
        return all(_is_instance(*pair, decisions) for pair in zip(result.args, term.args, strict=True))
    return result == term
