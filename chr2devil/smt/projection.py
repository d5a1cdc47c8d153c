"""Projection of linear atoms, by substitution and Fourier-Motzkin elimination.

Without `y`, the atoms `x >= y + 1` and `y >= 0` give `x >= 1`.
"""

from collections.abc import Callable, Iterable

from chr2devil.limits import Limits
from chr2devil.smt.linear import FALSE, TRUE, Atom, Linear, variable

_Direction = tuple[tuple[str, int], ...]  # the terms of a linear expression


def tidy(atoms: Iterable[Atom]) -> list[Atom]:
    """The same conjunction over the integers, with only the strongest of parallel bounds; `[FALSE]` if two clash."""
    bounds: dict[_Direction, int] = {}
    for atom in atoms:
        atom = atom.tightened()
        if atom is FALSE:
            return [FALSE]
        for half in atom.halves() if atom is not TRUE else ():
            direction, offset = half.expression.terms, half.expression.constant
            bounds[direction] = min(offset, bounds.get(direction, offset))
    result = []
    for direction, offset in bounds.items():
        opposite = bounds.get(tuple([(name, -factor) for name, factor in direction]))
        if opposite is not None and opposite + offset < 0:
            return [FALSE]
        if opposite is None or opposite + offset > 0:
            result.append(Atom(Linear(direction, offset)))
        elif direction[0][1] > 0:
            result.append(Atom(Linear(direction, offset), "="))
    return result


def solve_out(atoms: Iterable[Atom], hidden: Callable[[str], bool]) -> list[Atom]:
    """Substitute away each hidden variable that an equation gives with coefficient 1. Nothing is lost."""
    pending, done = list(atoms), list[Atom]()
    while pending:
        atom = pending.pop()
        units = [term for term in atom.expression.terms if abs(term[1]) == 1 and hidden(term[0])]
        if atom.relation != "=" or not units:
            done.append(atom)
            continue
        name, sign = units[0]
        value = {name: variable(name) - atom.expression * sign}
        pending += [other for other in done if other.expression[name]]
        done = [other for other in done if not other.expression[name]]
        pending = [other.substitute(value) if other.expression[name] else other for other in pending]
    return done[::-1]


def eliminate(atoms: Iterable[Atom], name: str, limits: Limits) -> list[Atom]:
    """One step of Fourier-Motzkin elimination. Where it would make too many atoms it drops some, and so weakens."""
    atoms = list(atoms)
    others = [atom for atom in atoms if not atom.expression[name]]
    involved = [half for atom in atoms if atom.expression[name] for half in atom.halves()]
    combined = [
        Atom(
            lower.expression * -upper.expression[name] + upper.expression * lower.expression[name],
            ">" if ">" in (lower.relation, upper.relation) else ">=",
        )
        for lower in involved
        if lower.expression[name] > 0
        for upper in involved
        if upper.expression[name] < 0
    ]
    combined = [atom for atom in dict.fromkeys(combined) if atom.expression.terms or not atom.holds({})]
    return others + sorted(combined, key=lambda atom: len(atom.expression.terms))[: limits.projected_atoms]


def project(atoms: Iterable[Atom], hidden: Callable[[str], bool], limits: Limits) -> list[Atom]:
    """Consequences of the atoms, over the integers, that speak of no hidden variable."""
    result = tidy(solve_out(atoms, hidden))
    for name in dict.fromkeys(name for atom in result for name in atom.expression.names if hidden(name)):
        result = tidy(eliminate(result, name, limits))
    return result
