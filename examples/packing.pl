% How many crates of six do some bottles need?

crates(0, 0).
crates(Bottles, Crates) :-
    Left is Bottles - 6,
    crates(Left, Fewer),
    Crates is Fewer + 1.
