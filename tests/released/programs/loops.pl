:- use_module(library(chr)).
:- chr_constraint c/1.

up @ c(N) <=> N > 0 | M is N + 1, c(M).
