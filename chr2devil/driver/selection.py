"""Which files count as CHR programs, in a folder and under `--only-chr`.

`main.pl` with `:- include(rules).` is one, though it shows no CHR. `rules.pl` is then a fragment, and is not.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from chr2devil.errors import InputError, Source
from chr2devil.frontend.loader import declares_chr, included_sources, load_source, may_hold_chr
from chr2devil.frontend.locate import EXTENSIONS, LOADERS
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, Limits, OutOfTime
from chr2devil.syntax.source import read_source

_INCLUDES = re.compile(r"\binclude'?\(")
_LOADS = re.compile(rf"\b(?:include|{'|'.join(LOADERS)})\b(?!\(library\()|[:?]-\s*\[")
_DECLARATION = re.compile(rb"chr_constraint|library\(\s*chr\s*\)")
_BLOCK, _OVERLAP = 2**20, 256  # bytes
_UNREADABLE = (InputError, OutOfTime, MemoryError, RecursionError)


class Task(NamedTuple):
    path: str
    only_chr: bool  # it is passed over if it is no CHR program
    is_named: bool


def may_be_chr(source: Source) -> bool:
    """A quick test, which spares most other files a load."""
    return may_hold_chr(source) or _LOADS.search(source.text) is not None


def is_chr(program: Program, others: Collection[str]) -> bool:
    """Whether it has CHR, or loads some that is not judged elsewhere. `others` are the real paths that are checked.

    A module that is checked speaks for itself, and so does a file whose comments say how to check it.
    """
    if program.own_rules or program.own_constraints:
        return True
    annotated = {rule.span.path for rule in program.rules if "chr2devil:" in rule.span.source.text}
    return any(
        path not in annotated and not (is_module and os.path.realpath(path) in others)
        for path, is_module in program.loaded_chr.items()
    )


def is_broken_chr(path: str, source: Source | None, limits: Limits) -> bool:
    """Whether a file with errors is meant as CHR. There is no `source` if its bytes were refused."""
    if source is None:
        return _bytes_declare_chr(path)
    return declares_chr(source) or any(map(declares_chr, _included(source, limits)))


def _bytes_declare_chr(path: str) -> bool:
    """True also if they cannot be read."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                text = b""
                for block in iter(partial(file.read, _BLOCK), b""):
                    text = text[-_OVERLAP:] + block.replace(b"\0", b"")  # as in UTF-16
                    if _DECLARATION.search(text):
                        return True
            return False
    return True


def _included(source: Source, limits: Limits) -> list[Source]:
    return included_sources(source, Budget(limits)) if _INCLUDES.search(source.text) else []


def without_fragments(tasks: Sequence[Task], limits: Limits) -> list[Task]:
    """A fragment gives way to the programs that include it. For a named one, they are also looked for nearby."""
    if not any(task.only_chr for task in tasks):
        return list(tasks)
    parts = cache(partial(_parts, limits=limits))
    real = {task: os.path.realpath(task.path) for task in tasks}
    covered = {part for root in _roots(real.values(), parts) for part in parts(root)}
    chosen: dict[str, Task] = {}
    for task, path in real.items():
        includers = []
        if task.only_chr and task.is_named and path not in covered:
            nearby = {os.path.realpath(near): near for near in _nearby(task.path)}
            includers = [(root, nearby[root]) for root in _roots(nearby, parts) if path in parts(root)]
        if task.only_chr and (includers or path in covered) and not _stands_alone(path, limits):
            for root, near in includers:
                chosen.setdefault(root, Task(near, only_chr=True, is_named=False))
        else:
            chosen[path] = task
    return list(chosen.values())


def _roots(paths: Collection[str], parts: Callable[[str], frozenset[str]]) -> list[str]:
    """Those that none of the others includes. Files that include each other give none, and so hide nothing."""
    included = {part for path in paths for part in parts(path)}
    return [path for path in paths if path not in included]


def _parts(path: str, limits: Limits) -> frozenset[str]:
    """The real paths that a file includes, if it is sure to be reported on. A pipe is not read, as that empties it."""
    with suppress(*_UNREADABLE):
        if os.path.isfile(path):
            source = read_source(path, limits)
            included = _included(source, limits)
            if any(map(declares_chr, [source, *included])):
                return frozenset(os.path.realpath(part.path) for part in included)
    return frozenset()


def _stands_alone(path: str, limits: Limits) -> bool:
    """Whether it has rules, and all that SWI-Prolog needs to compile them."""
    with suppress(*_UNREADABLE):
        program = load_source(read_source(path, limits), Budget(limits))
        return program.own_rules > 0 and not program.rejections
    return False


def _nearby(path: str) -> Iterator[str]:
    """The Prolog files in its folder, and in those above that as far as the working folder."""
    folder, top = os.path.dirname(path), os.path.join(os.path.realpath(os.curdir), "")
    while True:
        with suppress(OSError):
            names = sorted(os.listdir(folder or os.curdir))
            yield from [os.path.join(folder, name) for name in names if name.lower().endswith(EXTENSIONS)]
        if not os.path.realpath(folder).startswith(top) or folder == os.path.dirname(folder):
            return
        folder = os.path.dirname(folder)
