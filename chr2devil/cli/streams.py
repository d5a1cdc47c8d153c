"""Standard streams that are closed, full or no longer read.

`chr2devil check loop.pl >&-` prints nothing and exits with 1, as it does with `> /dev/null`.
"""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress


def prepare() -> None:
    """Put the null device in the place of each closed stream, so that no other file gets its descriptor."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode, encoding="utf-8", closefd=False))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def complain(lines: Sequence[str]) -> None:
    """A message that cannot be delivered does not change the exit status."""
    with suppress(OSError):
        sys.stderr.write("".join([f"{line}\n" for line in lines]))


def drain() -> None:
    """Drop what cannot be written. Python would try it again at exit, print the error and change the status to 120."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), stream.fileno())
