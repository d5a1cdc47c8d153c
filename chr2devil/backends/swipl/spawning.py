"""Starts the engine's process, and ends it. It imports little, so that a spare one can start before the rest loads.

Most of a replay is the time in which SWI-Prolog loads `library(chr)`, and a spare process does that in advance.
"""

import fcntl
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from chr2devil.backends.swipl import child
from chr2devil.limits import Limits
from chr2devil.templating import FOLDER

_STANDARD_STREAMS = 3


class Setup(NamedTuple):
    """It runs in the current folder, or in an empty one.

    The kernel keeps one that is `confined` from files, processes and the network, where it can.
    """

    stack_megabytes: int
    in_empty_folder: bool = False
    confined: bool = False


class Process:
    """The user's program reads from and writes to the null device; requests and replies have pipes of their own."""

    def __init__(self, setup: Setup, loads_chr: bool = False) -> None:
        with ExitStack() as ours, ExitStack() as theirs:
            self.folder = ours.enter_context(tempfile.TemporaryDirectory(prefix="chr2devil-"))
            folders = [self.folder, tempfile.mkdtemp(dir=self.folder)] if setup.in_empty_folder else [self.folder]
            theirs_in, self.requests = _pipe(theirs, ours)
            self.replies, theirs_out = _pipe(ours, theirs)
            lifeline, _ = _pipe(theirs, ours)
            pipes = f"'/dev/fd/{theirs_in}', '/dev/fd/{theirs_out}'"
            goals = [
                f"use_module({_quoted(as_utf_8(FOLDER / 'engine.pl'))})",
                f"chr2devil_engine:connect({pipes}, {setup.stack_megabytes << 20})",
                *["use_module(library(chr), [])"] * loads_chr,
            ]
            confinement = child.CONFINED if setup.confined else child.FREE
            self.popen = subprocess.Popen(
                [sys.executable, "-P", child.__file__, str(lifeline), ", ".join(goals).encode(), confinement, *folders],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=(theirs_in, theirs_out, lifeline),
                env=os.environ | {"LC_ALL": "C.UTF-8"},
                start_new_session=True,
            )
            self._resources = ours.pop_all()

    def close(self) -> None:
        with self._resources:
            # First, because a signal can cut this short, and only a living child removes the folder in our place.
            shutil.rmtree(self.folder, ignore_errors=True)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


_SPARE: dict[Setup, Process] = {}


@contextmanager
def spare_process(limits: Limits) -> Iterator[None]:
    """Meanwhile, one is ready for the first replay of a CHR program that is not trusted. Do not fork inside."""
    setup = Setup(limits.replay_megabytes, in_empty_folder=True, confined=True)
    try:
        with suppress(OSError):  # whoever needs a process will meet this again, and report it
            _SPARE[setup] = Process(setup, loads_chr=True)
        yield
    finally:
        if unused := _SPARE.pop(setup, None):
            unused.close()


def spawn(setup: Setup, needs_chr: bool) -> Process:
    """Loading `library(chr)` changes how other code is expanded, so only a program that loads it gets the spare."""
    return (_SPARE.pop(setup, None) if needs_chr else None) or Process(setup)


def as_utf_8(path: str | os.PathLike[str]) -> str:
    """The child takes file names to be UTF-8, whatever the locale here."""
    return os.fsencode(path).decode("utf-8", "replace")


def _quoted(text: str) -> str:
    return "'" + "".join([c if c.isascii() and c.isalnum() else f"\\x{ord(c):x}\\" for c in text]) + "'"


def _pipe(reader: ExitStack, writer: ExitStack) -> tuple[int, int]:
    """Each end is closed with its stack. Neither takes the number of a standard stream, even if that is closed."""
    ends, moved = os.pipe(), []
    try:
        for end, owner in zip(ends, (reader, writer), strict=True):
            moved.append(fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, _STANDARD_STREAMS))
            owner.callback(os.close, moved[-1])
    finally:
        for end in ends:
            os.close(end)
    return moved[0], moved[1]
