"""Unification and matching of finite terms: the one unifier and the one matcher for all that does not run.

    unify  f(X, b), f(a, Y)   binds X = a and Y = b
    match  f(X, X), f(a, Y)   gives X the value a, and leaves the pair X, Y for the caller to judge

Running terms can be cyclic, wake constraints and hold symbolic values, so the machine's `Memory` has its own pair.
"""

from collections.abc import Callable, Iterator

from chr2devil.syntax.terms import (
    CallableTerm,
    Struct,
    Term,
    Var,
    is_callable,
    key_of,
    map_variables,
    substitute,
    variables,
)

Bindings = dict[Var, Term]


def walk(term: Term, bindings: Bindings) -> Term:
    while isinstance(term, Var) and term in bindings:
        term = bindings[term]
    return term


def resolve(term: Term, bindings: Bindings) -> Term:
    """The term with all bindings applied. Each variable is worked out once, so sharing is kept."""
    term = walk(term, bindings)
    if not bindings or not isinstance(term, Struct) or term.ground:
        return term
    done: Bindings = {}

    def value(var: Var) -> Term:
        if var not in bindings:
            return var
        if var not in done:
            done[var] = map_variables(bindings[var], value)
        return done[var]

    return map_variables(term, value)


def resolve_callable(goal: CallableTerm, bindings: Bindings) -> CallableTerm:
    result = resolve(goal, bindings)
    assert is_callable(result)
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
    """Two terms unify only as a cyclic term, which passes through the variable."""

    def __init__(self, var: Var) -> None:
        self.var = var


Binder = Callable[[Var, Term], tuple[Var, Term] | None]


def disagreements(
    left: Term, right: Term, bindings: Bindings, binder: Binder | None = None
) -> list[tuple[Var, Term]] | None:
    """Unify, and return the bindings made, in order; None if the terms clash. Raises `Cyclic`.

    Of two variables the right one is bound, so that the names on the left survive. `binder` sees each binding before
    it is made, and gives it back, turns it round or refuses it.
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
                raise Cyclic(left)
            binding = (left, right) if binder is None else binder(left, right)
            if binding is None:
                return None
            bindings[binding[0]] = binding[1]
            made.append(binding)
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


def match(pattern: Term, term: Term, values: Bindings) -> Iterator[tuple[Term, Term]]:
    """Give the pattern's variables their values, and yield each pair of parts that does not agree as it stands.

    The term is an instance of the pattern if there is no such pair.
    """
    pending = [(pattern, term)]
    while pending:
        pattern, term = pending.pop()
        if isinstance(pattern, Var):
            if values.setdefault(pattern, term) != term:
                yield pattern, term
        elif isinstance(pattern, Struct) and isinstance(term, Struct) and not (pattern.ground and term.ground):
            if key_of(pattern) == key_of(term):
                pending.extend(zip(reversed(pattern.args), reversed(term.args), strict=True))
            else:
                yield pattern, term
        elif pattern != term:
            yield pattern, term


def is_variant(left: Term, right: Term) -> bool:
    """Whether two terms differ only in the names of their variables."""
    ours, theirs = variables(left), variables(right)
    return len(ours) == len(theirs) and substitute(left, dict(zip(ours, theirs, strict=True))) == right
