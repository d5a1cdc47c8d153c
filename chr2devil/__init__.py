"""Finds endless loops in Constraint Handling Rules and Prolog programs, or proves that there are none.

The functions do what the commands do, and `check`, `fix` and `run` return what `--format json` prints.
Everything else in the package is private.
"""

import os
from collections.abc import Sequence
from typing import Any

from chr2devil.errors import Error
from chr2devil.limits import Limits as _Limits
from chr2devil.version import __version__

__all__ = ["Error", "__version__", "check", "compile_file", "fix", "run"]

# Each function imports what it needs, since start-up is most of the time that a small file takes.


def compile_file(
    path: str | os.PathLike[str], *, rules: Sequence[str] = (), max_devils: int = _Limits.max_devils
) -> str:
    """The text of the witness module. Raises `Error` on bad input."""
    from chr2devil.driver.compiling import load_file, witness_of

    limits = _Limits(max_devils=max_devils)
    return witness_of(load_file(os.fspath(path), limits), rules, limits).text


def run(
    path: str | os.PathLike[str],
    *,
    rules: Sequence[str] = (),
    query: str | None = None,
    steps: int | None = None,
    trace: bool = False,
    timeout: float = _Limits.timeout,
) -> dict[str, Any]:
    """Run each recursive rule against its devils, or a query on the program itself. Raises `Error` on bad input."""
    from chr2devil.driver.running import run_file
    from chr2devil.report.data import run_data

    _, runs = run_file(os.fspath(path), rules, query, steps, trace, cycles=False, limits=_Limits(timeout=timeout))
    return run_data(list(runs), trace)


def check(
    *paths: str | os.PathLike[str],
    entries: Sequence[str] = (),
    timeout: float = _Limits.timeout,
    trust: bool = False,
    prolog: bool = False,
    query: str | None = None,
) -> dict[str, Any]:
    """Verdicts on files and folders. What is wrong with a file is in its `errors`.

    Each of `entries` is as for `--entry`: `"main/0"`, `"solve(+list, -)"` or `"constraints"`. With none, they are
    found in the source. With `prolog`, the files of a folder that hold no CHR are checked too. With a `query`,
    the verdict on the one file is about that alone.
    """
    from chr2devil.driver.checking import Options
    from chr2devil.driver.folders import check_files, find_files
    from chr2devil.report.data import check_data

    tasks = find_files([os.fspath(path) for path in paths])
    options = Options(tuple(entries), trust, _Limits(timeout=timeout), prolog=prolog, query=query)
    return check_data(list(check_files(tasks, options, 1)))


def fix(
    *paths: str | os.PathLike[str],
    entries: Sequence[str] = (),
    timeout: float = _Limits.timeout,
    write: bool = False,
    trust: bool = False,
    prolog: bool = False,
) -> dict[str, Any]:
    """The repairs after which each file is proved to stop, the best first. With `write`, that one is applied."""
    from chr2devil.driver.checking import Options
    from chr2devil.driver.fixing import fix_files
    from chr2devil.driver.folders import find_files
    from chr2devil.report.data import fix_data

    options = Options(tuple(entries), trust, _Limits(timeout=timeout), prolog=prolog)
    return fix_data(list(fix_files(find_files([os.fspath(path) for path in paths]), options, write)))
