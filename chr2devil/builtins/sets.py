"""Predicates that take lists for sets, ordered or not.

`ord_union([a, c], [b], All)` gives `All = [a, b, c]`. None of them checks that a list is ordered.
"""

from chr2devil.builtins.defining import CELL, defined

RECORDS = [
    defined(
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
    defined(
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
        + CELL,
    ),
    defined(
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
    defined(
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
    defined(
        "subset",
        2,
        """
        subset(List, Ys) :-
            cell(List),
            ( List = [X|Xs] -> memberchk(X, Ys), subset(Xs, Ys) ; true ).
        """
        + CELL,
    ),
    defined(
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
        + CELL,
    ),
    defined(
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
        + CELL,
    ),
    defined(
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
        + CELL,
    ),
    defined("is_set", 1, "is_set(List) :- is_list(List), sort(List, Set), same_length(List, Set)."),
    defined("ord_empty", 1, "ord_empty([])."),
    defined(
        "ord_memberchk",
        2,
        """
        % Which items it looks at shows on a list that is not ordered.
        ord_memberchk(X, Set) :-
            (   Set = [A, B, C, D|Rest]
            ->  ( X @> D -> ord_memberchk(X, Rest) ; X == D -> true ; X @> B -> X == C ; up_to(B, A, X) )
            ;   Set = [A, B|Rest]
            ->  ( X @> B -> ord_memberchk(X, Rest) ; up_to(B, A, X) )
            ;   Set = [A], X == A
            ).
        up_to(B, A, X) :- ( X == B -> true ; X == A ).
        """,
    ),
    defined(
        "ord_subset",
        2,
        """
        ord_subset([], _).
        ord_subset([X|Xs], Ys) :- from(Ys, X, Xs).
        from([Y|Ys], X, Xs) :- ( X == Y -> ord_subset(Xs, Ys) ; X @> Y, from(Ys, X, Xs) ).
        """,
    ),
    defined(
        "ord_intersect",
        2,
        """
        ord_intersect([X|Xs], Ys) :- meets(Ys, X, Xs).
        meets([Y|Ys], X, Xs) :- ( X == Y -> true ; X @< Y -> meets(Xs, Y, Ys) ; meets(Ys, X, Xs) ).
        """,
    ),
    defined("ord_disjoint", 2, r"ord_disjoint(Xs, Ys) :- \+ ord_intersect(Xs, Ys)."),
    defined(
        "ord_intersection",
        3,
        """
        ord_intersection(Xs, Ys, Both) :- ( Both == [] -> ord_disjoint(Xs, Ys) ; common(Xs, Ys, Both) ).
        common([], _, []).
        common([X|Xs], Ys, Both) :- from(Ys, X, Xs, Both).
        from([], _, _, []).
        from([Y|Ys], X, Xs, Both) :-
            (   X == Y
            ->  Both = [X|Zs], common(Xs, Ys, Zs)
            ;   X @< Y
            ->  from(Xs, Y, Ys, Both)
            ;   from(Ys, X, Xs, Both)
            ).
        """,
    ),
    defined(
        "ord_union",
        2,
        """
        ord_union(Sets, All) :- cell(Sets), ( Sets == [] -> All = [] ; length(Sets, N), united(N, Sets, [], All) ).
        % The first N sets, by halves, which shows on lists that are not ordered.
        united(N, Sets, Rest, All) :-
            (   N > 2
            ->  Half is N // 2, Others is N - Half,
                united(Half, Sets, Later, Xs), united(Others, Later, Rest, Ys), ord_union(Xs, Ys, All)
            ;   N =:= 2
            ->  Sets = [Xs, Ys|Rest], ord_union(Xs, Ys, All)
            ;   Sets = [All|Rest]
            ).
        """
        + CELL,
    ),
    defined(
        "merge",
        3,
        """
        merge(Left, Right, All) :-
            (   Left = [], Right = All
            ->  true
            ;   Right = [], Left = All
            ->  true
            ;   Left = [X|Xs], Right = [Y|Ys], All = [Z|Zs],
                ( X @=< Y -> Z = X, merge(Xs, Right, Zs) ; Z = Y, merge(Left, Ys, Zs) )
            ).
        """,
    ),
    defined(
        "merge_set",
        3,
        """
        merge_set(Left, Right, All) :-
            (   Left = [], Right = All
            ->  true
            ;   Right = [], Left = All
            ->  true
            ;   Left = [X|Xs], Right = [Y|Ys], All = [Z|Zs],
                (   Z = X, X @< Y
                ->  merge_set(Xs, Right, Zs)
                ;   Z = Y, X @> Y
                ->  merge_set(Left, Ys, Zs)
                ;   Z = X, X == Y, merge_set(Xs, Ys, Zs)
                )
            ).
        """,
    ),
]
