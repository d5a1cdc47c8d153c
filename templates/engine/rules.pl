% CHR rules and declarations on their way to the compiler, and the count of firings.
%
% When firings are counted, "c(X) # Id <=> G | B" is compiled as "c(X) # Id <=> G | fired(-1, [c(X)]), B".

:- module(chr2devil_rules,
          [chr_sentence/2, is_constraint/1, has_rules/0, missing_declarations/1, may_write_grammar/0,
           start_counting/2, progress/4, counters/1]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).
:- use_module(clauses).
:- use_module(directives).
:- use_module(replies).
:- use_module(sources).

:- dynamic declared/2, in_head/2, has_options/1, event/1.

% chr_sentence(+Term, -Sentences) is semidet: Term is for the CHR compiler, which is to get Sentences.
chr_sentence(Term, [Rule]) :-
    rule_parts(Term, Left, Body, Counting, CountingBody),
    !,
    flag(chr2devil_rules, Before, Before + 1),
    Number is -(Before + 1),    % negative, to keep clear of the program's flags
    prolog_load_context(module, Module),
    note(rule(Number, Module)),
    phrase(heads(Left), Heads),
    prolog_load_context(source, Source),
    forall(( member(Head, Heads), constraint_key(Head, Key), \+ in_head(Source, Key) ), assertz(in_head(Source, Key))),
    (   mode(counting)
    ->  Count = chr2devil_rules:fired(Number, Heads),
        ( nonvar(Body), Body = '|'(Guard, Goals) -> CountingBody = '|'(Guard, (Count, Goals)) ; CountingBody = (Count, Body) ),
        Rule = Counting
    ;   Rule = Term
    ).
chr_sentence(Term, Sentences) :-
    ( Term = (:- Goal) -> nonvar(Goal) ; Goal = Term ),
    declaration(Term, Goal, Sentences0),
    !,
    ( is_plain(Goal) -> Sentences = Sentences0 ; note(skipped(directive)), Sentences = [] ).

% rule_parts(+Rule, -Heads, -Body, -Copy, -CopyBody) is semidet. Copy is Rule with CopyBody for its guard and body.
rule_parts(Rule, _, _, _, _) :- var(Rule), !, fail.
rule_parts(@(Name, Rule), Left, Body, @(Name, Copy), New) :- rule_parts(Rule, Left, Body, Copy, New).
rule_parts(pragma(Rule, Pragma), Left, Body, pragma(Copy, Pragma), New) :- rule_parts(Rule, Left, Body, Copy, New).
rule_parts(<=>(Left, Body), Left, Body, <=>(Left, New), New).
rule_parts(==>(Left, Body), Left, Body, ==>(Left, New), New).

heads(Head) --> { var(Head) }, !, [Head].
heads((Left, Right)) --> !, heads(Left), heads(Right).
heads(\(Kept, Removed)) --> !, heads(Kept), heads(Removed).
heads(#(Head, _)) --> !, [Head].
heads(Head) --> [Head].

constraint_key(Head, Name/Arity) :-
    callable(Head),
    ( compound(Head) -> compound_name_arity(Head, Name, Arity) ; Name = Head, Arity = 0 ).

declaration((:- _), chr_constraint(Items), Sentences) :- constraints(Items, Sentences).
declaration(_, constraints(Items), Sentences) :- constraints(Items, Sentences).
declaration(Term, chr_type(_), [Term]).
declaration((:- _), chr_declaration(Fact), [(:- chr_declaration(Fact))]).
declaration((:- _), chr_option(Name, Value), [(:- chr_option(Name, Value))]) :-
    prolog_load_context(source, Source),
    assertz(has_options(Source)).
declaration((:- _), chr_preprocessor(_), []) :- note(skipped(expansion)).

constraints(Items, Sentences) :-
    findall((:- chr_constraint(Item)), ( item(Items, Item), declare(Item) ), Sentences).

item(Items, Item) :-
    ( nonvar(Items), Items = (Left, Right) -> ( item(Left, Item) ; item(Right, Item) ) ; Item = Items ).

% A constraint becomes a predicate, so it may not be a hook, nor be taken for a sentence of another kind.
% A run forgives one that is declared twice.
declare(Item) :-
    phrase(heads(Item), [Plain|_]),
    (   nonvar(Plain),
        ( Plain = Name/Arity, atom(Name), integer(Arity) -> true ; constraint_key(Plain, Name/Arity) )
    ->  prolog_load_context(source, Source),
        prolog_load_context(module, Module),
        \+ ( mode(counting), declared(Source, Name/Arity) ),
        assertz(declared(Source, Name/Arity)),
        (   between(0, 4, Arity), functor(Head, Name, Arity), ( is_sentence(Head) ; is_hook(Module, Head), \+ is_trusted )
        ->  note(called(Name, Arity)),
            fail
        ;   true
        )
    ;   true
    ).

is_sentence(Head) :-
    functor(Head, Name, Arity),
    memberchk(Name/Arity, [(:-)/1, (?-)/1, (:-)/2, (=>)/2, (?=>)/2, (:)/2, '[|]'/2]).

% These speak of the file that is being loaded.
is_constraint(Head) :-
    prolog_load_context(source, Source),
    constraint_key(Head, Key),
    declared(Source, Key),
    !.

% Optimised code for a constraint -->/2 may hold a fact, which would be taken for a grammar rule.
may_write_grammar :-
    is_constraint((_ --> _)),
    prolog_load_context(source, Source),
    ( has_options(Source) ; current_prolog_flag(generate_debug_info, false) ),
    !.

has_rules :-
    prolog_load_context(source, Source),
    in_head(Source, _),
    !.

% A run also forgives a constraint that is not declared.
missing_declarations(Sentences) :-
    prolog_load_context(source, Source),
    findall((:- chr_constraint(Key)), ( mode(counting), in_head(Source, Key), \+ declared(Source, Key) ), Sentences).

% ---- Counting

:- meta_predicate start_counting(+, 0).

% AtBound is called, and is not to return, when a rule is about to fire once too often.
start_counting(Most-Tracing, AtBound) :-
    functor(Recent, recent, 600),
    nb_setval(chr2devil_run, run(0, Most, Tracing, Recent, AtBound)).

fired(Rule, Heads) :-
    nb_getval(chr2devil_run, Run),
    Run = run(Before, Most, Tracing, Recent, AtBound),
    ( Before < Most -> true ; call(AtBound) ),
    Step is Before + 1,
    Slot is Step mod 600 + 1,
    nb_setarg(1, Run, Step),
    nb_setarg(Slot, Recent, Rule),
    flag(Rule, Count, Count + 1),
    ( Tracing == true -> text(Heads, Text), assertz(event(event(Step, Rule, Text))) ; true ).

% Rules are those that fired last, in order.
progress(Steps, Pairs, Rules, Events) :-
    nb_getval(chr2devil_run, run(Steps, _, _, Recent, _)),
    counters(Pairs),
    First is max(1, Steps - 599),
    findall(Rule, ( between(First, Steps, Step), Slot is Step mod 600 + 1, arg(Slot, Recent, Rule) ), Rules),
    findall(Event, event(Event), Events).

% Unlike the rest, these can be read from any thread.
counters(Pairs) :-
    findall(Rule-Count, ( current_flag(Rule), integer(Rule), Rule < 0, flag(Rule, Count, Count) ), Pairs).
