% From T. Frühwirth, "A Devil's Advocate against Termination of Direct Recursion" (arXiv 1701.02682).
% chr2devil: expect loops
:- use_module(library(chr)).
:- chr_constraint a/2.

r @ a(I, V), a(J, W) <=> V < W | a(I, W), a(J, V).
