/* Answers questions about built-ins: each line of the input is a goal of this module, less its last argument, and each
   line of the output is that argument.

   A call runs in a thread of its own, which keeps its global variables, its output and even an abort to itself. It runs
   in a module that has imported the library of its record, and sees the callees in `user`.
*/

:- module(oracle, [serve/0]).

:- use_module(library(chr), []).
:- use_module(library(lists)).
:- use_module(library(sandbox)).
:- use_module(library(solution_sequences)).

:- multifile user:message_property/2, user:prolog_load_file/2.
:- thread_local noted/1, watching/0.

serve :-
    prompt(_, ''),
    repeat,
    read_term(user_input, Question, []),
    (   Question == end_of_file
    ->  !
    ;   (   catch(call(Question, Reply), Error, ( print_message(error, Error), fail ))
        ->  write_term(Reply, [quoted(true), ignore_ops(true), attributes(ignore)])
        ;   write(no_reply)
        ),
        nl,
        flush_output,
        fail
    ).


% ---- What can be told without a call

%!  prepare(+Heads, -Defined) is det.
%
%   Loads all that these Library-Head pairs can need, since a limit on inferences must not strike while a file loads.

prepare(Heads, Defined) :-
    maplist(defined, Heads, Defined),
    isolated(debug(a), _),
    set_prolog_flag(autoload, false),
    set_prolog_flag(autoload, true).

defined(Library-Head, Defined) :-
    importer(Library, Module),
    functor(Head, Name, Arity),
    truth(( current_predicate(system:Name/Arity) ; Name \== (:), predicate_property(Module:Head, defined) ), Defined).

importer(Library, Module) :-
    atom_concat(with_, Library, Module),
    (   ( Library == none ; current_module(Module) )
    ->  true
    ;   use_module(Module:library(Library))
    ).

sandboxed(Library, Goal, Safe) :-
    importer(Library, Module),
    truth(catch(safe_goal(Module:Goal), _, fail), Safe).

%!  redefined(+Head, +Calls, +Runs, -Reached) is det.
%
%   Loads a clause for Head, and compiles Head and each of the Calls as a body. Reached says of each whether it leads to
%   that clause; and, if it Runs, whether a meta-call of Head does.

redefined(Head, Calls, Runs, Reached) :-
    gensym(program, Module),
    findall((probe(At, Vars) :- Call), ( nth0(At, [Head|Calls], Call), term_variables(Call, Vars) ), Probes),
    with_output_to(string(Text), forall(member(Clause, [(Head :- called)|Probes]), format("~k.~n", [Clause]))),
    isolated(setup_call_cleanup(open_string(Text, In), load_files(Module:Module, [stream(In)]), close(In)), _),
    findall(Truth,
            (   nth0(At, Probes, _),
                truth(compiled_to_own(Module, At, Head), Truth)
            ;   Runs == true,
                truth(isolated(( ignore(limited(Module:Head, 10_000, _)), noted(calls) ), _), Truth)
            ),
            Reached).

compiled_to_own(Module, At, Head) :-
    clause(Module:probe(At, _), _, Clause),
    '$xr_member'(Clause, Callee),
    subsumes_term(Module:Head, Callee),
    predicate_property(Module:Head, implementation_module(Module)).

truth(Goal, Truth) :-
    (   call(Goal)
    ->  Truth = true
    ;   Truth = false
    ).


% ---- Calls

%!  successes(+Library, +Name, +Pools, +Wanted, +Tries, -Calls) is det.
%
%   Different calls that succeed, with an argument from each pool. They are the same every time.

successes(Library, Name, Pools, Wanted, Tries, Calls) :-
    importer(Library, Module),
    (   isolated(search(Module, Name, Pools, Wanted, Tries, _), Done)
    ->  arg(6, Done, Calls)
    ;   Calls = []
    ).

search(Module, Name, Pools, Wanted, Tries, Calls) :-
    set_random(seed(1)),
    surround,
    findall(Call, limit(Wanted, distinct(Call, success(Module, Name, Pools, Tries, Call))), Calls).

success(Module, Name, Pools, Tries, call(Args, Held, Cyclic)) :-
    between(1, Tries, Try),
    maplist(pick, Pools, Args),
    term_variables(Args, Vars),
    (   Try mod 4 =:= 0
    ->  Held = Vars, Cyclic = []
    ;   Try > Tries - 20
    ->  Held = [], Cyclic = Vars
    ;   Held = [], Cyclic = []
    ),
    Goal =.. [Name|Args],
    \+ \+ ( arrange(Held, Cyclic), limited(Module:Goal, 20_000, End), End == answer ).

pick(Pool, Term) :-
    functor(Pool, _, Size),
    Index is 1 + random(Size),
    arg(Index, Pool, Shared),
    copy_term(Shared, Term).

%!  run(+Library, +Goal, +Vars, +Held, +Cyclic, +Shown, +Most, +Inferences, -Run) is det.
%
%   Run is run(Answers, Count, End, Effects), with the values of Vars in the first Shown answers of at most Most.

run(Library, Goal, Vars, Held, Cyclic, Shown, Most, Inferences, Run) :-
    importer(Library, Module),
    (   isolated(observed(Module:Goal, Vars, Held, Cyclic, Shown, Most, Inferences, _), Done)
    ->  arg(8, Done, Run)
    ;   Run = run([], 0, error, [])
    ).

observed(Goal, Vars, Held, Cyclic, Shown, Most, Inferences, run(Answers, Count, End, Effects)) :-
    surround,
    arrange(Held, Cyclic),
    globals(Before),
    Tally = tally(0, exhausted),
    Step = ( call_residue_vars(Goal, Attributed), tallied(Tally, Number) ),
    findall(Answer,
            (   limited(Step, Inferences, Outcome),
                (   Outcome == answer
                ->  ( Number >= Most -> nb_setarg(2, Tally, more), ! ; true ),
                    Number =< Shown,
                    note_state(Held, Attributed, Before),
                    shown(Vars, Answer)
                ;   nb_setarg(2, Tally, Outcome),
                    fail
                )
            ),
            Answers),
    Tally = tally(Count, End),
    forall(( character_count(current_output, Written), Written > 0 ), note(prints)),
    findall(Effect, noted(Effect), Effects).

tallied(Tally, Number) :-
    arg(1, Tally, Before),
    Number is Before + 1,
    nb_setarg(1, Tally, Number).

shown(Vars, Answer) :-
    (   cyclic_term(Vars)
    ->  Answer = cyclic
    ;   copy_term_nat(Vars, Answer)
    ).

limited(Goal, Inferences, End) :-
    catch(call_with_inference_limit(Goal, Inferences, Result), Ball, Result = raised(Ball)),
    (   ( Result == inference_limit_exceeded ; subsumes_term(raised(error(resource_error(_), _)), Result) )
    ->  End = running
    ;   Result = raised(_)
    ->  End = error
    ;   End = answer
    ).

%!  isolated(+Goal, -Done) is semidet.
%
%   Done is Goal after its first answer. Whatever it prints goes to its current output, which is thrown away.

isolated(Goal, Done) :-
    thread_self(Parent),
    Options = [stack_limit(8_000_000), at_exit(thread_send_message(Parent, ended))],
    thread_create(silenced(( Goal, thread_send_message(Parent, done(Goal)) )), Thread, Options),
    (   thread_get_message(Parent, ended, [timeout(20)])
    ->  true
    ;   format(user_error, "A loop that makes no inferences: ~q~n", [Goal]),
        halt(1)
    ),
    thread_join(Thread, Status),
    Status == true,
    thread_get_message(done(Done)).

silenced(Goal) :-
    open_null_stream(Null),
    set_stream(Null, encoding(utf8)),
    set_output(Null),
    set_stream(Null, alias(user_output)),
    set_stream(Null, alias(user_error)),
    call_cleanup(once(Goal), close(Null)).


% ---- The surroundings of a call, and its effects on them

%   There is a global variable, a topic for debugging and a module with a constraint, all named `a`. The attribute is `b`.

surround :-
    nb_setval(a, f(_)),
    a:stored(f(1)),
    assertz(watching).

arrange(Held, Cyclic) :-
    maplist(hold, Held),
    maplist(tie, Cyclic).

hold(Var) :- put_attr(Var, b, _).

tie(List) :- List = [a|List].

b:attr_unify_hook(_, _).
b:attr_portray_hook(_, _) :- note(hooks).

user:called :- note(calls).
user:message_property(_, wait(0)).
user:portray(_) :- note(hooks), fail.
user:message_hook(_, Kind, _) :- watching, Kind \== silent, note(hooks), fail.

% A variable among the goals may have become a list, which must not be consulted.
user:prolog_load_file(_, Options) :- watching, memberchk(expand(true), Options), throw(consulting).

note(Effect) :-
    (   noted(Effect)
    ->  true
    ;   assertz(noted(Effect))
    ).

note_state(Held, Attributed, Before) :-
    forall(( member(Var, Attributed), get_attr(Var, b, _), \+ ( member(Own, Held), Own == Var ) ), note(copies)),
    forall(( member(Var, Attributed), get_attrs(Var, Attributes), Attributes \= att(b, _, []) ), note(state)),
    forall(( member(Var, Held), var(Var), \+ attvar(Var) ), note(state)),
    forall(( globals(After), After \=@= Before ), note(state)).

globals(Pairs) :-
    findall(Key-Value, ( member(Key, [a, b]), nb_current(Key, Value) ), Pairs).
