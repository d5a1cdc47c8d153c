"""The meaning of SWI-Prolog's built-ins, in one table.

Every built-in here ends and has finitely many answers. List predicates, which may not, are defined by clauses in
`templates/library.pl`. A goal that is in neither place has no known meaning.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cmp_to_key

from chr2devil.builtins import text
from chr2devil.builtins.arithmetic import COMPARISONS, ORDERINGS, Raises, Undefined, standard_order
from chr2devil.syntax.terms import (
    DICT,
    NIL,
    Float,
    Key,
    String,
    Struct,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_goal,
    is_ground,
    is_number,
    make,
    make_list,
    split_list,
    substitute,
    variables,
)


class Role(Enum):
    UNIFY = auto()
    IDENTITY = auto()  # == and \==
    COMPARE = auto()  # arithmetic comparison
    ORDER = auto()  # @< and its kin
    IS = auto()
    TYPE = auto()  # a test from TYPE_TESTS
    FAIL = auto()
    ERROR = auto()  # leaves the goal by an exception, or ends the process
    OUTPUT = auto()  # succeeds once and binds nothing
    OTHER = auto()  # described by `after`
    WILD = auto()  # changes terms in place or runs hidden code, so no proof may pass through it


@dataclass(frozen=True)
class Builtin:
    """`after` has a letter for each argument, for what holds once the goal has succeeded.

    `-` it is left as it was; `i` an integer; `g` ground; `?` anything;
    `d` ground, if all the `-` arguments are; `e` ground, if any `e` argument was.
    """

    role: Role
    after: str = ""
    safe: bool = True  # touches no file, process or network, and defines no code
    copies: bool = False  # copies a term with the attributes of its variables
    run: Callable[..., Term] | None = None  # from resolved arguments, a simpler goal with the same meaning


TYPE_TESTS: dict[str, Callable[[Term], bool]] = {
    "var": lambda term: isinstance(term, Var),
    "nonvar": lambda term: not isinstance(term, Var),
    "atom": lambda term: isinstance(term, str),
    "number": is_number,
    "integer": lambda term: isinstance(term, int),
    "float": lambda term: isinstance(term, Float),
    "rational": lambda term: is_number(term) and not isinstance(term, Float),
    "string": lambda term: isinstance(term, String),
    "atomic": lambda term: not isinstance(term, Var | Struct),
    "compound": lambda term: isinstance(term, Struct),
    "callable": is_goal,
    "is_list": lambda term: split_list(term)[1] == NIL,
    "ground": is_ground,
}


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


def _functor(term: Term, name: Term, arity: Term) -> Term:
    _plain(term)
    if not isinstance(term, Var):
        found = make("/", term.name if isinstance(term, Struct) else term, len(args_of(term)))
        return make("=", make("/", name, arity), found)
    if not isinstance(arity, int) or not 0 <= arity <= 1024:
        raise Undefined("an arity that is not a small integer")
    return make("=", term, _build(name, [Var() for _ in range(arity)]))


def _arg(index: Term, term: Term, value: Term) -> Term:
    _plain(term)
    if not isinstance(term, Struct) or not (isinstance(index, Var) or (isinstance(index, int) and index >= 0)):
        raise Undefined("arg/3 on these arguments")
    choices: Term = "fail"
    for position in range(len(term.args), 0, -1):
        choices = make(";", make("=", make("-", index, value), make("-", position, term.args[position - 1])), choices)
    return choices


def _univ(term: Term, parts: Term) -> Term:
    _plain(term)
    if isinstance(term, Var):
        items = _proper_list(parts)
        return make("=", term, _build(items[0] if items else Var(), items[1:]))
    if parts == NIL or not (isinstance(tail := split_list(parts)[1], Var) or tail == NIL):
        raise Undefined("=.. with something other than a list")
    return make("=", parts, make_list([term.name, *term.args] if isinstance(term, Struct) else [term]))


def _compare(order: Term, left: Term, right: Term) -> Term:
    if not isinstance(order, Var) and order not in ("<", "=", ">"):
        raise Raises("compare/3 needs an order")
    return make("=", order, "=><"[standard_order(left, right)])


def _msort(items: Term, result: Term) -> Term:
    return make("=", result, make_list(sorted(_proper_list(items), key=cmp_to_key(standard_order))))


def _sort(items: Term, result: Term) -> Term:
    return _msort(make_list(list(dict.fromkeys(_proper_list(items)))), result)


def _copy_term(term: Term, copy: Term) -> Term:
    if not is_ground(term):
        raise Undefined("copying variables, which may carry constraints")
    return make("=", copy, term)


def _term_variables(term: Term, found: Term) -> Term:
    if not isinstance(found, Var):
        raise Undefined("term_variables/2 with a bound result")
    return make("=", found, make_list(variables(term)))


def _variant(left: Term, right: Term) -> Term:
    ours, theirs = variables(left), variables(right)
    common = list(fresh_copies(ours).values())
    same = len(ours) == len(theirs) and substitute(left, dict(zip(ours, common, strict=True))) == substitute(
        right, dict(zip(theirs, common, strict=True))
    )
    return "true" if same else "fail"


def _rows(role: Role, entries: str, safe: bool = True) -> dict[Key, Builtin]:
    """Entries from words of the form `name:after`."""
    words = [word.rpartition(":") for word in entries.split()]
    return {Key(name, len(after)): Builtin(role, after, safe) for name, _, after in words}


BUILTINS: dict[Key, Builtin] = {
    Key("=", 2): Builtin(Role.UNIFY),
    Key("is", 2): Builtin(Role.IS),
    **_rows(Role.IDENTITY, r"==:-- \==:--"),
    **{Key(name, 2): Builtin(Role.COMPARE) for name in COMPARISONS},
    **{Key(name, 2): Builtin(Role.ORDER) for name in ORDERINGS},
    **{Key(name, 1): Builtin(Role.TYPE) for name in TYPE_TESTS},
    **_rows(Role.FAIL, "fail: false:"),
    **_rows(Role.ERROR, "$error: abort: type_error:-- domain_error:-- existence_error:-- instantiation_error:-"),
    **_rows(Role.ERROR, "halt: halt:-", safe=False),
    **_rows(
        Role.OUTPUT,
        """true: otherwise: nl: write:- writeln:- print:- writeq:- write_canonical:- display:- tab:- put_char:-
        format:- format:-- flush_output: ttyflush: portray_clause:- chr_show_store:- garbage_collect:""",
    ),
    Key("throw", 1): Builtin(Role.ERROR, "-", copies=True),
    Key("nb_setval", 2): Builtin(Role.OTHER, "--", copies=True),
    Key("functor", 3): Builtin(Role.OTHER, "?gi", run=_functor),
    Key("arg", 3): Builtin(Role.OTHER, "i-d", run=_arg),
    Key("=..", 2): Builtin(Role.OTHER, "ee", run=_univ),
    Key("compare", 3): Builtin(Role.OTHER, "g--", run=_compare),
    Key("sort", 2): Builtin(Role.OTHER, "-d", run=_sort),
    Key("list_to_ord_set", 2): Builtin(Role.OTHER, "-d", run=_sort),
    Key("msort", 2): Builtin(Role.OTHER, "-d", run=_msort),
    Key("copy_term", 2): Builtin(Role.OTHER, "-d", copies=True, run=_copy_term),
    Key("term_variables", 2): Builtin(Role.OTHER, "-d", run=_term_variables),
    Key("atom_length", 2): Builtin(Role.OTHER, "gi", run=text.atom_length),
    Key("atom_chars", 2): Builtin(Role.OTHER, "gg", run=text.atom_chars),
    Key("atom_concat", 3): Builtin(Role.OTHER, "ggg", run=text.atom_concat),
    Key("=@=", 2): Builtin(Role.OTHER, "--", run=_variant),
    **_rows(
        Role.OTHER,
        r"""$outside: \=@=:-- ?=:-- acyclic_term:- cyclic_term:- attvar:- is_dict:- must_be:-- dif:??
        subsumes_term:-- unify_with_occurs_check:ee keysort:-d sort:---d list_to_set:-d numlist:iig plus:ggg
        atom_codes:gg char_code:gi atom_number:gg number_codes:gg number_chars:gg
        atom_string:gg sub_atom:giiig atomic_list_concat:gg atomic_list_concat:ggg name:gg
        upcase_atom:gg downcase_atom:gg string_concat:ggg string_length:gi string_chars:gg string_codes:gg
        string_to_atom:gg number_string:gg sub_string:giiig split_string:gggg char_type:gg code_type:gg gensym:gg
        random:g random:ggg random_between:iii get_time:g statistics:gg term_hash:-? numbervars:gii
        b_setval:-- nb_getval:-? b_getval:-? flag:-gg get_attr:--? del_attr:-- .:??? get_dict:???
        put_dict:---d empty_assoc:g get_assoc:-?? put_assoc:-??? find_chr_constraint:? current_chr_constraint:?
        debug:--- entailed:- {}:? #=:?? #\=:?? #<:?? #>:?? #=<:?? #>=:?? in:?? ins:?? all_different:? all_distinct:?
        label:g labeling:-g""",
    ),
    **_rows(
        Role.OTHER,
        """nl:- write:-- writeln:-- writeq:-- print:-- tab:-- flush_output:- format:?-- assert:- asserta:- assertz:-
        retract:? retractall:- open:--g open:--g- close:- tell:- told: see:- seen: read:? read:-? get_char:g shell:-
        shell:-i sleep:- delete_file:- exists_file:- print_message:-- chr_trace: chr_notrace:""",
        safe=False,
    ),
    **_rows(Role.WILD, "setarg:??? nb_setarg:??? nb_linkarg:??? b_set_dict:??? nb_set_dict:??? put_attr:??? shift:?"),
}

# What a file cannot redefine: SWI-Prolog reports an error and keeps its own meaning.
PROTECTED = frozenset(
    {key for key, builtin in BUILTINS.items() if builtin.role in (Role.UNIFY, Role.IDENTITY, Role.COMPARE, Role.ORDER)}
    | {Key(name, 1) for name in ("var", "nonvar", "atom", "number", "integer", "float", "atomic", "compound")}
    | {Key("call", arity) for arity in range(1, 12)}
    | set(
        _rows(
            Role.OTHER,
            r"""true: fail: false: !: is:-- ;:-- ->:-- *->:-- \+:- \=:-- |:-- ::-- $: $:- @:-- [|]:-- once:- findall:---
            bagof:--- setof:--- catch:--- throw:- repeat: ground:- callable:- functor:--- arg:--- =..:-- copy_term:--
            compare:--- sort:-- keysort:-- length:-- term_variables:-- write:- writeq:- nl: halt: atom_codes:--
            atom_length:-- atom_chars:-- atom_concat:--- phrase:-- phrase:--- asserta:- assertz:- retract:-""",
        )
    )
)
