"""Attributed variables and the constraint solvers: CHR's own predicates, `dif/2`, clpfd and clpr.

`freeze(X, G)` means that G runs at most once, now or when a variable is bound.
"""

from dataclasses import replace

from chr2devil.builtins.record import (
    ANY,
    GOAL,
    GROUND,
    IN,
    TRIED,
    Access,
    Answers,
    Argument,
    Builtin,
    Effect,
    Macro,
    Model,
)
from chr2devil.syntax.terms import Term, Var, make

_SEVERAL = Answers.FINITELY_MANY
_RELATIONS = {"#=": "=:=", "#\\=": "=\\=", "#<": "<", "#>": ">", "#=<": "=<", "#>=": ">="}


def _clpfd(name: str, *modes: Argument, answers: Answers = Answers.AT_MOST_ONE, model: Model | None = None) -> Builtin:
    return Builtin(name, modes, answers=answers, effects=Effect.STATE, model=model, library="clpfd")


def _delaying(name: str, watched: Term) -> Builtin:
    """The goal runs when the watched term is bound, or never."""
    run = Macro(rf"{name}(X, G) :- '$delayed'(( call(G) ; X \== X )).")
    examples = ((watched, "true"),)
    return Builtin(name, (ANY, GOAL), run, answers=Answers.ANY_NUMBER, effects=Effect.STATE, examples=examples)


RECORDS = [
    Builtin(
        "find_chr_constraint", (ANY,), answers=_SEVERAL, effects=Effect.STATE, access=Access.READS_STORE, library="chr"
    ),
    Builtin(
        "current_chr_constraint",
        (ANY,),
        answers=_SEVERAL,
        effects=Effect.STATE,
        examples=((make(":", Var(), Var()),),),
        library="chr/chr_runtime",
    ),
    *[Builtin(name, (), effects=Effect.SYSTEM, library="chr") for name in ("chr_trace", "chr_notrace")],
    Builtin("put_attr", (ANY, ANY, ANY), effects=Effect.UNKNOWN),
    Builtin("get_attr", (IN, IN, ANY), effects=Effect.STATE),
    Builtin("del_attr", (IN, IN), effects=Effect.UNKNOWN),  # it can cut a variable off from its constraints
    Builtin("dif", (ANY, ANY), effects=Effect.STATE, model=Model.DIFFERENCE, keeps_integers=True),
    _delaying("freeze", Var()),
    _delaying("when", make("nonvar", Var())),
    *[replace(_clpfd(name, ANY, ANY), on_integers=relation) for name, relation in _RELATIONS.items()],
    _clpfd("in", ANY, ANY, model=Model.DOMAIN),
    _clpfd("ins", ANY, ANY, model=Model.DOMAINS),
    *[_clpfd(name, ANY, model=Model.DISTINCT) for name in ("all_different", "all_distinct")],
    _clpfd("label", GROUND, answers=_SEVERAL, model=Model.LABELING),
    _clpfd("labeling", IN, GROUND, answers=_SEVERAL, model=Model.LABELING),
    Builtin("{}", (ANY,), answers=_SEVERAL, effects=Effect.STATE, model=Model.REAL_RELATIONS, library="clpr"),
    Builtin("entailed", (TRIED,), effects=Effect.STATE, library="clpr"),
]
