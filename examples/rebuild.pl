% Which modules have to be rebuilt when one of them has changed?
% ?- rebuild(tokens).
:- use_module(library(chr)).
:- chr_constraint imports/2, stale/1.

spread @ stale(Used), imports(User, Used) ==> stale(User).
once   @ stale(Module) \ stale(Module) <=> true.
print  @ stale(Module) ==> writeln(Module).

rebuild(Changed) :-
    imports(parser, tokens),
    imports(macros, parser),
    imports(parser, macros),
    stale(Changed).
