"""Where SWI-Prolog, in a UTF-8 locale, does not read a file as its author saw it, and what is lost by that.

A lone CR ends a line in an editor, but no `%` comment in SWI-Prolog. So `% base case<CR>p(0).<LF>` holds no clause.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from lark import Token

from chr2devil.errors import Loss, Misreading, Source
from chr2devil.syntax.tokens import script_line_end, tokenize

_UTF_8 = ("utf8", "UTF-8", "text")
_NAMES = {  # SWI-Prolog's names for the encodings in which it can go on reading what a codec wrote
    "utf-8": (*_UTF_8, "iso_latin_1", "ISO-8859-1", "octet", "ascii"),
    "utf-16-le": ("utf16le", "unicode_le", "UTF-16LE"),
    "utf-16-be": ("utf16be", "unicode_be", "UTF-16BE"),
}
_BAD_BYTE = re.compile("[\udc80-\udcff]")
# SWI-Prolog decodes a sequence that is longer than it need be, so one can spell the end of a comment or a quote.
_OVERLONG = re.compile("[\udcc0\udcc1][\udc80-\udcbf]|[\udce0\udcf0\udcf8\udcfc]\udc80")
_SPELLING = re.compile(r"codes?$|char|^sub_|_length$|concat|^split_|case_|_type$|^string_|^name$|sort$|^compare$|^@.")
_PRINTING = ("write", "writeln", "writeq", "print", "format")
_BEFORE_A_GOAL = (":-", ",", ";", "->", "|", "<=>", "==>")
_CAPTURING = ("with_output_to", "clause", "tell", "set_output")
_DECLARATION = re.compile(
    r":- (?:chr_(?:constraint|type|option) .*"
    r"|(?:module|encoding|op|use_module(?= \( library )) \((?:[^()]|\([^()]*\))*\) \.)"
)
_BROKEN_NAME = re.compile("[a-zA-Z][\udcc0-\udcff]|[\udcc0-\udcff][a-zA-Z]")  # an accented letter beside a plain one
_WIDE_BLANK = re.compile(r"(?![\0-\x7f])\s")


class Decoding(NamedTuple):
    """In `text`, a byte that is no UTF-8 is a lone surrogate."""

    text: str
    codec: str
    has_mark: bool = False

    @property
    def name(self) -> str:
        """SWI-Prolog's for the codec."""
        return _NAMES.get(self.codec, _UTF_8)[0]


class EncodingDirective(NamedTuple):
    name: str
    start: int
    end: int


def encoding_directives(text: str) -> list[EncodingDirective]:
    found, last = [], text.rfind("encoding")
    for sentence in _sentences(tokenize(text, script_line_end(text))) if last >= 0 else ():
        if _start(sentence[0]) > last:
            break
        match [token.strip("'") for token in sentence]:
            case [":-" | "?-", "encoding", "(", name, ")", "."] | [":-", "(", "encoding", "(", name, ")", ")", "."]:
                found.append(EncodingDirective(name, _start(sentence[0]), sentence[-1].end_pos or 0))
    return found


def misreadings(source: Source, decoding: Decoding, inherited: str | None) -> tuple[Misreading, ...]:
    """At most one of each kind, at the first place where it matters. An included file has an `inherited` encoding."""
    if decoding.codec not in _NAMES:
        return (Misreading(0, "SWI-Prolog cannot read UTF-32; save the file as UTF-8", Loss.ALL),)
    if inherited and inherited not in _NAMES[decoding.codec]:
        message = f"SWI-Prolog reads this file as `{inherited}`, like the one that includes it; save both as UTF-8"
        return (Misreading(0, message, Loss.ALL),)
    if decoding.codec != "utf-8" and not (decoding.has_mark or inherited):
        return (
            Misreading(0, "SWI-Prolog reads UTF-16 only after a byte-order mark; save the file as UTF-8", Loss.ALL),
        )
    text = _Text(source.text)
    return (
        *_script_line(text),
        *_lone_returns(text, sorted(at for at, written in source.returns.items() if written == "\r")),
        *_bad_bytes(text),
        *_declarations(text, decoding, inherited),
        *_strays(text),
    )


def _start(token: Token) -> int:
    return token.start_pos or 0


def _sentences(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    sentence = []
    for token in tokens:
        sentence.append(token)
        if token.type == "END":
            yield sentence
            sentence = []


class _Text:
    """A text, with its tokens once they are needed. For most files they never are."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def tokens(self) -> list[Token]:
        lettered = _BAD_BYTE.sub("x", self.text).removesuffix("\x1a")
        return list(tokenize(lettered, script_line_end(lettered)))

    def token_at(self, offset: int) -> Token | None:
        """None in layout and comments."""
        after = bisect_right(self.tokens, offset, key=_start)
        return self.tokens[after - 1] if after and offset < (self.tokens[after - 1].end_pos or 0) else None

    def tokens_between(self, start: int, end: int) -> list[Token]:
        return self.tokens[bisect_right(self.tokens, start, key=_start) : bisect_right(self.tokens, end, key=_start)]

    def printed(self) -> set[int]:
        """Where the texts start that are only written out, as in `write('Grüße')`."""
        if any(token in _CAPTURING for token in self.tokens):
            return set()
        return {
            _start(text)
            for before, name, opener, text in zip(*[self.tokens[at:] for at in range(4)], strict=False)
            if before in _BEFORE_A_GOAL and name in _PRINTING and opener == "("
        }

    def loss(self, damaged: Iterable[Token]) -> Loss:
        """If the sentences that hold these tokens are not read."""
        if not (starts := set(map(_start, damaged))):
            return Loss.NONE
        kept = [sentence for sentence in _sentences(self.tokens) if starts.isdisjoint(map(_start, sentence))]
        return Loss.ALL if _only_declare(kept) else Loss.SOME


def _only_declare(sentences: Iterable[Sequence[Token]]) -> bool:
    return all(_DECLARATION.fullmatch(" ".join(sentence)) for sentence in sentences)


def _script_line(text: _Text) -> Iterator[Misreading]:
    if text.text.startswith("#") and not text.text.startswith("#!"):
        yield Misreading(0, "this line is skipped, as SWI-Prolog skips any first line that begins with `#`", Loss.NONE)


def _lone_returns(text: _Text, returns: Sequence[int]) -> Iterator[Misreading]:
    if not returns:
        return
    lone = set(returns)
    written = "".join(["\r" if at in lone else character for at, character in enumerate(text.text)])
    theirs = _Text(written).tokens
    places = [{(_start(token), token.end_pos) for token in tokens} for tokens in (text.tokens, theirs)]
    if differing := places[0] ^ places[1]:
        at = returns[max(bisect_right(returns, min(start for start, _ in differing)) - 1, 0)]
        message = "a lone CR does not end a comment in SWI-Prolog, which misses the code after it; end lines with LF"
        yield Misreading(at, message, Loss.ALL if _only_declare(_sentences(theirs)) else Loss.SOME)
    else:
        yield Misreading(returns[0], "SWI-Prolog does not take a lone CR for the end of a line", Loss.NONE)


def _bad_bytes(text: _Text) -> Iterator[Misreading]:
    message = "this byte is not UTF-8; it is taken as cp1252, but SWI-Prolog needs `:- encoding(iso_latin_1).` first"
    if found := _OVERLONG.search(text.text):
        yield Misreading(found.start(), message, Loss.SOME)
    else:
        yield from _garbled(text, _BAD_BYTE, message)


def _garbled(text: _Text, characters: re.Pattern[str], message: str) -> Iterator[Misreading]:
    """For characters that SWI-Prolog takes for others. That renames a quoted name, and may break a bare one.

    A byte that is no UTF-8 becomes a symbol, which is a syntax error beside a letter unless it is made an operator.
    """
    places = [(found.start(), text.token_at(found.start())) for found in characters.finditer(text.text)]
    in_code = [(at, token) for at, token in places if token is not None]
    if bare := [(at, token) for at, token in in_code if token.type != "QUOTED"]:
        broken = [token for _, token in bare if _BROKEN_NAME.search(text.text, _start(token), token.end_pos or 0)]
        yield Misreading(bare[0][0], message, text.loss(broken) if broken and "op" not in text.tokens else Loss.SOME)
    elif in_code:
        printed = text.printed()
        data = [token for _, token in in_code if _start(token) not in printed]
        is_renaming = not data or _is_renaming(text, data, characters)
        yield Misreading(in_code[0][0], message, Loss.NONE if is_renaming else Loss.SOME)
    elif places:
        yield Misreading(places[0][0], message, Loss.NONE)


def _is_renaming(text: _Text, quoted: Sequence[Token], characters: re.Pattern[str]) -> bool:
    """Whether the quoted texts stay apart, have no second spelling, and are not looked into by the program."""
    written = {text.text[_start(token) : token.end_pos] for token in quoted}
    garbled = {re.sub(f"{characters.pattern}+", "\ufffd", spelling) for spelling in written}
    if len(garbled) < len(written) or any(spelling[0] == "`" for spelling in written):
        return False
    if not all(characters.sub("", text.text[_start(token) : token.end_pos]).isascii() for token in text.tokens):
        return False
    return not any(
        re.search(r"\\[xuU0-7]", token) if token.type == "QUOTED" else _SPELLING.search(token) for token in text.tokens
    )


def _declarations(text: _Text, decoding: Decoding, inherited: str | None) -> Iterator[Misreading]:
    directives = encoding_directives(_BAD_BYTE.sub("x", text.text))
    if inherited and not text.text[: directives[0].start if directives else None].isascii():
        directives.insert(0, EncodingDirective(inherited, 0, 0))
    for name, start, end in directives:
        rest = text.text[end:]
        if name not in _NAMES[decoding.codec]:
            message = f"SWI-Prolog cannot read this file as `{name}`, and loads nothing after this directive"
            yield Misreading(start, message, text.loss(text.tokens_between(end, len(text.text))))
            return
        if name == "text" and _BAD_BYTE.search(rest):
            yield Misreading(start, "under `text`, SWI-Prolog stops reading at a byte that is not UTF-8", Loss.SOME)
        if decoding.codec != "utf-8" or name in _UTF_8 or rest.isascii():
            continue
        if decoding.has_mark:
            message = f"the byte-order mark says UTF-8, but SWI-Prolog reads this as `{name}`, as a directive says"
            if blank := _WIDE_BLANK.search(text.text, end):
                yield Misreading(blank.start(), message, Loss.SOME)
            else:
                yield from _garbled(text, re.compile(r"[^\0-\x7f]"), message)
        elif re.search(r":-\s*if\b", text.text[:start]):
            yield Misreading(start, "whether this directive is obeyed may hang on an `:- if`; put it first", Loss.SOME)
        elif _is_utf_8(rest):
            yield Misreading(start, f"the file is read as `{name}`, but looks like UTF-8", Loss.NONE)
        else:
            continue
        return


def _is_utf_8(text: str) -> bool:
    try:
        text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return False
    return True


def _strays(text: _Text) -> Iterator[Misreading]:
    """What joining files leaves inside one, and what DOS leaves at the end."""
    marks = [found.start() for found in re.finditer("\ufeff", text.text)]
    if marks:
        lettered = _Text(text.text.replace("\ufeff", "x"))
        if damaged := [at for at in marks if (token := lettered.token_at(at)) and token.type != "QUOTED"]:
            message = "SWI-Prolog refuses the clause at a byte-order mark that does not start the file"
            yield Misreading(damaged[0], message, Loss.SOME)
    if text.text.endswith("\x1a"):
        last = text.tokens[-1:] if text.text.endswith(".\x1a") else []
        yield Misreading(len(text.text) - 1, "SWI-Prolog takes this Ctrl-Z for a syntax error", text.loss(last))
