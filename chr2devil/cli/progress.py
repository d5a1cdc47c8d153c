"""A progress bar on standard error, where that is a terminal and there is more than one thing to count."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple


class Progress(NamedTuple):
    advance: Callable[[], object]
    aside: Callable[[], AbstractContextManager[object]]  # takes the bar away while something is printed


@contextmanager
def progress(total: int, unit: str) -> Iterator[Progress]:
    if total < 2 or not sys.stderr.isatty():
        yield Progress(lambda: None, nullcontext)
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would not survive the fork of a worker
    with tqdm(total=total, unit=unit, leave=False) as bar:
        yield Progress(bar.update, bar.external_write_mode)
