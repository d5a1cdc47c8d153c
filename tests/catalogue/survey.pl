% Asks SWI-Prolog what the catalogue records. Each answer is a line of words with tabs between them.

:- module(survey, []).

line(Words) :-
    atomic_list_concat(Words, '\t', Line),
    writeln(Line).

system :-
    forall(( current_predicate(system:Name/Arity), \+ sub_atom(Name, 0, 1, _, $), functor(Head, Name, Arity) ),
           ( predicate_property(system:Head, iso) -> line([protected, Name, Arity]) ; line([system, Name, Arity]) )),
    forall(( current_predicate(system:Name/Arity), \+ sub_atom(Name, 0, 1, _, $) ), meta(system, Name, Arity)),
    forall(( current_arithmetic_function(Head), functor(Head, Name, Arity) ), line([evaluable, Name, Arity])),
    absolute_file_name(swi(library), Folder, [file_type(directory)]),
    line([folder, Folder]),
    '$find_library'(user, append, 3, _, _),
    forall(( '$autoload':library_index(Head, Module, File), functor(Head, Name, Arity) ),
           line([autoload, Name, Arity, Module, File])).

% Without loading the library.
header(Library) :-
    absolute_file_name(library(Library), File, [file_type(prolog), access(read)]),
    setup_call_cleanup(open(File, read, In), exports(In, Module, Exports), close(In)),
    line([module, Library, Module]),
    forall(( member(op(Priority, Shape, Names), Exports), ( is_list(Names) -> member(Name, Names) ; Name = Names ) ),
           line([op, Library, Priority, Shape, Name])).

exports(In, Module, Exports) :-
    between(1, 3, _),
    catch(read(In, Term), _, fail),
    Term = (:- module(Module, Exports)),
    !.

% What Goal does to a new module, and to the rest of the system.
loading(Goal) :-
    findall(Flag-Value, current_prolog_flag(Flag, Value), Flags),
    findall(op(P, S, N), current_op(P, S, client:N), Operators),
    findall(Hook, hook(Hook), Hooks),
    client:Goal,
    forall(( current_op(P, S, client:N), \+ memberchk(op(P, S, N), Operators) ), line([op, P, S, N])),
    forall(( member(Flag-Value, Flags), \+ current_prolog_flag(Flag, Value) ), line([flag, Flag])),
    forall(( hook(Hook), \+ memberchk(Hook, Hooks) ), line([hook|Hook])),
    forall(module_property(Module, class(library)), line([loads, Module])).

library(Library) :-
    loading(use_module(library(Library))),
    absolute_file_name(library(Library), File, [file_type(prolog), access(read)]),
    module_property(Module, file(File)),
    module_property(Module, exports(Exports)),
    forall(( member(Name/Arity, Exports), functor(Head, Name, Arity),
             predicate_property(Module:Head, implementation_module(Home)) ),
           ( line([export, Name, Arity, Home]), meta(Module, Name, Arity) )).

meta(Module, Name, Arity) :-
    functor(Head, Name, Arity),
    (   predicate_property(Module:Head, meta_predicate(Modes)),
        arg(_, Modes, Mode),
        ( integer(Mode) ; Mode == (^) ; Mode == (//) )
    ->  line([calling, Name, Arity])
    ;   true
    ).

hook([Name, Source]) :-
    member(Module, [user, system]),
    member(Name/Arity, [ term_expansion/2, term_expansion/4, goal_expansion/2, goal_expansion/4, exception/3,
                         prolog_load_file/2, expand_query/4, prolog_exception_hook/4 ]),
    current_predicate(Module:Name/Arity),
    functor(Head, Name, Arity),
    nth_clause(Module:Head, _, Clause),
    clause_property(Clause, file(File)),
    file_base_name(File, Source).
