:- use_module(library(chr)).
:- chr_constraint all/1.

next @ all([X|Xs]) <=> elsewhere(X), all(Xs).
