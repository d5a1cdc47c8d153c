:- module(exports, [a/0]).
:- use_module(library(chr)).
:- chr_constraint a/0, b/0.

a <=> true.
b <=> b.
