"""Control constructs, meta-predicates and exceptions.

Besides plain Prolog, the body of a `Macro` can hold three goals that the IR has for what Prolog cannot say:

- `'$approximation'(G)`: every run of the call is covered by some run of G, but the machine must not take one for it;
- `'$havoc'(T)`: T is unified with some term;
- `'$delayed'(G)`: G runs at most once, now or at any later time, as when a variable is bound.
"""

from dataclasses import replace

from chr2devil.builtins.record import (
    ANY,
    CLOSURE,
    GOAL,
    IN,
    INTEGER,
    Answers,
    Args,
    Argument,
    Builtin,
    Control,
    Effect,
    Exit,
    Macro,
    Output,
)
from chr2devil.syntax.terms import CONS, NIL, Term, Var, is_a, make, make_list

_ANY_NUMBER = Answers.ANY_NUMBER
_REPORTS = Effect.PRINTS | Effect.PRINT_HOOKS
_AGGREGATES: tuple[Term, ...] = ("count", *[make(name, 1) for name in ("sum", "max", "bag", "set")])


def _control(name: str, *modes: Argument, protected: bool = True) -> Builtin:
    return Builtin(name, modes, Control(), answers=_ANY_NUMBER, protected=protected)


def _macro(
    name: str,
    modes: tuple[Argument, ...],
    clause: str,
    protected: bool = False,
    effects: Effect = Effect.NONE,
    examples: tuple[Args, ...] = (),
) -> Builtin:
    return Builtin(
        name, modes, Macro(clause), answers=_ANY_NUMBER, effects=effects, examples=examples, protected=protected
    )


def _inline(builtin: Builtin) -> Builtin:
    """Goal expansion, by library(yall) or by the library(apply_macros) that CHR loads, ignores a program's clauses."""
    return replace(builtin, compiled_inline=True)


def _list_needs(args: Args) -> list[tuple[str, Term]] | None:
    return [("var", args[0])] if isinstance(args[0], Var) else [] if args[0] == NIL or is_a(args[0], CONS, 2) else None


def _exit(name: str, arity: int, raises: bool, effects: Effect = Effect.NONE, protected: bool = False) -> Builtin:
    modes, none = (IN,) * arity, Answers.NONE
    return Builtin(name, modes, Exit(raises), answers=none, effects=effects, keeps_integers=True, protected=protected)


# What the clauses of a built-in say for any error, and for a case that they do not model. No program can call these.
ERROR = _exit("$error", 0, raises=True)
UNMODELLED = Builtin("$unmodelled", keeps_integers=True)
# `phrase/3` raises an error on anything but a list or a variable, unless the call was expanded when it was compiled.
LIST_CHECK = Builtin("$list", (IN,), Output(_list_needs), answers=Answers.ONE, keeps_integers=True)

RECORDS = [
    *[_control(name) for name in ("true", "!")],
    *[_control(name, GOAL, GOAL) for name in (",", ";", "|", "->", "*->")],
    _control("\\+", GOAL),
    _control(":", IN, GOAL),
    _control("call", GOAL),
    *[_control("call", CLOSURE, *[ANY] * extra) for extra in range(1, 11)],
    _control("apply", CLOSURE, ANY, protected=False),
    *[_inline(_control(">>", IN, CLOSURE, *[ANY] * extra, protected=False)) for extra in range(8)],
    *[_control(name, IN, GOAL, ANY) for name in ("findall", "bagof", "setof")],
    *[_control("phrase", CLOSURE, *[ANY] * lists) for lists in (1, 2)],
    *[_inline(_control("maplist", CLOSURE, *[ANY] * lists, protected=False)) for lists in range(1, 5)],
    *[_control("foldl", CLOSURE, *[ANY] * (lists + 2), protected=False) for lists in range(1, 5)],
    *[_control(name, CLOSURE, ANY, ANY, protected=False) for name in ("include", "exclude")],
    *[_control(name, CLOSURE, ANY, ANY, protected=False) for name in ("convlist", "map_list_to_pairs", "predsort")],
    *[_control("partition", CLOSURE, ANY, *[ANY] * parts, protected=False) for parts in (2, 3)],
    _macro("otherwise", (), "otherwise :- true."),
    _macro("not", (GOAL,), r"not(G) :- \+ call(G)."),
    _macro("once", (GOAL,), "once(G) :- call(G) -> true.", protected=True),
    _inline(_macro("ignore", (GOAL,), "ignore(G) :- call(G) -> true ; true.")),
    _inline(_macro("forall", (GOAL, GOAL), r"forall(Each, Test) :- \+ ( call(Each), \+ call(Test) ).")),
    _macro("time", (GOAL,), "time(G) :- call(G).", effects=_REPORTS),
    _macro("$", (GOAL,), "$(G) :- '$approximation'(call(G)).", protected=True),
    replace(
        _macro("assertion", (GOAL,), r"assertion(G) :- '$approximation'(\+ \+ call(G)).", effects=_REPORTS),
        optimised_away=True,
        walks_terms=True,  # to print the goal
    ),
    _macro(
        "findall",
        (IN, GOAL, ANY, ANY),
        "findall(T, G, List, Tail) :- '$approximation'(( findall(T, G, _), '$havoc'(List - Tail - T) )).",
    ),
    _macro(
        "aggregate_all",
        (ANY, GOAL, ANY),
        "aggregate_all(T, G, Result) :- '$approximation'(( findall(T, G, _), '$havoc'(Result - T) )).",
        examples=tuple([(aggregate, "true", Var()) for aggregate in _AGGREGATES]),
    ),
    _macro(
        "aggregate_all",
        (ANY, IN, GOAL, ANY),
        "aggregate_all(T, Key, G, Result) :- '$approximation'(( findall(Key - T, G, _), '$havoc'(Result - T) )).",
        examples=tuple([(aggregate, Var(), "true", Var()) for aggregate in _AGGREGATES]),
    ),
    # These pass on some of the goal's answers.
    _macro("distinct", (GOAL,), "distinct(G) :- '$approximation'(call(G)).", effects=Effect.COPIES),
    _macro("distinct", (IN, GOAL), "distinct(_, G) :- '$approximation'(call(G)).", effects=Effect.COPIES),
    *[_macro(name, (IN, GOAL), f"{name}(_, G) :- '$approximation'(call(G)).") for name in ("limit", "offset")],
    _macro("call_nth", (GOAL, INTEGER), "call_nth(G, N) :- '$approximation'(( call(G), '$havoc'(N), integer(N) ))."),
    _macro(
        "call_with_time_limit",
        (IN, GOAL),
        "call_with_time_limit(_, G) :- '$approximation'(once(G)).",
        effects=Effect.STATE | Effect.SYSTEM,  # it comes with a foreign library
        examples=((97, "true"),),
    ),
    _macro(
        "order_by",
        (ANY, GOAL),
        r"""order_by(Keys, G) :-
            '$approximation'(( findall(Keys - G, G, All), All \== [], Row =.. [row|All], arg(_, Row, Keys - G) )).""",
        examples=((make_list([make("asc", Var())]), "true"),),
    ),
    _macro(
        "catch",
        (GOAL, ANY, GOAL),
        "catch(G, Ball, Recovery) :- '$approximation'(( call(G) ; '$havoc'(Ball), call(Recovery) )).",
        effects=Effect.COPIES,  # the ball of any error may hold a copy of a variable, with its attributes
        protected=True,
    ),
    _macro(
        "with_output_to",
        (ANY, GOAL),
        "with_output_to(Sink, G) :- '$approximation'(( once(G), '$havoc'(Sink) )).",
        examples=((make("atom", Var()), "true"),),
    ),
    # The cleanup runs at the last answer, at a cut or on the way back, and its failure is ignored.
    _macro(
        "setup_call_cleanup",
        (GOAL, GOAL, GOAL),
        "setup_call_cleanup(S, G, C) :- '$approximation'(( once(S), '$delayed'(ignore(C)), call(G) )).",
        examples=(("true", "true", "fail"),),
    ),
    _macro(
        "call_cleanup",
        (GOAL, GOAL),
        "call_cleanup(G, C) :- '$approximation'(( '$delayed'(ignore(C)), call(G) )).",
        examples=(("true", "fail"),),
    ),
    *[_exit(name, 0, raises=False, protected=True) for name in ("fail", "false")],
    _exit("throw", 1, raises=True, effects=Effect.COPIES, protected=True),
    _exit("abort", 0, raises=True),
    _exit("instantiation_error", 1, raises=True),
    *[_exit(name, 2, raises=True) for name in ("type_error", "domain_error", "existence_error")],
    *[
        Builtin(name, modes, answers=_ANY_NUMBER, effects=Effect.UNKNOWN, protected=True)
        for name, modes in (("$", ()), ("@", (GOAL, IN)))
    ],
    Builtin("[|]", (ANY, ANY), answers=_ANY_NUMBER, effects=Effect.UNKNOWN),
    Builtin("shift", (ANY,), answers=_ANY_NUMBER, effects=Effect.UNKNOWN),
]
