"""Candidate queries for integer programs, by symbolic execution with unknown inputs.

For `c(N) <=> N > 70000 | M is N + 3, c(M)`, a path that goes round has the condition `N > 70000`, and z3 gives
`c(70001)`.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from chr2devil.ir.entries import ModedGoal
from chr2devil.ir.goals import ConstraintCall, PredicateCall
from chr2devil.ir.program import Program
from chr2devil.ir.types import INTEGER_TYPES, expand_type
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.recurrent_sets import follow
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.states import State, snapshot
from chr2devil.semantics.concrete.transition_system import Branch, TransitionSystem
from chr2devil.smt.linear import Atom, Formula, Linear, names_in, substituted, variable
from chr2devil.syntax.terms import CallableTerm, Key, Var, args_of, key_of, make
from chr2devil.values import frozen


@frozen
class _SymbolicPath:
    state: int
    values: dict[str, Linear]  # of the state's symbolic variables, in terms of the inputs
    formulas: tuple[Formula, ...] = ()
    taken: tuple[tuple[int, Branch], ...] = ()
    tests: tuple[Atom, ...] = ()  # those of the last branch

    def through(self, branch: Branch) -> "_SymbolicPath":
        assert branch.target is not None
        values = {name: variable(f"{name}s{len(self.taken)}") for name in names_in(branch.formulas)} | self.values
        arrival = {name: value.substitute(values) for name, value in branch.arrivals[0].items()}
        formulas = [substituted(formula, values) for formula in branch.formulas]
        tests = tuple([atom.substitute(values) for atom in branch.conditions])
        return _SymbolicPath(
            branch.target, arrival, (*self.formulas, *formulas), (*self.taken, (self.state, branch)), tests
        )


def _calls(program: Program, entries: Sequence[Key], moded: Sequence[ModedGoal]) -> Iterator[CallableTerm]:
    """With 0 for each input. Under named modes, the arguments that need not be ground are left unbound."""
    for key in entries:
        named = [goal.modes for goal in moded if goal.key == key]
        if not named and _allows_integers(program, key):
            yield make(key.name, *[0] * key.arity)
        for modes in named:
            if all(mode.admits(0, program.types) or mode.sign == "-" for mode in modes):
                yield make(key.name, *[0 if mode.sign == "+" else Var() for mode in modes])


def _allows_integers(program: Program, key: Key) -> bool:
    declared = program.constraints.get(key)
    return declared is None or all(
        mode != "-" and expand_type(type_, program.types) in (*INTEGER_TYPES, "number", "any")
        for mode, type_ in zip(declared.modes, declared.types, strict=True)
    )


def from_integers(prover: LassoSearch, entries: Sequence[Key], moded: Sequence[ModedGoal]) -> Iterator[Query]:
    """Calls of one entry on integers, for which the run does not soon leave the system."""
    system = prover.integers
    for goal in _calls(system.compiled.program, entries, moded):
        call = system.compiled.program.lower(goal)
        if not isinstance(call, ConstraintCall | PredicateCall):
            continue
        found = snapshot(Machine(system.compiled), Pending(call, None), 0)
        state = None if found is None else prover.abstract(found)
        if state is None:
            continue
        located = [at for at, known in enumerate(system.states) if not known.store and _is_call_of(known, state)]
        system.states += [] if located else [state]
        start = located[0] if located else len(system.states) - 1
        names = [symbolic.measure.names[0] for symbolic in system.states[start].symbolic_variables]
        tried = set()
        for formulas in _conditions(system, _SymbolicPath(start, {name: variable(name) for name in names})):
            solution = system.solver.example(formulas) if formulas else {}
            inputs = None if solution is None else tuple([solution.get(name, 0) for name in names])
            if inputs is not None and inputs not in tried:
                tried.add(inputs)
                if follow(system, start, [dict(zip(names, inputs, strict=True))]):
                    yield (_with_inputs(goal, iter(inputs)),)
            if tried and not names:
                break


def _is_call_of(state: State, like: State) -> bool:
    """Whether the state is that of a call on any integers, with unbound variables in the same places."""
    return state.callee == like.callee and all(
        type(ours) is type(theirs) for ours, theirs in zip(args_of(state.goals[0]), args_of(like.goals[0]), strict=True)
    )


def _with_inputs(goal: CallableTerm, inputs: Iterator[int]) -> CallableTerm:
    return make(key_of(goal).name, *[arg if isinstance(arg, Var) else next(inputs) for arg in args_of(goal)])


def _conditions(system: TransitionSystem, start: _SymbolicPath) -> Iterator[Sequence[Formula]]:
    """For each short path, what the inputs must meet to take it; and where it has gone round, to keep going round."""
    pending, visits = deque([start]), dict[Branch, int]()
    for _ in range(system.solver.limits.symbolic_paths):
        if not pending:
            return
        path = pending.popleft()
        yield path.formulas
        for at in [at for at, (state, _) in enumerate(path.taken) if state == path.state][-2:]:
            yield from _keeps_going(path, [branch for _, branch in path.taken[at:]])
        for branch in system.branches(path.state):
            if branch.target is not None and visits.get(branch, 0) < system.solver.limits.branch_visits:
                longer = path.through(branch)
                if not system.solver.refutes(longer.formulas):
                    visits[branch] = visits.get(branch, 0) + 1
                    pending.append(longer)


def _keeps_going(path: _SymbolicPath, cycle: list[Branch]) -> Iterator[Sequence[Formula]]:
    """Three more laps, in which no test gets nearer to failing, nor starts to."""
    laps: list[list[Atom]] = []
    for _ in range(3):  # enough for a first and a second difference
        laps.append([])
        for branch in cycle:
            path = path.through(branch)
            laps[-1] += path.tests
    rows = [[atom.expression for atom in row] for row in zip(*laps, strict=True)]
    steady = [Atom(b - a) for a, b, _ in rows] + [Atom(c - b) for _, b, c in rows]
    yield [*path.formulas, *steady, *[Atom(c - b - b + a) for a, b, c in rows]]
