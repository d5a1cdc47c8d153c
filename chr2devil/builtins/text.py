"""The records of the predicates on atoms and strings.

The machine runs `atom_length(abc, N)`. Of `sub_atom/5` it is known only that its answers are ground and finitely many.
"""

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.builtins.record import ANY, GROUND, INTEGER, Answers, Args, Builtin, Equation, Function, Kind, Measure
from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom
from chr2devil.syntax.terms import NIL, String, Term, Var, make_list, split_list


def _spelling(term: Term) -> str:
    if not isinstance(term, str | int | String):
        raise Undefined("the text of this term")
    return term.text if isinstance(term, String) else str(term)


def _atom_length(args: Args, _: Limits) -> list[Equation]:
    atom, length = args
    if not (isinstance(length, Var) or (isinstance(length, int) and length >= 0)):
        raise Undefined("a length that is no natural number")
    return [(length, len(_spelling(atom)))]


def _atom_chars(args: Args, _: Limits) -> list[Equation]:
    atom, characters = args
    items, tail = split_list(characters)
    letters = [item for item in items if isinstance(item, str) and len(item) == 1]
    if isinstance(atom, Var) and tail == NIL and letters == items:
        return [(atom, "".join(letters))]
    is_list = tail == NIL or isinstance(tail, Var)
    if not (is_list and all(isinstance(item, Var) or item in letters for item in items)):
        raise Undefined("a list that holds more than characters")
    return [(characters, make_list(list(_spelling(atom))))]


def _atom_codes(args: Args, _: Limits) -> list[Equation]:
    atom, codes = args
    items, tail = split_list(codes)
    letters = [chr(item) for item in items if isinstance(item, int) and 0 < item < _SURROGATES]
    if isinstance(atom, Var) and tail == NIL and len(letters) == len(items):
        return [(atom, "".join(letters))]
    if not (isinstance(codes, Var) or (tail == NIL and len(letters) == len(items))):
        raise Undefined("a list that holds more than codes")
    return [(codes, make_list([ord(letter) for letter in _spelling(atom)]))]


def _joined(args: Args, limits: Limits) -> list[Equation]:
    """`atomic_list_concat`, with or without a separator."""
    (items, tail), result = split_list(args[0]), args[-1]
    text = (_spelling(args[1]) if len(args) == 3 else "").join(map(_spelling, items))
    if tail != NIL or len(text) > limits.atom_length or not isinstance(result, Var | str):
        raise Undefined("atomic_list_concat on these arguments")
    return [(result, text)]


def _atom_concat(args: Args, limits: Limits) -> list[Equation]:
    first, second, both = args
    joined = _spelling(first) + _spelling(second)
    if len(joined) > limits.atom_length or not isinstance(both, Var | str):
        raise Undefined("a very long atom, or a result that is none")
    return [(both, joined)]


_SURROGATES = 0xD800
_SEVERAL = Answers.FINITELY_MANY
_CONVERTS = (GROUND, GROUND)
_JOINS = (GROUND, GROUND, GROUND)
_PART = (GROUND, INTEGER, INTEGER, INTEGER, GROUND)
_TEXT, _VALUE = Measure.TEXT.of, Measure.VALUE.of
_COUNTS = (Atom(_VALUE(1)), Atom(_TEXT(0) - _VALUE(1), "="))
_JOINED = (Atom(_TEXT(0) + _TEXT(1) - _TEXT(2), "="),)
_CUT = (
    *[Atom(_VALUE(at)) for at in (1, 2, 3)],
    Atom(_VALUE(1) + _VALUE(2) + _VALUE(3) - _TEXT(0), "="),
    Atom(_VALUE(2) - _TEXT(4), "="),
)

RECORDS = [
    Builtin("atom_length", (GROUND, INTEGER), Function(_atom_length), sizes=_COUNTS, protected=True),
    Builtin("atom_chars", _CONVERTS, Function(_atom_chars), gives={0: Kind.ATOMIC, 1: Kind.ATOMICS}, protected=True),
    Builtin("atom_concat", _JOINS, Function(_atom_concat), answers=_SEVERAL, sizes=_JOINED, protected=True),
    Builtin("sub_atom", _PART, answers=_SEVERAL, sizes=_CUT, protected=True),
    Builtin("char_code", (GROUND, INTEGER), protected=True),
    Builtin("atom_codes", _CONVERTS, Function(_atom_codes), gives={0: Kind.ATOMIC, 1: Kind.NATURALS}, protected=True),
    Builtin("number_codes", _CONVERTS, gives={0: Kind.ATOMIC, 1: Kind.NATURALS}, protected=True),
    Builtin("number_chars", _CONVERTS, gives={0: Kind.ATOMIC, 1: Kind.ATOMICS}, protected=True),
    *[Builtin(name, _CONVERTS) for name in ("atom_number", "atom_string", "name", "upcase_atom", "downcase_atom")],
    Builtin("atomic_list_concat", _CONVERTS, Function(_joined), walks_terms=True),
    Builtin("atomic_list_concat", _JOINS, Function(_joined), gives={0: Kind.ATOMICS, 2: Kind.ATOMIC}, walks_terms=True),
    Builtin("concat_atom", _CONVERTS, answers=_SEVERAL),  # of two items, it is `atom_concat/3`
    Builtin("concat_atom", _JOINS, Function(_joined), gives={0: Kind.ATOMICS, 2: Kind.ATOMIC}, walks_terms=True),
    *[Builtin(name, (ANY, GROUND), gives={1: Kind.ATOMIC}) for name in ("term_to_atom", "term_string")],
    Builtin("string_code", (INTEGER, GROUND, INTEGER), answers=_SEVERAL, gives={2: Kind.NATURAL}),
    Builtin("string_chars", _CONVERTS, gives={0: Kind.ATOMIC, 1: Kind.ATOMICS}),
    Builtin("string_codes", _CONVERTS, gives={0: Kind.ATOMIC, 1: Kind.NATURALS}),
    *[Builtin(name, _CONVERTS) for name in ("string_to_atom", "number_string")],
    *[Builtin(name, _CONVERTS) for name in ("string_upper", "string_lower")],
    Builtin("string_length", (GROUND, INTEGER)),
    Builtin("string_concat", _JOINS, answers=_SEVERAL),
    Builtin("sub_string", _PART, answers=_SEVERAL, sizes=_CUT),
    Builtin("split_string", (GROUND, GROUND, GROUND, GROUND), gives={3: Kind.ATOMICS}),
    *[Builtin(name, _CONVERTS, answers=_SEVERAL) for name in ("char_type", "code_type")],
]
