"""The values of number tokens and quoted tokens. A malformed one raises `ValueError` with the reason.

`0'a` is 97, `1_000` is 1000, and `'don''t'` is the text `don't`.
"""

import math
import re
from fractions import Fraction

from chr2devil.syntax.terms import Float, Number
from chr2devil.syntax.tokens import GROUP_SEPARATOR

_NAMED = dict(zip("abfnrtves\\'\"`", "\a\b\f\n\r\t\v\x1b \\'\"`", strict=True))
_ESCAPE = r"\\(?:x([0-9a-fA-F]+)\\?|([0-7]+)\\?|u([0-9a-fA-F]{4})|U([0-9a-fA-F]{8})|(c\s*|(?:\r\n?|\n)[^\S\n]*)|(.))"
_SPECIAL = {quote: re.compile(f"{_ESCAPE}|{quote}{quote}", re.DOTALL) for quote in "'\"`"}


def unquote(token: str, *, escapes: bool) -> str:
    """The text between the quotes. Without `escapes`, a backslash stands for itself."""
    if not escapes:
        return token[1:-1].replace(token[0] * 2, token[0])
    return _SPECIAL[token[0]].sub(_character, token[1:-1])


def _character(found: re.Match[str]) -> str:
    hexadecimal, octal, short, long, layout, named = found.groups()
    if layout is not None:
        return ""
    if named is not None:
        if named not in _NAMED:
            raise ValueError(f"unknown escape \\{named}")
        return _NAMED[named]
    if not (hexadecimal or octal or short or long):
        return found[0][0]
    code = int(octal, 8) if octal else int(hexadecimal or short or long, 16)
    if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise ValueError(f"{found[0][:12]} is not a Unicode character")
    return chr(code)


def number(token: str, most_digits: int, *, escapes: bool) -> Number:
    too_long = f"this number is longer than the limit of {most_digits:,} digits"
    if len(token) > most_digits:
        raise ValueError(too_long)
    if token.startswith("0'"):
        character = unquote(f"'{token[2:]}'", escapes=escapes)
        if len(character) != 1:
            raise ValueError("0' must be followed by one character")
        return ord(character)
    token = token if token.isdigit() else re.sub(f"{GROUP_SEPARATOR}| ", "", token).replace("/", "r")
    if "'" in token or token[:2] in ("0x", "0o", "0b"):
        base, _, digits = token.rpartition("'")
        if (value := int(digits, int(base or 0))) >= 10**most_digits:
            raise ValueError(too_long)
        return value
    if token.isdigit():
        return int(token)
    if "r" in token:
        top, bottom = map(int, token.split("r"))
        if bottom == 0:
            raise ValueError("a rational cannot have the denominator 0")
        return top // bottom if top % bottom == 0 else Fraction(top, bottom)
    if token.endswith(("Inf", "NaN")):
        if token.endswith("NaN") and float(token[:-3]) == 1:
            raise ValueError("not-a-number is written 1.5NaN")
        return Float(math.inf if token.endswith("Inf") else math.nan)
    if math.isinf(float(token)):
        raise ValueError("this float is too large")
    return Float(float(token))
