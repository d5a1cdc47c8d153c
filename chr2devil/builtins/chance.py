"""Predicates that draw from the random generator. A run that reaches one of these may not be repeated.

`random_member(X, [a, b])` draws a position with `random_between/3`, and so has one of two answers.
"""

from dataclasses import replace

from chr2devil.builtins.defining import defined
from chr2devil.builtins.record import GROUND, INTEGER, Between, Builtin, Effect, Measure, Model
from chr2devil.smt.linear import Atom

_STATE, _VALUE = Effect.STATE, Measure.VALUE.of


def _drawing(name: str, arity: int, text: str) -> Builtin:
    return replace(defined(name, arity, text), effects=_STATE)


RECORDS = [
    Builtin("random", (GROUND,), effects=_STATE, model=Model.READING),
    Builtin("random", (GROUND, GROUND, GROUND), effects=_STATE),
    Builtin(
        "random_between",
        (INTEGER, INTEGER, INTEGER),
        effects=_STATE,
        gives={2: Between(0, 1)},
        sizes=(Atom(_VALUE(2) - _VALUE(0)), Atom(_VALUE(1) - _VALUE(2))),
    ),
    *[Builtin("maybe", modes, effects=_STATE, keeps_integers=True) for modes in ((), (GROUND,))],
    _drawing(
        "random_member",
        2,
        """
        random_member(X, List) :- ( is_list(List) -> random_select(Y, List, _), X = Y ; '$error' ).
        """,
    ),
    _drawing(
        "random_select",
        3,
        """
        random_select(X, List, Rest) :-
            (   is_list(List)
            ->  length(List, N), N > 0, random_between(1, N, Place), take(List, Place, X, Rest)
            ;   is_list(Rest)
            ->  length([X|Rest], N), random_between(1, N, Place), take(List, Place, X, Rest)
            ;   '$error'
            ).
        take([Y|Ys], Place, X, Rest) :-
            ( Place > 1 -> Rest = [Y|Zs], Next is Place - 1, take(Ys, Next, X, Zs) ; X = Y, Rest = Ys ).
        """,
    ),
    _drawing(
        "random_permutation",
        2,
        """
        random_permutation(Xs, Ys) :-
            (   is_list(Xs)
            ->  shuffled(Xs, Zs), Ys = Zs
            ;   is_list(Ys)
            ->  shuffled(Ys, Zs), Xs = Zs
            ;   '$error'
            ).
        shuffled([], []).
        shuffled([X|Xs], Zs) :- shuffled(Xs, Ys), length(Ys, N), random_between(0, N, Place), put(Ys, Place, X, Zs).
        put(List, Place, X, All) :-
            ( Place > 0, List = [Y|Ys] -> All = [Y|Zs], Next is Place - 1, put(Ys, Next, X, Zs) ; All = [X|List] ).
        """,
    ),
]
