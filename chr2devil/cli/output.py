"""Writes an output file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable
from contextlib import suppress

from chr2devil.driver.writing import replace_file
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
            replace_file(os.path.realpath(path), data)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None
