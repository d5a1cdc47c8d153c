% The engine's side of the conversation with chr2devil: each request is a term, and each reply is a term on one line.

:- module(chr2devil_engine, []).

:- set_module(base(system)).    % not user, where the program can define its own between/3 or flag/3

% A personal library folder could stand in for any library.
:- forall(retract(user:file_search_path(_, app_config(lib))), true).

:- dynamic replies/1, complaint/1, event/1.

serve(Requests, Replies, StackLimit) :-
    open(Requests, read, In, [encoding(utf8), bom(false)]),
    open(Replies, append, Out, [encoding(utf8)]),
    assertz(replies(Out)),
    set_prolog_flag(stack_limit, StackLimit),
    set_prolog_flag(debug_on_error, false),
    repeat,
    read_term(In, Request, [module(chr2devil_engine)]),
    (   Request == end_of_file
    ->  !
    ;   once(handle(Request)),
        fail
    ).

reply(Term) :-
    replies(Out),
    with_mutex(chr2devil_reply, write_term(Out, Term, [quoted(true), ignore_ops(true), fullstop(true), nl(true)])),
    flush_output(Out).

text(Term, Text) :-
    copy_term(Term, Copy, _),
    ( acyclic_term(Copy) -> numbervars(Copy, 0, _) ; true ),
    format(string(Text), "~W", [Copy, [quoted(true), numbervars(true), max_depth(12), spacing(next_argument)]]).

:- multifile user:message_hook/3.

user:message_hook(Message, error, _) :-
    chr2devil_engine:text(Message, Text),
    assertz(chr2devil_engine:complaint(Text)).

% Loading goes on after an error, so the reply lists the errors, and the wanted predicates that did not come to be.
handle(load(File, Wanted)) :-
    catch(load_files(user:File, [encoding(utf8)]), Error, print_message(error, Error)),
    findall(Text, retract(complaint(Text)), Complaints),
    findall(Name, ( member(Module:Name/Arity, Wanted), \+ current_predicate(Module:Name/Arity) ), Missing),
    reply(loaded(Complaints, Missing)).
handle(defined(Goals)) :-
    findall(Name, ( member(Goal, Goals), predicate_property(Goal, defined), Goal = _:Head, functor(Head, Name, _) ), Names),
    reply(defined(Names)).
handle(game(Name, Steps, Tracing)) :-
    ( Tracing == true -> Options = [trace(Events)] ; Options = [], Events = [] ),
    user:vicious(Name, Steps, Outcome, [firings(Pairs)|Options]),
    ( Outcome = stuck(N, Why) -> text(Why, Text), Result = stuck(N, Text) ; Result = Outcome ),
    reply(played(Result, Pairs, Events)).
handle(query(Goal, Steps, Inferences, Seconds, Tracing)) :-
    functor(Recent, recent, 600),
    nb_setval(chr2devil_run, run(0, Steps, Tracing, Recent)),
    thread_self(Me),
    thread_create(watch(Me, Seconds), _, [detached(true)]),
    at_halt(report(error("the program called halt"))),
    (   catch(call_with_inference_limit(Goal, Inferences, Result), Ball, true)
    ->  outcome(Ball, Result, Outcome)
    ;   Outcome = failed
    ),
    finish(Outcome).

% A thread that is blocked in the system takes no signal. Then only the counters, which all threads share, can be told.
watch(Thread, Seconds) :-
    sleep(Seconds),
    thread_signal(Thread, finish(bound(time))),
    sleep(0.5),
    counters(Pairs),
    pairs_values(Pairs, Counts),
    sum_list(Counts, Steps),
    reply(ran(bound(time), Steps, Pairs, [], [])).

counters(Pairs) :-
    findall(Rule-Count, ( current_flag(Rule), integer(Rule), flag(Rule, Count, Count) ), Pairs).

outcome(Ball, Result, Outcome) :-
    (   var(Ball)
    ->  ( Result == inference_limit_exceeded -> Outcome = bound(inferences) ; Outcome = succeeded )
    ;   Ball = error(resource_error(_), _)
    ->  Outcome = bound(stack)
    ;   ( Ball = error(Why, _) -> true ; Why = Ball ),
        text(Why, Text),
        Outcome = error(Text)
    ).

% The program could catch an exception, so a run is ended by reporting and then waiting to be killed.
finish(Outcome) :-
    report(Outcome),
    thread_get_message(_).

report(Outcome) :-
    nb_getval(chr2devil_run, run(Steps, _, _, Recent)),
    counters(Pairs),
    First is max(1, Steps - 599),
    findall(Rule, ( between(First, Steps, Step), Slot is Step mod 600 + 1, arg(Slot, Recent, Rule) ), Rules),
    findall(Event, event(Event), Events),
    reply(ran(Outcome, Steps, Pairs, Rules, Events)).

% Called first in the body of each rule, when firings are counted. Rule is negative, to keep clear of the user's flags.
fired(Rule, Heads) :-
    nb_getval(chr2devil_run, Run),
    Run = run(Before, Most, Tracing, Recent),
    ( Before < Most -> true ; finish(bound(steps)) ),
    Step is Before + 1,
    Slot is Step mod 600 + 1,
    nb_setarg(1, Run, Step),
    nb_setarg(Slot, Recent, Rule),
    flag(Rule, Count, Count + 1),
    ( Tracing == true -> text(Heads, Text), assertz(event(event(Step, Rule, Text))) ; true ).
