:- use_module(library(chr)).
:- chr_constraint a/0, b/1, c/0, d/0.

endless @ a <=> a.
short @ b(0) <=> b(1).
raises @ c <=> throw(trouble), c.
refuses @ d <=> fail.
