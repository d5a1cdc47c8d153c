"""What lies outside the terms of a run: global variables, the clock, the database, files and processes.

`nb_getval(k, X)` has the effect `STATE` and may bind X to anything. A goal with the effect `SYSTEM` is never replayed.
"""

from chr2devil.builtins.record import (
    ANY,
    GROUND,
    IN,
    INTEGER,
    Access,
    Answers,
    Args,
    Builtin,
    Effect,
    Exit,
    Kind,
    Model,
    Output,
)
from chr2devil.syntax.terms import Var, make

_STATE, _SYSTEM = Effect.STATE, Effect.SYSTEM
_DATE = make("date", 2020, 2, 29, 12, 0, 0, 0, "-", "-")


def _redefining(name: str, arity: int, protected: bool = False) -> Builtin:
    effects = Effect.REDEFINES | Effect.UNKNOWN | _SYSTEM
    return Builtin(name, (ANY,) * arity, answers=Answers.ANY_NUMBER, effects=effects, protected=protected)


def _names_a_store(args: Args) -> bool:
    """A key that is worked out while the program runs is taken to be one of the program's own."""
    return isinstance(args[0], str) and args[0].startswith(("$chr_", "chr_", "chr "))


RECORDS = [
    Builtin(
        "nb_setval", (IN, IN), effects=_STATE | Effect.COPIES, calls_a_goal=_names_a_store, access=Access.SETS_GLOBAL
    ),
    Builtin("b_setval", (IN, IN), effects=_STATE, calls_a_goal=_names_a_store, access=Access.SETS_GLOBAL_UNDOABLY),
    *[Builtin(name, (IN, ANY), effects=_STATE, access=Access.READS_GLOBAL) for name in ("nb_getval", "b_getval")],
    Builtin("flag", (IN, GROUND, GROUND), effects=_STATE),
    Builtin("nb_current", (GROUND, ANY), answers=Answers.FINITELY_MANY, effects=_STATE),
    Builtin("gensym", (GROUND, GROUND), effects=_STATE),
    *[Builtin("reset_gensym", modes, effects=_STATE, keeps_integers=True) for modes in ((), (GROUND,))],
    Builtin(
        "statistics",
        (GROUND, GROUND),
        effects=_STATE,
        model=Model.STATISTICS,
        examples=(("runtime", Var()), ("cputime", Var())),
    ),
    Builtin("statistics", (), Output(), answers=Answers.ONE, effects=_STATE | Effect.PRINTS | Effect.PRINT_HOOKS),
    Builtin("get_time", (GROUND,), effects=_STATE, model=Model.READING),
    Builtin("date_time_stamp", (ANY, GROUND), effects=_STATE, examples=((_DATE, Var()),)),
    Builtin("stamp_date_time", (GROUND, ANY, ANY), effects=_STATE, examples=((0, Var(), 0),)),
    Builtin("date_time_value", (GROUND, ANY, ANY), answers=Answers.FINITELY_MANY, examples=(("date", _DATE, Var()),)),
    Builtin("day_of_the_week", (ANY, INTEGER), effects=_STATE, examples=((make("date", 2020, 2, 29), Var()),)),
    Builtin(
        "module_property",
        (GROUND, GROUND),
        answers=Answers.FINITELY_MANY,
        effects=_STATE,
        examples=(("lists", make("exports", Var())),),
    ),
    Builtin("garbage_collect", (), Output(), answers=Answers.ONE, effects=_STATE, keeps_integers=True),
    *[
        Builtin(name, (IN,), effects=_SYSTEM, access=Access.ADDS_CLAUSE, model=model, protected=name != "assert")
        for name, model in (("assert", Model.ADDS_LAST), ("asserta", Model.ADDS_FIRST), ("assertz", Model.ADDS_LAST))
    ],
    Builtin("retractall", (IN,), effects=_SYSTEM, model=Model.REMOVES_ALL, protected=True),
    Builtin("close", (IN,), effects=_SYSTEM, protected=True),
    Builtin(
        "retract", (ANY,), answers=Answers.FINITELY_MANY, effects=_SYSTEM, access=Access.REMOVES_CLAUSE, protected=True
    ),
    Builtin("open", (IN, IN, GROUND), effects=_SYSTEM, protected=True),
    Builtin("open", (IN, IN, GROUND, IN), effects=_SYSTEM, protected=True),
    Builtin("read", (ANY,), effects=_SYSTEM, protected=True),
    Builtin("read", (IN, ANY), effects=_SYSTEM, protected=True),
    Builtin("get_char", (GROUND,), effects=_SYSTEM, protected=True),
    Builtin("get_single_char", (INTEGER,), effects=_SYSTEM),
    Builtin("read_line_to_string", (IN, GROUND), effects=_SYSTEM, gives={1: Kind.ATOMIC}),
    Builtin("read_line_to_codes", (IN, GROUND), effects=_SYSTEM),  # a list, or `end_of_file`
    *[Builtin(name, (), effects=_SYSTEM) for name in ("told", "seen")],
    *[Builtin(name, (IN,), effects=_SYSTEM) for name in ("tell", "see", "sleep", "delete_file", "exists_file")],
    *[_redefining(name, 2, protected=True) for name in ("set_prolog_flag", "char_conversion")],
    _redefining("abolish", 1, protected=True),
    *[
        _redefining(name, 1)
        for name in ("consult", "ensure_loaded", "use_module", "reexport", "load_files", "unload_file", "set_module")
    ],
    *[_redefining(name, 1) for name in ("compile_predicates", "redefine_system_predicate", "expects_dialect")],
    *[_redefining(name, 2) for name in ("use_module", "reexport", "load_files", "abolish")],
    *[_redefining(name, 3) for name in ("create_prolog_flag", "add_import_module")],
    _redefining("wrap_predicate", 4),
    *[Builtin("shell", modes, answers=Answers.ANY_NUMBER, effects=_SYSTEM) for modes in ((IN,), (IN, INTEGER))],
    *[
        Builtin(
            "halt", modes, Exit(raises=True), answers=Answers.NONE, effects=_SYSTEM, keeps_integers=True, protected=True
        )
        for modes in ((), (IN,))
    ],
]
