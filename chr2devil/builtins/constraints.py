"""Attributed variables and the constraint solvers: CHR's own predicates, `dif/2`, clpfd and clpr.

`freeze(X, G)` means that G runs at most once, now or when a variable is bound.
"""

from dataclasses import replace

from chr2devil.builtins.defining import defined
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
from chr2devil.syntax.terms import Term, Var, make, make_list

_SEVERAL = Answers.FINITELY_MANY
_RELATIONS = {"#=": "=:=", "#\\=": "=\\=", "#<": "<", "#>": ">", "#=<": "=<", "#>=": ">="}
_CONNECTIVES = ("#<==>", "#==>", "#<==", "#/\\", "#\\/", "#\\")
_ROW, _UNKNOWNS = make_list([1, 2]), make_list([Var(), Var()])
_TRANSPOSE = """
    transpose(Rows, Columns) :-
        ( is_list(Rows) -> proper(Rows) ; '$error' ),
        ( Rows = [First|Others] -> as_long(Others, First), columns(First, Rows, Columns) ; Columns = [] ).
    proper([]).
    proper([Row|Rows]) :- ( is_list(Row) -> proper(Rows) ; '$error' ).
    as_long([], _).
    as_long([Row|Rows], First) :- same_length(First, Row), as_long(Rows, First).
    columns([], _, []).
    columns([_|Xs], Rows, [Column|Columns]) :- peeled(Rows, Column, Rests), columns(Xs, Rests, Columns).
    peeled([], [], []).
    peeled([[X|Xs]|Rows], [X|Column], [Xs|Rests]) :- peeled(Rows, Column, Rests).
    """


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
    replace(defined("indomain", 1, "indomain(X) :- label([X])."), effects=Effect.STATE, library="clpfd"),
    *[_clpfd(name, ANY, ANY, answers=_SEVERAL) for name in _CONNECTIVES],
    _clpfd("#\\", ANY, answers=_SEVERAL),
    replace(_clpfd("sum", ANY, GROUND, ANY), examples=((_UNKNOWNS, "#=", 3), (_ROW, "#<", Var()))),
    replace(_clpfd("scalar_product", GROUND, ANY, GROUND, ANY), examples=((_ROW, _UNKNOWNS, "#=", Var()),)),
    replace(_clpfd("element", ANY, ANY, ANY), examples=((Var(), _ROW, Var()), (1, _UNKNOWNS, 2))),
    replace(_clpfd("tuples_in", ANY, GROUND), examples=((make_list([_UNKNOWNS]), make_list([_ROW])),)),
    *[_clpfd(name, IN, GROUND) for name in ("fd_dom", "fd_size", "fd_inf", "fd_sup")],
    replace(defined("transpose", 2, _TRANSPOSE), library="clpfd"),
    Builtin("{}", (ANY,), answers=_SEVERAL, effects=Effect.STATE, model=Model.REAL_RELATIONS, library="clpr"),
    Builtin("entailed", (TRIED,), effects=Effect.STATE, library="clpr"),
]
