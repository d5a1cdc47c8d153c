:- use_module(library(chr)).
:- chr_constraint c/0, tidy/0.

again @ c <=> c.
tidy <=> delete_file(scratch).
