"""Candidate queries for integer programs: walk the exact transition system with unknown inputs, and ask z3 for them."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from chr2devil.frontend.declarations import INTEGER_TYPES, expand_type
from chr2devil.ir.program import Program
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.lassos import LoopProver
from chr2devil.search.nontermination.recurrent_sets import follow
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.symbolic import Symbolic
from chr2devil.semantics.concrete.transition_system import Branch, TransitionSystem
from chr2devil.smt.linear import Atom, Formula, Linear, names_in, substituted, variable
from chr2devil.syntax.terms import Key, args_of, is_goal, key_of, make

_VISITS = 6  # walks that may go through one branch
_MAX_WALKS = 400


@dataclass(frozen=True)
class _Walk:
    state: int
    values: dict[str, Linear]  # of the state's holes, in terms of the inputs
    formulas: tuple[Formula, ...] = ()
    taken: tuple[tuple[int, Branch], ...] = ()
    tests: tuple[Atom, ...] = ()  # those of the last branch

    def through(self, branch: Branch) -> "_Walk":
        assert branch.target is not None
        values = {name: variable(f"{name}s{len(self.taken)}") for name in names_in(branch.formulas)} | self.values
        arrival = {name: value.substitute(values) for name, value in branch.arrivals[0].items()}
        formulas = [substituted(formula, values) for formula in branch.formulas]
        tests = tuple([atom.substitute(values) for atom in branch.conditions])
        return _Walk(branch.target, arrival, (*self.formulas, *formulas), (*self.taken, (self.state, branch)), tests)


def takes_integers(program: Program, key: Key) -> bool:
    declared = program.constraints.get(key)
    return declared is None or all(
        mode != "-" and expand_type(kind, program.types) in (*INTEGER_TYPES, "number", "any")
        for mode, kind in zip(declared.modes, declared.types, strict=True)
    )


def from_integers(prover: LoopProver, entries: Sequence[Key]) -> Iterator[Query]:
    """Calls of one entry on integers, for which the run does not soon leave the system."""
    system = prover.integers
    for key in entries:
        state = prover.abstract(Snapshot((make(key.name, *[0] * key.arity),), {}, (), frozenset(), {}))
        if state is None or not takes_integers(system.compiled.program, key):
            continue
        located = [at for at, known in enumerate(system.states) if not known.store and _is_call_of(known, key)]
        system.states += [] if located else [state]
        start = located[0] if located else len(system.states) - 1
        names = [hole.measure.names[0] for hole in system.states[start].symbolic_variables]
        tried = set()
        for formulas in _conditions(system, _Walk(start, {name: variable(name) for name in names})):
            solution = system.solver.example(formulas) if formulas else {}
            inputs = None if solution is None else tuple([solution.get(name, 0) for name in names])
            if inputs is not None and inputs not in tried:
                tried.add(inputs)
                if follow(system, start, [dict(zip(names, inputs, strict=True))]):
                    yield (make(key.name, *inputs),)
            if tried and not names:
                break


def _is_call_of(state: State, key: Key) -> bool:
    """Whether the state is that of a call on any integers."""
    call = state.goals[0]
    return is_goal(call) and key_of(call) == key and all(isinstance(arg, Symbolic) for arg in args_of(call))


def _conditions(system: TransitionSystem, start: _Walk) -> Iterator[Sequence[Formula]]:
    """For each short walk, what the inputs must meet to take it; and where it has gone round, to keep going round."""
    pending, visits = deque([start]), dict[Branch, int]()
    for _ in range(_MAX_WALKS):
        if not pending:
            return
        walk = pending.popleft()
        yield walk.formulas
        for at in [at for at, (state, _) in enumerate(walk.taken) if state == walk.state][-2:]:
            yield from _keeps_going(walk, [branch for _, branch in walk.taken[at:]])
        for branch in system.branches(walk.state):
            if branch.target is not None and visits.get(branch, 0) < _VISITS:
                longer = walk.through(branch)
                if not system.solver.refutes(longer.formulas):
                    visits[branch] = visits.get(branch, 0) + 1
                    pending.append(longer)


def _keeps_going(walk: _Walk, cycle: list[Branch]) -> Iterator[Sequence[Formula]]:
    """Three more laps, in which no test gets nearer to failing, nor starts to."""
    laps: list[list[Atom]] = []
    for _ in range(3):
        laps.append([])
        for branch in cycle:
            walk = walk.through(branch)
            laps[-1] += walk.tests
    rows = [[atom.expression for atom in row] for row in zip(*laps, strict=True)]
    steady = [Atom(b - a) for a, b, _ in rows] + [Atom(c - b) for _, b, c in rows]
    yield [*walk.formulas, *steady, *[Atom(c - b - b + a) for a, b, c in rows]]
