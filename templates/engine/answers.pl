% What a top level would show of a query: the program's output, and then the bindings and the store, or the error.
%
% Each line of the answer starts with a letter: b for a binding, s for a constraint in the store, e for an error.

:- module(chr2devil_answers, [shown/4]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).

shown(Goal, Names, OutputFile, AnswerFile) :-
    open(OutputFile, write, Output, [encoding(utf8)]),
    set_stream(Output, alias(user_output)),
    set_output(Output),
    catch(Goal, Ball, ( record(AnswerFile, error(Ball)), throw(Ball) )),
    record(AnswerFile, answer(Names)).

record(File, What) :-
    setup_call_cleanup(open(File, write, Out, [encoding(utf8)]), ignore(catch(lines(What, Out), _, true)), close(Out)).

lines(error(Ball), Out) :-
    Ball = error(Why, _),
    Why \= resource_error(_),
    '$messages':translate_message(error(Why, _), Lines, []),
    print_message_lines(Out, e, Lines).
lines(answer(Names), Out) :-
    forall(named(Names, Names, Bindings), forall(member(Name = Value, Bindings), binding(Out, Name, Value))),
    current_predicate(chr_runtime:find_chr_constraint/1),
    forall(( chr_runtime:find_chr_constraint(Constraint), named(Names, Constraint, Named) ), line(Out, s, "", Named)).

% A copy in which each variable of the query stands for its name.
named(Names, Term, Named) :-
    copy_term_nat(Names-Term, Copies-Named),
    name_variables(Copies),
    term_variables(Named, Others),
    name_others(Others, 1).

name_variables([]).
name_variables([Name = Value|Names]) :-
    ( var(Value) -> Value = '$VAR'(Name) ; true ),
    name_variables(Names).

name_others([], _).
name_others(['$VAR'(Name)|Others], Number) :-
    atom_concat('_', Number, Name),
    Next is Number + 1,
    name_others(Others, Next).

binding(Out, Name, Value) :-
    (   Value == '$VAR'(Name)
    ->  true
    ;   format(string(Start), "~w = ", [Name]),
        line(Out, b, Start, Value)
    ).

line(Out, Kind, Start, Term) :-
    Options = [quoted(true), numbervars(true), max_depth(30), spacing(next_argument), priority(699), cycles(true)],
    format(Out, "~w~w~W~n", [Kind, Start, Term, Options]).
