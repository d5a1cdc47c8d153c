% Which header files does a header file include, directly or not?
:- use_module(library(chr)).
:- chr_constraint includes/2.

inherit @ includes(A, B), includes(B, C) ==> includes(A, C).
once @ includes(A, B) \ includes(A, B) <=> true.
