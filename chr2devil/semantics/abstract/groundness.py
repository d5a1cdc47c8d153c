"""Groundness dependencies (the domain Def): which arguments are ground as soon as some others are.

Once `append(Xs, Ys, Zs)` has succeeded on unbound terms, `Zs` is ground whenever `Xs` and `Ys` are, and they whenever
it is. A later goal that grounds `Zs` then grounds all three.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from chr2devil.semantics.abstract.modes import COVERS, Fact, Mode
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.syntax.terms import Term, Var, make_list
from chr2devil.syntax.unify import free_variables


class Dependency(NamedTuple):
    """Each variable of argument `on` is in one of the arguments `given`."""

    given: tuple[int, ...]
    on: int


def candidates(arity: int, most: int) -> frozenset[Dependency]:
    """Among the first `most` arguments, on one or two others."""
    places = range(min(arity, most))
    sets = [*combinations(places, 1), *combinations(places, 2)]
    return frozenset(Dependency(given, on) for given in sets for on in places if on not in given)


def holding(dependencies: frozenset[Dependency], args: Sequence[Term], state: Substitution) -> frozenset[Dependency]:
    held, covers = [_unknown(arg, state) for arg in args], _covers(state)
    if not any(held):
        return dependencies
    return frozenset(
        found
        for found in dependencies
        if held[found.on] <= _closure({var for at in found.given for var in held[at]}, covers)
    )


def knowing(dependencies: frozenset[Dependency], args: Sequence[Term], state: Substitution) -> Substitution:
    """The state in which a call with these dependencies has succeeded."""
    for given, on in sorted(dependencies):
        is_implied = len(given) > 1 and any(Dependency((at,), on) in dependencies for at in given)
        if not is_implied and state.mode(args[on]) > Mode.GROUND:
            state = state.knowing(Fact(COVERS, (make_list([args[at] for at in given]), args[on])))
    return state


def propagated(state: Substitution) -> Substitution:
    """With each variable ground that its dependencies show to be."""
    for var in _closure(set(), _covers(state)):
        state = state.narrowed(var, Mode.GROUND)
    return state


def _unknown(term: Term, state: Substitution) -> set[Var]:
    return {var for var in free_variables(term, state.bindings) if state.modes.get(var, Mode.FREE) > Mode.GROUND}


def _covers(state: Substitution) -> list[tuple[set[Var], set[Var]]]:
    facts = [fact for fact in state.facts if fact.callee is COVERS]
    return [(_unknown(fact.args[0], state), _unknown(fact.args[1], state)) for fact in facts]


def _closure(ground: set[Var], covers: Sequence[tuple[set[Var], set[Var]]]) -> set[Var]:
    while new := {var for given, on in covers if given <= ground for var in on - ground}:
        ground = ground | new
    return ground
