"""Changes to the text of a source that keep its line ends and its encoding.

`Edit(7, 7, "N > 0, ")` puts a guard in at offset 7, and leaves every other byte as it was.
"""

import codecs
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from chr2devil.errors import Source
from chr2devil.syntax.source import with_unix_line_ends

_CODECS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    *[(b"", name) for name in ("utf-8", "cp1252", "latin-1", "utf-16-le", "utf-16-be")],
)


class Edit(NamedTuple):
    """By offsets into the text with Unix line ends."""

    start: int
    end: int
    text: str


def as_written(source: Source, start: int = 0, end: int | None = None) -> str:
    """With its own line ends."""
    part = source.text[start:end]
    return "".join([source.returns.get(at, found) for at, found in enumerate(part, start)]) if source.returns else part


def edited(source: Source, edits: Iterable[Edit]) -> Source:
    """The edits do not overlap. A new line ends as the line before it does."""
    parts, position = [], 0
    for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
        nearest = max(source.text.rfind("\n", 0, start), source.text.find("\n"))
        parts += [as_written(source, position, start), text.replace("\n", source.returns.get(nearest, "\n"))]
        position = end
    found = with_unix_line_ends(source.path, "".join([*parts, as_written(source, position)]))
    return replace(source, text=found.text, returns=found.returns)


def encoded_like(data: bytes, old: Source, new: Source) -> bytes | None:
    """The new text in the encoding in which `data` spells the old one. None if it does so in none."""
    for mark, codec in _CODECS:
        for end in ("", "\x1a"):
            try:
                if data == mark + (as_written(old) + end).encode(codec):
                    return mark + (as_written(new) + end).encode(codec)
            except UnicodeEncodeError:
                break
    return None
