% SWI-Prolog loads the program's own text, with a screen between its reader and its compiler.
%
% Each sentence passes the screen before it is expanded, and each clause after that. Of
% ":- initialization(main). c <=> c. main :- c.", the rule and the clause are compiled, and main is not run.

:- module(chr2devil_loading, [load_program/1, load_witness/1, notes/1, is_defined/1]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).
:- use_module(clauses).
:- use_module(directives).
:- use_module(guard).
:- use_module(replies).
:- use_module(rules).
:- use_module(sources).

:- dynamic loading/0, screening/0, owes_chr/1, probe_ran/0, test_unit/1, in_clause/0.

% Loading goes on after an error, which is only noted.
load_witness(File) :-
    while_loading(load_files(user:File, [encoding(utf8)])).

% A file of the library that the engine itself has loaded cannot be loaded again, and is there as it stands.
load_program(Name) :-
    absolute_file_name(Name, Path),
    in_library(Path),
    source_file_property(Path, module(_)),
    supplied(Path, Text, _),
    setup_call_cleanup(open(Path, read, In, [encoding(utf8)]), read_string(In, _, Text), close(In)),
    !,
    reserve_modules.
load_program(Name) :-
    absolute_file_name(Name, Path),
    reserve_modules,
    put_up_screen,
    assertz(screening),
    set_prolog_flag(quasi_quotations, false),   % the reader would call their parsers
    (   screen_works
    ->  while_loading(( open_supplied(Path, In), load_files(user:Path, [stream(In)]) ))
    ;   note(error("this version of SWI-Prolog cannot be kept from running directives"))
    ),
    set_prolog_flag(quasi_quotations, true),
    ( is_trusted, withheld(_) -> load_text(chr2devil_hooks, "chr2devil_withheld.") ; true ),
    retract(screening),
    lift_bars,
    forall(deferred(Goal), catch(Goal, Error, complain_of_data(Error))).

complain_of_data(Error) :- ( mode(counting) -> text(Error, Text), note(error(Text)) ; true ).

% No documented hook comes before the condition of ":- if" is run, so the loader's link to expand_term/4 is replaced.
put_up_screen :-
    set_prolog_flag(access_level, system),
    abolish(system:'$expand_term'/4),
    assertz((system:'$expand_term'(Term, Layout, Terms, Layouts) :-
                (   chr2devil_loading:is_screened
                ->  chr2devil_loading:screen(Term, Terms)
                ;   expand_term(Term, Layout, Terms, Layouts)
                ))),
    compile_predicates([system:'$expand_term'/4]),
    set_prolog_flag(access_level, user).

while_loading(Goal) :-
    assertz(loading),
    catch(Goal, Error, print_message(error, Error)),
    retract(loading).

screen_works :-
    load_text(chr2devil_probe, ":- if(assertz(chr2devil_loading:probe_ran)). :- endif. :- assertz(chr2devil_loading:probe_ran)."),
    \+ probe_ran.

load_text(Name, Text) :-
    setup_call_cleanup(open_string(Text, In), load_files(user:Name, [stream(In)]), close(In)).

notes(Notes) :- findall(What-Place, noted(What, Place), Notes).

% Whether a call could reach some definition. Nothing is loaded to find out.
is_defined(Name/Arity) :-
    functor(Head, Name, Arity),
    (   Head = _:_
    ;   skipped_export(Name/Arity)
    ;   own_module(Module),
        predicate_property(Module:Head, visible)
    ),
    !.

% ---- Opening files

:- multifile prolog:open_source_hook/3.

prolog:open_source_hook(Path, In, _) :-
    screening,
    open_supplied(Path, In).

% A file may rely on library(chr) being loaded already. A module gets the import after its header.
open_supplied(Path, In) :-
    supplied(Path, Text, NeedsChr),
    (   NeedsChr == false
    ->  true
    ;   sub_string(Text, _, _, _, "module(")
    ->  assertz(owes_chr(Path)),
        ( starts_module(Text) -> true ; import_chr )
    ;   import_chr
    ),
    open_string(Text, In),
    set_stream(In, file_name(Path)).

starts_module(Text) :-
    setup_call_cleanup(open_string(Text, In), catch(starts_module_at(In), error(_, _), fail), close(In)).

starts_module_at(In) :-
    ( peek_char(In, #) -> skip(In, 0'\n) ; true ),
    read_term(In, (:- Directive), []),
    callable(Directive),
    ( functor(Directive, module, _) -> true ; starts_module_at(In) ).

import_chr :-
    ( prolog_load_context(module, Module) -> true ; Module = user ),
    ( current_op(_, _, Module:chr_constraint) -> true ; use_module(Module:library(chr)) ).

% ---- The screen

is_screened :-
    screening,
    \+ ( prolog_load_context(source, Source), in_library(Source), \+ supplied(Source, _, _) ).

screen(Term, Terms) :-
    retractall(in_clause),
    (   var(Term)
    ->  Terms = Term
    ;   ( Term = (:- Goal) ; Term = (?- Goal) ),
        nonvar(Goal),
        conditional(Goal, Screened)
    ->  expand_term((:- Screened), Terms)
    ;   Term == end_of_file
    ->  end_of_file(Terms)
    ;   expand_term(chr2devil_probe, [])    % inside a branch that is left out
    ->  Terms = []
    ;   sentence(Term, Terms)
    ->  true
    ;   Terms = []
    ).

conditional(if(Goal), if(chr2devil_directives:holds(Number))) :- pending(Goal, Number).
conditional(elif(Goal), elif(chr2devil_directives:holds(Number))) :- pending(Goal, Number).
conditional(else, else).
conditional(endif, endif).

% sentence(+Term, -Terms) is semidet. If it fails, nothing is compiled.
sentence(begin_of_file, Terms) :- !, expand_term(begin_of_file, Terms).
sentence(chr2devil_withheld, Clauses) :- \+ loading, !, findall(Clause, withheld(Clause), Clauses).
sentence(Term, []) :- is_in_test_unit(Term), !.
sentence(Term, Terms) :-
    chr_sentence(Term, Sentences),
    !,
    findall(Compiled, ( member(Sentence, Sentences), compiled(Sentence, Compiled) ), Terms).
sentence(Term, Terms) :-
    ( Term = (:- Goal) ; Term = (?- Goal) ),
    !,
    nonvar(Goal),
    directive(Goal, Terms).
sentence(Term, _) :-
    \+ clause_head(Term, user, _),
    !,
    note(error("this is not a clause")),
    fail.
sentence([_|_], _) :- !, note(skipped(directive)), fail.    % its items would be taken for sentences
sentence(Term, Terms) :-
    assertz(in_clause),
    findall(Compiled, compiled(Term, Compiled), Terms).

% A unit of library(plunit) is a module that the program does not call, so it is left out.
is_in_test_unit(Term) :-
    prolog_load_context(source, Source),
    (   ( subsumes_term((:- begin_tests(_)), Term) ; subsumes_term((:- begin_tests(_, _)), Term) )
    ->  assertz(test_unit(Source))
    ;   subsumes_term((:- end_tests(_)), Term)
    ->  retract(test_unit(Source))
    ;   test_unit(Source),
        ( reaches_out(Term) -> note(skipped(directive)) ; true )
    ).

% The sentence may give a clause or an operator to another module, or set a flag.
reaches_out(Term) :-
    nonvar(Term),
    (   ( Term = (:- Goal) ; Term = (?- Goal) )
    ->  ( holds_functor(:, Goal) ; holds_functor(set_prolog_flag, Goal) )
    ;   ( Term = (Head :- _) ; Term = (Head --> _) ; Term = (Head => _) ; Term = (Head, _) )
    ->  reaches_out(Head)
    ;   Term = _:_
    ),
    !.

holds_functor(Name, Term) :-
    compound(Term),
    ( compound_name_arity(Term, Name, _) ; arg(_, Term, Part), holds_functor(Name, Part) ).

% On backtracking, all that comes of a sentence that is not itself to run anything.
compiled(Sentence, Compiled) :-
    expand_term(Sentence, Expanded),
    ( is_list(Expanded) -> member(Term, Expanded) ; Term = Expanded ),
    (   ( Term = (:- Goal) ; Term = (?- Goal) )
    ->  (   Goal = non_terminal(_)
        ->  Compiled = (:- system:Goal)
        ;   directive(Goal, Terms),
            member(Compiled, Terms)
        )
    ;   prolog_load_context(module, Module),
        admitted(Term, Module, Terms, []),
        member(Compiled, Terms)
    ).

directive(Goal, Terms) :-
    ( Goal = module(Module, Exports) ; Goal = module(Module, Exports, []) ),
    !,
    prolog_load_context(file, Path),
    ( var(Module) -> file_base_name(Path, File), file_name_extension(Module, _, File) ; true ),
    (   atom(Module), is_plain(Exports), declare_module(Module)
    ->  ( retract(owes_chr(Path)) -> Import = [(:- chr2devil_loading:import_chr)] ; Import = [] ),
        Terms = [(:- module(Module, Exports))|Import]
    ;   note(error("this module cannot be declared")),
        fail
    ).
directive(include(Spec), [(:- include(Source))]) :-
    !,
    prolog_load_context(directory, Folder),
    here(Place),
    (   find_source(Spec, Folder, Path)
    ->  local_source(Path, Place, Source)
    ;   Spec == chr(chr_op)
    ->  import_chr,
        fail
    ;   throw(error(existence_error(include, Spec), _))
    ).
directive(encoding(Encoding), [(:- encoding(Encoding))]) :-
    !,
    prolog_load_context(file, Path),
    \+ supplied(Path, _, _).    % else it is decoded already
directive(expects_dialect(Dialect), []) :- Dialect == swi, !.
directive(table(Keys), Terms) :-
    is_plain(Keys),
    is_declaration(table(Keys)),
    !,
    expand_term((:- table(Keys)), Expanded),
    ( is_list(Expanded) -> Terms = Expanded ; Terms = [Expanded] ).
directive(Goal, [(:- chr2devil_directives:obey(Number))]) :- pending(Goal, Number).

% Here the CHR compiler does its work. The directives that it writes are run, and its clauses are barred like the rest.
end_of_file([end_of_file]) :-
    may_write_grammar,
    !,
    note(called((-->), 2)).
end_of_file(Terms) :-
    missing_declarations(Declarations),
    forall(member(Declaration, Declarations), expand_term(Declaration, _)),
    expand_term(end_of_file, Expanded),
    (   is_list(Expanded)
    ->  prolog_load_context(module, Module),
        generated(Expanded, Module, Terms)
    ;   ( has_rules -> note(refused) ; true ),
        Terms = Expanded
    ).

generated([], _, []).
generated([Term|Rest], Module, Terms) :-
    (   Term \= (:- _),
        Term \== end_of_file,
        ( Term = '$source_location'(_, _):Clause -> true ; Clause = Term ),
        clause_head(Clause, Module, Module:Head),
        \+ ( is_hook(Module, Head), \+ is_constraint(Head) )
    ->  barring(Term, Module:Head, Terms, Tail)
    ;   Terms = [Term|Tail]
    ),
    generated(Rest, Module, Tail).

% ---- Messages

:- multifile user:message_hook/3.

user:message_hook(Message, Kind, _) :-
    loading,
    (   Kind == error, \+ is_tolerated(Message)
    ->  text(Message, Text),
        ( syntax_error_place(Message, Place) -> note(error(Text), Place) ; note(error(Text)) )
    ;   true
    ).

% SWI-Prolog reports these and goes on, with a program that the analysis foresees.
is_tolerated(error(existence_error(source_sink, _), _)).
is_tolerated(error(permission_error(modify, static_procedure, _), _)).
is_tolerated(error(permission_error(import_into(_), _, _), _)).
is_tolerated(error(permission_error(define, procedure, _), _)).
is_tolerated(error(permission_error(redefine, imported_procedure, _), _)).
is_tolerated(error(existence_error(procedure, module/2), _)).
is_tolerated(undefined_export(_, _)).
is_tolerated(error(Why, _)) :-      % the clause is dropped, so a proof that needs it is doubted
    in_clause,
    Why \= syntax_error(_),
    \+ mode(counting).

syntax_error_place(error(syntax_error(_), file(Path, Line, _, Offset)), at(Name, Line, Offset)) :-
    source_name(Path, Name).
