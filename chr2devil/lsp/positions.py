"""Between offsets in a source and the editor's positions, which count in UTF-16 unless it has asked otherwise.

After `'😀'`, the offset 3 is the character 4.
"""

from lsprotocol.types import Location, Position, Range, TextEdit
from pygls.uris import from_fs_path
from pygls.workspace import PositionCodec

from chr2devil.errors import Source, Span
from chr2devil.syntax.edits import as_written


class Positions:
    def __init__(self, codec: PositionCodec) -> None:
        self._codec = codec

    def position(self, source: Source, offset: int) -> Position:
        start = source.text.rfind("\n", 0, offset) + 1
        return Position(source.line_of(offset) - 1, self._codec.client_num_units(source.text[start:offset]))

    def range(self, span: Span) -> Range:
        return Range(self.position(span.source, span.start), self.position(span.source, span.end))

    def location(self, span: Span) -> Location:
        return Location(from_fs_path(span.path) or span.path, self.range(span))

    def offset(self, source: Source, position: Position) -> int:
        lines = source.text.split("\n")
        start, units = sum(len(line) + 1 for line in lines[: position.line]), 0
        for character in "".join(lines[position.line : position.line + 1]):
            units += self._codec.client_num_units(character)
            start += units <= position.character
        return start

    def edit(self, old: Source, new: Source) -> TextEdit:
        """The one stretch in which two texts differ."""
        start, shortest = 0, min(len(old.text), len(new.text))
        while start < shortest and old.text[start] == new.text[start]:
            start += 1
        same = 0
        while same < shortest - start and old.text[-1 - same] == new.text[-1 - same]:
            same += 1
        return TextEdit(
            self.range(Span(old, start, len(old.text) - same)), as_written(new, start, len(new.text) - same)
        )
