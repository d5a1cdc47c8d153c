"""From the bytes of a file to its text, whichever way an editor saved it.

A byte-order mark decides, and `:- encoding(iso_latin_1).` does from there on. Otherwise it is UTF-8, in which a byte
that does not fit is taken as cp1252. Where SWI-Prolog is less forgiving, the `Source` says so in its `misreadings`.
"""

import codecs
import os
import re
import stat
from dataclasses import replace

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.limits import Limits
from chr2devil.syntax.misreading import Decoding, encoding_directives, misreadings
from chr2devil.syntax.tokens import tokenize

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ONE_BYTE = ("iso_latin_1", "octet", "ascii", "ISO-8859-1", "iso-8859-1")
# From the surrogates that stand for bytes. The five that cp1252 leaves out keep their Latin-1 meaning, as on Windows.
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}


def read_source(path: str, limits: Limits, encoding: str | None = None) -> Source:
    """Read and decode a file, or raise `InputError`. An included file starts in the `encoding` of its includer."""
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise InputError([Diagnostic.about(path, "this is a folder; name a file in it")])
        with open(path, "rb") as file:
            data = file.read(limits.file_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError([Diagnostic.about(path, f"cannot read the file: {reason}")]) from None
    if len(data) > limits.file_bytes:
        raise InputError([Diagnostic.about(path, f"the file is larger than the limit of {limits.file_bytes >> 20} MB")])
    decoding = _decode(path, data, encoding or "utf8")
    source = with_unix_line_ends(path, decoding.text)
    if "\0" in source.text and _is_binary(source.text):
        raise InputError([Diagnostic.about(path, "this is a binary file, not Prolog text")])
    found = misreadings(source, decoding, encoding)
    text = source.text.translate(_CP1252).removesuffix("\x1a")
    return replace(source, text=text, encoding=encoding or decoding.name, misreadings=found)


def encoding_at(place: Span) -> str:
    """The one in which SWI-Prolog is reading there."""
    directives = encoding_directives(place.source.text[: place.start])
    return directives[-1].name if directives else place.source.encoding


def _is_binary(text: str) -> bool:
    """SWI-Prolog allows a NUL in comments and between quotes."""
    return any(token.type in ("STRAY", "COMMENT") for token in tokenize(text))


def with_unix_line_ends(path: str, text: str) -> Source:
    returns, dropped = {}, 0
    for found in re.finditer("\r\n?", text):
        returns[found.start() - dropped] = found[0]
        dropped += len(found[0]) - 1
    return Source(path, text.replace("\r\n", "\n").replace("\r", "\n"), returns)


def _decode(path: str, data: bytes, encoding: str) -> Decoding:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return Decoding(_strictly(path, data[len(mark) :], codec), codec, has_mark=True)
    start = data[:64]
    if len(data) % 2 == 0 and start:
        for zeros, letters, codec in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if start[zeros::2].count(0) > len(start) // 4 and 0 not in start[letters::2]:
                return Decoding(_strictly(path, data, codec), codec)
    parts, position = [], 0
    for directive in encoding_directives(_one_byte_each(data)) if b"encoding" in data else ():
        parts.append(_leniently(data[position : directive.end], encoding))
        position, encoding = directive.end, directive.name
    return Decoding("".join([*parts, _leniently(data[position:], encoding)]), "utf-8")


def _one_byte_each(data: bytes) -> str:
    """Enough of the text to find its directives at their offsets in the bytes."""
    return re.sub(rb"[\x80-\xff]", b"x", re.sub(rb"\r(?!\n)", b"\n", data)).decode("ascii")


def _leniently(data: bytes, encoding: str) -> str:
    return data.decode("latin-1") if encoding in _ONE_BYTE else data.decode("utf-8", "surrogateescape")


def _strictly(path: str, data: bytes, codec: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        before = with_unix_line_ends(path, data[: error.start].decode(codec))
        message = f"these bytes are not {codec}, which the start of the file announces"
        raise InputError([Diagnostic(Span.at(before, len(before.text)), message)]) from None
