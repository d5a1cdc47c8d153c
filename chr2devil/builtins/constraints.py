"""Attributed variables and the constraint solvers: CHR's own predicates, `dif/2`, clpfd and clpr."""

from chr2devil.builtins.record import ANY, GOAL, GROUND, IN, Answers, Argument, Builtin, Effect, Macro

_SEVERAL = Answers.FINITELY_MANY


def _clpfd(name: str, *modes: Argument, answers: Answers = Answers.AT_MOST_ONE) -> Builtin:
    return Builtin(name, modes, answers=answers, effects=Effect.STATE, library="clpfd")


RECORDS = [
    *[
        Builtin(name, (ANY,), answers=_SEVERAL, effects=Effect.STATE, library="chr")
        for name in ("find_chr_constraint", "current_chr_constraint")
    ],
    *[Builtin(name, (), effects=Effect.SYSTEM, library="chr") for name in ("chr_trace", "chr_notrace")],
    Builtin("put_attr", (ANY, ANY, ANY), effects=Effect.UNKNOWN),
    Builtin("get_attr", (IN, IN, ANY), effects=Effect.STATE),
    Builtin("del_attr", (IN, IN), effects=Effect.STATE),
    Builtin("dif", (ANY, ANY), effects=Effect.STATE, keeps_integers=True),
    # The goal runs when the watched term is bound, or never.
    Builtin(
        "freeze", (ANY, GOAL), Macro(r"freeze(X, G) :- '$delayed'(( call(G) ; X \== X ))."), answers=Answers.ANY_NUMBER
    ),
    Builtin(
        "when", (ANY, GOAL), Macro(r"when(X, G) :- '$delayed'(( call(G) ; X \== X ))."), answers=Answers.ANY_NUMBER
    ),
    *[_clpfd(name, ANY, ANY) for name in ("#=", "#\\=", "#<", "#>", "#=<", "#>=", "in", "ins")],
    *[_clpfd(name, ANY) for name in ("all_different", "all_distinct")],
    _clpfd("label", GROUND, answers=_SEVERAL),
    _clpfd("labeling", IN, GROUND, answers=_SEVERAL),
    Builtin("{}", (ANY,), answers=_SEVERAL, effects=Effect.STATE, library="clpr"),
    Builtin("entailed", (IN,), effects=Effect.STATE, library="clpr"),
]
