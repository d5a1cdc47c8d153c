% chr2devil: entry a/0, b/1
% chr2devil: allow-loop it is a server
% chr2devil: expect loops
:- use_module(library(chr)).
:- chr_constraint a/0, b/1, c/0.

serve @ a <=> a.
