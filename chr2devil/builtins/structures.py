"""Taking terms apart, building, copying and sorting them; dicts.

`sort([b, a, b], L)` gives `L = [a, b]`, and its size relation says that L is never larger than the input.
"""

from functools import cmp_to_key

from chr2devil.builtins.arithmetic import Raises, Undefined, standard_order
from chr2devil.builtins.record import (
    ANY,
    FROM_INPUTS,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    Answers,
    Args,
    Between,
    Builtin,
    Effect,
    Equation,
    Function,
    Items,
    Kind,
    Measure,
    no_larger,
    no_longer,
)
from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom
from chr2devil.syntax.terms import (
    CONS,
    DICT,
    NIL,
    Struct,
    Term,
    Var,
    args_of,
    is_a,
    is_ground,
    make,
    make_list,
    split_list,
    variables,
)


def _proper_list(term: Term) -> list[Term]:
    items, tail = split_list(term)
    if tail != NIL:
        raise Raises("a proper list is needed")
    return items


def _plain(term: Term) -> None:
    if isinstance(term, Struct) and (term.name == DICT or not term.args):
        raise Undefined("a dict, or a compound with no arguments")


def _build(name: Term, args: list[Term]) -> Term:
    if isinstance(name, Var | Struct) or (args and not isinstance(name, str)):
        raise Undefined("a functor that is not an atom")
    return make(name, *args) if isinstance(name, str) else name


def _functor(args: Args, limits: Limits) -> list[Equation]:
    term, name, arity = args
    _plain(term)
    if not isinstance(term, Var):
        return [
            (make("/", name, arity), make("/", term.name if isinstance(term, Struct) else term, len(args_of(term))))
        ]
    if not isinstance(arity, int) or not 0 <= arity <= limits.arity:
        raise Undefined("an arity that is not a small integer")
    return [(term, _build(name, [Var() for _ in range(arity)]))]


def _arg(args: Args, _: Limits) -> list[Equation]:
    index, term, value = args
    _plain(term)
    if not isinstance(term, Struct) or not (isinstance(index, Var) or (isinstance(index, int) and index >= 0)):
        raise Undefined("arg/3 on these arguments")
    if isinstance(index, Var) and index in variables(term, value):
        raise Undefined("arg/3 with an index that occurs in its other arguments")
    chosen = [(at, arg) for at, arg in enumerate(term.args, 1) if isinstance(index, Var) or at == index]
    return [(make("-", index, value), make("-", at, arg)) for at, arg in chosen]


def _univ(args: Args, _: Limits) -> list[Equation]:
    term, parts = args
    _plain(term)
    if isinstance(term, Var):
        if isinstance(split_list(parts)[1], Var):
            raise Undefined("=.. with a partial list")
        items = _proper_list(parts)
        return [(term, _build(items[0] if items else Var(), items[1:]))]
    if parts == NIL or not (isinstance(tail := split_list(parts)[1], Var) or tail == NIL):
        raise Undefined("=.. with something other than a list")
    if isinstance(tail, Var) and tail in variables(term, *split_list(parts)[0]):
        raise Undefined("=.. with a tail that it may bind on the way")
    return [(parts, make_list([term.name, *term.args] if isinstance(term, Struct) else [term]))]


def _msort(args: Args, _: Limits) -> list[Equation]:
    return [(args[1], make_list(sorted(_proper_list(args[0]), key=cmp_to_key(standard_order))))]


def _sort(args: Args, limits: Limits) -> list[Equation]:
    return _msort((make_list(list(dict.fromkeys(_proper_list(args[0])))), args[1]), limits)


def _keysort(args: Args, _: Limits) -> list[Equation]:
    pairs = _proper_list(args[0])
    if not (isinstance(args[1], Var) and all(is_a(pair, "-", 2) for pair in pairs)):
        raise Undefined("keysort/2 on these arguments")
    order = cmp_to_key(standard_order)
    return [(args[1], make_list(sorted(pairs, key=lambda pair: order(args_of(pair)[0]))))]


def _list_to_set(args: Args, _: Limits) -> list[Equation]:
    if not is_ground(args[0]):
        raise Undefined("list_to_set/2 on variables")
    return [(args[1], make_list(list(dict.fromkeys(_proper_list(args[0])))))]


def _flatten(args: Args, limits: Limits) -> list[Equation]:
    leaves, pending = [], [args[0]]
    for _ in range(limits.term_size):
        if is_a(part := pending.pop(), CONS, 2):
            pending += reversed(args_of(part))
        elif part != NIL:
            leaves.append(part)
        if not pending:
            return [(args[1], make_list(leaves))]
    raise Undefined("a very large list")


def _numlist(args: Args, limits: Limits) -> list[Equation]:
    low, high, numbers = args
    if not (isinstance(low, int) and isinstance(high, int) and high - low < limits.term_size // 2):
        raise Undefined("bounds that are not integers, or are far apart")
    return [(numbers, make_list(range(low, high + 1)))] if low <= high else []


def _copy_term(args: Args, _: Limits) -> list[Equation]:
    if not is_ground(args[0]):
        raise Undefined("copying variables, which may carry constraints")
    return [(args[1], args[0])]


def _term_variables(args: Args, _: Limits) -> list[Equation]:
    if not isinstance(args[1], Var):
        raise Undefined("term_variables/2 with a bound result")
    return [(args[1], make_list(variables(args[0])))]


_MAPS = (IN, FROM_INPUTS)
_PAIRS = make_list([make("-", "b", Var()), make("-", "a", 1), make("-", "b", 2)])
_OPTIONS = make_list([make("b", Var()), make("=", "a", 1)])
_SUBLIST = (no_larger(1, 0), no_longer(1, 0))
_PERMUTATION = (*_SUBLIST, no_larger(0, 1), no_longer(0, 1))
_ITEMS = {1: Items(0)}
# Gives some items of a list in any order, as `predsort/3` does. No program can call it.
SOME_ITEMS = Builtin(
    "$some_items", _MAPS, answers=Answers.FINITELY_MANY, sizes=_SUBLIST, gives=_ITEMS, keeps_integers=True
)


def _skip_list(args: Args, _: Limits) -> list[Equation]:
    items, tail = split_list(args[1])
    return [(make_list([args[0], args[2]]), make_list([len(items), tail]))]


RECORDS = [
    Builtin(
        "$skip_list",
        (INTEGER, IN, FROM_INPUTS),
        Function(_skip_list),
        sizes=(no_larger(2, 1),),
        gives={0: Kind.NATURAL},
        examples=((1, make_list(["a"]), NIL),),
    ),
    Builtin("compound_name_arity", (ANY, GROUND, INTEGER), examples=((make("f", Var()), "f", 1),)),
    Builtin(
        "compound_name_arguments",
        (LINKED, ANY, LINKED),
        gives={2: Kind.LIST},
        examples=((make("f", Var()), Var(), Var()), (Var(), "f", make_list([Var()]))),
    ),
    Builtin(
        "functor",
        (ANY, GROUND, INTEGER),
        Function(_functor, shallow=True),
        gives={1: Kind.ATOMIC, 2: Kind.NATURAL},
        examples=((make("f", Var()), "f", 1), ("a", "a", 0)),
        protected=True,
    ),
    Builtin(
        "arg",
        (INTEGER, IN, FROM_INPUTS),
        Function(_arg, shallow=True),
        answers=Answers.FINITELY_MANY,
        sizes=(no_larger(2, 1, by=1),),
        keeps_integers=True,
        protected=True,
    ),
    Builtin(
        "=..",
        (LINKED, LINKED),
        Function(_univ, shallow=True),
        sizes=(no_larger(0, 1, by=2),),
        gives={1: Kind.LIST},
        protected=True,
    ),
    Builtin("copy_term", _MAPS, Function(_copy_term), effects=Effect.COPIES, keeps_integers=True, protected=True),
    Builtin(
        "term_variables", _MAPS, Function(_term_variables), gives={1: Kind.LIST}, keeps_integers=True, protected=True
    ),
    Builtin("term_hash", (IN, ANY)),
    Builtin("numbervars", (GROUND, INTEGER, INTEGER), protected=True),
    Builtin("msort", _MAPS, Function(_msort), sizes=_PERMUTATION, gives=_ITEMS, keeps_integers=True),
    Builtin("sort", _MAPS, Function(_sort), sizes=_SUBLIST, gives=_ITEMS, keeps_integers=True, protected=True),
    Builtin(
        "sort",
        (IN, IN, *_MAPS),
        sizes=(no_larger(3, 2), no_longer(3, 2)),
        gives={3: Items(2)},
        keeps_integers=True,
        examples=((0, "@>=", _PAIRS, Var()), (1, "@<", _PAIRS, Var())),
    ),
    Builtin("keysort", _MAPS, Function(_keysort), sizes=_PERMUTATION, gives=_ITEMS, protected=True),
    Builtin("list_to_ord_set", _MAPS, Function(_sort), sizes=_SUBLIST, gives=_ITEMS),
    Builtin("list_to_set", _MAPS, Function(_list_to_set), sizes=_SUBLIST, gives=_ITEMS, walks_terms=True),
    Builtin(
        "flatten",
        _MAPS,
        Function(_flatten),
        sizes=(no_larger(1, 0, by=-2), Atom(Measure.SIZE.of(0) - Measure.LENGTH.of(1))),
        gives={1: Kind.LIST},
        walks_terms=True,
        keeps_integers=True,
    ),
    Builtin(
        "numlist",
        (INTEGER, INTEGER, GROUND),
        Function(_numlist),
        gives={2: Between(0, 1, listed=True)},
        walks_terms=True,
        keeps_integers=True,
    ),
    Builtin("option", (ANY, ANY), examples=((make("a", Var()), _OPTIONS),)),
    Builtin("option", (ANY, ANY, ANY), examples=((make("a", Var()), _OPTIONS, 0), (make("c", Var()), _OPTIONS, 0))),
    # A key that is neither an atom nor an integer is a function on the dict.
    Builtin(".", (ANY, ANY, ANY), calls_a_goal=lambda args: not isinstance(args[1], str | int)),
    Builtin("get_dict", (ANY, ANY, ANY), answers=Answers.FINITELY_MANY),
    Builtin("put_dict", (IN, IN, IN, ANY)),  # a list is taken for a dict with an unbound tag
    *[
        Builtin(name, (ANY, ANY, ANY), effects=Effect.UNKNOWN)
        for name in ("setarg", "nb_setarg", "nb_linkarg", "b_set_dict", "nb_set_dict")
    ],
]
