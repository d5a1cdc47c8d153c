"""Interargument relations: guesses from templates and from convex hulls, of which Houdini keeps those that hold.

The templates say that `select/3` gives back a smaller list. The hull of the first answers of `double/2` says that its
second argument is twice as large as its first.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, permutations

from chr2devil.builtins.record import Measure, measured
from chr2devil.graphs import reachable
from chr2devil.kernel.termination.invariants import measures_on_success, size_clauses
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import InterargumentRelations, Step
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.horn import Horn, strongest, without_implied
from chr2devil.smt.linear import FALSE, Atom, Formula, Linear, names_in, variable
from chr2devil.smt.polyhedra import hull, shadow
from chr2devil.smt.projection import tidy
from chr2devil.smt.solver import Solver

_ATOM_COST = 12  # in the solver's units, for each pair of atoms that is projected


def from_templates(problem: Problem) -> Iterator[Step]:
    if problem.relations is None and (patterns := returning(problem, problem.live)):
        guesses = {pattern: _templates(problem, pattern, Measure.SIZE) for pattern in patterns}
        yield _kept(problem, guesses)


def inferred(problem: Problem, patterns: Sequence[CallPattern]) -> InterargumentRelations:
    """Those that are known, and more on these predicates: in the weighted norm, if there is one."""
    measure = Measure.SIZE if problem.factors is None else Measure.WEIGHT
    names = {pattern: _names(problem, pattern, measure) for pattern in patterns}
    clauses = size_clauses(
        problem, {pattern: [Atom(variable(name)) for name in names[pattern]] for pattern in patterns}
    )
    guesses = {pattern: list(formulas) for pattern, formulas in (problem.relations or {}).items()}
    for pattern, faces in _faces(clauses, problem.solver).items():
        guesses.setdefault(pattern, []).extend(faces)
    for pattern in patterns:
        guesses.setdefault(pattern, []).extend(_templates(problem, pattern, measure))
    return _kept(problem, guesses)


def returning(problem: Problem, nodes: Iterable[Node]) -> list[CallPattern]:
    """The predicates that succeed before a call that these nodes make, and those that they depend on."""
    consumers = problem.fixpoint.consumers

    def returned(states: Iterable[AbstractState]) -> list[CallPattern]:
        callees = [fact.callee for state in states for fact in state.substitution.facts]
        return [callee for callee in callees if isinstance(callee, CallPattern) and callee in consumers]

    patterns = reachable(
        returned(site.state for node in nodes for site in node.sites),
        lambda pattern: returned(state for node, _ in consumers[pattern] for state in node.exits),
    )
    # A large table of facts costs much, and seldom says more than its types do.
    return [
        pattern
        for pattern in patterns
        if any(node.sites for node, _ in consumers[pattern]) or len(consumers[pattern]) <= problem.solver.limits.paths
    ]


def _kept(problem: Problem, guesses: Mapping[CallPattern, Sequence[Formula]]) -> InterargumentRelations:
    found = strongest(size_clauses(problem, guesses), guesses, problem.solver)
    return InterargumentRelations({pattern: tuple(tidy(_atoms(formulas))) for pattern, formulas in found.items()})


def _atoms(formulas: Iterable[Formula]) -> list[Atom]:
    return [formula for formula in formulas if isinstance(formula, Atom)]


def _names(problem: Problem, pattern: CallPattern, measure: Measure) -> list[str]:
    """One norm for each of the first arguments: its value if it is an integer."""
    known = measures_on_success(problem, pattern)
    places = range(min(pattern.predicate.arity, problem.solver.limits.related_arguments))
    return [(Measure.VALUE if Measure.VALUE.name_at(at) in known else measure).name_at(at) for at in places]


def _faces(clauses: Sequence[Horn[CallPattern]], solver: Solver) -> dict[CallPattern, list[Atom]]:
    """Of the hulls of the answers with the shortest derivations. Dropping those that do not last is the widening."""
    hulls: dict[CallPattern, list[Atom]] = {}
    faces: dict[CallPattern, list[Atom]] = {}
    for _ in range(solver.limits.hull_rounds):
        for clause in [*reversed(clauses)]:
            assert clause.conclusion is not None
            pattern = clause.conclusion.location
            if all(use.location in hulls for use in clause.premises) and (image := _image(clause, hulls, solver)) != [
                FALSE
            ]:
                if pattern in hulls:
                    solver.charge(_ATOM_COST * (len(image) + len(hulls[pattern])) ** 3)
                    image = tidy(hull(hulls[pattern], image, solver.limits))
                hulls[pattern] = _atoms(without_implied(image, solver))
                faces.setdefault(pattern, []).extend(half for atom in hulls[pattern] for half in atom.halves())
    return {pattern: list(dict.fromkeys(atoms)) for pattern, atoms in faces.items()}


def _image(clause: Horn[CallPattern], hulls: Mapping[CallPattern, list[Atom]], solver: Solver) -> list[Atom]:
    assert clause.conclusion is not None
    given, values = tidy(_atoms(clause.given(hulls))), clause.conclusion.values
    solver.charge(_ATOM_COST * len(given) ** 2)
    atoms = [*given, *[Atom(variable(name) - value, "=") for name, value in values.items()]]
    return tidy(shadow(atoms, [name for name in names_in(atoms) if name not in values], solver.limits))


def _templates(problem: Problem, pattern: CallPattern, measure: Measure) -> list[Formula]:
    norms, most = [*map(measured, measures_on_success(problem, pattern))], problem.solver.limits.related_arguments
    integers = {at for found, at in norms if found is Measure.VALUE}
    sizes = [found.of(at) for found, at in norms if found is measure and at not in integers]
    numbers = [found.of(at) for found, at in norms if found in (Measure.VALUE, Measure.LENGTH)]
    offsets = (-1, 1) if measure is Measure.SIZE else (0,)  # an empty list has a size, but no weight
    return [FALSE, *_comparisons(sizes[:most], offsets), *_comparisons(numbers[:most], (0,))]


def _comparisons(norms: list[Linear], offsets: tuple[int, ...]) -> list[Formula]:
    """Of one norm with another, and with the sum of two others."""
    found: list[Formula] = [Atom(a - b - gap) for a, b in permutations(norms, 2) for gap in (0, 1)]
    for whole in norms:
        for a, b in combinations([norm for norm in norms if norm != whole], 2):
            found += [Atom(a + b - whole + offsets[0]), *[Atom(whole - a - b + offset) for offset in offsets]]
    return found
