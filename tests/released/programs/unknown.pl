:- use_module(library(chr)).
:- set_prolog_flag(prefer_rationals, true).
:- chr_constraint c/1.

halve @ c(N) <=> N > 0 | M is N / 2, c(M).
