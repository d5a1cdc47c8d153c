"""Predicates that walk a list or count, and so may not end.

`member(X, Xs)` has an answer for each item of a proper list, and endlessly many for a partial one.
"""

from chr2devil.builtins.defining import CELL, FINITE, defined

_NTH = """
    nth(Index, Base, List, X) :-
        (   var(Index)
        ->  each(List, X, Base, Index)
        ;   integer(Index), Index >= 0
        ->  Skip is Index - Base, skip(Skip, List, X)
        ;   '$unmodelled', fail
        ).
    each([X|_], X, Index, Index).
    each([_|Xs], X, Base, Index) :- Next is Base + 1, each(Xs, X, Next, Index).
    skip(N, [Y|Ys], X) :- ( N > 0 -> M is N - 1, skip(M, Ys, X) ; N =:= 0, X = Y ).
    """
_NTH_REST = """
    nth(Index, Base, List, X, Rest) :-
        (   var(Index)
        ->  each(List, X, Rest, Base, Index)
        ;   integer(Index), Index >= Base
        ->  Skip is Index - Base, skip(Skip, List, X, Rest)
        ;   '$error'
        ).
    each([X|Xs], X, Xs, Index, Index).
    each([Y|Xs], X, [Y|Ys], Base, Index) :- Next is Base + 1, each(Xs, X, Ys, Next, Index).
    skip(N, [Y|Ys], X, Rest) :- ( N > 0 -> Rest = [Y|Zs], M is N - 1, skip(M, Ys, X, Zs) ; X = Y, Rest = Ys ).
    """

RECORDS = [
    defined(
        "repeat",
        0,
        """
        repeat.
        repeat :- repeat.
        """,
        protected=True,
    ),
    defined(
        "member",
        2,
        """
        member(X, [X|_]).
        member(X, [_|Xs]) :- member(X, Xs).
        """,
        binds_alike=True,
    ),
    defined(
        "memberchk",
        2,
        r"""
        memberchk(X, List) :- finite(List), find(X, List).
        find(X, List) :-
            (   List = [Y|Ys]
            ->  ( X = Y -> true ; find(X, Ys) )
            ;   List \== [], '$error'
            ).
        """
        + FINITE,
    ),
    defined(
        "append",
        3,
        """
        append([], Ys, Ys).
        append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).
        """,
        binds_alike=True,
    ),
    defined(
        "select",
        3,
        """
        select(X, [X|Xs], Xs).
        select(X, [Y|Xs], [Y|Ys]) :- select(X, Xs, Ys).
        """,
        binds_alike=True,
    ),
    defined("selectchk", 3, "selectchk(X, List, Rest) :- select(X, List, Rest0), !, Rest = Rest0."),
    defined(
        "last",
        2,
        """
        last([X], X).
        last([_|Xs], X) :- last(Xs, X).
        """,
    ),
    defined(
        "same_length",
        2,
        """
        same_length([], []).
        same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).
        """,
    ),
    defined(
        "reverse",
        2,
        """
        reverse(Xs, Ys) :- onto(Xs, Ys, [], Ys).
        % The second argument keeps the search finite when only the result is a proper list.
        onto([], [], Done, Done).
        onto([X|Xs], [_|Room], Done, Ys) :- onto(Xs, Room, [X|Done], Ys).
        """,
    ),
    defined(
        "length",
        2,
        r"""
        length(List, N) :-
            finite(List),
            (   var(N)
            ->  count(List, 0, N)
            ;   integer(N), N >= 0
            ->  cells(List, N)
            ;   '$unmodelled', fail
            ).
        count(List, Sofar, N) :-
            (   List == N
            ->  fail
            ;   List = [], N = Sofar
            ;   List = [_|Xs]
            ->  Next is Sofar + 1, count(Xs, Next, N)
            ;   List \== [], '$error'
            ).
        cells(List, N) :-
            (   N > 0, List = [_|Xs]
            ->  M is N - 1, cells(Xs, M)
            ;   List = []
            ->  N =:= 0
            ;   List = [_|Xs]
            ->  ( is_list(Xs) -> true ; '$unmodelled' ), fail
            ;   '$error'
            ).
        """
        + FINITE,
        protected=True,
    ),
    defined(
        "between",
        3,
        r"""
        between(Low, High, X) :-
            (   \+ integer(Low)
            ->  '$error'
            ;   integer(High)
            ->  ( var(X) -> range(Low, High, X) ; integer(X) -> Low =< X, X =< High ; '$error' )
            ;   ( High == inf ; High == infinite )
            ->  ( var(X) -> upwards(Low, X) ; integer(X) -> Low =< X ; '$error' )
            ;   '$error'
            ).
        range(Low, High, Low) :- Low =< High.
        range(Low, High, X) :- Low < High, Next is Low + 1, range(Next, High, X).
        upwards(Low, Low).
        upwards(Low, X) :- Next is Low + 1, upwards(Next, X).
        """,
    ),
    defined(
        "succ",
        2,
        """
        succ(X, Y) :-
            (   integer(X), X >= 0
            ->  ( ( var(Y) ; integer(Y), Y >= 0 ) -> Y is X + 1 ; '$error' )
            ;   var(X), integer(Y), Y >= 0
            ->  Y > 0, X is Y - 1
            ;   '$error'
            ).
        """,
    ),
    defined("abs", 2, "abs(X, Y) :- Y is abs(X)."),
    defined(
        "divmod",
        4,
        """
        divmod(X, Y, Quotient, Remainder) :-
            ( integer(X), integer(Y) -> Q is X div Y, R is X mod Y, Quotient = Q, Remainder = R ; '$error' ).
        """,
    ),
    defined("nth0", 3, "nth0(Index, List, X) :- nth(Index, 0, List, X)." + _NTH),
    defined("nth1", 3, "nth1(Index, List, X) :- nth(Index, 1, List, X)." + _NTH),
    defined("nth0", 4, "nth0(Index, List, X, Rest) :- nth(Index, 0, List, X, Rest)." + _NTH_REST),
    defined("nth1", 4, "nth1(Index, List, X, Rest) :- nth(Index, 1, List, X, Rest)." + _NTH_REST),
    defined(
        "prefix",
        2,
        """
        prefix([], _).
        prefix([X|Xs], [X|Ys]) :- prefix(Xs, Ys).
        """,
    ),
    defined(
        "nextto",
        3,
        """
        nextto(X, Y, [X, Y|_]).
        nextto(X, Y, [_|Zs]) :- nextto(X, Y, Zs).
        """,
    ),
    defined(
        "select",
        4,
        """
        select(X, [X|Xs], Y, [Y|Xs]).
        select(X, [Z|Xs], Y, [Z|Ys]) :- select(X, Xs, Y, Ys).
        """,
    ),
    defined(
        "permutation",
        2,
        """
        permutation(Xs, Ys) :- finite(Xs), finite(Ys), listed(Xs), listed(Ys), same_length(Xs, Ys), arranged(Xs, Ys).
        listed(List) :- ( var(List) -> true ; List = [_|Xs] -> listed(Xs) ; List = [] -> true ; '$error' ).
        arranged([], []).
        arranged(Xs, [Y|Ys]) :- select(Y, Xs, Rest), arranged(Rest, Ys).
        """
        + FINITE,
    ),
    defined(
        "append",
        2,
        """
        append(Lists, All) :- ( is_list(Lists) -> joined(Lists, All) ; '$error' ).
        joined([], []).
        joined([List|Lists], All) :- append(List, Rest, All), joined(Lists, Rest).
        """,
    ),
    defined(
        "sum_list",
        2,
        """
        sum_list(Xs, Sum) :- sum(Xs, 0, Sum).
        sum(List, Sofar, Sum) :-
            cell(List),
            ( List = [X|Xs] -> Next is Sofar + X, sum(Xs, Next, Sum) ; Sum = Sofar ).
        """
        + CELL,
    ),
    defined(
        "max_list",
        2,
        """
        max_list(List, Max) :- cell(List), List = [X|Xs], greatest(Xs, X, Max).
        greatest(List, Sofar, Max) :-
            cell(List),
            ( List = [X|Xs] -> Next is max(X, Sofar), greatest(Xs, Next, Max) ; Max = Sofar ).
        """
        + CELL,
    ),
    defined(
        "min_list",
        2,
        """
        min_list(List, Min) :- cell(List), List = [X|Xs], least(Xs, X, Min).
        least(List, Sofar, Min) :-
            cell(List),
            ( List = [X|Xs] -> Next is min(X, Sofar), least(Xs, Next, Min) ; Min = Sofar ).
        """
        + CELL,
    ),
    defined(
        "delete",
        3,
        r"""
        delete([], _, []).
        delete([X|Xs], Y, Rest) :- ( \+ X = Y -> Rest = [X|Ys] ; Rest = Ys ), delete(Xs, Y, Ys).
        """,
    ),
    defined("sumlist", 2, "sumlist(Xs, Sum) :- sum_list(Xs, Sum)."),
    *[
        defined(
            name,
            2,
            f"""
            {name}(Best, List) :- cell(List), List = [X|Xs], best(Xs, X, Best).
            best(List, Sofar, Best) :-
                cell(List),
                (   List = [X|Xs]
                ->  ( X {is_no_better} Sofar -> best(Xs, Sofar, Best) ; best(Xs, X, Best) )
                ;   Best = Sofar
                ).
            """
            + CELL,
        )
        for name, is_no_better in (("max_member", "@=<"), ("min_member", "@>="))
    ],
    defined("proper_length", 2, "proper_length(List, N) :- is_list(List), length(List, Length), N = Length."),
    defined(
        "clumped",
        2,
        """
        clumped([], []).
        clumped([X|Xs], [X-N|Runs]) :- run(Xs, X, 1, N, Rest), clumped(Rest, Runs).
        run(List, X, Sofar, N, Rest) :-
            (   List = [Y|Ys], X == Y
            ->  Next is Sofar + 1, run(Ys, X, Next, N, Rest)
            ;   Rest = List, N = Sofar
            ).
        """,
    ),
]
