"""Text for a terminal: colour, harmless characters, and source lines with their underlines."""

import os
from collections.abc import Sequence
from itertools import groupby
from typing import TextIO
from unicodedata import east_asian_width

from chr2devil.errors import Diagnostic, Span
from chr2devil.values import frozen

_CODES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33, "cyan": 36}
_WINDOW = 110
_MAX_LINES = 4


def printable(text: str) -> str:
    """Text from a file or a path, with nothing left in it that a terminal would act on."""
    return text if text.isprintable() else "".join([c if c.isprintable() else ascii(c)[1:-1] for c in text])


@frozen
class Style:
    colour: bool = False

    @staticmethod
    def of(stream: TextIO) -> "Style":
        return Style(stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb")

    def paint(self, text: str, *looks: str) -> str:
        text = printable(text)
        return (
            f"\x1b[{';'.join([str(_CODES[look]) for look in looks])}m{text}\x1b[0m" if self.colour and looks else text
        )

    def excerpt(self, span: Span, look: str) -> list[str]:
        """The lines of a span, each with the span's part of it underlined."""
        text, lines, start = span.source.text, [], span.start
        width = len(str(span.end_line))
        for number in range(span.line, min(span.end_line + 1, span.line + _MAX_LINES)):
            begin, end = text.rfind("\n", 0, start) + 1, len(text) if (stop := text.find("\n", start)) < 0 else stop
            shown = max(begin, start - _WINDOW // 2) if start - begin > _WINDOW else begin
            before, inside, after = [
                printable(part.replace("\t", "    "))
                for part in (
                    text[shown:start],
                    text[start : min(span.end, end)][:_WINDOW],
                    text[min(span.end, end) : end][:40],
                )
            ]
            indent = _width(before) + len(inside) - len(inside.lstrip())
            lines.append(f"  {self.paint(f'{number:>{width}} |', 'dim')} {before}{inside}{after}")
            if inside.strip() or number == span.line:
                carets = self.paint("^" * max(_width(inside.strip()), 1), look)
                lines.append(f"  {self.paint(' ' * width + ' |', 'dim')} {' ' * indent}{carets}")
            start = end + 1
        return lines if text else []

    def slice(self, whole: Span, guilty: Sequence[Span], end: int, look: str) -> list[str]:
        """A rule or a clause up to `end`, with the guilty goals underlined. What follows is dimmed, or left out."""
        text, width = whole.source.text, len(str(whole.end_line))
        is_cut = bool(text[end : whole.end].strip(" \t\n.)"))
        stop, start, rows = end if is_cut and not self.colour else whole.end, text.rfind("\n", 0, whole.start) + 1, []
        for number, line in enumerate(text[start:stop].split("\n"), whole.line):
            marks = [(max(span.start - start, 0), span.end - start) for span in guilty]
            marks = [(left, right) for left, right in marks if line[left : max(right, 0)].strip()]
            first = max(min([left for left, _ in marks], default=0) - _WINDOW // 2, 0) if len(line) > 2 * _WINDOW else 0
            cells = [(at, printable(character.replace("\t", "    "))) for at, character in enumerate(line)]
            cells = cells[first : first + 2 * _WINDOW]
            kept = "".join([cell for at, cell in cells if start + at < end or not is_cut])
            rest = "".join([cell for at, cell in cells if start + at >= end and is_cut])
            indent = len(line) - len(line.lstrip())
            carets = "".join(
                [
                    ("^" if at >= indent and any(left <= at < right for left, right in marks) else " ") * _width(cell)
                    for at, cell in cells
                ]
            )
            rest = ", ..." if is_cut and start + len(line) == stop == end else rest
            shown = [f"  {self.paint(f'{number:>{width}} |', 'dim')} {kept}{self.paint(rest, 'dim') if rest else ''}"]
            shown += [f"  {self.paint(' ' * width + ' |', 'dim')} {self.paint(carets.rstrip(), look)}"] if marks else []
            rows.append(shown)
            start += len(line) + 1
        if len(rows) > 2 * _MAX_LINES:
            gap = [f"  {self.paint(' ' * width + ' :', 'dim')}"]
            rows = [row if len(row) > 1 or not at else gap for at, row in enumerate(rows)]
        return [line for row, _ in groupby(rows) for line in row]

    def diagnostic(self, diagnostic: Diagnostic, level: str = "error") -> list[str]:
        look = "red" if level == "error" else "yellow"
        place, label = self.paint(f"{diagnostic.span}:", "bold"), self.paint(f"{level}:", "bold", look)
        title = f"{place} {label} {printable(diagnostic.message)}"
        return [title, *(self.excerpt(diagnostic.span, look) if diagnostic.span.end else [])]


def _width(text: str) -> int:
    return sum(1 + (east_asian_width(character) in "WF") for character in text)
