:- encoding(utf8).

% The devil's advocate for min.pl, written by chr2devil.
%
% Each recursive rule takes turns with its devil's rules, which supply whatever keeps it firing. Try:
%
%     ?- vicious(r, 1000, Outcome).
%     ?- vicious.

:- module(min_devil, [vicious/0, vicious/3, vicious/4]).

:- use_module(library(chr)).

:- chr_option(debug, off).
:- chr_option(optimize, off).

:- chr_constraint
    min(+),
    turn(+),
    sweep/0.


% ---- Rule r, from line 6
%
% r @ min(N), min(M) <=> N =< M | min(N).

r @ turn(r(N, M)), min(N), min(M) <=> N =< M | fired(r), min(N).

% min(N) ==> N =< M | N1 =< M1, min(N) = min(N1), min(M1).
% min(N) ==> N =< M1, min(M1).
r_devil_1 @ min(N) \ turn(r_devil_1) # passive <=> handed([min(N)]), M is N, min(M), next(r(N, M)).
% The same devil, with the values that are proved to keep the game going.
r_devil_1_planned @ min(N) \ turn(r_devil_1_planned) # passive <=>
    handed([min(N)]),
    N = 0,
    min(0),
    next(r(0, 0)).

% min(N) ==> N =< M | N1 =< M1, min(N) = min(M1), min(N1).
% min(N) ==> N1 =< N, min(N1).
r_devil_2 @ min(N) \ turn(r_devil_2) # passive <=>
    handed([min(N)]),
    N1 is N,
    min(N1),
    next(r(N1, N)).


% ---- Housekeeping: let a body's earlier constraints pass, and clear the store between steps

sweep \ min(_) # passive <=> true.
sweep <=> true.

% The store holds only a few constraints and none needs waking, so plain lists serve whatever the arguments are.
:- chr_option(store, min/1-global_ground).
:- chr_option(store, turn/1-global_ground).


% ---- The games

:- dynamic game/2, opening/2, move/4, global/3, heads/2.
:- discontiguous game/2, opening/2, move/4, global/3.

game(r, planned).
opening(r, r(0, 0)).
move(r, r, _, r_devil_1_planned).

heads(r(N, M), [min(N), min(M)]).


% ---- The referee

%!  vicious is det.
%
%   Play every game up to 1000 steps, and print a table of the outcomes.

vicious :-
    (   game(_, _)
    ->  forall(game(Game, _),
               ( vicious(Game, 1000, Outcome), format("~w~t~30| ~q~n", [Game, Outcome]) ))
    ;   format("There is no recursive rule.~n", [])
    ).

%!  vicious(+Rule, +Bound, -Outcome) is det.
%!  vicious(+Rule, +Bound, -Outcome, +Options) is det.
%
%   Alternate Rule with its devils. A step is one firing of a user's rule. Outcome is evidence, never a verdict:
%
%     - bound(Bound): there were Bound steps, and there could be more.
%     - failed(N): every choice that the devil tried failed, the longest after N steps.
%     - stuck(N, Why): a goal raised an error, or the devil found no values for a guard. An error about a value does
%       not count if other values went as far, through the body to a devil, without one.
%
%   Options can hold firings(-Pairs), the step counter of each rule as Rule-Count, and trace(-Events), a list of
%   event(Step, Mover, Store).

vicious(Rule, Bound, Outcome) :-
    vicious(Rule, Bound, Outcome, []).

vicious(Rule, Bound, Outcome, Options) :-
    must_be(nonneg, Bound),
    (   game(Game, Style), format(atom(Name), "~w", [Game]), format(atom(Name), "~w", [Rule])
    ->  true
    ;   existence_error(recursive_rule, Rule)
    ),
    ( memberchk(trace(Events), Options) -> Tracing = true ; Tracing = false ),
    retractall(noted(_)),
    forall(heads(Token, _), ( functor(Token, Counter, _), counter(Counter, _, 0) )),
    nb_setval(chr2devil_score, score(0, 0, none)),
    nb_setval(chr2devil_tally, tally(0, 0, none)),
    nb_setval(chr2devil_draws, draws(0, 1)),
    catch(\+ play(game(Game, Style, Bound, Tracing)), Ball, true),
    outcome(Bound, Style, Ball, Result),
    findall(Event, retract(noted(Event)), Events),
    findall(Counter-Count, ( heads(Token, _), functor(Token, Counter, _), counter(Counter, Count, Count) ), Pairs),
    ignore(memberchk(firings(Pairs), Options)),
    Outcome = Result.

outcome(Bound, Style, Ball, Outcome) :-
    nb_getval(chr2devil_score, score(Longest, _, Error)),
    nb_getval(chr2devil_tally, tally(_, _, Flawless)),
    (   Longest > Bound
    ->  Outcome = bound(Bound)
    ;   nonvar(Ball), Ball \== chr2devil_enough
    ->  ( Ball = error(Why, _) -> true ; Why = Ball ),
        Outcome = stuck(Longest, Why)
    ;   Error = error(Longest, Why), \+ ( Flawless == Longest, bad_value(Why) )
    ->  Outcome = stuck(Longest, Why)
    ;   Longest == 0, Style == guessing
    ->  Outcome = stuck(0, no_values_for_the_guard)
    ;   Outcome = failed(Longest)
    ).

bad_value(instantiation_error).
bad_value(type_error(_, _)).
bad_value(domain_error(_, _)).
bad_value(evaluation_error(_)).

% A game goes on inside the body that started it, so it can only fail, or be ended by an exception.
play(Rules) :-
    Rules = game(Game, _, _, _),
    b_setval(chr2devil_game, Rules),
    b_setval(chr2devil_step, 0),
    b_setval(chr2devil_movers, none-opening),
    nb_setval(chr2devil_last, 0),
    findall(Name-Values, ( global(Game, Name, Values), \+ nb_current(Name, _) ), Globals),
    set_globals(Globals, Rules),
    opening(Game, Token),
    heads(Token, Heads),
    post(Heads),
    next(Token).

is_stuck(game(_, Style, Bound, _)) :- outcome(Bound, Style, _, stuck(_, _)).

% The devil stands in for the code that sets the program's global variables.
set_globals([], _).
set_globals([Name-[Value|Others]|Globals], Rules) :-
    (   b_setval(Name, Value), set_globals(Globals, Rules)
    ;   is_stuck(Rules), set_globals([Name-Others|Globals], Rules)
    ).

post([]).
post([Head|Heads]) :- call(Head), post(Heads).

% The devil has moved: give the rule its turn. Where it searches, an error only ends that choice.
next(Token) :-
    b_getval(chr2devil_game, game(_, Style, _, _)),
    note(devil, Token),
    (   Style == planned
    ->  turn(Token)
    ;   acyclic_term(Token),
        nb_getval(chr2devil_tally, tally(Errors, Handed, _)),
        (   catch(attempt(Token), error(Why, Context), mishap(Why, Context))
        ;   review(Errors, Handed)
        )
    ),
    fail.

attempt(Token) :- turn(Token).

% A turn is over. It was flawless if its body reached a devil, and nothing raised an error.
review(Errors, Handed) :-
    nb_getval(chr2devil_tally, Tally),
    Tally = tally(Errors, HandedNow, _),
    HandedNow > Handed,
    nb_getval(chr2devil_score, score(Longest, _, _)),
    b_getval(chr2devil_step, Step),
    Longest =:= Step + 1,
    nb_setarg(3, Tally, Longest).

% A body has handed constraints to a devil. One that has answers without end must not hold up the game.
handed(Constraints) :-
    note(rule, Constraints),
    nb_getval(chr2devil_tally, Tally),
    increment(2, Tally, _),
    b_getval(chr2devil_answers, Answers),
    increment(1, Answers, Count),
    ( Count > 200, \+ b_getval(chr2devil_game, game(_, planned, _, _)) -> throw(error(chr2devil_give_up, _)) ; true ).

increment(Position, Counters, Count) :-
    arg(Position, Counters, Count0),
    Count is Count0 + 1,
    nb_setarg(Position, Counters, Count).

mishap(chr2devil_give_up, _) :- !.
mishap(resource_error(What), Context) :- !, throw(error(resource_error(What), Context)).
mishap(Why, _) :-
    nb_getval(chr2devil_score, Score),
    arg(1, Score, Longest),
    nb_getval(chr2devil_last, Step),
    nb_getval(chr2devil_tally, Tally),
    increment(1, Tally, _),
    arg(3, Score, Known),
    (   Step >= Longest, \+ ( Known = error(Longest, _), bad_value(Why) )
    ->  nb_setarg(3, Score, error(Longest, Why))
    ;   true
    ).

% A rule has fired: count the step, and choose a devil. On backtracking, choose the next.
fired(Rule) :-
    b_getval(chr2devil_game, game(Game, Style, Bound, _)),
    b_getval(chr2devil_step, Step0),
    Step is Step0 + 1,
    b_setval(chr2devil_step, Step),
    nb_setval(chr2devil_last, Step),
    nb_getval(chr2devil_score, Score),
    Score = score(Longest0, Tries0, _),
    Longest is max(Longest0, Step),
    Tries is Tries0 + 1,
    nb_setarg(1, Score, Longest),
    nb_setarg(2, Score, Tries),
    ( Longest =< Bound, Tries =< 20 * Bound + 1000 -> true ; throw(chr2devil_enough) ),
    counter(Rule, Count, Count + 1),
    sweep,
    ( Style == planned -> once(move(Game, Rule, Step, Devil)) ; move(Game, Rule, Step, Devil) ),
    b_setval(chr2devil_movers, Rule-Devil),
    duplicate_term(answers(0), Answers),
    b_setval(chr2devil_answers, Answers),
    turn(Devil).

counter(Rule, Old, New) :-
    atom_concat('steps of ', Rule, Flag),
    flag(Flag, Old, New).

:- dynamic noted/1.

% When tracing, record the store after a move: what a rule has handed over, or the heads that a devil has made of it.
note(Side, What) :-
    (   b_getval(chr2devil_game, game(_, _, _, true))
    ->  b_getval(chr2devil_step, Step),
        b_getval(chr2devil_movers, Rule-Turn),
        (   Side == rule
        ->  Mover = Rule, Store = What
        ;   ( Turn = after(_, Mover) -> true ; Mover = Turn ),
            once(heads(What, Store))
        ),
        store_text(Store, Text),
        assertz(noted(event(Step, Mover, Text)))
    ;   true
    ).

store_text(Store, Text) :-
    copy_term(Store, Copy, _),
    ( acyclic_term(Copy) -> numbervars(Copy, 0, _) ; true ),
    format(string(Text), "~W", [Copy, [quoted(true), numbervars(true), max_depth(12), spacing(next_argument)]]).
