"""Draws calls of a built-in.

Random arguments mostly raise an error. So SWI-Prolog first searches a pool of terms for *seeds*, calls that succeed, to
which the record adds its examples. A drawn call is a seed, or its answer, with some parts replaced:

    atom_length(ab, A)   gives   atom_length(ab, 2),   atom_length(B, 2),   atom_length([a|A], A),   ...
"""

from dataclasses import replace

from hypothesis import strategies as st
from support import term

from chr2devil.builtins import chance
from chr2devil.builtins.record import CLOSURE, GOAL, INTEGER, Control, Exit
from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.terms import DICT, Struct, Var, make, make_list, split_list, substitute, variables
from records import callees
from records.oracle import Call

_VARIABLES = [Var(f"{letter}{suffix}") for suffix in ("", 1, 2, 3) for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]


def _terms(text):
    found = term(f"[{text}]")
    return split_list(substitute(found, dict(zip(variables(found), _VARIABLES, strict=False))))[0]


# No name here is that of a predicate with an effect, and no number is large enough to count to for long.
_INTEGERS = _terms("0, 1, 2, 3, -1, -7, 97")
_ATOMIC = _terms("""a, b, [], ab, '', '1', 'A b', é, '[]', (<), (=), inf, nan, one, 0.5, 2.0, -0.0, 1r3,
    "", "a", "12", "a b", "~w", "~a~n", "~d", "~p", "~@", '~w~i', "~2|~t", "~s", "~q~*c" """)
_COMPOUND = _terms("""f(A), g(A, B), g(A, A), f(a), f(), 1 + 2, 1 / 2, A - 1, A = 1, 1 < 2, one(A), t{a: A}, t{a: 1},
    [a], [A], [1, 2], [2, 1, 2.0], [b, a, b], [a, A], [A, B], [f, a], [f, A], ['1'], [49, 50], [one], [[a], []],
    [b - 1, a - A, b - 0], [a|A], [1, 2|A], [a|b]""")

_VARIABLE = st.sampled_from(_VARIABLES[:4])
_SIMPLE = st.sampled_from([*_INTEGERS[:3], *_ATOMIC[:3], *_VARIABLES[:4]])
_POOLED = st.sampled_from([*_INTEGERS, *_ATOMIC, *_COMPOUND])
_PART = _SIMPLE | _POOLED
TERMS = st.one_of(
    _SIMPLE,
    _POOLED,
    st.lists(_PART, max_size=3).map(make_list),
    st.builds(make_list, st.lists(_SIMPLE, min_size=1, max_size=2), _SIMPLE),
    st.builds(make, st.sampled_from(["f", "-"]), _PART, _PART),
)

_KINDS = st.sampled_from(["plain"] * 7 + ["held"] * 4 + ["cyclic"])

# It is never held: call/1 refuses a conjunction with an attributed variable for a goal, which the machine leaves out.
_UNKNOWN_GOAL = Var("Goal")
_CALLEES = [make(name, *args) for args in ([], _VARIABLES[:1], _VARIABLES[1:2]) for name in callees.NAMES]
_CONNECTIVES = [
    record
    for record in BUILTINS.values()
    if (record.run in (Control(), Exit(raises=False)) and not record.effects and set(record.modes) <= {GOAL})
]


def _applied(name, *args):
    return st.builds(make, st.just(name), *args)


def _goals(depth):
    leaves = st.one_of(
        st.sampled_from(_CALLEES),
        st.sampled_from([record.name for record in _CONNECTIVES if not record.modes]),
        st.builds(make, st.sampled_from(callees.NAMES), _SIMPLE, _SIMPLE),
        st.sampled_from([*_CALLEES, *[make(name, _UNKNOWN_GOAL, "one") for name in callees.NAMES], _UNKNOWN_GOAL, 0]),
    )
    if depth == 0:
        return leaves
    inner = _goals(depth - 1)
    joined = st.one_of([_applied(record.name, *[inner] * len(record.modes)) for record in _CONNECTIVES if record.modes])
    return st.booleans().flatmap(lambda is_joined: joined if is_joined else leaves)


_GOALS = _goals(2)
_CLOSURES = st.one_of(
    st.sampled_from(_CALLEES),
    _GOALS,
    _applied(">>", st.lists(_VARIABLE, max_size=3).map(make_list), _goals(1)),
)


def _pool(mode):
    if mode in (GOAL, CLOSURE):
        return _CALLEES
    values = _INTEGERS if mode is INTEGER else [*_INTEGERS, *_ATOMIC, *_COMPOUND]
    return [*values, *[Var()] * (len(values) // 2)]


def _renamed(terms):
    """With the variables that drawn terms have too, so that arguments come to share them."""
    renaming = dict(zip(variables(*terms), _VARIABLES, strict=False))
    return lambda parts: tuple(substitute(part, renaming) for part in parts)


def outline(record):
    """The first example; or else the most general call, but for its goals and closures."""
    if record.examples:
        return Call(record, record.examples[0])
    return Call(record, tuple(_CALLEES[0] if mode in (GOAL, CLOSURE) else Var() for mode in record.modes))


def seeds(record, oracle, wanted):
    tries = 2_000 if record.modes or record in chance.RECORDS else 1
    found = oracle.successes(record, [_pool(mode) for mode in record.modes], wanted, tries)
    return [
        Call(record, *map(_renamed(call.args), (call.args, call.held, call.cyclic)))
        for call in [*[Call(record, example) for example in record.examples], *found]
    ]


def with_answers(calls, oracle):
    """The calls, and each again with the arguments that it leaves."""
    answered = [call.answered(answer) for call in calls for answer in oracle.run(call).finite_answers[-1:]]
    return [*calls, *[replace(calls[0], args=_renamed(args)(args), held=(), cyclic=()) for args in answered]]


@st.composite
def _altered(draw, part):
    """The term with one of its subterms replaced."""
    if isinstance(part, Struct) and part.args and part.name != DICT and draw(st.booleans()):
        at = draw(st.integers(0, len(part.args) - 1))
        return Struct(part.name, (*part.args[:at], draw(_altered(part.args[at])), *part.args[at + 1 :]))
    return draw(_VARIABLE | TERMS)


@st.composite
def calls(draw, starts):
    start = draw(st.sampled_from(starts))
    record, args = start.record, list(start.args)
    for at in draw(st.lists(st.integers(0, len(args) - 1), max_size=3)):
        args[at] = draw({GOAL: _GOALS, CLOSURE: _CLOSURES}.get(record.modes[at], _altered(args[at])))
    kinds = {var: draw(_KINDS) for var in variables(*args) if var is not _UNKNOWN_GOAL}
    held, cyclic = [tuple(var for var in kinds if kinds[var] == kind) for kind in ("held", "cyclic")]
    return Call(record, tuple(args), held, cyclic)
