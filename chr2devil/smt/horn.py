"""Invariants as solutions of constrained Horn clauses: their check, and the Houdini search among candidates.

Of the candidates `x >= 0` and `x =< 5`, the clauses `p(0)` and `p(x) -> p(x + 1)` keep the first.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, TypeVar

from chr2devil.smt.linear import FALSE, Formula, Linear, all_of, holds, names_in, negation, substituted
from chr2devil.smt.solver import Solver, Undecided
from chr2devil.values import frozen

P = TypeVar("P", bound=Hashable)


@frozen
class Use(Generic[P]):
    """The invariant of `location`, with these values for its variables."""

    location: P
    values: Mapping[str, Linear]

    def of(self, invariants: Mapping[P, Sequence[Formula]]) -> list[Formula]:
        return [substituted(formula, self.values) for formula in invariants.get(self.location, ())]


@frozen
class Horn(Generic[P]):
    """The premises and the condition together imply the conclusion. A conclusion of None is false."""

    premises: tuple[Use[P], ...]
    condition: tuple[Formula, ...]
    conclusion: Use[P] | None

    def given(self, invariants: Mapping[P, Sequence[Formula]]) -> list[Formula]:
        return [*self.condition, *[formula for use in self.premises for formula in use.of(invariants)]]

    def is_met(self, invariants: Mapping[P, Sequence[Formula]], solver: Solver) -> bool:
        given = self.given(invariants)
        wanted = [FALSE] if self.conclusion is None else self.conclusion.of(invariants)
        missing = [formula for formula in wanted if formula not in given]
        return not missing or solver.implies(given, all_of(missing))


def strongest(
    clauses: Sequence[Horn[P]], candidates: Mapping[P, Sequence[Formula]], solver: Solver
) -> dict[P, list[Formula]]:
    """The most candidates that meet every clause with a conclusion."""
    invariants = {location: list(formulas) for location, formulas in candidates.items()}
    readers: dict[P, list[int]] = {}
    for index, clause in enumerate(clauses):
        for use in clause.premises:
            readers.setdefault(use.location, []).append(index)
    pending = dict.fromkeys(range(len(clauses)))
    while pending:
        index = next(iter(pending))
        del pending[index]
        conclusion = clauses[index].conclusion
        while conclusion is not None and (broken := _broken(clauses[index], conclusion, invariants, solver)):
            formulas = invariants[conclusion.location]
            invariants[conclusion.location] = [formula for at, formula in enumerate(formulas) if at not in broken]
            pending.update(dict.fromkeys(readers.get(conclusion.location, ())))
    return invariants


def _broken(clause: Horn[P], conclusion: Use[P], invariants: Mapping[P, Sequence[Formula]], solver: Solver) -> set[int]:
    """The positions of some candidates that the clause does not keep; none if it keeps them all."""
    given = clause.given(invariants)
    known = set(given)
    wanted = {at: formula for at, formula in enumerate(conclusion.of(invariants)) if formula not in known}
    if not wanted or FALSE in known:
        return set()
    try:
        solution = solver.solve([*given, negation(all_of(wanted.values()))])
    except Undecided:
        return set(wanted)
    if solution is None:
        return set()
    point = dict.fromkeys(names_in(wanted.values()), 0) | {name: int(value) for name, value in solution.items()}
    return {at for at, formula in wanted.items() if not holds(formula, point)} or set(wanted)


def without_implied(formulas: Sequence[Formula], solver: Solver) -> list[Formula]:
    """The same conjunction, less what follows from the rest. Later formulas go first."""
    kept = list(formulas)
    for formula in reversed(formulas):
        rest = [other for other in kept if other is not formula]
        if solver.implies(rest, formula):
            kept = rest
    return kept
