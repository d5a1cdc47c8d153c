% Reads requests from standard input and answers each on one line: load(File), then query(Text, Inferences, Mode).

main :-
    set_prolog_flag(stack_limit, 200_000_000),
    repeat,
    read(Request),
    (   Request == end_of_file
    ->  !
    ;   once(answer(Request, Answer)),
        format("~w~n", [Answer]),
        flush_output,
        fail
    ).

answer(load(File, Name/Arity), Answer) :-
    gensym(program, Module),
    nb_setval(module, Module),
    load_files(Module:File, [silent(true)]),
    ( current_predicate(Module:Name/Arity) -> Answer = loaded ; Answer = refused ).
answer(query(Text, Inferences, Mode), Answer) :-
    nb_getval(module, Module),
    term_string(Query, Text),
    ( Mode == all -> Goal = (Query, fail) ; Goal = Query ),
    (   catch(call_with_time_limit(20, call_with_inference_limit(Module:Goal, Inferences, Result)), Ball, true)
    ->  (   var(Ball)
        ->  ( Result == inference_limit_exceeded -> Answer = running ; Answer = succeeded )
        ;   ( Ball = error(resource_error(_), _) ; Ball == time_limit_exceeded )
        ->  Answer = running
        ;   Answer = error
        )
    ;   Answer = failed
    ).
