% Runs queries until one makes a given call, and tells what the store then holds.
%
% The call is then given a number of inferences of its own, which it has to outlast.

:- module(chr2devil_observing, [observe/4]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2, nth0/3]).
:- use_module(library(prolog_wrap), [wrap_predicate/4]).
:- use_module(replies).

:- dynamic awaited/1, current/1, outlasted/1.

% observe(+Queries, +Calls, +Bounds, +Inferences) returns only if no query makes one of the calls.
observe(Queries, Calls, Short-Long, Inferences) :-
    forall(member(Call, Calls), await(Call, Inferences)),
    forall(nth0(Number, Queries, Query), try(Number, Query, Short)),
    (   Long > Short,
        once(outlasted(First))
    ->  nth0(First, Queries, Slow),
        try(First, Slow, Long)
    ;   true
    ).

await(Module:Call, Inferences) :-
    assertz(awaited(Module:Call)),
    functor(Call, Name, Arity),
    functor(Head, Name, Arity),
    wrap_predicate(Module:Head, chr2devil_observing, Wrapped,
                   chr2devil_observing:called(Module:Head, Wrapped, Inferences)).

try(Number, Query, Bound) :-
    retractall(current(_)),
    assertz(current(Number)),
    (   catch(call_with_inference_limit(Query, Bound, Result), _, fail),
        Result == inference_limit_exceeded
    ->  assertz(outlasted(Number))
    ;   true
    ).

called(Goal, Wrapped, Inferences) :-
    (   awaited(Call),
        Call =@= Goal,
        term_attvars(Goal, [])
    ->  retractall(awaited(_)),
        current(Number),
        findall(Plain, ( stored(Constraint), copy_term_nat(Constraint, Plain) ), Store),
        (   acyclic_term(Store),
            catch(call_with_inference_limit(Wrapped, Inferences, Result), _, fail),
            Result == inference_limit_exceeded
        ->  Call = _:Term,
            last_reply(observed(Number, Term, Store))
        ;   last_reply(unobserved)
        )
    ;   call(Wrapped)
    ).

stored(Constraint) :- current_predicate(chr_runtime:find_chr_constraint/1), chr_runtime:find_chr_constraint(Constraint).
