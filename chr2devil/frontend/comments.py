"""What the comments of a file say about calling it: example queries, and the mode lines of PlDoc.

    %! route(+From:atom, -Path:list) is nondet.
    %  ?- route(a, Path).

gives the modes `route(+, -)` and one example. Comments are prose, so whatever cannot be read is passed over.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from chr2devil.errors import InputError, Source
from chr2devil.ir.entries import ANYTHING, FRESH, GROUND, ArgumentMode
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Key, Term, Var, is_callable, variables
from chr2devil.syntax.tokens import tokenize

_MARGIN = re.compile(r"^[ \t]*(?:%+[!@]?|/\*+|\*+(?!/))?(?:[ \t]*%+)*|\*+/", re.MULTILINE)
_PROMPT = re.compile(r"(?<![^\s:(`'\"|])\?-")
_FULL_STOP = re.compile(r"(?<![.=])\.(?=[\s%`]|\Z)")
_EXAMPLE_LENGTH = 4_000  # characters
_ENDINGS = 4  # full stops that are tried as the end of an example, since one may stand between quotes

_MODE_LINE = re.compile(r"^[ \t]*(?:\w+:)?([a-z]\w*)\(", re.MULTILINE)
_MODE_DIRECTIVE = re.compile(r"^:-\s*mode\b([^.]*)\.", re.MULTILINE)
_MODED_GOAL = re.compile(r"\b([a-z]\w*)\(")
_ARGUMENT = re.compile(r"(\+\+|--|[-+?:@!])?\s*(?:([A-Z_]\w*)(?:\s*:\s*(.+))?|([a-z].*))?", re.DOTALL)
_LIST = re.compile(r"(?:list|proper_list)(?:\((.*)\))?", re.DOTALL)
_TYPES = {
    **dict.fromkeys(("int", "integer", "between", "negative_integer"), ArgumentMode("+", "int")),
    **dict.fromkeys(("natural", "nonneg", "positive_integer"), ArgumentMode("+", "natural")),
    **dict.fromkeys(("atom", "atomic", "boolean", "bool", "char", "ground", "oneof", "string", "text"), GROUND),
    "float": ArgumentMode("+", "float"),
    "number": ArgumentMode("+", "number"),
    "codes": ArgumentMode("+", "int", 1),
    "chars": ArgumentMode("+", "any", 1),
}


class ShownQuery(NamedTuple):
    """`placeholders` stand for any value, as `N` does in "?- board(N). solves a board of size N"."""

    goal: Term
    placeholders: frozenset[Var]


class ModeLine(NamedTuple):
    """`signs` are as written. A bare `+` asks only for a bound term, so its mode here is `?`."""

    key: Key
    modes: tuple[ArgumentMode, ...]
    signs: tuple[str, ...]


def comments(source: Source) -> list[str]:
    """The text of each run of comments, without the marks at the starts of its lines."""
    text, gaps, end = source.text, [], 0
    for token in tokenize(text):
        gaps.append(text[end : token.start_pos])
        end = token.end_pos or end
    return [_MARGIN.sub("", gap) for gap in (*gaps, text[end:]) if gap and not gap.isspace()]


def shown_queries(comment: str, syntax: Syntax) -> Iterator[ShownQuery]:
    for prompt in _PROMPT.finditer(comment):
        text = _PROMPT.split(comment[prompt.end() : prompt.end() + _EXAMPLE_LENGTH], maxsplit=1)[0]
        ends = [stop.start() for stop in _FULL_STOP.finditer(text)][:_ENDINGS]
        for end in (*ends, len(text.partition("\n")[0])):
            with suppress(InputError):
                if is_callable(goal := read_term(text[:end], syntax, "example")):
                    prose = text[end:].partition("\n")[0]
                    yield ShownQuery(goal, frozenset(var for var in variables(goal) if _is_discussed(var, prose)))
                break


def _is_discussed(var: Var, prose: str) -> bool:
    """Whether the words after an example name the variable, other than to give the answer."""
    name = rf"(?<!\w){re.escape(var.name)}(?!\w)"
    return var.name != "_" and bool(re.search(name, prose)) and not re.search(rf"{name}\s*(?:=|is\b)", prose)


def mode_lines(comment: str) -> Iterator[ModeLine]:
    return filter(None, (_mode_line(start) for start in _MODE_LINE.finditer(comment)))


def mode_directives(source: Source) -> Iterator[ModeLine]:
    """`:- mode(len(+, -)).` has no effect in SWI-Prolog, and says as much as a comment."""
    for directive in _MODE_DIRECTIVE.finditer(source.text):
        yield from filter(None, map(_mode_line, _MODED_GOAL.finditer(directive[1])))


def _mode_line(start: re.Match[str]) -> ModeLine | None:
    args, rest = _arguments(start.string[start.end() : start.end() + _EXAMPLE_LENGTH])
    parts = [found for arg in args if (found := _ARGUMENT.fullmatch(arg.strip()))]
    if len(parts) < len(args) or not any(part[1] for part in parts) or re.match(r"\s*(?::-|-->|<=>|==>|,)", rest):
        return None
    signs = [part[1] or "" for part in parts]
    modes = [_mode(sign, part[3] or part[4] or "") for sign, part in zip(signs, parts, strict=True)]
    if rest.startswith("//"):
        signs, modes = [*signs, "", ""], [*modes, ANYTHING, ANYTHING]
    return ModeLine(Key(start[1], len(modes)), tuple(modes), tuple(signs))


def _arguments(text: str) -> tuple[list[str], str]:
    """Those up to the closing bracket, and the text after it."""
    args, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        if depth == 0 and mark[0] in ",)":
            args.append(text[start : mark.start()])
            start = mark.end()
            if mark[0] == ")":
                return args, text[start:]
        else:
            depth += (mark[0] in "([") - (mark[0] in ")]")
    return [], ""


def _mode(sign: str, type_: str) -> ArgumentMode:
    if sign in ("-", "--"):
        return FRESH
    if sign not in ("+", "++"):
        return ANYTHING
    lists = 0
    while found := _LIST.fullmatch(type_.strip()):
        lists, type_ = lists + 1, found[1] or ""
    item = _TYPES.get(type_.partition("(")[0].strip(), GROUND if sign == "++" else ANYTHING)
    return ArgumentMode(item.sign, item.type_, item.lists + lists)
