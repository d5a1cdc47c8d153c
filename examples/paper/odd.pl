% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect loops
:- use_module(library(chr)).
:- chr_constraint c/1.

r @ c(X) <=> X mod 2 =:= 1 | Y is X + 2, c(Y).
