"""Starts SWI-Prolog on another core before the analysis is even imported, where a replay is likely to need it."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

from chr2devil.backends.swipl.spawning import spare_process
from chr2devil.limits import Limits

_FIRST_BYTES = 16_384


def head_start(paths: Sequence[str], trust: bool, limits: Limits) -> AbstractContextManager[None]:
    """For one file that mentions the CHR library."""
    if len(paths) == 1 and not trust and (os.cpu_count() or 1) > 1 and os.path.isfile(paths[0]):
        with suppress(OSError), open(paths[0], "rb") as file:
            if b"library(chr)" in file.read(_FIRST_BYTES):
                return spare_process(limits)
    return nullcontext()
