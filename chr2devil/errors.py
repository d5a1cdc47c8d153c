"""Places in source files, and the errors that point at them.

A `Diagnostic` prints as `prog.pl:2:5: syntax error`, and its `Span` holds the text to underline.
"""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from chr2devil.values import frozen


class Loss(Enum):
    """What becomes of a file's clauses where SWI-Prolog reads its bytes otherwise."""

    NONE = auto()
    SOME = auto()  # it loads another program
    ALL = auto()  # it loads no program


class Misreading(NamedTuple):
    offset: int
    message: str
    loss: Loss


@frozen(eq=False)
class Source:
    """The decoded text of a file, with Unix line ends.

    `returns` holds the line ends that were written otherwise, by offset. `encoding` is the one in which SWI-Prolog
    starts to read, by its name there.
    """

    path: str
    text: str = field(repr=False)
    returns: Mapping[int, str] = field(default_factory=dict, repr=False)
    encoding: str = "utf8"
    misreadings: tuple[Misreading, ...] = ()

    @property
    def notes(self) -> "tuple[Diagnostic, ...]":
        """A warning for each way in which SWI-Prolog reads the bytes otherwise."""
        return self._warnings(*Loss)

    def caveats(self, *, is_main: bool) -> "tuple[Diagnostic, ...]":
        """The notes that leave SWI-Prolog running another program. If it refuses the main file whole, it runs none."""
        return self._warnings(Loss.SOME) if is_main else self._warnings(Loss.SOME, Loss.ALL)

    def _warnings(self, *losses: Loss) -> "tuple[Diagnostic, ...]":
        return tuple(Diagnostic(Span.at(self, at), message) for at, message, loss in self.misreadings if loss in losses)

    def line_of(self, offset: int) -> int:
        return bisect_left(self._line_ends, offset) + 1

    @cached_property
    def _line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.text)]


@frozen
class Span:
    """A stretch of a source. `start` and `end` are offsets; lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @staticmethod
    def at(source: Source, start: int, end: int | None = None) -> "Span":
        return Span(source, start, start + 1 if end is None else end)

    @property
    def path(self) -> str:
        return self.source.path

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.line_of(self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def end_line(self) -> int:
        return self.source.line_of(self.end)

    def holds(self, inner: "Span") -> bool:
        return inner.source is self.source and self.start <= inner.start and inner.end <= self.end

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}"


@frozen
class Diagnostic:
    """One thing that is wrong with a file."""

    span: Span
    message: str

    @staticmethod
    def about(path: str, message: str) -> "Diagnostic":
        """A fault of the file as a whole."""
        return Diagnostic(Span(Source(path, ""), 0, 0), message)

    def __str__(self) -> str:
        return f"{self.span}: {self.message}"


class Error(Exception):
    """Anything that keeps chr2devil from doing what it was asked. The text is meant for the user."""


class InputError(Error):
    """A file cannot be used. `diagnostics` holds every fault that was found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__("\n".join(map(str, self.diagnostics)))
