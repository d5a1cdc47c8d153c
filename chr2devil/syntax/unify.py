"""Unification and matching of finite terms."""

from chr2devil.syntax.terms import Goal, Struct, Term, Var, is_goal, map_variables

Bindings = dict[Var, Term]


def walk(term: Term, bindings: Bindings) -> Term:
    while isinstance(term, Var) and term in bindings:
        term = bindings[term]
    return term


def resolve(term: Term, bindings: Bindings) -> Term:
    """The term with all bindings applied. Each variable is worked out once, so sharing is kept."""
    done: Bindings = {}

    def value(var: Var) -> Term:
        if var not in bindings:
            return var
        if var not in done:
            done[var] = map_variables(bindings[var], value)
        return done[var]

    return map_variables(term, value) if bindings else term


def resolve_goal(goal: Goal, bindings: Bindings) -> Goal:
    result = resolve(goal, bindings)
    assert is_goal(result)
    return result


def reachable_variables(term: Term, bindings: Bindings) -> dict[Var, None]:
    """The variables met on the way through a term and its bindings, bound ones too. Safe on cyclic bindings."""
    seen: dict[Var, None] = {}
    pending = [term]
    while pending:
        term = pending.pop()
        if isinstance(term, Var):
            if term not in seen:
                seen[term] = None
                if term in bindings:
                    pending.append(bindings[term])
        elif isinstance(term, Struct) and not term.ground:
            pending.extend(reversed(term.args))
    return seen


def free_variables(term: Term, bindings: Bindings) -> list[Var]:
    return [var for var in reachable_variables(term, bindings) if var not in bindings]


class Cyclic(Exception):
    """Two terms unify only as a cyclic term."""


def disagreements(left: Term, right: Term, bindings: Bindings) -> "list[tuple[Var, Term]] | None":
    """Unify, and return the bindings made, in order; None if the terms clash. Raises `Cyclic`.

    Of two variables the right one is bound, so that the names on the left survive.
    """
    made, pending = [], [(left, right)]
    while pending:
        left, right = pending.pop()
        left, right = walk(left, bindings), walk(right, bindings)
        if left is right:
            continue
        if isinstance(right, Var):
            left, right = right, left
        if isinstance(left, Var):
            if isinstance(right, Struct) and left in reachable_variables(right, bindings):
                raise Cyclic
            bindings[left] = right
            made.append((left, right))
        elif isinstance(left, Struct) and isinstance(right, Struct) and not (left.ground and right.ground):
            if left.name != right.name or len(left.args) != len(right.args):
                return None
            pending.extend(zip(reversed(left.args), reversed(right.args), strict=True))
        elif left != right:
            return None
    return made


def unify(left: Term, right: Term, bindings: Bindings) -> bool:
    """Unify with the occurs check, adding to `bindings`, which are of no use after a failure."""
    try:
        return disagreements(left, right, bindings) is not None
    except Cyclic:
        return False


def unified(left: Term, right: Term, bindings: Bindings) -> Bindings | None:
    """Like `unify`, on a copy of the bindings."""
    bindings = dict(bindings)
    return bindings if unify(left, right, bindings) else None
