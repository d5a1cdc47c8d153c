% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect terminates
:- use_module(library(chr)).
:- chr_constraint even/1.

r @ even(X) <=> X = s(Y) | Y = s(z), even(Y).
