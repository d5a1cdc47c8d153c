"""What is known once a unification has failed: that it fails on every instance too.

After `X = s(_)` has failed, `X` is bound, and a later `X = s(0)` has no answer. If `X` is a proper list and
`X = []` has failed, it has an item.
"""

from collections.abc import Callable
from dataclasses import replace

from chr2devil.builtins.table import BUILTINS
from chr2devil.semantics.abstract.modes import MISMATCH, Fact, Mode
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.term_types import TermType
from chr2devil.syntax.terms import (
    Key,
    Struct,
    Term,
    Var,
    fresh_copies,
    key_of,
    make_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, resolve

Equations = list[tuple[Var, Term]]
_NONVAR = BUILTINS[Key("nonvar", 1)]


def demands(left: Term, right: Term, is_free: Callable[[Var], bool]) -> Equations | None:
    """What a unification asks of the variables that are not free. None if it clashes, or needs a cyclic term."""

    def free_first(var: Var, value: Term) -> tuple[Var, Term]:
        return (value, var) if isinstance(value, Var) and is_free(value) else (var, value)

    bindings: Bindings = {}
    try:
        made = disagreements(left, right, bindings, free_first)
    except Cyclic:
        return None
    return None if made is None else [(var, resolve(var, bindings)) for var, _ in made if not is_free(var)]


def demands_of(fact: Fact, resolved: Callable[[Term], Term]) -> Equations | None:
    """Of a `MISMATCH`: equations that do not all hold, whatever its local variables are."""
    left, right, local = fact.args
    return demands(resolved(left), resolved(right), set(variables(local)).__contains__)


def mismatched(left: Term, right: Term, before: Substitution, only_clashes: bool) -> list[Substitution]:
    """The states in which two terms do not unify. `only_clashes` says that binding a variable never fails."""
    free = {var for var in variables(before.resolve(make_list([left, right]))) if before.mode(var) == Mode.FREE}
    equations = demands(before.resolve(left), before.resolve(right), free.__contains__)
    if not equations:
        return [before] if equations is None else []
    after = before
    if len(equations) == 1:
        [(var, value)] = equations
        if (rest := _others(before.type(var), value, free)) is not None:
            if (typed := before.typed(var, rest)) is None:
                return []
            after = typed
        elif only_clashes and before.mode(var) > Mode.GROUND:
            after = before.knowing(Fact(_NONVAR, (var,)))
    lefts, rights = make_list([var for var, _ in equations]), make_list([value for _, value in equations])
    if not (only_clashes or all(var in free or before.mode(var) <= Mode.GROUND for var in variables(lefts, rights))):
        return [after]
    local = fresh_copies([var for var in variables(rights) if var in free])
    return [after.knowing(Fact(MISMATCH, (lefts, substitute(rights, local), make_list(list(local.values())))))]


def _others(type_: TermType, pattern: Term, free: set[Var]) -> TermType | None:
    """A type that holds the terms of this one which do not match the pattern; None if there is no telling."""
    if type_.is_any or isinstance(pattern, Var):
        return None
    if isinstance(pattern, Struct):
        if not (all(arg in free for arg in pattern.args) and len(set(pattern.args)) == len(pattern.args)):
            return None
        return type_.without(key_of(pattern))
    if isinstance(pattern, int):
        return replace(type_, integers=type_.integers and type_.integers.without(pattern))
    return None if type_.constants is None else replace(type_, constants=type_.constants - {pattern})


def is_contradicted(state: Substitution) -> bool:
    """Whether two terms that did not unify have since turned out to."""
    return any(fact.callee is MISMATCH and demands_of(fact, state.resolve) == [] for fact in state.facts)
