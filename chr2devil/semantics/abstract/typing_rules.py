"""What the types of its arguments say of a built-in, and what it says of them.

`is_list(X)` is sure to succeed on a proper list, and shows that `X` is one.
`msort(Xs, Ys)` gives `Ys` the items of `Xs`.
"""

from typing import assert_never

from chr2devil.builtins.record import Args, Between, Depth, Items, Kind, Result, TypeTest
from chr2devil.semantics.abstract.intervals import INTEGERS, NATURALS, Interval
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.term_types import ANY, ATOMIC, EMPTY, TermType, list_of
from chr2devil.syntax.terms import NIL, Struct, Term, Var, make, make_list

_KINDS = {
    Kind.NATURAL: TermType(NATURALS),
    Kind.ATOMIC: ATOMIC,
    Kind.LIST: list_of(ANY),
    Kind.NATURALS: list_of(TermType(NATURALS)),
    Kind.ATOMICS: list_of(ATOMIC),
}


def result_type(result: Result, args: Args, state: Substitution) -> TermType:
    match result:
        case Kind():
            return _KINDS[result]
        case Items(source):
            found = state.type(args[source])
            return list_of(found.item or EMPTY) if found.list_depth else list_of(ANY)
        case Between(low, high, listed):
            first, last = [state.type(args[at]).integers or INTEGERS for at in (low, high)]
            values = TermType(Interval(first.low).meet(Interval(None, last.high)))
            return list_of(values) if listed else values
    assert_never(result)


def tested_type(test: TypeTest, type_: TermType, passes: bool) -> TermType:
    """A type that holds those terms of a type on which a test has this outcome."""
    if type_.is_any:
        if test.depth is Depth.LIST_CELLS and passes:
            return list_of(ANY)
        is_atomic = test.depth is Depth.FUNCTOR and not any(map(test.passes, (Var(), make("f", NIL))))
        return ATOMIC if is_atomic and passes else ANY
    if test.depth is Depth.WHOLE:
        return type_

    def agrees(example: Term) -> bool:
        return test.passes(example) == passes

    if type_.constants is None:
        constants = None if not test.by_binding or agrees(NIL) else frozenset[Term]()
    else:
        constants = frozenset(filter(agrees, type_.constants))
    return TermType(
        type_.integers if agrees(0) else None,
        constants,
        type_.item if agrees(make_list([NIL])) else None,
        tuple([(key, args) for key, args in type_.compounds if agrees(Struct(key.name, (NIL,) * key.arity))]),
    )
