"""Control constructs, meta-predicates and exceptions.

Besides plain Prolog, the body of a `Macro` can hold three goals that the IR has for what Prolog cannot say:

- `'$approximation'(G)`: every run of the call is covered by some run of G, but the machine must not take one for it;
- `'$havoc'(T)`: T is unified with some term;
- `'$delayed'(G)`: G runs at most once, now or when a variable is bound.
"""

from chr2devil.builtins.record import ANY, CLOSURE, GOAL, IN, Answers, Argument, Builtin, Control, Effect, Exit, Macro

_ANY_NUMBER = Answers.ANY_NUMBER


def _control(name: str, *modes: Argument, protected: bool = True) -> Builtin:
    return Builtin(name, modes, Control(), answers=_ANY_NUMBER, protected=protected)


def _macro(name: str, modes: tuple[Argument, ...], clause: str, protected: bool = False) -> Builtin:
    return Builtin(name, modes, Macro(clause), answers=_ANY_NUMBER, protected=protected)


def _exit(name: str, arity: int, raises: bool, effects: Effect = Effect.NONE, protected: bool = False) -> Builtin:
    modes, none = (IN,) * arity, Answers.NONE
    return Builtin(name, modes, Exit(raises), answers=none, effects=effects, keeps_integers=True, protected=protected)


# What the clauses of a built-in say for any error, and for a case that they do not model. No program can call these.
ERROR = _exit("$error", 0, raises=True)
UNMODELLED = Builtin("$unmodelled", keeps_integers=True)

RECORDS = [
    *[_control(name) for name in ("true", "!")],
    *[_control(name, GOAL, GOAL) for name in (",", ";", "|", "->", "*->")],
    _control("\\+", GOAL),
    _control(":", IN, GOAL),
    _control("call", GOAL),
    *[_control("call", CLOSURE, *[ANY] * extra) for extra in range(1, 11)],
    _control("apply", CLOSURE, IN, protected=False),
    *[_control(">>", IN, CLOSURE, *[ANY] * extra, protected=False) for extra in range(10)],
    *[_control(name, IN, GOAL, ANY) for name in ("findall", "bagof", "setof")],
    _control("phrase", CLOSURE, ANY),
    _control("phrase", CLOSURE, ANY, ANY),
    *[_control("maplist", CLOSURE, *[ANY] * lists, protected=False) for lists in range(1, 7)],
    *[_control("foldl", CLOSURE, *[ANY] * (lists + 2), protected=False) for lists in range(1, 4)],
    *[_control(name, CLOSURE, ANY, ANY, protected=False) for name in ("include", "exclude")],
    _macro("otherwise", (), "otherwise :- true."),
    _macro("not", (GOAL,), r"not(G) :- \+ call(G)."),
    _macro("once", (GOAL,), "once(G) :- call(G) -> true.", protected=True),
    _macro("ignore", (GOAL,), "ignore(G) :- call(G) -> true ; true."),
    _macro("forall", (GOAL, GOAL), r"forall(Each, Test) :- \+ ( call(Each), \+ call(Test) )."),
    _macro("^", (IN, GOAL), "_ ^ G :- call(G)."),
    _macro("time", (GOAL,), "time(G) :- call(G)."),
    _macro("$", (GOAL,), "$(G) :- '$approximation'(call(G)).", protected=True),
    _macro("assertion", (GOAL,), r"assertion(G) :- '$approximation'(\+ \+ call(G))."),
    _macro(
        "findall",
        (IN, GOAL, ANY, ANY),
        "findall(T, G, List, Tail) :- '$approximation'(( findall(T, G, _), '$havoc'(List - Tail - T) )).",
    ),
    _macro(
        "aggregate_all",
        (IN, GOAL, ANY),
        "aggregate_all(T, G, Result) :- '$approximation'(( findall(T, G, _), '$havoc'(Result - T) )).",
    ),
    _macro(
        "catch",
        (GOAL, ANY, GOAL),
        "catch(G, Ball, Recovery) :- '$approximation'(( call(G) ; '$havoc'(Ball), call(Recovery) )).",
        protected=True,
    ),
    _macro("with_output_to", (ANY, GOAL), "with_output_to(Sink, G) :- '$approximation'(( once(G), '$havoc'(Sink) ))."),
    *[_exit(name, 0, raises=False, protected=True) for name in ("fail", "false")],
    _exit("throw", 1, raises=True, effects=Effect.COPIES, protected=True),
    _exit("abort", 0, raises=True),
    _exit("instantiation_error", 1, raises=True),
    *[_exit(name, 2, raises=True) for name in ("type_error", "domain_error", "existence_error")],
    *[
        Builtin(name, modes, answers=_ANY_NUMBER, effects=Effect.UNKNOWN, protected=True)
        for name, modes in (("$", ()), ("@", (GOAL, IN)), ("[|]", (ANY, ANY)))
    ],
    Builtin("shift", (ANY,), answers=_ANY_NUMBER, effects=Effect.UNKNOWN),
]
