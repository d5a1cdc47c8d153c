% Reads requests from standard input and answers each with one line of JSON.
%
% The first process only loads library(chr). For each program it forks, and the child consults the file into `user`, as
% the top level would, and answers until `done`. So nothing that one program does is left for the next.

:- module(oracle, []).
:- set_module(base(system)).

:- use_module(library(chr), []).
:- use_module(library(lists), [member/2]).
:- use_module(library(prolog_wrap), [wrap_predicate/4]).
:- use_module(library(time), [call_with_time_limit/2]).
:- use_module(library(unix), [fork/1, kill/2, wait/2]).
:- use_module(inspection).

main :-
    set_prolog_gc_thread(false),
    set_prolog_flag(stack_limit, 200_000_000),
    set_stream(user_input, alias(requests)),
    set_stream(user_output, alias(answers)),
    prompt(_, ''),
    open_string("", Nothing),
    set_stream(Nothing, alias(user_input)),
    set_input(Nothing),
    open_null_stream(Nowhere),
    set_stream(Nowhere, alias(user_output)),
    set_output(Nowhere),
    warm_up,
    watch_compiler,
    repeat,
    request(Request),
    (   Request == end_of_file
    ->  !
    ;   ignore(in_child(serve(Request))),
        reply(gone),
        fail
    ).

% On first use the compiler links its own code, and the autoloader reads its index. Each child would do so again.
warm_up :-
    open_string(":- module(warm_up, []). :- use_module(library(chr)). :- chr_constraint a/1, b(+int).
                 a(X) \\ a(X) <=> true. a(s(X)), b(N) ==> N > 0 | a(X). b(N) <=> N > 0 | M is N - 1, b(M).", Text),
    load_files(warm_up, [stream(Text), silent(true)]),
    \+ \+ warm_up:(a(s(_)), b(1)),
    catch(warm_up:missing, error(existence_error(_, _), _), true).

% Fails unless the goal succeeds. A kill is much quicker than a halt.
in_child(Goal) :-
    fork(Child),
    (   Child == child
    ->  ( catch(Goal, _, fail) -> current_prolog_flag(pid, Self), kill(Self, kill) ; halt(1) )
    ;   wait(Child, Status),
        Status == signaled(9)
    ).

request(Request) :-
    read_term(requests, Request, [module(oracle)]).

reply(Answer) :-
    json(Answer),
    nl(answers),
    flush_output(answers).

json(Items) :-
    is_list(Items),
    !,
    write(answers, '['),
    (   Items = [First|Rest]
    ->  json(First),
        forall(member(Item, Rest), ( write(answers, ','), json(Item) ))
    ;   true
    ),
    write(answers, ']').
json(Number) :-
    integer(Number),
    !,
    write(answers, Number).
json(Name) :-
    atom_codes(Name, Codes),
    write(answers, '"'),
    forall(member(Code, Codes), json_code(Code)),
    write(answers, '"').

json_code(Code) :-
    (   ( Code < 32 ; Code == 0'" ; Code == 0'\\ )
    ->  format(answers, "\\u~|~`0t~16r~4+", [Code])
    ;   put_code(answers, Code)
    ).

% A request that gets no answer ends the child, so that its parent answers.
serve(First) :-
    answer(First),
    repeat,
    request(Request),
    ( Request == done ; Request == end_of_file ; \+ answer(Request) ),
    !.

answer(consult(File)) :-
    file_directory_name(File, Folder),
    working_directory(_, Folder),
    catch(call_with_inference_limit(load_files(user:File, []), 30_000_000, _), _, true),   % the compiler can run on
    reply(consulted).
answer(exists(Name/Arity)) :-
    ( current_predicate(user:Name/Arity) -> reply(yes) ; reply(no) ).
answer(assume(Name/Arity)) :-
    functor(Head, Name, Arity),
    forall(own(Module:Head), wrap_predicate(Module:Head, assumed, _, true)),
    reply(assumed).
answer(apart(Request)) :-
    in_child(answer(Request)).
answer(definitions) :-
    definitions(Rows),
    reply(Rows).
answer(reached(Queries, Inferences, Calls)) :-
    wrap_definitions,
    findall(Run, ( member(Text, Queries), reached_by(outcome(Text, Inferences, first, _), Run) ), Runs),
    findall(Definition, ( member(Call, Calls), first_reached(Call, Definition) ), Definitions),
    reply([Runs, Definitions]).
answer(query(Text, Inferences, Mode)) :-
    outcome(Text, Inferences, Mode, Answer),
    reply(Answer).

% The program's own catch/3 may take the exception that says that the limit is reached.
outcome(Text, Inferences, Mode, Answer) :-
    statistics(inferences, Before),
    limited_outcome(Text, Inferences, Mode, Limited),
    statistics(inferences, After),
    ( After - Before >= Inferences -> Answer = running ; Answer = Limited ).

limited_outcome(Text, Inferences, Mode, Answer) :-
    term_string(Query, Text, [module(user)]),
    ( Mode == all -> Goal = (Query, fail) ; Goal = Query ),
    (   catch(call_with_time_limit(20, call_with_inference_limit(user:Goal, Inferences, Result)), Ball, true)
    ->  (   var(Ball)
        ->  ( Result == inference_limit_exceeded -> Answer = running ; Answer = succeeded )
        ;   ( Ball = error(resource_error(_), _) ; Ball == time_limit_exceeded )
        ->  Answer = running
        ;   Answer = error
        )
    ;   Answer = failed
    ).
