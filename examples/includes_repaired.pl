% includes.pl, with its duplicates removed before they can be used.
% chr2devil: expect terminates
:- use_module(library(chr)).
:- chr_constraint includes/2.

once @ includes(A, B) \ includes(A, B) <=> true.
inherit @ includes(A, B), includes(B, C) ==> includes(A, C).
