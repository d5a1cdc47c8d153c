% Loads many small CHR modules in one process, and prints for each whether it loaded and whether go/0 runs on and on.

:- use_module(library(chr)).
:- dynamic failed/0.

user:message_hook(_, error, _) :- assertz(failed).

outcomes(Paths) :- forall(member(Path, Paths), outcome(Path)).

outcome(Path) :-
    retractall(failed),
    captured(catch(load_files(Path, []), _, assertz(failed)), Printed),
    % The CHR compiler prints its errors itself.
    truth(( \+ failed, \+ sub_string(Printed, _, _, _, "ERROR") ), Loads),
    file_base_name(Path, Base),
    file_name_extension(Module, _, Base),
    captured(truth(runs_on(Module:go), RunsOn), _),
    format("~w ~w~n", [Loads, RunsOn]).

runs_on(Goal) :-
    \+ \+ ( catch(call_with_inference_limit(Goal, 100000, Result), _, fail), !, Result == inference_limit_exceeded ).

truth(Goal, Truth) :- ( call(Goal) -> Truth = true ; Truth = false ).

captured(Goal, Printed) :-
    stream_property(Error, alias(user_error)),
    with_output_to(string(Printed), (
        current_output(Output),
        setup_call_cleanup(set_stream(Output, alias(user_error)), ignore(Goal), set_stream(Error, alias(user_error)))
    )).
