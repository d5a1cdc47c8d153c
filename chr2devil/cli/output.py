"""Writes an output file whole or not at all, and never over an input.

`devil.pl` is written as a hidden file beside it, which is then renamed.
"""

import os
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress

from chr2devil.errors import Error


def refuse_inputs(path: str, inputs: Iterable[str]) -> None:
    for given in inputs:
        with suppress(OSError, ValueError):
            if os.path.samefile(path, given):
                raise Error(f"{path} is an input; choose another name for the output")


def write_file(path: str, text: str) -> None:
    data = text.encode("utf-8", "backslashreplace")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
            with open(path, "wb") as device:
                device.write(data)
        else:
            _replace(os.path.realpath(path), data)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None


def _replace(path: str, data: bytes) -> None:
    mask = os.umask(0)
    os.umask(mask)
    mode = stat.S_IMODE(os.stat(path).st_mode) if os.path.exists(path) else 0o666 & ~mask
    descriptor, draft = tempfile.mkstemp(dir=os.path.dirname(path), prefix=".chr2devil-")
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
        os.chmod(draft, mode)
        os.replace(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
