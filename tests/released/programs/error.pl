:- use_module(library(chr)).
:- chr_constraint c/0.

c <=> (true.
