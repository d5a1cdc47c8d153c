% What a consulted program defines, and which of its definitions a call reaches. A definition is [Module, Name, Arity].
%
% Calls are not resolved here by any rule: each definition gets a wrapper, and the call is really made.

:- module(inspection, [watch_compiler/0, definitions/1, own/1, wrap_definitions/0, first_reached/2, reached_by/2]).
:- set_module(base(system)).

:- use_module(library(chr), []).
:- use_module(library(lists), [member/2]).
:- use_module(library(prolog_wrap), [wrap_predicate/4]).

:- meta_predicate reached_by(0, -).
:- dynamic declared/1, generated/1, foreign_module/1, foreign_definition/1, probing/0, reached/1.

%!  watch_compiler is det.
%
%   From now on, note which predicates the CHR compiler makes. Nothing that exists by now is the program's.

watch_compiler :-
    forall(( current_module(Module), Module \== user ), assertz(foreign_module(Module))),
    forall(current_predicate(user:Name/Arity), assertz(foreign_definition([user, Name, Arity]))),
    wrap_predicate(chr:chr_expand(Term, Code), watched, Expand, ( Expand, inspection:note_expansion(Term, Code) )).

note_expansion(Term, Code) :-
    prolog_load_context(module, Module),
    forall(declares(Term, Name/Arity), assertz(declared([Module, Name, Arity]))),
    forall(( member(Clause, Code), defines(Clause, Module, Definition) ), assertz(generated(Definition))).

declares((:- Declaration), Constraint) :-
    declares(Declaration, Constraint).
declares(chr_constraint(Specs), Constraint) :-
    specifies(Specs, Constraint).
declares(constraints(Specs), Constraint) :-
    specifies(Specs, Constraint).

specifies((First, Rest), Constraint) :-
    !,
    ( specifies(First, Constraint) ; specifies(Rest, Constraint) ).
specifies(#(Spec, _), Constraint) :-
    !,
    specifies(Spec, Constraint).
specifies(Name/Arity, Name/Arity) :-
    integer(Arity),
    !.
specifies(Modes, Name/Arity) :-
    functor(Modes, Name, Arity).

defines((:- Directive), Module, [Module, Name, Arity]) :-
    !,
    Directive = dynamic(Specs),
    specifies(Specs, Name/Arity).
defines(Prefix:Clause, Module, Definition) :-
    !,
    ( atom(Prefix) -> defines(Clause, Prefix, Definition) ; defines(Clause, Module, Definition) ).
defines((Head :- _), Module, Definition) :-
    !,
    defines(Head, Module, Definition).
defines(Head, Module, [Module, Name, Arity]) :-
    functor(Head, Name, Arity).

%!  definitions(-Rows) is det.
%
%   A row is [Definition, Kind, Places]. Kind is constraint, dynamic or static, and a place is a clause's [File, Line].

definitions(Rows) :-
    findall([Definition, Kind, Places], definition(Definition, _, Kind, Places), Rows).

%!  own(?Head) is nondet.
%
%   Head, which is qualified, is one of the program's predicates or constraints.

own(Head) :-
    definition(_, Head, _, _).

definition(Definition, Module:Head, Kind, Places) :-
    Definition = [Module, Name, Arity],
    module_property(Module, class(user)),
    \+ foreign_module(Module),
    current_predicate(Name, Module:Head),
    \+ predicate_property(Module:Head, imported_from(_)),
    functor(Head, Name, Arity),
    (   generated(Definition)
    ->  once(declared(Definition)),
        Kind = constraint,
        Places = []
    ;   \+ sub_atom(Name, 0, _, _, '__aux_'),
        \+ sub_atom(Name, 0, _, _, '$'),
        findall(Place, clause_place(Module:Head, Place), Places),
        ( predicate_property(Module:Head, dynamic) -> Kind = (dynamic) ; Kind = static ),
        ( Places == [] -> \+ foreign_definition(Definition), \+ predicate_property(Module:Head, multifile) ; true )
    ).

clause_place(Head, [File, Line]) :-
    current_prolog_flag(home, Home),
    nth_clause(Head, _, Clause),
    clause_property(Clause, file(File)),
    \+ sub_atom(File, 0, _, _, Home),
    clause_property(Clause, line_count(Line)).

wrap_definitions :-
    findall(Definition-Head, definition(Definition, Head, _, _), Pairs),
    forall(member(Definition-Head, Pairs), wrap_predicate(Head, noted, Call, ( inspection:note(Definition), Call ))).

note(Definition) :-
    (   probing
    ->  throw(reached(Definition))
    ;   reached(Definition)
    ->  true
    ;   assertz(reached(Definition))
    ).

%!  first_reached(+Call, -Definition) is det.
%
%   Call is [Module, Name, Arity], and is made with fresh variables. Definition is [] if it runs none of the program's.

first_reached([Module, Name, Arity], Definition) :-
    functor(Head, Name, Arity),
    assertz(probing),
    ignore(catch(call_with_inference_limit(Module:Head, 100_000, _), Ball, true)),
    retractall(probing),
    ( nonvar(Ball), Ball = reached(Found) -> Definition = Found ; Definition = [] ).

%!  reached_by(:Goal, -Definitions) is det.
%
%   In the order of their first calls.

reached_by(Goal, Definitions) :-
    \+ \+ Goal,
    findall(Definition, retract(reached(Definition)), Definitions).
