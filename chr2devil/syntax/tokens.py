"""Prolog's tokens, on lark's lexer.

Operators change while a file is read, so no fixed grammar parses Prolog: lark finds the tokens and `reader` applies
operator precedence to them.
"""

import re
from collections.abc import Iterator
from functools import cache

from lark import Token
from lark.common import LexerConf
from lark.lexer import BasicLexer, LexerState, PatternRE, TerminalDef
from lark.utils import TextSlice

_LETTER = r"[\w\u0300-\u036f]"
_SYMBOL = r"(?:[-+*\/\\^<>=~:.?@#&$]|[^\x00-\xa0\w\s\u0300-\u036f\ufeff])"
_ESCAPE = r"\\(?:x[0-9a-fA-F]+\\?|[0-7]+\\?|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[\s\S])"
_DIGITS = r"[0-9]+(?:_\s*[0-9]+| [0-9]+)*"
_RADIX = "|".join(
    f"{base}'[0-{min(base, 10) - 1}{f'a-{chr(86 + base)}A-{chr(54 + base)}' if base > 10 else ''}]+"
    for base in range(2, 37)
)
_NUMBER = "|".join(
    (
        rf"0'(?:{_ESCAPE}|''|[^\\])",
        r"0x[0-9a-fA-F]+(?:_[0-9a-fA-F]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*",
        _RADIX,
        r"[0-9]+\.[0-9]+(?:Inf|NaN|[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+",
        rf"{_DIGITS}(?:r{_DIGITS})?",
    )
)
_QUOTED = "|".join(rf"{quote}(?:[^{quote}\\]++|{_ESCAPE}|{quote}{quote})*+{quote}" for quote in "'\"`")

# In order of precedence. A comment with another inside it is left to `_comment_end`.
_TERMINALS = {
    "LAYOUT": r"[\s\ufeff]+|%.*|\/\*(?:[^*\/]++|\*(?!\/)|\/(?!\*))*+\*\/",
    "PUNCTUATION": r"[(),\[\]{}|]",
    "NUMBER": rf"(?=[0-9])(?:{_NUMBER})",
    "WORD": f"{_LETTER}+",
    "END": r"\.(?=[\s%]|\Z)",
    "COMMENT": r"\/\*",
    "SYMBOL": f"{_SYMBOL}+|[!;]",
    "QUOTED": _QUOTED,
    "STRAY": r"[\s\S]",
}
_COMMENT_MARK = re.compile(r"/(?=\*)|\*(?=/)")


@cache
def _lexer() -> BasicLexer:
    """Made from the patterns themselves: reading them as a grammar would take longer than reading most programs."""
    terminals = [TerminalDef(name, PatternRE(text), -rank) for rank, (name, text) in enumerate(_TERMINALS.items())]
    return BasicLexer(LexerConf(terminals, re, ignore=["LAYOUT"], skip_validation=True))


def tokenize(text: str) -> Iterator[Token]:
    """The tokens of a text. A `COMMENT` token opens a comment that never closes, and is the last."""
    position = len(text.partition("\n")[0]) if text.startswith("#!") else 0
    while position < len(text):
        for token in _lexer().lex(LexerState(TextSlice(text, position, len(text))), None):
            if token.type == "COMMENT":
                position = _comment_end(text, token.start_pos or 0)
                if position < 0:
                    yield token
                    return
                break
            yield token
        else:
            return


def _comment_end(text: str, start: int) -> int:
    """Where the comment that opens at `start` ends, or -1. SWI-Prolog's comments nest."""
    depth = 1
    for mark in _COMMENT_MARK.finditer(text, start + 2):
        depth += 1 if mark[0] == "/" else -1
        if depth == 0:
            return mark.start() + 2
    return -1
