% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
:- use_module(library(chr)).
:- chr_constraint c/1.

r @ c(X) <=> prime(X) | Y is X + 2, c(Y).

prime(X) :- integer(X), X > 1, Top is X - 1, \+ (between(2, Top, D), X mod D =:= 0).
