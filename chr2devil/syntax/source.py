"""From the bytes of a file to its text, whichever way an editor saved it.

A byte-order mark or `:- encoding(iso_latin_1).` decides. Otherwise it is UTF-8 if it can be, and else cp1252.
"""

import codecs
import os
import re
import stat

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.limits import Limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(rb"^[ \t]*:-\s*encoding\(\s*'?([\w-]+)'?\s*\)\s*\.", re.MULTILINE)
_LATIN_1 = (b"iso_latin_1", b"octet", b"ISO-8859-1", b"iso-8859-1")
# The five bytes that cp1252 leaves out keep their Latin-1 meaning, as on Windows.
_CP1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def read_source(path: str, limits: Limits) -> Source:
    """Read and decode a file, or raise `InputError`."""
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
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        before = Source(path, data[: error.start].decode(error.encoding, "replace"))
        message = f"these bytes are not {error.encoding}, which the start of the file announces"
        raise InputError([Diagnostic(Span.at(before, len(before.text)), message)]) from None
    if "\0" in text:
        raise InputError([Diagnostic.about(path, "this is a binary file, not Prolog text")])
    return Source(path, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a"))


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    start = data[:64]
    if len(data) % 2 == 0 and start:
        for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if start[zeros::2].count(0) > len(start) // 4 and 0 not in start[letters::2]:
                return data.decode(encoding)
    declared = _DECLARATION.search(data)
    if declared and declared[1] in _LATIN_1:
        return data.decode("latin-1")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1").translate(_CP1252)
