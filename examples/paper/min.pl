% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect terminates
:- use_module(library(chr)).
:- chr_constraint min/1.

r @ min(N), min(M) <=> N =< M | min(N).
