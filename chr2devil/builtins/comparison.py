"""The records of unification, comparison, arithmetic and type tests.

That of `</2` says that `X < Y` leaves both sides ground, and that `X >= Y` is its negation.
"""

from dataclasses import replace

from chr2devil.builtins.arithmetic import Raises, Undefined, standard_order
from chr2devil.builtins.record import (
    ANY,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    TRIED,
    Answers,
    Args,
    Argument,
    Builtin,
    Comparison,
    Depth,
    Effect,
    Equation,
    Evaluation,
    Function,
    Identity,
    Macro,
    Ordering,
    Test,
    TypeTest,
    Unification,
)
from chr2devil.limits import Limits
from chr2devil.syntax.terms import (
    DICT,
    NIL,
    Float,
    String,
    Struct,
    Term,
    Var,
    is_callable,
    is_ground,
    is_number,
    key_of,
    make,
    split_list,
)
from chr2devil.syntax.unify import is_variant


def _complements(first: str, second: str, runs: tuple[Test, Test], after: Argument, lasts: bool) -> list[Builtin]:
    """Two tests, each of which is the negation of the other."""
    return [
        Builtin(name, (after, after), run, negation=other, lasts=lasts, keeps_integers=True, protected=True)
        for name, other, run in ((first, second, runs[0]), (second, first, runs[1]))
    ]


def _type_test(name: str, run: TypeTest, after: Argument, example: Term, protected: bool = True) -> Builtin:
    return Builtin(name, (after,), run, lasts=True, keeps_integers=True, examples=((example,),), protected=protected)


def _inline_type_test(name: str, run: TypeTest, example: Term) -> Builtin:
    return replace(_type_test(name, run, GROUND, example, protected=False), compiled_inline=True)


def _compare(args: Args, _: Limits) -> list[Equation]:
    order, left, right = args
    if not isinstance(order, Var) and order not in ("<", "=", ">"):
        raise Raises("compare/3 needs an order")
    return [(order, {-1: "<", 0: "=", 1: ">"}[standard_order(left, right)])]


def _variant(args: Args, _: Limits) -> list[Equation]:
    if not is_variant(*args):
        return []
    if args[0] != args[1]:
        raise Undefined("variants, whose variables may carry different constraints")
    return [(NIL, NIL)]


def _is_rational(term: Term) -> bool:
    return is_number(term) and not isinstance(term, Float)


_UNBOUND = TypeTest(lambda term: isinstance(term, Var), by_binding=True)
_BOUND = TypeTest(lambda term: not isinstance(term, Var), by_binding=True)
_LIST = TypeTest(lambda term: split_list(term)[1] == NIL, Depth.LIST_CELLS)

RECORDS = [
    Builtin("=", (LINKED, LINKED), Unification(), lasts=True, keeps_integers=True, protected=True),
    Builtin("\\=", (IN, IN), Macro(r"X \= Y :- \+ X = Y."), protected=True),
    Builtin("unify_with_occurs_check", (LINKED, LINKED), lasts=True, protected=True),
    Builtin("==", (IN, IN), Identity(same=True), negation="\\==", lasts=True, keeps_integers=True, protected=True),
    Builtin("\\==", (IN, IN), Identity(same=False), negation="==", keeps_integers=True, protected=True),
    Builtin("is", (GROUND, GROUND), Evaluation(), lasts=True, keeps_integers=True, protected=True),
    *_complements("<", ">=", (Comparison("<"), Comparison(">=")), GROUND, lasts=True),
    *_complements(">", "=<", (Comparison(">"), Comparison("=<")), GROUND, lasts=True),
    *_complements("=:=", "=\\=", (Comparison("=:="), Comparison("=\\=")), GROUND, lasts=True),
    *_complements("@<", "@>=", (Ordering("<"), Ordering(">=")), IN, lasts=False),
    *_complements("@>", "@=<", (Ordering(">"), Ordering("=<")), IN, lasts=False),
    Builtin("compare", (GROUND, IN, IN), Function(_compare), keeps_integers=True, protected=True),
    Builtin("=@=", (IN, IN), Function(_variant), effects=Effect.STATE, keeps_integers=True),
    Builtin("\\=@=", (IN, IN), effects=Effect.STATE),
    Builtin("?=", (IN, IN)),
    Builtin("unifiable", (IN, IN, ANY)),
    Builtin("subsumes_term", (ANY, ANY), protected=True),  # it unifies them for a while, which wakes their variables
    Builtin("plus", (GROUND, GROUND, GROUND)),
    Builtin("var", (IN,), _UNBOUND, negation="nonvar", keeps_integers=True, protected=True),
    Builtin("nonvar", (IN,), _BOUND, negation="var", lasts=True, keeps_integers=True, protected=True),
    _type_test("ground", TypeTest(is_ground, Depth.WHOLE, by_binding=True), GROUND, "a"),
    _type_test("atom", TypeTest(lambda term: isinstance(term, str)), GROUND, "a"),
    _type_test("atomic", TypeTest(lambda term: not isinstance(term, Var | Struct)), GROUND, "a"),
    _type_test("number", TypeTest(is_number, numeric=True), GROUND, 0),
    _type_test("integer", TypeTest(lambda term: isinstance(term, int), numeric=True), INTEGER, 0),
    _type_test("float", TypeTest(lambda term: isinstance(term, Float), numeric=True), GROUND, Float(0.5)),
    _inline_type_test("rational", TypeTest(_is_rational, numeric=True), 0),
    _inline_type_test("string", TypeTest(lambda term: isinstance(term, String)), String("a")),
    _type_test("compound", TypeTest(lambda term: isinstance(term, Struct)), IN, make("f", "a")),
    _type_test("callable", TypeTest(lambda term: is_callable(term) and key_of(term).name != DICT), IN, "a"),
    _type_test("is_list", _LIST, IN, NIL, protected=False),
    Builtin("acyclic_term", (IN,), protected=True),
    Builtin("cyclic_term", (IN,)),
    Builtin("attvar", (IN,), effects=Effect.STATE),
    Builtin("is_dict", (IN,)),
    Builtin("must_be", (TRIED, IN), answers=Answers.FINITELY_MANY, examples=(("integer", 1), ("list", NIL))),
    Builtin("is_of_type", (TRIED, IN), examples=(("integer", 1), ("list", NIL))),
]
