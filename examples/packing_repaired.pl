% packing.pl, with a base case that no count can step over.
% chr2devil: entry crates(+int, -)
% chr2devil: expect terminates

crates(Bottles, 0) :-
    Bottles =< 0.
crates(Bottles, Crates) :-
    Bottles > 0,
    Left is Bottles - 6,
    crates(Left, Fewer),
    Crates is Fewer + 1.
