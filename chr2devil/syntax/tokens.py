"""Prolog's tokens, on lark's lexer.

Operators change while a file is read, so no fixed grammar parses Prolog: lark finds the tokens and `reader` applies
operator precedence to them.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from lark import Token
from lark.common import LexerConf
from lark.lexer import BasicLexer, LexerState, PatternRE, TerminalDef
from lark.utils import TextSlice

from chr2devil.syntax import characters as classes


class Lexis(NamedTuple):
    """What the flags change about where a token ends."""

    escapes: bool = True
    natural_rationals: bool = False
    dots_in_atoms: bool = False
    back_quote_is_symbol: bool = False
    comments_nest: bool = True

    @staticmethod
    def of(flags: Mapping[str, str]) -> "Lexis":
        return Lexis(
            flags["character_escapes"] == "true",
            flags["rational_syntax"] == "natural",
            flags["allow_dot_in_atom"] == "true",
            flags["back_quotes"] == "symbol_char",
            flags["iso"] == "false",
        )


_USUAL = Lexis()
_BLANK = rf"[ \t-\r{classes.BLANK}]"
_SMALL, _CAPITAL = f"a-z{classes.LETTER}{classes.SYMBOLIC_LETTER}", f"A-Z_{classes.CAPITAL}"
_LETTER = f"[{_SMALL}{_CAPITAL}0-9{classes.MARK}{classes.DIGIT}{classes.CONNECTOR}]"
_SYMBOLS = rf"-+*\/\\^<>=~:.?@#&${classes.SYMBOL}{classes.CONNECTOR}{classes.SYMBOLIC_LETTER}"
_ESCAPE = r"\\(?:x[0-9a-fA-F]+\\?|[0-7]+\\?|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[\s\S])"
_PLAIN_COMMENT = r"%.*+|\/\*(?:[^*\/]++|\*(?!\/)|\/(?!\*))*+\*\/"  # with no other inside it
_COMMENT_MARK = re.compile(r"/(?=\*)|\*(?=/)")
GROUP_SEPARATOR = rf"_(?:\s|{_PLAIN_COMMENT})*+"  # between the digits of an integer; up to base 10, a space is one too


def _digits(base: int) -> str:
    digit = f"[0-{min(base, 10) - 1}{f'a-{chr(86 + base)}A-{chr(54 + base)}' if base > 10 else ''}]"
    return f"{digit}+(?:(?:{GROUP_SEPARATOR}{'| ' if base <= 10 else ''}){digit}+)*"


def _number(lexis: Lexis, bases: frozenset[int]) -> str:
    return "|".join(
        (
            rf"0'(?:{_ESCAPE}|''|[^\\])" if lexis.escapes else r"0'(?:''|[\s\S])",
            f"0x{_digits(16)}|0o{_digits(8)}|0b{_digits(2)}",
            *[f"{'0?' if base < 10 else ''}{base}'{_digits(base)}" for base in sorted(bases)],
            r"[0-9]+\.[0-9]+(?:Inf|NaN|[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+",
            f"{_digits(10)}(?:{'[r/]' if lexis.natural_rationals else 'r'}{_digits(10)})?",
        )
    )


def _terminals(lexis: Lexis, bases: frozenset[int]) -> dict[str, str]:
    """In order of precedence. A comment with another inside it is left to `_comment_end`."""
    quotes, symbols = ("'\"", f"{_SYMBOLS}`") if lexis.back_quote_is_symbol else ("'\"`", _SYMBOLS)
    inside = rf"[^Q\\]++|{_ESCAPE}" if lexis.escapes else "[^Q]++"
    dotted = rf"[{_SMALL}](?:\.?{_LETTER})*|" if lexis.dots_in_atoms else ""
    return {
        "LAYOUT": f"{_BLANK}+|{_PLAIN_COMMENT}",
        "PUNCTUATION": r"[(),\[\]{}|]",
        "NUMBER": rf"(?=[0-9])(?:{_number(lexis, bases)})|{classes.DIGIT}+(?:\.{classes.DIGIT}+)?",
        "WORD": f"{dotted}[{_SMALL}{_CAPITAL}]{_LETTER}*",
        "END": rf"\.(?={_BLANK}|%|\Z)",
        "COMMENT": r"\/\*",
        "SYMBOL": f"[{symbols}]+|[!;{classes.SOLO}{classes.MARK}]",
        "QUOTED": "|".join(f"Q(?:{inside}|QQ)*+Q".replace("Q", quote) for quote in quotes),
        "STRAY": r"[\s\S]",
    }


@cache
def _lexer(lexis: Lexis, bases: frozenset[int]) -> BasicLexer:
    """Made from the patterns themselves: reading them as a grammar would take longer than reading most programs."""
    patterns = _terminals(lexis, bases).items()
    terminals = [TerminalDef(name, PatternRE(text), -rank) for rank, (name, text) in enumerate(patterns)]
    return BasicLexer(LexerConf(terminals, re, ignore=["LAYOUT"], skip_validation=True))


def _bases(text: str) -> frozenset[int]:
    """Those that a number such as `16'ff` may have here. Patterns for all would be slow to compile."""
    written = {int(digits) for digits in re.findall(r"([1-9][0-9]?)'", text)} if "'" in text else set()
    return frozenset(base for base in written if 2 <= base <= 36)


def script_line_end(text: str) -> int:
    """Where reading starts in a file. A first line that begins with `#`, as `#!/usr/bin/env swipl` does, is skipped."""
    return len(text.partition("\n")[0]) if text.startswith("#") else 0


def tokenize(text: str, position: int = 0, lexis: Lexis = _USUAL) -> Iterator[Token]:
    """The tokens of a text from a position on. A `COMMENT` token opens a comment that never closes, and is the last."""
    lexer, lexed = _lexer(lexis, _bases(text)), classes.stand_ins(text)
    while position < len(text):
        for token in lexer.lex(LexerState(TextSlice(lexed, position, len(text))), None):
            if token.type == "COMMENT":
                position = _comment_end(text, token.start_pos or 0, lexis)
                if position < 0:
                    yield token
                    return
                break
            yield token if token.isascii() else token.update(value=text[token.start_pos : token.end_pos])
        else:
            return


def _comment_end(text: str, start: int, lexis: Lexis) -> int:
    """Where the comment that opens at `start` ends, or -1. SWI-Prolog's comments nest, except under `iso`."""
    depth = 1
    for mark in _COMMENT_MARK.finditer(text, start + 2):
        depth += int(lexis.comments_nest) if mark[0] == "/" else -1
        if depth == 0:
            return mark.start() + 2
    return -1
