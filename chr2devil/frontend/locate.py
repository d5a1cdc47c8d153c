"""Finding the file that an `include`, `use_module` or `consult` means.

In `src/main.pl`, `lib/help` means `src/lib/help.pl`. `library(lists)` means no local file.
"""

import os
from collections.abc import Iterable

from chr2devil.syntax.terms import String, Struct, Term, flatten

EXTENSIONS = (".pl", ".chr", ".pro")  # of the files that are checked in a folder
LOADERS = ("use_module", "ensure_loaded", "consult", "reexport", "autoload", "load_files")
_TRIED, _NOT_TRIED = (".pl", ".prolog", ""), (".chr", ".pro")  # by SWI-Prolog


def segments(spec: Term) -> str | None:
    """The path that an atom, a string or `dir/file` spells."""
    parts = [part.text if isinstance(part, String) else part for part in flatten(spec, "/")]
    texts = [part for part in parts if isinstance(part, str) and "\0" not in part]
    return "/".join(texts) if len(texts) == len(parts) else None


def library_name(spec: Term) -> str | None:
    """`clpfd` for `library(clp/clpfd)`."""
    if isinstance(spec, Struct) and spec.name == "library" and len(spec.args) == 1:
        path = segments(spec.args[0])
        return path and os.path.basename(path).removesuffix(".pl")
    return None


def needs_extension(spec: Term, path: str) -> bool:
    """Whether SWI-Prolog would miss the file that `locate` found, since it does not try that extension."""
    name = segments(spec.args[0] if isinstance(spec, Struct) and len(spec.args) == 1 else spec) or ""
    return path.endswith(_NOT_TRIED) and not name.endswith(_NOT_TRIED)


def locate(spec: Term, folder: str, search_paths: Iterable[tuple[str, str]]) -> str | None:
    """The local file that `spec` names, seen from `folder`. `search_paths` are the aliases that the program sets."""
    folders = [folder]
    if isinstance(spec, Struct) and len(spec.args) == 1:
        folders = [path for alias, path in search_paths if alias == spec.name] + (
            [] if spec.name == "library" else folders
        )
        spec = spec.args[0]
    name = segments(spec)
    if name is None:
        return None
    paths = (os.path.join(base, name + end) for ends in (_TRIED, _NOT_TRIED) for base in folders for end in ends)
    return next((os.path.normpath(path) for path in paths if os.path.isfile(path)), None)
