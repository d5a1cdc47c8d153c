"""The classes into which SWI-Prolog's reader sorts the characters beyond ASCII, by their Unicode category.

One character stands in for each class, so that the lexer's patterns stay short: `süß ≤ 2` is lexed as `séé → 2`.
"""

import re
import unicodedata

LETTER, CAPITAL, MARK, DIGIT, SYMBOL, SOLO, BLANK, ILLEGAL = "é", "É", "\u0300", "\u0966", "→", "²", "\xa0", "\x80"
CONNECTOR = "\u203f"  # a symbol that may also go on a name
SYMBOLIC_LETTER = "\u2118"  # a letter that may also go on a symbol

_BEYOND_ASCII = re.compile(r"[^\0-\x7f]")


def stand_ins(text: str) -> str:
    """A text of the same length, with each character beyond ASCII replaced by the one for its class."""
    if text.isascii():
        return text
    classes = {character: _class_of(character) for character in set(text)}
    return _BEYOND_ASCII.sub(lambda found: classes[found[0]], text)


def _class_of(character: str) -> str:
    category = unicodedata.category(character)
    starts_name = category[0] == "L" or character.isidentifier()
    is_in_name = f"a{character}".isidentifier() and character != "·"
    if category[0] == "Z" or character == "\ufeff":  # the mark of a file that was joined on; see `misreading`
        return BLANK
    if category[0] in "PS":
        return SYMBOLIC_LETTER if starts_name else CONNECTOR if is_in_name else SYMBOL
    if category in ("Cc", "Cn", "Cs"):
        return ILLEGAL
    if starts_name:
        return CAPITAL if character.isupper() else LETTER
    return DIGIT if category == "Nd" else MARK if is_in_name else SOLO
