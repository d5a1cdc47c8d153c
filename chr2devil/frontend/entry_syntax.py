"""Reads entries, as an option or a comment names them.

`gcd/1` is a key, `solve(+list(int), -)` is a goal with modes, and `constraints` stands for the default entries.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from chr2devil.errors import InputError
from chr2devil.frontend.declarations import indicator
from chr2devil.ir.entries import ArgumentMode, Entry, ModedGoal
from chr2devil.ir.program import Program
from chr2devil.ir.types import INTEGER_TYPES, Types, expand_type
from chr2devil.syntax.operators import Operator
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import CONS, NIL, Key, Struct, Term, args_of, is_a, is_callable, key_of
from chr2devil.syntax.writer import write_atom

DEFAULT = "constraints"
_NUMERIC_TYPES = (*INTEGER_TYPES, "float", "number")
_QUOTED = r"'(?:[^'\\]|\\.|'')*'"
_GOAL_START = re.compile(rf"(?:{_QUOTED}|[^\s,()']+)(?=\()")
_BRACKET = re.compile(rf"{_QUOTED}|[()]")
_WORD = re.compile(rf"{_QUOTED}/+\d+(?=[\s,]|$)|[^\s,]\S*?/+\d+(?=[\s,]|$)|[^\s,]+")
_MODES = "write `+`, `-`, `?`, or `+` and a type, such as `+int` or `+list`"


class BadEntry(ValueError):
    """The text is meant for the user."""


class NoSuchEntry(BadEntry):
    """The text names no constraint or predicate of this program, though it might of another."""


def split_entries(text: str) -> Iterator[tuple[int, int]]:
    """Where each entry starts and ends. Commas and spaces part them, except within brackets and quotes."""
    end = 0
    while word := _WORD.search(text, end):
        name = _GOAL_START.match(text, word.start())
        end = _after_brackets(text, name.end()) if name else word.end()
        yield word.start(), end


def _after_brackets(text: str, start: int) -> int:
    depth = 0
    for found in _BRACKET.finditer(text, start):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if depth == 0:
            return found.end()
    return len(text)


def named_key(text: str) -> Key:
    """The name and arity in an entry, whichever program it is meant for. Raises `NoSuchEntry`."""
    term = _read(text)
    if term is not None and (key := indicator(term)):
        return key
    if key := _unquoted_key(text):
        return key
    if isinstance(term, Struct) and term.args and _GOAL_START.match(text.lstrip()):
        return key_of(term)
    raise NoSuchEntry(f"`{text}` is neither name/arity nor a goal with modes, such as `solve(+list, -)`")


def parse_entries(text: str, program: Program) -> tuple[Entry, ...]:
    """What one entry stands for in a program. Raises `BadEntry`."""
    if text == DEFAULT:
        return program.default_entries
    known = [*program.constraints, *program.predicates]
    if (key := _unquoted_key(text)) is not None and key in known:
        return (key,)
    if arities := [f"`{write_atom(key.name)}/{key.arity}`" for key in known if key.name == text]:
        raise NoSuchEntry(f"the entry `{text}` needs an arity; did you mean {' or '.join(arities)}?")
    if (key := named_key(text)) not in known:
        hint = nearest_hint(f"{write_atom(key.name)}/{key.arity}", [f"{write_atom(k.name)}/{k.arity}" for k in known])
        raise NoSuchEntry(f"the entry `{text}` is neither a constraint nor a predicate of this file{hint}")
    term = _read(text)
    if term is None or indicator(term):
        return (key,)
    modes = []
    for at, arg in enumerate(args_of(term)):
        try:
            modes.append(_mode(arg, program))
            _require_agreement(modes[-1], key, at, program)
        except BadEntry as error:
            raise BadEntry(f"in argument {at + 1} of the entry `{text}`, {error}") from None
    return (ModedGoal(key.name, tuple(modes)),)


def nearest_hint(indicator: str, known: Sequence[str]) -> str:
    """The end of a message on a name/arity that is not known: one of another arity, or else one that is spelt alike."""
    import difflib

    name, names = indicator.rpartition("/")[0], [other.rpartition("/")[0] for other in known]
    if name in names:
        return f". Hint: `{known[names.index(name)]}` is"
    alike = difflib.get_close_matches(name, names)
    nearest = difflib.get_close_matches(
        indicator, [other for other in known if other.rpartition("/")[0] in alike], 1, 0
    )
    return f"; did you mean `{nearest[0]}`?" if nearest else ""


def _unquoted_key(text: str) -> Key | None:
    name, slash, arity = text.rpartition("/")
    return Key(name, int(arity)) if slash and arity.isascii() and arity.isdigit() and len(arity) < 5 else None


def _read(text: str) -> Term | None:
    syntax = Syntax()
    syntax.operators.add(Operator(200, "fy", "?"))
    with suppress(InputError):
        return read_term(text, syntax, "entry")
    return None


def _mode(term: Term, program: Program) -> ArgumentMode:
    if isinstance(term, str) and term in ("+", "-", "?"):
        return ArgumentMode(term)
    if is_a(term, "-", 1) or is_a(term, "?", 1):
        raise BadEntry(f"only `+` takes a type; write `{term.name}` alone")
    if not is_a(term, "+", 1):
        raise BadEntry(f"`{program.writer.write(term)[:60]}` is no mode; {_MODES}")
    type_, lists = term.args[0], 0
    while _is_list_type(type_, program.types):
        lists += 1
        if not isinstance(type_, Struct):
            return ArgumentMode("?", "any", lists)
        type_ = type_.args[0]
    _require_known(type_, program)
    return ArgumentMode("+", type_, lists)


def _is_list_type(type_: Term, types: Types) -> bool:
    """A program's own type of this name takes its place only if it is not made of Prolog's lists."""
    if not (type_ == "list" or is_a(type_, "list", 1)):
        return False
    expanded = expand_type(type_, types)
    return expanded == "any" or (isinstance(expanded, tuple) and any(is_a(shape, CONS, 2) for shape in expanded))


def _require_known(type_: Term, program: Program) -> None:
    if not (type_ in ("any", *_NUMERIC_TYPES) or (is_callable(type_) and key_of(type_) in program.types)):
        raise BadEntry(
            f"`{program.writer.write(type_)[:60]}` is no type; there are {', '.join(_NUMERIC_TYPES)}, any, list, "
            "list(Type), and those that the file declares with `chr_type`"
        )
    for parameter in args_of(type_):
        _require_known(parameter, program)


def _require_agreement(mode: ArgumentMode, key: Key, at: int, program: Program) -> None:
    """A query keeps the declaration too, so a verdict on a mode that contradicts it would be about no query."""
    if (declared := program.constraints.get(key)) is None:
        return
    sign, type_ = declared.modes[at], declared.types[at]
    signs = {sign, "+" if mode.lists else mode.sign}
    named = (NIL, Struct(CONS, ("any", "any"))) if mode.lists else expand_type(mode.type_, program.types)
    ours, theirs = _functors(named), _functors(expand_type(type_, program.types))
    if signs == {"+", "-"} or (ours and theirs and ours.isdisjoint(theirs)):
        written = sign if type_ == "any" else sign + program.writer.write(type_)
        raise BadEntry(f"no value has both this mode and the declared `{written}`")


def _functors(expanded: str | tuple[Term, ...]) -> set[object]:
    """What the terms of a type have at their top, with Python's own types for the numbers. Empty for `any`."""
    if isinstance(expanded, str):
        numbers: dict[str, set[object]] = {"any": set(), "float": {float}, "number": {int, float}}
        return numbers.get(expanded, {int})
    return {
        key_of(shape) if is_callable(shape) else shape if shape == NIL else int if isinstance(shape, int) else float
        for shape in expanded
    }
