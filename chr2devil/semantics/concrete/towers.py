"""Towers: symbolic terms that repeat one layer any number of times, as the pattern terms of Payet's "Non-termination
of logic programs using patterns" do.

With the layer `s(HOLE)`, the height `N` and the base `0`, a tower is `0`, `s(0)`, `s(s(0))` and so on. A layer may have
several holes, which then hold the same term, and `WILD` where each layer has a term of its own. A height is never
negative. To unify a tower with `s(X)`, the run decides whether `N` is 0, and on the other path takes one layer off.
"""

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.semantics.concrete.symbolic import TOWER, Decisions, Sort, Symbolic, has_tower, is_tower
from chr2devil.smt.linear import Atom, Linear, constant
from chr2devil.syntax.terms import Struct, Term, key_of, occurrences, subterms, variables

HOLE = Struct("\0hole", ())
WILD = Symbolic.unknown()


def tower(layer: Term, height: Linear, base: Term) -> Term:
    return Struct(TOWER, (layer, Symbolic(Sort.INT, height, "N"), base))


def parts(term: Struct) -> tuple[Term, Linear, Term]:
    layer, height, base = term.args
    assert isinstance(height, Symbolic)
    return layer, height.measure, base


def is_layer(term: Term) -> bool:
    return term != HOLE and HOLE in subterms(term) and not has_tower(term) and set(variables(term)) <= {WILD}


def filled(layer: Term, inner: Term) -> Term:
    if isinstance(layer, Struct):
        return inner if layer == HOLE else Struct(layer.name, tuple([filled(arg, inner) for arg in layer.args]))
    return Symbolic.unknown() if layer is WILD else layer


def opened(left: Term, right: Term, decisions: Decisions) -> tuple[Term, Term]:
    """Two terms, one of them a tower, as two that are equal exactly if they are, with less of it left."""
    if len(decisions.conditions) > decisions.limits.tower_decisions:
        raise Undefined("towers whose layers never line up")
    if not is_tower(left):
        return opened(right, left, decisions)[::-1]
    layer, height, base = parts(left)
    if is_tower(right) and right.args[0] == layer and WILD not in occurrences(layer):
        _, other, other_base = parts(right)
        if decisions.decide(Atom(height - other, "=")):
            return base, other_base
        if decisions.decide(Atom(height - other, ">")):
            return filled(layer, tower(layer, height - other - 1, base)), other_base
        return base, filled(layer, tower(layer, other - height - 1, other_base))
    return filled(layer, tower(layer, height - 1, base)) if decisions.decide(Atom(height, ">")) else base, right


def peeled(layer: Term, term: Term) -> tuple[Linear, Term]:
    """A height and a base with which the term is a tower of this layer. The height is as great as can be seen."""
    height = constant(0)
    while True:
        if is_tower(term) and term.args[0] == layer:
            height, term = height + parts(term)[1], term.args[2]
        elif (inner := _inside(layer, term)) is not None:
            height, term = height + 1, inner
        else:
            return height, term


def _inside(layer: Term, term: Term) -> Term | None:
    pending, holes = [(layer, term)], list[Term]()
    while pending:
        layer, term = pending.pop()
        if layer == HOLE:
            holes.append(term)
        elif isinstance(layer, Struct):
            if not isinstance(term, Struct) or key_of(term) != key_of(layer):
                return None
            pending += zip(layer.args, term.args, strict=True)
        elif layer is not WILD and layer != term:
            return None
    return holes[0] if holes and all(is_same(holes[0], other) for other in holes[1:]) else None


def is_same(left: Term, right: Term) -> bool:
    """Whether two terms are sure to be identical, whatever the symbolic variables are."""
    pending, seen = [(left, right)], set()
    while pending:
        left, right = pending.pop()
        if left is right or (id(left), id(right)) in seen:
            continue
        seen.add((id(left), id(right)))
        if isinstance(left, Struct) and isinstance(right, Struct):
            if key_of(left) != key_of(right) or (is_tower(left) and WILD in occurrences(left.args[0])):
                return False
            pending += zip(left.args, right.args, strict=True)
        elif isinstance(left, Symbolic) and isinstance(right, Symbolic):
            if not (left.sort is right.sort is Sort.INT and left.measure == right.measure):
                return False
        elif left != right:
            return False
    return True
