% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect terminates
:- use_module(library(chr)).
:- chr_constraint c/1.

r @ c(0) <=> c(s(_)).
