% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect terminates
:- use_module(library(chr)).
:- chr_constraint traverse/1.

r @ traverse(node(L, _, R)) <=> traverse(L), traverse(R).
