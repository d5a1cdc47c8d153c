% The engine's side of the conversation with chr2devil: each request is a term, and each reply is a term on one line.

:- module(chr2devil_engine, []).

:- set_module(base(system)).    % not user, where the program can define its own between/3 or flag/3

% A personal library folder could stand in for any library.
:- forall(retract(user:file_search_path(_, app_config(lib))), true).

:- use_module(library(lists), [member/2, sum_list/2]).
:- use_module(engine/answers).
:- use_module(engine/clauses).
:- use_module(engine/guard).
:- use_module(engine/loading).
:- use_module(engine/observing).
:- use_module(engine/replies).
:- use_module(engine/rules).
:- use_module(engine/sources).

:- dynamic requests/1, running/1.

% All that has to be done before the process is confined. The collector's thread is stopped, since it would stay free.
connect(Requests, Replies, StackLimit) :-
    open(Requests, read, In, [encoding(utf8), bom(false)]),
    assertz(requests(In)),
    open_replies(Replies),
    set_prolog_flag(stack_limit, StackLimit),
    set_prolog_flag(debug_on_error, false),
    set_prolog_gc_thread(false),
    note_library_folders.

serve :-
    at_halt(forall(running(Task), ( report(Task, halt, Reply), reply(Reply) ))),
    requests(In),
    repeat,
    read_term(In, Request, [module(chr2devil_engine)]),
    (   Request == end_of_file
    ->  !
    ;   once(handle(Request)),
        fail
    ).

handle(witness(File)) :-
    load_witness(File),
    notes(Notes),
    reply(loaded(Notes)).
handle(program(Main, Files, WorkingFolder, Mode, Guarded)) :-
    supply(Files, WorkingFolder),
    set_mode(Mode),
    ( Guarded == true -> guard(access) ; true ),
    load_program(Main),
    ( Guarded == true -> guard(probes), guard(unwrapping) ; true ),
    notes(Notes),
    reply(loaded(Notes)).
handle(defined(Keys)) :-
    findall(Key, ( member(Key, Keys), is_defined(Key) ), Defined),
    reply(defined(Defined)).
handle(portray) :-
    forall(( withheld(Clause), clause_head(Clause, user, Module:portray(_)), own_module(Module) ), assertz(Clause)).
handle(observe(Queries, Calls, Bounds, Inferences)) :-
    observe(Queries, Calls, Bounds, Inferences),
    last_reply(unobserved).
handle(game(Name, Steps, Seconds, Tracing)) :-
    ( Tracing == true -> Options = [trace(Events)] ; Options = [], Events = [] ),
    watched(game, Seconds, user:vicious(Name, Steps, Outcome, [firings(Pairs), ending(Number, Store)|Options])),
    ( Outcome = stuck(N, Why) -> text(Why, Text), Result = stuck(N, Text) ; Result = Outcome ),
    reply(played(Result, Pairs, Events, Number, Store)).
handle(query(Goal, Steps, Inferences, Seconds, Tracing)) :-
    start_counting(Steps-Tracing, finish(query, bound(steps))),
    statistics(inferences, Before),
    (   watched(query, Seconds, catch(call_with_inference_limit(Goal, Inferences, Result), Ball, true))
    ->  outcome(Ball, Result, Outcome)
    ;   Outcome = failed
    ),
    statistics(inferences, After),
    % In a replay, the program's own catch/3 may have taken the exception that says that the limit is reached.
    ( Steps =:= 0, After - Before >= Inferences -> finish(query, bound(inferences)) ; finish(query, Outcome) ).

outcome(Ball, Result, Outcome) :-
    (   var(Ball)
    ->  ( Result == inference_limit_exceeded -> Outcome = bound(inferences) ; Outcome = succeeded )
    ;   Ball = error(resource_error(_), _)
    ->  Outcome = bound(stack)
    ;   ( Ball = error(Why, _) -> true ; Why = Ball ),
        text(Why, Text),
        Outcome = error(Text)
    ).

% Call Goal once. If the time runs out or the program halts, the reply says how far it came.
watched(Task, Seconds, Goal) :-
    thread_self(Me),
    thread_create(watch(Task, Me, Seconds), Watcher, []),
    assertz(running(Task)),
    ( call(Goal) -> Succeeded = true ; Succeeded = false ),
    retract(running(Task)),
    thread_send_message(Watcher, done),
    thread_join(Watcher, _),
    Succeeded == true.

% A thread that is blocked in the system takes no signal. Then only the counters, which all threads share, can be told.
watch(Task, Thread, Seconds) :-
    thread_self(Me),
    (   thread_get_message(Me, done, [timeout(Seconds)])
    ->  true
    ;   thread_signal(Thread, finish(Task, bound(time))),
        sleep(0.5),
        report_counters(Task, Reply),
        last_reply(Reply)
    ).

finish(Task, Outcome) :-
    catch(flush_output(user_output), _, true),
    report(Task, Outcome, Reply),
    last_reply(Reply).

report(query, Outcome, ran(Outcome, Steps, Pairs, Rules, Events)) :-
    progress(Steps, Pairs, Rules, Events).
report(game, Outcome, cut_short(Outcome, Steps, Pairs, Checkpoint)) :-
    flag(chr2devil_at, Checkpoint, Checkpoint),
    game_counters(Pairs),
    ( nb_current(chr2devil_score, score(Steps, _, _)) -> true ; total(Pairs, Steps) ).

report_counters(query, ran(bound(time), Steps, Pairs, [], [])) :-
    counters(Pairs),
    total(Pairs, Steps).
report_counters(game, cut_short(bound(time), Steps, Pairs, Checkpoint)) :-
    flag(chr2devil_at, Checkpoint, Checkpoint),
    game_counters(Pairs),
    total(Pairs, Steps).

% As the witness's referee keeps them.
game_counters(Pairs) :-
    findall(Rule-Count,
            ( current_flag(Flag), atom(Flag), atom_concat('steps of ', Rule, Flag), flag(Flag, Count, Count) ),
            Pairs).

total(Pairs, Total) :-
    findall(Count, member(_-Count, Pairs), Counts),
    sum_list(Counts, Total).
