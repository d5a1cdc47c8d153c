"""Counters that can run past their base case, found from the clauses alone, and the proof from a call of one.

    show(10).      show(Row) :- print_row(Row), Next is Row + 1, show(Next).

The program calls `show(1)`. Without the first clause that leads on to a call such as `show(200)`, and with both clauses
this call never returns. Whether a query gets there is left to SWI-Prolog, however long its first answer takes.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, PredicateCall
from chr2devil.ir.traversal import calls_in
from chr2devil.kernel.certificates import Lasso, Observation
from chr2devil.kernel.failure_slice import cuts
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.semantics.concrete.backtracking import End, Pending
from chr2devil.semantics.concrete.frames import instance
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import CallableTerm, Term, args_of, is_callable, size_of


def runaway_calls(calls: CallGraph, entries: Sequence[Goal], solver: Solver) -> Iterator[PredicateCall]:
    """Each never returns if the store is empty."""
    program = calls.program
    for start in islice(_counters(calls, entries), solver.limits.counters):
        deep = _deep_call(calls, start, solver)
        if deep is not None and lasso_from(calls, Observation(deep, ()), solver) is not None:
            found = program.lower(deep)
            assert isinstance(found, PredicateCall)
            yield found


def lasso_from(calls: CallGraph, seen: Observation, solver: Solver) -> Lasso | None:
    search = LassoSearch(CompiledProgram(calls.program, solver.limits, observed=seen.store), solver)
    call = calls.program.lower(seen.call)
    steps = solver.limits.trial_steps + solver.limits.lookup_steps * len(seen.store)
    end, run = search.trial(call, steps)
    return (search.find_nested(call, run) or search.find(call, run)) if end is End.RUNNING else None


def _counters(calls: CallGraph, entries: Sequence[Goal]) -> Iterator[PredicateCall]:
    """The calls that start a recursion on an integer that is written out."""
    program, seen = calls.program, set()
    reached = calls.reach(*entries, *program.rule_goals).predicates
    bodies = [(owner, clause.body) for owner in reached for clause in program.clauses.get(owner, ())]
    for owner, body in [*bodies, *[(None, rule.body) for rule in program.rules]]:
        for call in calls_in(body):
            if not isinstance(call, PredicateCall) or call.predicate == owner or call.predicate in seen:
                continue
            has_start = any(isinstance(arg, int) for arg in args_of(call.term))
            if has_start and call.predicate in program.clauses and calls.is_recursive(call.predicate):
                seen.add(call.predicate)
                yield call


def _deep_call(calls: CallGraph, start: PredicateCall, solver: Solver) -> CallableTerm | None:
    """One that the recursion comes to, if its base cases are passed by."""
    program, predicate = calls.program, start.predicate
    bases = [
        (predicate, at)
        for at, clause in enumerate(program.clauses[predicate])
        if not cuts(clause.body) and predicate not in calls.reach(clause.body).predicates
    ]
    machine, made = Machine(CompiledProgram(program, solver.limits, tuple(bases), observed=())), list[Term]()

    def watch(call: Pending) -> bool:
        if call.callee == predicate:
            made.append(machine.memory.resolve(instance(call.goal.term, call.values)))
        return len(made) > solver.limits.counted_calls

    machine.watcher = watch
    is_deep = bool(bases) and machine.solve(start, solver.limits.long_trial_steps) in (End.STOPPED, End.RUNNING)
    return made[-1] if is_deep and is_callable(made[-1]) and size_of(made[-1]) <= solver.limits.state_size else None
