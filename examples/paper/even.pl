% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect loops
:- use_module(library(chr)).
:- chr_constraint even/1.

zero @ even(X) <=> X = 0 | true.
r @ even(X) <=> X = s(Y) | Y = s(Z), even(Z).
