% An interpreter for directives. It obeys the goals that are listed here, and runs no other.
%
% Of ":- catch(use_module(help), _, true), main.", it loads help.pl and skips main. A skipped goal is taken to succeed.
% Where it stands in a condition, neither branch is taken. If that leaves out a file or a flag, it is noted.

:- module(chr2devil_directives,
          [pending/2, obey/1, holds/1, is_plain/1, is_declaration/1, local_source/3, skipped_export/1, deferred/1]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).
:- use_module(clauses).
:- use_module(guard).
:- use_module(sources).

:- dynamic waiting/3, skipped_export/1, deferred/1.

% A goal waits under a number, so that SWI-Prolog's expansion never sees it.
pending(Goal, Number) :-
    prolog_load_context(module, Module),
    prolog_load_context(directory, Folder),
    here(Place),
    pending(Goal, context(Module, Folder, Place), Number).

pending(Goal, Context, Number) :-
    flag(chr2devil_pending, Number, Number + 1),
    assertz(waiting(Number, Goal, Context)).

% After an error in a directive, plain SWI-Prolog too goes on with the next sentence.
obey(Number) :-
    waiting(Number, Goal, Context),
    ignore(catch(run(Goal, Context, skipping), error(_, _), true)).

% The condition of ":- if". If it cannot be decided, its branch is read.
holds(Number) :-
    waiting(Number, Goal, Context),
    catch(run(Goal, Context, deciding), Ball, Ball == chr2devil_undecided).

% run(+Goal, +Context, +Manner). When deciding, a goal that is not listed raises chr2devil_undecided.
run(Goal, Context, Manner) :-
    (   callable(Goal),
        control(Goal, Context, Manner, Action)
    ->  call(Action)
    ;   callable(Goal),
        is_plain(Goal),
        \+ is_redefined(Goal, Context),
        action(Goal, Context, Action)
    ->  call(Action)
    ;   skip(Goal, Context, Manner)
    ).

control((First, Second), Context, Manner, (run(First, Context, Manner), run(Second, Context, Manner))).
control(Module:Goal, context(_, Folder, Place), Manner, run(Goal, context(Module, Folder, Place), Manner)) :-
    atom(Module),
    ( own_module(Module) ; Module == system ).
control(call(Goal), Context, Manner, run(Goal, Context, Manner)).
control(once(Goal), Context, Manner, once(run(Goal, Context, Manner))).
control(ignore(Goal), Context, Manner, ignore(run(Goal, Context, Manner))).
control(catch(Goal, Ball, Recovery), Context, Manner, catch(run(Goal, Context, Manner), Raised, Handler)) :-
    Handler = ( Raised \== chr2devil_undecided, Raised = Ball -> run(Recovery, Context, Manner) ; throw(Raised) ).
control(initialization(Goal), Context, _, later(Goal, Context)).
control(initialization(Goal, When), Context, Manner, run(Goal, Context, Manner)) :- When == now.
control(initialization(Goal, When), Context, _, later(Goal, Context)) :-
    atom(When),
    memberchk(When, [after_load, main, program]).
control(Choice, Context, Manner, choose(Choice, If, Then, Else, Context, Manner)) :-
    branches(Choice, If, Then, Else).

branches(\+ If, If, fail, true).
branches((If -> Then), If, Then, fail).
branches((Left ; Else), If, Then, Else) :-
    (   nonvar(Left), ( Left = (If -> Then) ; Left = (If *-> Then) )
    ->  true
    ;   If = Left, Then = true
    ).

choose(Choice, If, Then, Else, Context, Manner) :-
    catch(( run(If, Context, deciding) -> Taken = Then ; Taken = Else ), chr2devil_undecided, Undecided = true),
    ( Undecided == true -> skip(Choice, Context, Manner) ; run(Taken, Context, Manner) ).

later(Goal, Context) :-
    is_plain(Goal),
    prolog_load_context(source, _),
    !,
    pending(Goal, Context, Number),
    initialization(obey(Number)).
later(Goal, Context) :- skip(Goal, Context, skipping).

% The goal could have bound its variables. They are marked, so that no later goal with one of them is obeyed.
skip(_, _, deciding) :- throw(chr2devil_undecided).
skip(Goal, context(_, _, Place), skipping) :-
    ( part(Goal, Part), reshapes(Part) -> note(skipped(directive), Place) ; true ),
    term_variables(Goal, Variables),
    mark(Variables).

mark([]).
mark([Variable|Variables]) :- put_attr(Variable, chr2devil_directives, unknown), mark(Variables).

attr_unify_hook(_, _).

reshapes(Goal) :- loader(Goal, Spec, _), Goal \= [_|_], Spec \= library(_).
reshapes(set_prolog_flag(Flag, Value)) :- \+ ( atom(Flag), changes_no_run(Flag, Value) ).
reshapes(expects_dialect(_)).

part(Term, Term) :- nonvar(Term).
part(Term, Part) :- compound(Term), arg(_, Term, Argument), part(Argument, Part).

% It has no marked variable, and no call of a function on a dict.
is_plain(Term) :-
    term_attvars(Term, []),
    \+ ( part(Term, Part), compound(Part), compound_name_arity(Part, '.', 2) ).

is_redefined(Goal, context(Module, _, _)) :-
    Module \== system,
    current_predicate(_, Module:Goal),
    predicate_property(Module:Goal, implementation_module(Home)),
    own_module(Home).

% ---- The goals that are obeyed

% action(+Goal, +Context, -Action) is semidet.
action(Goal, context(Module, _, _), @(system:Goal, Module)) :-
    ( is_test(Goal) ; is_declaration(Goal) ).
action(Goal, _, true) :-
    declaration(Goal).    % of what is not the program's own, for which it gets no clauses either
action(prolog_load_context(directory, Folder), context(_, Known, _), Folder = Known).
action(prolog_load_context(module, Module), context(Known, _, _), Module = Known).
action(directory_file_path(Folder, Name, Path), _, atomic_list_concat([Folder, Name], /, Path)) :-
    atom(Folder), atom(Name), \+ is_absolute_file_name(Name).
action(exists_source(Spec), context(_, Folder, _), find_source(Spec, Folder, _)).
action(current_predicate(Key), context(Module, _, _), current_predicate(Module:Key)) :-
    \+ skipped_export(Key).
action(set_prolog_flag(Flag, Value), context(Module, _, _), Action) :-
    atom(Flag),
    (   atomic(Value), ( is_obeyed_flag(Flag) ; \+ current_prolog_flag(Flag, _) )
    ->  Action = @(system:set_prolog_flag(Flag, Value), Module)
    ;   changes_no_run(Flag, Value),
        Action = true
    ).
action(expects_dialect(Dialect), context(Module, _, _), @(expects_dialect(Dialect), Module)) :-
    atom(Dialect),
    is_trusted.
action(nb_setval(Name, Value), _, nb_setval(Name, Value)) :-
    atom(Name),
    \+ sub_atom(Name, 0, _, _, $),
    \+ sub_atom(Name, 0, _, _, chr).
action(Goal, Context, Action) :-
    Goal =.. [Assert, Clause],
    memberchk(Assert, [assert, asserta, assertz]),
    addition(Assert, Clause, Context, Action).
action(Goal, Context, load(Specs, Options, Context)) :-
    loader(Goal, Specs, Options),
    ground(Specs),
    \+ reads_input(Goal),
    \+ ( part(Options, _ as Name), member(Arity, [0, 1, 2, 3, 4]), atom(Name), functor(Head, Name, Arity), is_hook(user, Head) ).

is_test(Goal) :-
    functor(Goal, Name, Arity),
    memberchk(Name/Arity,
              [ true/0, fail/0, false/0, (=)/2, (\=)/2, (==)/2, (\==)/2, (@<)/2, (@>)/2, (@=<)/2, (@>=)/2,
                (<)/2, (>)/2, (=<)/2, (>=)/2, (=:=)/2, (=\=)/2, (is)/2, var/1, nonvar/1, atom/1, number/1, integer/1,
                memberchk/2, atom_concat/3, atomic_list_concat/2, atomic_list_concat/3, file_directory_name/2,
                current_prolog_flag/2, current_op/3, current_module/1
              ]).

% Of the program's own predicates, or of operators.
is_declaration(Goal) :-
    declaration(Goal),
    \+ ( part(Goal, Module:_), \+ ( atom(Module), own_module(Module) ) ),
    \+ ( part(Goal, Name/Arity), atom(Name), integer(Arity), between(0, 4, Arity), functor(Head, Name, Arity),
         is_hook(user, Head), \+ functor(Goal, dynamic, _)
       ).
is_declaration(op(_, _, _)).

declaration(Goal) :-
    functor(Goal, Name, Arity),
    memberchk(Name/Arity,
              [ (dynamic)/1, (dynamic)/2, (discontiguous)/1, (multifile)/1, (thread_local)/1, (volatile)/1, (public)/1,
                (table)/1, (meta_predicate)/1, (module_transparent)/1, det/1, export/1, style_check/1
              ]).

is_obeyed_flag(Flag) :-
    memberchk(Flag,
              [ allow_dot_in_atom, allow_variable_name_as_functor, back_quotes, character_escapes, double_quotes,
                multiline_quoted, rational_syntax, var_prefix,
                apply_macros, clpfd_goal_expansion, clpfd_monotonic, clpfd_propagation, generate_debug_info, optimise,
                optimise_unify, optimize,
                determinism_error, float_overflow, float_rounding, float_undefined, float_underflow, float_zero_div, iso,
                max_rational_size, max_rational_size_action, occurs_check, prefer_rationals, unknown
              ]).

changes_no_run(Flag, Value) :-
    current_prolog_flag(Flag, Present),
    Present == Value.
changes_no_run(Flag, _) :-
    member(Start, [ answer_, backtrace, chr_toplevel, color_, debug, encoding, float_format, gc, last_call, print_,
                    prompt_, report_error, stack_limit, table_space, toplevel_, verbose, warn_, write_
                  ]),
    sub_atom(Flag, 0, _, _, Start).

% Without trust only facts are added, since a body could stand in for a predicate that is known to be pure.
% With trust, a clause that is not for a plain predicate of the program is added when the load is over.
addition(Assert, Clause, context(Context, Folder, _), Action) :-
    clause_head(Clause, Context, Module:Head),
    strip_module(Clause, _, Plain),
    (   Module == user, ground(Plain), Plain = file_search_path(Alias, Target)
    ->  ( Assert == asserta -> Rank = first ; Rank = last ),
        Action = add_alias(Rank, Alias, Target, Folder)
    ;   Module == user, ground(Plain), Plain = library_directory(Target)
    ->  Action = add_alias(first, library, Target, Folder)
    ;   own_module(Module),
        \+ is_hook(Module, Head),
        \+ predicate_property(Module:Head, imported_from(_)),
        ( is_trusted -> true ; \+ Plain \= Head ),
        functor(Head, Name, Arity)
    ->  Action = ( call(Assert, Context:Clause), bar(Module:Name/Arity) )
    ;   is_trusted,
        Action = assertz(deferred(call(Assert, Context:Clause)))
    ).

% ---- Loading

% loader(+Goal, -Specs, -Options)
loader([Spec|Specs], [Spec|Specs], [expand(true)]).
loader(consult(Specs), Specs, [expand(true)]).
loader(ensure_loaded(Specs), Specs, [if(not_loaded)]).
loader(use_module(Specs), Specs, [if(not_loaded), must_be_module(true)]).
loader(use_module(Spec, Imports), Spec, [if(not_loaded), must_be_module(true), imports(Imports)]).
loader(autoload(Specs), Specs, [if(not_loaded), must_be_module(true)]).
loader(autoload(Spec, Imports), Spec, [if(not_loaded), must_be_module(true), imports(Imports)]).
loader(reexport(Specs), Specs, [if(not_loaded), must_be_module(true), reexport(true)]).
loader(reexport(Spec, Imports), Spec, [if(not_loaded), must_be_module(true), reexport(true), imports(Imports)]).
loader(load_files(Specs), Specs, []).
loader(load_files(Specs, Given), Specs, Options) :-
    findall(Option, ( is_list(Given), member(Option, Given), nonvar(Option), load_option(Option) ), Options).

reads_input(Goal) :- ( Goal = consult(Spec) ; Goal = [Spec] ), strip_module(Spec, _, user).

load_option(expand(_)).
load_option(if(_)).
load_option(imports(_)).
load_option(must_be_module(_)).
load_option(optimise(_)).
load_option(reexport(_)).

load(Specs, Options, Context) :-
    is_list(Specs),
    !,
    forall(member(Spec, Specs), catch(load(Spec, Options, Context), error(_, _), true)).
load(Module:Spec, Options, context(_, Folder, Place)) :-
    !,
    (   own_module(Module)
    ->  load(Spec, Options, context(Module, Folder, Place))
    ;   note(skipped(directive), Place)
    ).
load(Spec, Options, Context) :-
    Context = context(_, Folder, _),
    (   find_source(Spec, Folder, Path)
    ->  load_path(Path, Options, Context)
    ;   memberchk(expand(true), Options),
        find_sources(Spec, Folder, Paths)
    ->  forall(member(Path, Paths), load_path(Path, Options, Context))
    ;   memberchk(if(exists), Options)
    ->  true
    ;   throw(error(existence_error(source_sink, Spec), _))
    ).

load_path(Path, Options, context(Module, _, Place)) :-
    (   in_library(Path), \+ supplied(Path, _, _)
    ->  (   ( is_trusted ; is_safe_library(Path) )
        ->  file_name_extension(Stem, _, Path),     % SWI-Prolog may have it precompiled
            load_files(Module:Stem, [expand(false)|Options])
        ;   import_operators(Path, Module, Options)
        )
    ;   local_source(Path, Place, Source)
    ->  ( mode(counting) -> Leniency = [must_be_module(false)] ; Leniency = [] ),
        lists:append(Leniency, Options, All),
        load_files(Module:Source, [expand(false)|All])
    ;   true
    ).

% local_source(+Path, +Place, -Source) is semidet. Compiled code cannot be screened, and is never loaded.
local_source(Path, Place, Source) :-
    absolute_file_name(Path, Source, [file_type(prolog), access(read)]),
    (   ( file_name_extension(_, qlf, Source) ; \+ same_file(Path, Source) )
    ->  note(skipped(compiled), Place),
        fail
    ;   ( supplied(Source, _, _) ; in_library(Source) )
    ->  true
    ;   note(skipped(unread), Place),
        mode(counting)
    ).

% These define predicates and expansions, and do nothing else when they load.
is_safe_library(Path) :-
    file_base_name(Path, File),
    file_name_extension(Name, _, File),
    memberchk(Name,
              [ aggregate, apply, apply_macros, assoc, basics, chr, chr_runtime, clpb, clpfd, clpq, clpr, debug, dicts, dif,
                error, gensym, heaps, high_order, lists, nb_set, occurs, option, ordsets, pairs, random, rbtrees,
                solution_sequences, statistics, tabling, terms, ugraphs, varnumbers, when, yall
              ]).

% Of any other library, only the header is read.
import_operators(Path, Module, Options) :-
    setup_call_cleanup(open(Path, read, In), header_exports(In, Exports), close(In)),
    forall(member(Export, Exports), import_operator(Export, Module, Options)).

header_exports(In, Exports) :-
    read_term(In, Term, [module(system), syntax_errors(quiet)]),
    (   Term = (:- module(_, Exports))
    ->  true
    ;   Term = (:- _),
        header_exports(In, Exports)
    ),
    !.
header_exports(_, []).

import_operator(op(Priority, Type, Name), Module, Options) :-
    (   memberchk(imports(Imports), Options), is_list(Imports), \+ memberchk(op(Priority, Type, Name), Imports)
    ->  true
    ;   op(Priority, Type, Module:Name),
        ( memberchk(reexport(true), Options) -> Module:export(op(Priority, Type, Name)) ; true )
    ).
import_operator(Name/Arity, _, _) :- assertz(skipped_export(Name/Arity)).
import_operator(Name//Shorter, _, _) :- Arity is Shorter + 2, assertz(skipped_export(Name/Arity)).
