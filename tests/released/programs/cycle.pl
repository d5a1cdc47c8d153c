:- use_module(library(chr)).
:- chr_constraint a/0, b/0, done/0.

spin @ a, done <=> a.
on @ a <=> b.
off @ b <=> a.
