"""Guesses lemmas for the predicates that a loop calls, from some of those calls, and keeps the ones that hold.

The answers `size([a], 1)`, `size([a, a], 2)` and `size([a, a, a], 3)` suggest that on `K` items the size is `K`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, permutations

from chr2devil.ir.traversal import join_terms
from chr2devil.kernel.lemmas import check_lemma
from chr2devil.kernel.rejection import Rejected
from chr2devil.search.nontermination.anti_unification import generalise
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.lemmas import Lemma
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import Snapshot, State
from chr2devil.semantics.concrete.symbolic import Decisions, Sort, Symbolic, is_unbound
from chr2devil.smt.linear import Atom, Linear, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Term, Var, args_of, make, map_variables, variables

_Points = list[dict[str, int]]


def lemmas_from(
    calls: Sequence[Snapshot], known: Sequence[Lemma], compiled: CompiledProgram, solver: Solver
) -> list[Lemma]:
    """At most one for each way in which these calls of one predicate turn out."""
    groups: dict[object, list[Snapshot]] = {}
    # What is looked for in a list is often one of a few terms.
    firsts = {args_of(call.goals[0])[:1] for call in calls}
    are_few = len(firsts) <= solver.limits.lemma_cases and not variables(*[arg for first in firsts for arg in first])
    for call in calls:
        alone = CompiledProgram(compiled.program, solver.limits, compiled.dropped, observed=())
        machine, goal = Machine(alone), call.goals[0]
        end = machine.solve(join_terms(call.frames[0], args_of(goal)), solver.limits.trial_steps)
        solver.charge(20 * machine.steps)
        if end in (End.SUCCEEDED, End.FAILED):
            answer = make("answer", *map(machine.memory.resolve, variables(goal) if end is End.SUCCEEDED else ()))
            sample = replace(call, goals=(goal, answer), store={}, history=(), shared={}, watched={})
            case = args_of(goal)[:1] if are_few else ()
            groups.setdefault((end, case, len(args_of(answer)), *map(is_unbound, args_of(goal))), []).append(sample)
    found = []
    for key, samples in groups.items():
        fails = isinstance(key, tuple) and key[0] is End.FAILED
        for lemma in islice(_guesses(samples, fails, compiled, solver), solver.limits.lemma_guesses):
            with suppress(Rejected):
                check_lemma(lemma, [*known, lemma], compiled, solver)
                found.append(lemma)
                break
    return found


def _guesses(samples: list[Snapshot], fails: bool, compiled: CompiledProgram, solver: Solver) -> Iterator[Lemma]:
    both = generalise(samples, [set() for _ in samples], 1, solver.limits, towers=True) if len(samples) > 2 else None
    embedded = [] if both is None else [both.embed(sample, Decisions(solver)) for sample in samples]
    if both is None or None in embedded:
        return
    points = [{name: value.constant for name, value in found[1].items()} for found in embedded if found]
    state = State(both.frames, both.goals[:1], unknown_keys=frozenset(compiled.program.constraints))
    inputs = [var.measure.names[0] for var in state.symbolic_variables if var.sort is Sort.INT]
    outputs = [var for var in both.symbolic_variables if var not in state.symbolic_variables]
    fitted = {var: _fit(var.measure.names[0], inputs, points) if var.sort is Sort.INT else None for var in outputs}
    results, own = args_of(both.goals[1]), list(filter(is_unbound, variables(*state.goals)))
    if not state.towers or None in fitted.values() or (not fails and len(own) != len(results)):
        return

    def value(var: Var) -> Term:
        measure = fitted.get(var) if isinstance(var, Symbolic) else None
        return var if measure is None else Symbolic(Sort.INT, measure, "N")

    answer = None if fails else {var: map_variables(result, value) for var, result in zip(own, results, strict=True)}
    for bounds in [(), *[(bound,) for bound in _bounds(inputs, points)]]:
        for is_last in (True,) if fails else (True, False):
            yield Lemma(replace(state, bounds=bounds), answer, is_last)


def _bounds(names: list[str], points: _Points) -> Iterator[Atom]:
    """That one input is above another, or not below it."""
    for first, second in permutations(names, 2):
        least = min(point[first] - point[second] for point in points)
        yield from [Atom(variable(first) - variable(second) - floor) for floor in (0, 1) if floor <= least]


def _fit(output: str, inputs: list[str], points: _Points) -> Linear | None:
    """A linear function with integer coefficients that gives the output at each point, by Gaussian elimination."""
    rows = [[Fraction(value) for value in (*[point[name] for name in inputs], 1, point[output])] for point in points]
    solved: dict[int, list[Fraction]] = {}
    for column in range(len(inputs) + 1):
        if (pivot := next((row for row in rows if row[column]), None)) is not None:
            unit = [value / pivot[column] for value in pivot]
            for row in (*rows, *solved.values()):
                row[:] = [value - row[column] * part for value, part in zip(row, unit, strict=True)]
            solved[column] = unit
    factors = [solved[column][-1] if column in solved else Fraction(0) for column in range(len(inputs) + 1)]
    if any(row[-1] for row in rows) or any(factor.denominator != 1 for factor in factors):
        return None
    return Linear.of(dict(zip(inputs, map(int, factors), strict=False)), int(factors[-1]))
