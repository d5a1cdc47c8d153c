:- use_module(library(chr)).
:- use_module(absent).
:- chr_constraint c/0.

c <=> true.
