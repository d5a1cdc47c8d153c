% The list library as the analysis sees it. Each predicate has the answers of SWI-Prolog's, in the same order, and
% runs for ever where that does. '$error' stands for any error; '$outside' for a case that is not modelled.
% A clause calls only its own predicate, built-ins and '$' names, so that a user's definitions cannot capture a call.

repeat.
repeat :- repeat.

member(X, [X|_]).
member(X, [_|Xs]) :- member(X, Xs).

memberchk(X, List) :- '$memberchk'(X, List).

'$memberchk'(X, List) :-
    (   List = [Y|Ys]
    ->  ( X = Y -> true ; '$memberchk'(X, Ys) )
    ;   List \== [], '$error'
    ).

append([], Ys, Ys).
append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).

select(X, [X|Xs], Xs).
select(X, [Y|Xs], [Y|Ys]) :- select(X, Xs, Ys).

selectchk(X, List, Rest) :- '$select'(X, List, Rest0), !, Rest = Rest0.

'$select'(X, [X|Xs], Xs).
'$select'(X, [Y|Xs], [Y|Ys]) :- '$select'(X, Xs, Ys).

last([X], X).
last([_|Xs], X) :- last(Xs, X).

same_length([], []).
same_length([_|Xs], [_|Ys]) :- same_length(Xs, Ys).

reverse(Xs, Ys) :- '$reverse'(Xs, Ys, [], Ys).

% The second argument keeps the search finite when only the result is a proper list.
'$reverse'([], [], Done, Done).
'$reverse'([X|Xs], [_|Room], Done, Ys) :- '$reverse'(Xs, Room, [X|Done], Ys).

length(List, N) :-
    (   var(N)
    ->  '$count'(List, 0, N)
    ;   integer(N), N >= 0
    ->  '$cells'(List, N)
    ;   '$outside'
    ).

'$count'(List, Sofar, N) :-
    (   List == N
    ->  '$error'
    ;   List = [], N = Sofar
    ;   List = [_|Xs]
    ->  Next is Sofar + 1, '$count'(Xs, Next, N)
    ;   List \== [], '$error'
    ).

'$cells'(List, N) :-
    (   N > 0, List = [_|Xs]
    ->  M is N - 1, '$cells'(Xs, M)
    ;   List = []
    ->  N =:= 0
    ;   List = [_|Xs]
    ->  ( is_list(Xs) -> fail ; '$outside' )
    ;   '$error'
    ).

between(Low, High, X) :-
    (   \+ integer(Low)
    ->  '$error'
    ;   integer(High)
    ->  ( var(X) -> '$between'(Low, High, X) ; integer(X) -> Low =< X, X =< High ; '$error' )
    ;   ( High == inf ; High == infinite )
    ->  ( var(X) -> '$upwards'(Low, X) ; integer(X) -> Low =< X ; '$error' )
    ;   '$error'
    ).

'$between'(Low, High, Low) :- Low =< High.
'$between'(Low, High, X) :- Low < High, Next is Low + 1, '$between'(Next, High, X).

'$upwards'(Low, Low).
'$upwards'(Low, X) :- Next is Low + 1, '$upwards'(Next, X).

succ(X, Y) :-
    (   integer(X), X >= 0
    ->  ( ( var(Y) ; integer(Y), Y >= 0 ) -> Y is X + 1 ; '$error' )
    ;   var(X), integer(Y), Y >= 0
    ->  Y > 0, X is Y - 1
    ;   '$error'
    ).

nth0(Index, List, X) :- '$nth'(Index, 0, List, X).
nth1(Index, List, X) :- '$nth'(Index, 1, List, X).

'$nth'(Index, Base, List, X) :-
    (   var(Index)
    ->  '$each'(List, X, Base, Index)
    ;   integer(Index), Index >= 0
    ->  Skip is Index - Base, '$skip'(Skip, List, X)
    ;   '$outside'
    ).

'$each'([X|_], X, Index, Index).
'$each'([_|Xs], X, Base, Index) :- Next is Base + 1, '$each'(Xs, X, Next, Index).

'$skip'(N, [Y|Ys], X) :- ( N > 0 -> M is N - 1, '$skip'(M, Ys, X) ; N =:= 0, X = Y ).

sum_list(Xs, Sum) :- '$sum'(Xs, 0, Sum).

'$sum'(List, Sofar, Sum) :-
    '$cell'(List),
    ( List = [X|Xs] -> Next is Sofar + X, '$sum'(Xs, Next, Sum) ; Sum = Sofar ).

max_list(List, Max) :- '$cell'(List), List = [X|Xs], '$max'(Xs, X, Max).
min_list(List, Min) :- '$cell'(List), List = [X|Xs], '$min'(Xs, X, Min).

'$max'(List, Sofar, Max) :-
    '$cell'(List),
    ( List = [X|Xs] -> Next is max(X, Sofar), '$max'(Xs, Next, Max) ; Max = Sofar ).

'$min'(List, Sofar, Min) :-
    '$cell'(List),
    ( List = [X|Xs] -> Next is min(X, Sofar), '$min'(Xs, Next, Min) ; Min = Sofar ).

delete([], _, []).
delete([X|Xs], Y, Rest) :- ( \+ X = Y -> Rest = [X|Ys] ; Rest = Ys ), delete(Xs, Y, Ys).

subset(List, Ys) :-
    '$cell'(List),
    ( List = [X|Xs] -> '$memberchk'(X, Ys), subset(Xs, Ys) ; true ).

subtract(List, Ys, Rest) :-
    '$cell'(List),
    (   List = [X|Xs]
    ->  ( '$memberchk'(X, Ys) -> Rest = Zs ; Rest = [X|Zs] ), subtract(Xs, Ys, Zs)
    ;   Rest = []
    ).

intersection(List, Ys, Both) :-
    '$cell'(List),
    (   List = [X|Xs]
    ->  ( '$memberchk'(X, Ys) -> Both = [X|Zs] ; Both = Zs ), intersection(Xs, Ys, Zs)
    ;   Both = []
    ).

union(List, Ys, All) :-
    '$cell'(List),
    (   List = [X|Xs]
    ->  ( '$memberchk'(X, Ys) -> All = Zs ; All = [X|Zs] ), union(Xs, Ys, Zs)
    ;   All = Ys
    ).

% Some predicates raise an error on anything but a list, where a plain clause would bind or fail.
'$cell'(List) :- ( nonvar(List), ( List = [] ; List = [_|_] ) -> true ; '$error' ).
