"""Between the types that the user names, in an entry's modes or a declaration, and the inferred ones.

With `colour ---> red ; green`, the mode `+list(colour)` gives proper lists of these two atoms.
"""

from chr2devil.ir.entries import ArgumentMode
from chr2devil.ir.types import INTEGER_TYPES, NATURAL_TYPES, Types, expand_type
from chr2devil.semantics.abstract.intervals import NATURALS
from chr2devil.semantics.abstract.term_types import ANY, ATOMIC, INTEGER, TermType, compound, list_of, type_of, union
from chr2devil.syntax.terms import CONS, NIL, Key, Struct, Term, Var, args_of, is_a, key_of

_DEPTH = 4  # to which a recursive type is unfolded


def of_mode(mode: ArgumentMode, types: Types) -> TermType:
    if mode.lists:
        return list_of(of_mode(mode.item, types)).bounded()
    return of_declared(mode.type_, types) if mode.sign == "+" else ANY


def of_declared(type_: Term, types: Types, depth: int = _DEPTH) -> TermType:
    """A type that holds each finite, ground term of a declared one."""
    expanded = expand_type(type_, types)
    if isinstance(expanded, str):
        if expanded in INTEGER_TYPES:
            return TermType(NATURALS) if expanded in NATURAL_TYPES else INTEGER
        return ANY if expanded == "any" else ATOMIC
    if not depth or not expanded:
        return ANY
    cells = [shape for shape in expanded if is_a(shape, CONS, 2)]
    if len(expanded) == 2 and NIL in expanded and cells and expand_type(cells[0].args[1], types) == expanded:
        return list_of(of_declared(cells[0].args[0], types, depth - 1)).bounded()
    return union(
        compound(key_of(shape), [of_declared(arg, types, depth - 1) for arg in shape.args])
        if isinstance(shape, Struct)
        else type_of(shape, lambda _: ANY)
        for shape in expanded
    ).bounded()


def is_within(inferred: TermType, declared: Term, types: Types, assumed: frozenset[object] = frozenset()) -> bool:
    """Whether each term of an inferred type has a declared one."""
    expanded = expand_type(declared, types)
    if expanded == "any" or (inferred, expanded) in assumed:  # the tail of a finite list
        return True
    if isinstance(expanded, str):
        interval = inferred.integers if inferred.is_integer else None
        return (
            interval is not None and expanded != "float" and (expanded not in NATURAL_TYPES or interval.is_at_least(0))
        )
    if inferred.is_any or inferred.constants is None or any(isinstance(shape, Var) for shape in expanded):
        return False
    if len(assumed) > 8 * _DEPTH or not inferred.constants <= set(expanded):
        return False
    if inferred.integers:
        low, high = inferred.integers
        if low is None or high is None or not all(value in expanded for value in range(low, high + 1)):
            return False
    functors = [functor for functor, _ in inferred.compounds] + ([] if inferred.item is None else [Key(CONS, 2)])
    for functor in functors:
        shapes = [shape for shape in expanded if isinstance(shape, Struct) and key_of(shape) == functor]
        if len(shapes) != 1 or not all(
            is_within(part, wanted, types, assumed | {(inferred, expanded)})
            for part, wanted in zip(inferred.arguments(functor) or (), args_of(shapes[0]), strict=True)
        ):
            return False
    return True
