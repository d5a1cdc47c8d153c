"""Invariants of linear Horn clauses: candidates come from pushing facts forward, and Houdini keeps those that hold.

From `p(10)` and `p(x), x > 0 -> p(x - 1)`, the images are `x = 10`, `x = 9` and so on. Of the bounds that they suggest,
`x =< 10` and `x >= 0` last.
"""

from collections.abc import Hashable, Sequence
from itertools import combinations, pairwise
from typing import TypeVar

from chr2devil.limits import Limits
from chr2devil.smt.horn import Horn, strongest, without_implied
from chr2devil.smt.linear import FALSE, Atom, Linear, variable
from chr2devil.smt.projection import project, tidy
from chr2devil.smt.solver import Solver

P = TypeVar("P", bound=Hashable)
_IMAGE_COST = 12  # in the solver's units, for each pair of atoms that is projected


def find_invariants(clauses: Sequence[Horn[P]], locations: Sequence[P], solver: Solver) -> dict[P, tuple[Atom, ...]]:
    limits = solver.limits
    seen: dict[P, list[list[Atom]]] = {location: [] for location in locations}
    readers: dict[P, list[Horn[P]]] = {}
    for clause in clauses:
        for use in clause.premises:
            readers.setdefault(use.location, []).append(clause)
    pending: list[tuple[Horn[P], list[Atom]]] = [(clause, []) for clause in clauses if not clause.premises]
    for clause, known in pending:
        solver.charge(_IMAGE_COST * (len(known) + len(clause.condition)) ** 2)
        assert clause.conclusion is not None
        location, found = clause.conclusion.location, _image(clause, known, limits)
        if found != [FALSE] and found not in seen[location] and len(seen[location]) < 3 * limits.invariant_visits:
            seen[location].append(found)
            pending += [
                (reader, found)
                for reader in readers.get(location, ())
                if len(seen[location]) <= limits.invariant_visits
            ]
    for clause in clauses:
        if clause.conclusion is not None and clause.premises:
            seen[clause.conclusion.location].append(_image(clause, [], limits))
    result = strongest(clauses, {location: _candidates(images, limits) for location, images in seen.items()}, solver)
    tidied = {location: tidy([atom for atom in atoms if isinstance(atom, Atom)]) for location, atoms in result.items()}
    return {
        location: tuple(
            [atom for atom in without_implied(atoms, solver) if isinstance(atom, Atom)] if len(atoms) > 2 else atoms
        )
        for location, atoms in tidied.items()
    }


def _image(clause: Horn[P], known: list[Atom], limits: Limits) -> list[Atom]:
    """What the clause shows of its conclusion, given what is known of a premise."""
    assert clause.conclusion is not None
    values = clause.conclusion.values
    equations = [Atom(variable(f"'{name}") - value, "=") for name, value in values.items()]
    condition = [atom for atom in clause.condition if isinstance(atom, Atom)]
    found = project([*known, *condition, *equations], lambda name: name[0] != "'", limits)
    back = {f"'{name}": variable(name) for name in values}
    return tidy([atom.substitute(back) for atom in found])


def _candidates(images: list[list[Atom]], limits: Limits) -> list[Atom]:
    atoms = [half for image in images for atom in image for half in atom.halves()]
    for image in images:
        # The sum of two bounds can last where neither does, as when two counters move in step.
        bounds = [half.expression for atom in image if len(atom.expression.terms) == 1 for half in atom.halves()]
        if len({name for bound in bounds for name in bound.names}) <= limits.invariant_names:
            atoms += [Atom(a + b) for a, b in combinations(bounds, 2) if a.names != b.names]
    found = list(dict.fromkeys([*atoms, *_lines(images, limits)]))
    directions = dict.fromkeys(Linear(atom.expression.terms) for atom in found if len(atom.expression.terms) <= 2)
    signs = [Atom(direction - offset) for direction in directions for offset in (0, 1)]
    most = limits.invariant_candidates
    return [FALSE, *list(dict.fromkeys([*found[: max(most - len(signs), 2 * most // 3)], *signs]))[:most]]


def _lines(images: list[list[Atom]], limits: Limits) -> list[Atom]:
    """The lines through the first two points at which a pair of variables is known exactly."""
    points = [
        {
            atom.expression.names[0]: -atom.expression.constant
            for atom in image
            if atom.relation == "=" and len(atom.expression.terms) == 1
        }
        for image in images
    ]
    found: list[Atom] = []
    for first, second in pairwise(points[:3]):
        moved = [name for name in first if second.get(name, first[name]) != first[name]]
        for x, y in combinations(moved[: limits.invariant_names], 2):
            line = (variable(x) - first[x]) * (second[y] - first[y]) - (variable(y) - first[y]) * (second[x] - first[x])
            found += Atom(line, "=").tightened().halves()
    return found
