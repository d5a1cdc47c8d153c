% The program's clauses are compiled, but none may run while it loads.
%
% A clause that SWI-Prolog would call by itself, such as one for portray/1, is withheld. Every other predicate is
% barred until the load is over, since a program can give it the name of something that compiled rules start with.

:- module(chr2devil_clauses,
          [ reserve_modules/0, own_module/1, declare_module/1, clause_head/3, is_hook/2, admitted/4, barring/4, bar/1,
            lift_bars/0, withheld/1
          ]).

:- set_module(base(system)).

:- use_module(library(prolog_wrap), [wrap_predicate/4]).
:- use_module(sources).

:- dynamic reserved/1, own/1, withheld/1, seen/4, barred/1.

own(user).

% Those that exist before the program is read belong to SWI-Prolog or to the engine.
reserve_modules :- forall(( current_module(Module), Module \== user ), assertz(reserved(Module))).

% declare_module(+Module) is semidet.
declare_module(Module) :-
    (   own(Module)
    ->  true
    ;   atom(Module),
        \+ reserved(Module),
        \+ ( current_module(Module), module_property(Module, class(Class)), Class \== user ),
        assertz(own(Module))
    ).

% A module also comes to be when it is named, as in data:fact(1). One that a library may yet declare is not taken.
own_module(Module) :- own(Module).
own_module(Module) :-
    atom(Module),
    \+ own(Module),
    \+ find_source(library(Module), /, _),
    declare_module(Module).

% clause_head(+Clause, +Context, -Head) is semidet. Head is qualified.
clause_head(Clause, Context, Module:Head) :-
    strip_module(Context:Clause, Inner, Plain),
    nonvar(Plain),
    (   Plain = (Left :- _)
    ->  true
    ;   ( Plain = (Guarded => _) ; Plain = ?=>(Guarded, _) )
    ->  ( nonvar(Guarded), Guarded = (Left, _) -> true ; Left = Guarded )
    ;   Left = Plain
    ),
    strip_module(Inner:Left, Module, Written),
    callable(Written),
    Written \= _:_,
    ( compound(Written) -> compound_name_arity(Written, Name, Arity) ; Name = Written, Arity = 0 ),
    functor(Head, Name, Arity).

% admitted(+Clause, +Context, -Terms, ?Tail): what is compiled for a clause of the program.
admitted(Clause, Context, Terms, Tail) :-
    (   clause_head(Clause, Context, Module:Head)
    ->  (   own_module(Module),
            \+ is_hook(Module, Head)
        ->  barring(Clause, Module:Head, Terms, Tail)
        ;   withhold(Context:Clause, Module:Head),
            Terms = Tail
        )
    ;   note(error("this is not a clause")),
        Terms = Tail
    ).

withhold(Clause, Module:Head) :-
    functor(Head, Name, Arity),
    (   expansion(Name, Arity)
    ->  note(skipped(expansion))
    ;   note(withheld(Name, Arity)),
        assertz(withheld(Clause))
    ),
    (   Module == user, ground_fact(Clause, Fact), search_path(Fact, Rank, Alias, Target)
    ->  prolog_load_context(directory, Folder),
        add_alias(Rank, Alias, Target, Folder)
    ;   true
    ).

ground_fact(Clause, Fact) :- strip_module(Clause, _, Fact), ground(Fact).

search_path(library_directory(Target), first, library, Target).
search_path(file_search_path(Alias, Target), last, Alias, Target).

is_hook(Module, Head) :-
    functor(Head, Name, Arity),
    (   expansion(Name, Arity)
    ;   sub_atom(Name, 0, _, _, $), Name \== ($)
    ;   \+ is_trusted, attribute_hook(Name, Arity)
    ;   user_hook(Name, Arity), ( Module == user ; exports(Module, Name/Arity) )
    ),
    !.

exports(Module, Key) :- module_property(Module, exports(Keys)), memberchk(Key, Keys).

expansion(Name, Arity) :- memberchk(Name, [term_expansion, goal_expansion]), memberchk(Arity, [2, 4]).

attribute_hook(attr_unify_hook, 2).
attribute_hook(attr_portray_hook, 2).
attribute_hook(attribute_goals, 3).
attribute_hook(project_attributes, 2).

user_hook(Name, Arity) :-
    memberchk(Name/Arity,
              [ exception/3, expand_answer/2, expand_query/4, file_search_path/2, library_directory/1, message_hook/3,
                message_property/2, portray/1, prolog_exception_hook/4, prolog_file_type/2, prolog_list_goal/1,
                prolog_load_file/2, prolog_trace_interception/4, thread_message_hook/3
              ]).

% A bar is put up after the first clause that a file has for a predicate, when it is sure to be the program's own.
barring(Clause, Module:Head, [Clause|Terms], Tail) :-
    functor(Head, Name, Arity),
    prolog_load_context(source, Source),
    (   seen(Name, Arity, Module, Source)
    ->  Terms = Tail
    ;   assertz(seen(Name, Arity, Module, Source)),
        Terms = [(:- chr2devil_clauses:bar(Module:Name/Arity))|Tail]
    ).

bar(Module:Name/Arity) :-
    functor(Head, Name, Arity),
    (   current_predicate(Name, Module:Head),
        predicate_property(Module:Head, implementation_module(Module))
    ->  wrap_predicate(Module:Head, chr2devil_bar, _, (chr2devil_sources:note(called(Name, Arity)), fail)),
        assertz(barred(Module:Name/Arity))
    ;   true
    ).

lift_bars :-
    forall(retract(barred(Key)), ignore(unwrap_predicate(Key, chr2devil_bar))).
