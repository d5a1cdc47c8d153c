"""Each analysis runs in a process of its own, so that an edit can end it at once and a crash takes nothing with it."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from chr2devil.backends.swipl.spawning import spare_process
from chr2devil.driver.buffers import buffer_reports
from chr2devil.driver.checking import Options
from chr2devil.driver.folders import broken
from chr2devil.report.results import FixReport

# Workers are forked from a process that has the imports, and none of the server's threads.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload([__name__, "z3"])


def ignore_local_modules() -> None:
    """Python starts that process with `-c`, so it would import a `z3.py` from the folder that the editor is in."""
    os.environ["PYTHONSAFEPATH"] = "1"


class Worker:
    """A process that waits for one text. Meanwhile its engine loads the CHR library, so it pays to start it early."""

    def __init__(self, options: Options) -> None:
        self.connection, theirs = _PROCESSES.Pipe()
        self.process = _PROCESSES.Process(target=_work, args=(options, theirs), daemon=True)
        self.process.start()
        theirs.close()


class Job:
    """`on_first` gets the first report, which has the verdict. `latest` is the fullest so far."""

    def __init__(self, path: str, text: str, worker: Worker, on_first: Callable[[FixReport], None]) -> None:
        self.latest: FixReport | None = None
        self._path, self._on_first, self._count, self._is_done = path, on_first, 0, False
        self._news, self._loop = asyncio.Event(), asyncio.get_running_loop()
        self._results, self._process = worker.connection, worker.process
        with suppress(OSError):  # `_receive` will say that it has died
            self._results.send((path, text))
        self._loop.add_reader(self._results.fileno(), self._receive)

    async def report(self, count: float) -> FixReport | None:
        """The latest, once so many have come or no more will."""
        while self._count < count and not self._is_done:
            self._news.clear()
            await self._news.wait()
        return self.latest

    def cancel(self) -> None:
        if not self._is_done:
            self._process.terminate()
            self._finish()
        self.latest = None

    def _receive(self) -> None:
        try:
            self._take(self._results.recv())
        except (EOFError, OSError):
            if self.latest is None:
                self._take(FixReport(broken(self._path, "its process died")))
            self._finish()

    def _take(self, report: FixReport) -> None:
        self.latest, self._count = report, self._count + 1
        self._news.set()
        if self._count == 1:
            self._on_first(report)

    def _finish(self) -> None:
        self._is_done = True
        self._loop.remove_reader(self._results.fileno())
        self._results.close()
        self._news.set()


def _work(options: Options, results: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that its engine is closed
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    with spare_process(options.limits), suppress(EOFError, ConnectionError):
        path, text = results.recv()
        for report in _reports(path, text, options):
            results.send(report)


def _reports(path: str, text: str, options: Options) -> Iterator[FixReport]:
    try:
        yield from buffer_reports(path, text, options)
    except Exception as error:
        yield FixReport(broken(path, f"{type(error).__name__}: {error}"))


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        wait([server.sentinel])
        os.kill(os.getpid(), signal.SIGTERM)
