% What the engine says to chr2devil: one term on each line.

:- module(chr2devil_replies, [open_replies/1, reply/1, last_reply/1, text/2]).

:- set_module(base(system)).

:- dynamic replies/1.

open_replies(File) :-
    open(File, append, Out, [encoding(utf8)]),
    assertz(replies(Out)).

reply(Term) :-
    replies(Out),
    with_mutex(chr2devil_reply, write_term(Out, Term, [quoted(true), ignore_ops(true), fullstop(true), nl(true)])),
    flush_output(Out).

% The program could catch an exception, so a run is ended by replying and then waiting to be killed.
last_reply(Term) :-
    sig_atomic(( reply(Term), repeat, sleep(60), fail )).

text(Term, Text) :-
    copy_term(Term, Copy, _),
    ( acyclic_term(Copy) -> numbervars(Copy, 0, _) ; true ),
    format(string(Text), "~W", [Copy, [quoted(true), numbervars(true), max_depth(12), spacing(next_argument)]]).
