:- use_module(library(chr)).
:- chr_constraint c/1, min/1, seen/1.

down @ c(N) <=> N > 0 | M is N - 1, c(M).
min(N), min(M) <=> N =< M | min(N).
note @ min(N) ==> seen(N).
once @ seen(N) \ seen(N) <=> true.
