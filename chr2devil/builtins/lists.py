"""Predicates that walk a list or count, and so may not end. They are given as clauses, and analysed like a program's.

The clauses of a record see only one another and the built-ins, so a program's own definitions cannot capture a call.
`'$error'` stands for any error, and `'$unmodelled'` for a case that they leave open.
"""

from chr2devil.builtins.record import ANY, Answers, Builtin, Clauses


def _defined(name: str, arity: int, text: str, protected: bool = False) -> Builtin:
    return Builtin(name, (ANY,) * arity, Clauses(text), answers=Answers.ANY_NUMBER, protected=protected)


# Some predicates raise an error on anything but a list, where a plain clause would bind or fail.
_CELL = "cell(List) :- ( nonvar(List), ( List = [] ; List = [_|_] ) -> true ; '$error' )."
# Some raise an error on a cyclic list, where plain clauses would run for ever. No type test is decided on such a term.
_FINITE = "finite(List) :- ( nonvar(List) -> true ; true )."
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
    _defined(
        "repeat",
        0,
        """
        repeat.
        repeat :- repeat.
        """,
        protected=True,
    ),
    _defined(
        "member",
        2,
        """
        member(X, [X|_]).
        member(X, [_|Xs]) :- member(X, Xs).
        """,
    ),
    _defined(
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
        + _FINITE,
    ),
    _defined(
        "append",
        3,
        """
        append([], Ys, Ys).
        append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).
        """,
    ),
    _defined(
        "select",
        3,
        """
        select(X, [X|Xs], Xs).
        select(X, [Y|Xs], [Y|Ys]) :- select(X, Xs, Ys).
        """,
    ),
    _defined("selectchk", 3, "selectchk(X, List, Rest) :- select(X, List, Rest0), !, Rest = Rest0."),
    _defined(
        "last",
        2,
        """
        last([X], X).
        last([_|Xs], X) :- last(Xs, X).
        """,
    ),
    _defined(
        "same_length",
        2,
        """
        same_length([], []).
        same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).
        """,
    ),
    _defined(
        "reverse",
        2,
        """
        reverse(Xs, Ys) :- onto(Xs, Ys, [], Ys).
        % The second argument keeps the search finite when only the result is a proper list.
        onto([], [], Done, Done).
        onto([X|Xs], [_|Room], Done, Ys) :- onto(Xs, Room, [X|Done], Ys).
        """,
    ),
    _defined(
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
        + _FINITE,
        protected=True,
    ),
    _defined(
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
    _defined(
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
    _defined("nth0", 3, "nth0(Index, List, X) :- nth(Index, 0, List, X)." + _NTH),
    _defined("nth1", 3, "nth1(Index, List, X) :- nth(Index, 1, List, X)." + _NTH),
    _defined("nth0", 4, "nth0(Index, List, X, Rest) :- nth(Index, 0, List, X, Rest)." + _NTH_REST),
    _defined("nth1", 4, "nth1(Index, List, X, Rest) :- nth(Index, 1, List, X, Rest)." + _NTH_REST),
    _defined(
        "prefix",
        2,
        """
        prefix([], _).
        prefix([X|Xs], [X|Ys]) :- prefix(Xs, Ys).
        """,
    ),
    _defined(
        "nextto",
        3,
        """
        nextto(X, Y, [X, Y|_]).
        nextto(X, Y, [_|Zs]) :- nextto(X, Y, Zs).
        """,
    ),
    _defined(
        "select",
        4,
        """
        select(X, [X|Xs], Y, [Y|Xs]).
        select(X, [Z|Xs], Y, [Z|Ys]) :- select(X, Xs, Y, Ys).
        """,
    ),
    _defined(
        "permutation",
        2,
        """
        permutation(Xs, Ys) :- finite(Xs), finite(Ys), listed(Xs), listed(Ys), same_length(Xs, Ys), arranged(Xs, Ys).
        listed(List) :- ( var(List) -> true ; List = [_|Xs] -> listed(Xs) ; List = [] -> true ; '$error' ).
        arranged([], []).
        arranged(Xs, [Y|Ys]) :- select(Y, Xs, Rest), arranged(Rest, Ys).
        """
        + _FINITE,
    ),
    _defined(
        "append",
        2,
        """
        append(Lists, All) :- ( is_list(Lists) -> joined(Lists, All) ; '$error' ).
        joined([], []).
        joined([List|Lists], All) :- append(List, Rest, All), joined(Lists, Rest).
        """,
    ),
    _defined(
        "pairs_keys_values",
        3,
        """
        pairs_keys_values([], [], []).
        pairs_keys_values([K-V|Pairs], [K|Ks], [V|Vs]) :- pairs_keys_values(Pairs, Ks, Vs).
        """,
    ),
    _defined("pairs_keys", 2, "pairs_keys(Pairs, Keys) :- pairs_keys_values(Pairs, Keys, _)."),
    _defined("pairs_values", 2, "pairs_values(Pairs, Values) :- pairs_keys_values(Pairs, _, Values)."),
    _defined(
        "sum_list",
        2,
        """
        sum_list(Xs, Sum) :- sum(Xs, 0, Sum).
        sum(List, Sofar, Sum) :-
            cell(List),
            ( List = [X|Xs] -> Next is Sofar + X, sum(Xs, Next, Sum) ; Sum = Sofar ).
        """
        + _CELL,
    ),
    _defined(
        "max_list",
        2,
        """
        max_list(List, Max) :- cell(List), List = [X|Xs], greatest(Xs, X, Max).
        greatest(List, Sofar, Max) :-
            cell(List),
            ( List = [X|Xs] -> Next is max(X, Sofar), greatest(Xs, Next, Max) ; Max = Sofar ).
        """
        + _CELL,
    ),
    _defined(
        "min_list",
        2,
        """
        min_list(List, Min) :- cell(List), List = [X|Xs], least(Xs, X, Min).
        least(List, Sofar, Min) :-
            cell(List),
            ( List = [X|Xs] -> Next is min(X, Sofar), least(Xs, Next, Min) ; Min = Sofar ).
        """
        + _CELL,
    ),
    _defined(
        "delete",
        3,
        r"""
        delete([], _, []).
        delete([X|Xs], Y, Rest) :- ( \+ X = Y -> Rest = [X|Ys] ; Rest = Ys ), delete(Xs, Y, Ys).
        """,
    ),
    _defined(
        "ord_subtract",
        3,
        """
        ord_subtract(Xs, Ys, Rest) :-
            (   Xs == []
            ->  Rest = []
            ;   Ys == []
            ->  Rest = Xs
            ;   nonvar(Xs), Xs = [X|More]
            ->  less(Ys, X, More, Rest)
            ;   '$error'
            ).
        less([], X, Xs, [X|Xs]).
        less([Y|Ys], X, Xs, Rest) :-
            compare(Order, X, Y),
            (   Order == (<)
            ->  Rest = [X|Zs], ( Xs = [], Zs = [] ; Xs = [Next|More], less([Y|Ys], Next, More, Zs) )
            ;   Order == (=)
            ->  ord_subtract(Xs, Ys, Rest)
            ;   less(Ys, X, Xs, Rest)
            ).
        """,
    ),
    _defined(
        "ord_union",
        3,
        """
        ord_union(Xs, Ys, All) :- cell(Xs), ( Xs = [X|More] -> merge(Ys, X, More, All) ; All = Ys ).
        merge(List, X, Xs, All) :-
            cell(List),
            (   List = [Y|Ys]
            ->  compare(Order, X, Y),
                (   Order == (<)
                ->  All = [X|Zs], merge(Xs, Y, Ys, Zs)
                ;   Order == (=)
                ->  All = [X|Zs], ord_union(Xs, Ys, Zs)
                ;   All = [Y|Zs], merge(Ys, X, Xs, Zs)
                )
            ;   All = [X|Xs]
            ).
        """
        + _CELL,
    ),
    _defined(
        "ord_add_element",
        3,
        """
        ord_add_element([], Y, [Y]).
        ord_add_element([X|Xs], Y, All) :-
            compare(Order, X, Y),
            (   Order == (<)
            ->  All = [X|Zs], ord_add_element(Xs, Y, Zs)
            ;   Order == (=)
            ->  All = [X|Xs]
            ;   All = [Y, X|Xs]
            ).
        """,
    ),
    _defined(
        "ord_del_element",
        3,
        """
        ord_del_element([], _, []).
        ord_del_element([X|Xs], Y, Rest) :-
            compare(Order, X, Y),
            (   Order == (<)
            ->  Rest = [X|Zs], ord_del_element(Xs, Y, Zs)
            ;   Order == (=)
            ->  Rest = Xs
            ;   Rest = [X|Xs]
            ).
        """,
    ),
    _defined(
        "subset",
        2,
        """
        subset(List, Ys) :-
            cell(List),
            ( List = [X|Xs] -> memberchk(X, Ys), subset(Xs, Ys) ; true ).
        """
        + _CELL,
    ),
    _defined(
        "subtract",
        3,
        """
        subtract(List, Ys, Rest) :-
            cell(List),
            (   List = [X|Xs]
            ->  ( memberchk(X, Ys) -> Rest = Zs ; Rest = [X|Zs] ), subtract(Xs, Ys, Zs)
            ;   Rest = []
            ).
        """
        + _CELL,
    ),
    _defined(
        "intersection",
        3,
        """
        intersection(List, Ys, Both) :-
            cell(List),
            (   List = [X|Xs]
            ->  ( memberchk(X, Ys) -> Both = [X|Zs] ; Both = Zs ), intersection(Xs, Ys, Zs)
            ;   Both = []
            ).
        """
        + _CELL,
    ),
    _defined(
        "union",
        3,
        """
        union(List, Ys, All) :-
            cell(List),
            (   List = [X|Xs]
            ->  ( memberchk(X, Ys) -> All = Zs ; All = [X|Zs] ), union(Xs, Ys, Zs)
            ;   All = Ys
            ).
        """
        + _CELL,
    ),
]
