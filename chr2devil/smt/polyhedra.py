"""Convex polyhedra, as conjunctions of atoms over the rationals: the hull of two (Benoy, King and Mesnard).

The hull of `x = 1, y = 1` and `x = 3, y = 2` is `x + 1 = 2y, 1 =< y =< 2`. Results are only guesses for a check.
"""

from collections.abc import Sequence
from math import gcd

from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom, Linear, names_in, variable

_SHARE = "'"  # of the first polyhedron in a point of the hull; before a name, its part of that coordinate


def hull(first: Sequence[Atom], second: Sequence[Atom], limits: Limits) -> list[Atom]:
    """A point of it is the sum of one of the first, scaled by some share, and one of the second, by the rest."""
    names, share = names_in([*first, *second]), variable(_SHARE)
    part = {name: variable(_SHARE + name) for name in names}
    rest = {name: variable(name) - value for name, value in part.items()}
    atoms = [Atom(share), Atom(-share + 1)]
    for polyhedron, values, scale in ((first, part, share), (second, rest, -share + 1)):
        atoms += [
            Atom(Linear(atom.expression.terms).substitute(values) + scale * atom.expression.constant, atom.relation)
            for atom in polyhedron
        ]
    return shadow(atoms, [_SHARE, *[_SHARE + name for name in names]], limits)


def shadow(atoms: Sequence[Atom], hidden: Sequence[str], limits: Limits) -> list[Atom]:
    """The projection without some variables, by Gauss and then by Fourier and Motzkin, with Chernikov's rule."""
    equations = [atom.expression for atom in atoms if atom.relation == "="]
    bounds = [atom.expression for atom in atoms if atom.relation != "="]
    left = []
    for name in hidden:
        if (pivot := next((found for found in equations if found[name]), None)) is None:
            left.append(name)
        else:
            pivot = pivot if pivot[name] > 0 else -pivot
            equations, bounds = [[_cancelled(row, pivot, name) for row in rows] for rows in (equations, bounds)]
    rows = {row: frozenset([at]) for at, row in enumerate(bounds)}  # each with the atoms that it was made from
    for count in range(1, len(left) + 1):
        name = min(left, key=lambda name: sum(row[name] > 0 for row in rows) * sum(row[name] < 0 for row in rows))
        left.remove(name)
        found = [(row, origins) for row, origins in rows.items() if not row[name]]
        found += [
            (_cancelled(upper, lower, name), origins)
            for lower in rows
            if lower[name] > 0
            for upper in rows
            if upper[name] < 0 and len(origins := rows[lower] | rows[upper]) <= count + 1
        ]
        found = sorted([pair for pair in found if pair[0].terms or pair[0].constant < 0], key=lambda pair: len(pair[1]))
        rows = dict(reversed(found[: limits.polyhedron_atoms]))
    return [*[Atom(row, "=") for row in equations if row != Linear()], *[Atom(row) for row in rows]]


def _cancelled(row: Linear, pivot: Linear, name: str) -> Linear:
    """A positive multiple of the row, plus a multiple of the pivot, in which the name is gone."""
    found = row * pivot[name] - pivot * row[name]
    common = gcd(found.constant, *[factor for _, factor in found.terms]) or 1
    return Linear(tuple([(other, factor // common) for other, factor in found.terms]), found.constant // common)
