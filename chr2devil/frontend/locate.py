"""Finding the file that an `include`, `use_module` or `consult` means.

In `src/main.pl`, `lib/help` means `src/lib/help.pl`, or else `lib/help.pl` in the working folder. `library(lists)`
means SWI-Prolog's own, unless the program has put a folder before it.
"""

import glob
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from chr2devil.errors import Span
from chr2devil.frontend.catalogue import Library, library
from chr2devil.syntax.terms import String, Struct, Term, flatten, make

EXTENSIONS = (".pl", ".chr", ".pro", ".prolog")  # of the files that are checked in a folder
LOADERS = ("use_module", "ensure_loaded", "consult", "reexport", "autoload", "load_files")
_TRIED, _NOT_TRIED = (".pl", ".prolog", ""), (".chr", ".pro")  # by SWI-Prolog
_OF_THE_SYSTEM = ("library", "autoload", "swi")  # the aliases by which it finds its libraries
_LATE = "is found by a goal of `initialization` only if SWI-Prolog starts in its folder"
_DEEPEST_ALIAS = 16  # as in SWI-Prolog


class Found(NamedTuple):
    path: str
    warning: str | None = None
    is_missed: bool = False  # SWI-Prolog would not find it, from the working folder


class _Place(NamedTuple):
    path: str
    is_library: bool = False  # the path is within SWI-Prolog's own library
    warning: str | None = None
    is_missed: bool = False


class _Alias(NamedTuple):
    name: str
    target: Term
    folder: str  # of the file that defines it
    span: Span | None = None


def segments(spec: Term) -> str | None:
    """The path that an atom, a string or `dir/file` spells."""
    parts = [
        part.text if isinstance(part, String) else str(part) if isinstance(part, int) else part
        for part in flatten(spec, "/")
    ]
    texts = [part for part in parts if isinstance(part, str) and "\0" not in part]
    return "/".join(texts) if len(texts) == len(parts) else None


def _ends(path: str, ends: tuple[str, ...]) -> tuple[str, ...]:
    """A name that has one of SWI-Prolog's extensions gets no other."""
    return ("",) if path.endswith((".pl", ".prolog")) else ends


def _is_modelled(name: str) -> bool:
    found = library(name)
    return found is not None and found.is_modelled


def is_aliased(spec: Term) -> bool:
    return isinstance(spec, Struct) and len(spec.args) == 1


def library_name(spec: Term) -> str | None:
    """`clpfd` for `library(clp/clpfd)`."""
    if isinstance(spec, Struct) and spec.name == "library" and len(spec.args) == 1:
        path = segments(spec.args[0])
        return path and os.path.basename(path).removesuffix(".pl")
    return None


def matches(pattern: str, folder: str) -> list[str]:
    """What a wildcard means to `consult`. It looks in the working folder, which may be meant to be the file's own."""
    return sorted(glob.glob(pattern)) or sorted(glob.glob(os.path.join(glob.escape(folder), pattern)))


@dataclass
class SearchPaths:
    """The aliases that the program has defined so far. `unfollowed` is where it defines one by running code."""

    before: list[_Alias] = field(default_factory=list)  # those of SWI-Prolog
    after: list[_Alias] = field(default_factory=lambda: [_Alias("chr", make("library", "chr"), "")])
    unfollowed: Span | None = None

    def add(self, fact: Struct, span: Span, *, at_front: bool) -> None:
        """A ground `file_search_path/2` or `library_directory/1`."""
        name = fact.args[0] if len(fact.args) == 2 else "library"
        if isinstance(name, str):
            row = self.before if at_front or len(fact.args) == 1 else self.after
            row.insert(0 if at_front else len(row), _Alias(name, fact.args[-1], os.path.dirname(span.path), span))

    def over_the_library(self) -> list[Span]:
        """Where a folder is named in which SWI-Prolog may find an index, or a file, in the place of its own."""
        spans = []
        for alias in (*self.before, *self.after):
            if alias.span and alias.name in _OF_THE_SYSTEM:
                places = [
                    place for place in self._expand(alias.target, alias.folder, _DEEPEST_ALIAS) if not place.is_library
                ]
                names = [name for place in places for name in glob.glob("*.pl", root_dir=place.path or ".")]
                is_first = alias in self.before
                if "INDEX.pl" in names or (is_first and (alias.name != "library" or any(map(_is_modelled, names)))):
                    spans.append(alias.span)
        return spans

    def locate(self, spec: Term, folder: str, *, is_late: bool = False) -> Found | Library | None:
        """What `spec` names in a file that is in `folder`. With `is_late`, no file is being read any more."""
        if is_aliased(spec):
            places = list(self._expand(spec, folder, _DEEPEST_ALIAS))
        elif (name := segments(spec)) is not None and is_late:
            places = [_Place(name), _Place(os.path.join(folder, name), warning=_LATE, is_missed=True)]
        elif name is not None:
            places = [_Place(os.path.join(folder, name)), _Place(name, warning="is found only in the working folder")]
        else:
            return None
        for ends in (_TRIED, _NOT_TRIED):
            for place in places:
                if place.is_library:
                    if found := library(place.path):
                        return found
                elif path := next(
                    (place.path + end for end in _ends(place.path, ends) if os.path.isfile(place.path + end)), None
                ):
                    if ends is _NOT_TRIED:
                        return Found(os.path.normpath(path), "is found by SWI-Prolog only if it is named in full", True)
                    return Found(os.path.normpath(path), place.warning, place.is_missed)
        return None

    def _expand(self, spec: Term, folder: str, depth: int) -> Iterator[_Place]:
        """A relative folder is taken from the working folder, and else from that of the file which names it."""
        if not (isinstance(spec, Struct) and len(spec.args) == 1):
            if (path := segments(spec)) is not None:
                yield _Place(path)
                yield _Place(
                    os.path.join(folder, path),
                    warning="is found only if SWI-Prolog starts in the folder that defines the alias",
                )
            return
        if depth == 0 or (rest := segments(spec.args[0])) is None:
            return
        for alias in (*self.before, None, *self.after):
            if alias is None and spec.name == "library":
                yield _Place(rest, is_library=True)
            elif alias is not None and alias.name == spec.name:
                for place in self._expand(alias.target, alias.folder, depth - 1):
                    yield place._replace(path=os.path.join(place.path, rest))
