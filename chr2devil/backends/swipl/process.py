"""SWI-Prolog in a child process: send a request, wait for its reply, and leave nothing behind.

`send` takes a term such as `witness(File)`, and `receive` gives one such as `loaded([])`.
"""

import fcntl
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from typing import Self

from chr2devil.backends.swipl import child
from chr2devil.errors import Error
from chr2devil.syntax.operators import SYSTEM, Operators
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Key, Term, is_a, make
from chr2devil.syntax.writer import Writer
from chr2devil.templating import FOLDER

PLAIN = Writer(Operators(SYSTEM))
HALTED = "the program called halt"
_STANDARD_STREAMS = 3
_LONGEST_WAIT = 0.5  # a process that the program has started can keep the pipe open after the child has gone


def as_utf_8(path: str | os.PathLike[str]) -> str:
    """The child takes file names to be UTF-8, whatever the locale here."""
    return os.fsencode(path).decode("utf-8", "replace")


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


class NoProlog(Error):
    def __init__(self) -> None:
        super().__init__(
            "SWI-Prolog was not found. Install it with `sudo apt-get install swi-prolog-nox` (Debian, Ubuntu) "
            "or `brew install swi-prolog` (macOS)."
        )


class Silent(Exception):
    """No reply came in time."""


class Died(Exception):
    """The child ended without a reply. The text says how."""


class Tripped(Exception):
    """A guard has stopped the program: the engine's at a call of `primitive`, or else the kernel's."""

    def __init__(self, primitive: Key | None) -> None:
        super().__init__(primitive)
        self.primitive = primitive


class Engine:
    """Starts at once, and works on each request while the caller does something else.

    The user's program reads from and writes to the null device; requests and replies have pipes of their own. It runs
    in the current folder, or in an empty one. The kernel keeps one that is `confined` from files, processes and the
    network, where it can.
    """

    def __init__(self, stack_megabytes: int, *, in_empty_folder: bool = False, confined: bool = False) -> None:
        self._received, self._is_confined = b"", confined
        with ExitStack() as ours, ExitStack() as theirs:
            self._folder = ours.enter_context(tempfile.TemporaryDirectory(prefix="chr2devil-"))
            folders = [self._folder, tempfile.mkdtemp(dir=self._folder)] if in_empty_folder else [self._folder]
            theirs_in, self._requests = _pipe(theirs, ours)
            self._replies, theirs_out = _pipe(ours, theirs)
            lifeline, _ = _pipe(theirs, ours)
            load = make("use_module", as_utf_8(FOLDER / "engine.pl"))
            connect = make("connect", f"/dev/fd/{theirs_in}", f"/dev/fd/{theirs_out}", stack_megabytes << 20)
            goal = f"{PLAIN.write(load)}, chr2devil_engine:{PLAIN.write(connect)}"
            confinement = child.CONFINED if confined else child.FREE
            self._process = subprocess.Popen(
                [sys.executable, "-P", child.__file__, str(lifeline), goal.encode(), confinement, *folders],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=(theirs_in, theirs_out, lifeline),
                env=os.environ | {"LC_ALL": "C.UTF-8"},
                start_new_session=True,
            )
            self._resources = ours.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._resources:
            # First, because a signal can cut this short, and only a living child removes the folder in our place.
            shutil.rmtree(self._folder, ignore_errors=True)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def put(self, name: str, text: str) -> str:
        """Write a file for the engine to load, and return its path."""
        path = os.path.join(self._folder, name)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
        return as_utf_8(path)

    def send(self, request: Term) -> None:
        data = f"{PLAIN.sentence(request)}\n".encode()
        with suppress(BrokenPipeError):  # `receive` will say what became of the child
            while data:
                data = data[os.write(self._requests, data) :]

    def receive(self, seconds: float) -> Term:
        """The next reply. Raises `Silent`, `Died`, `Tripped` or `NoProlog`."""
        deadline, chunks = time.monotonic() + seconds, [self._received]
        replies = select.poll()  # `select.select` takes no descriptor above 1023
        replies.register(self._replies, select.POLLIN)
        while b"\n" not in chunks[-1]:
            if time.monotonic() >= deadline:
                raise Silent
            if replies.poll(1000 * min(max(deadline - time.monotonic(), 0), _LONGEST_WAIT)):
                chunks.append(os.read(self._replies, 1 << 20))
                if not chunks[-1]:
                    raise self._ending()
            elif self._process.poll() is not None:
                raise self._ending()
        line, _, self._received = b"".join(chunks).partition(b"\n")
        reply = read_term(line.decode(errors="replace"), Syntax(Operators(SYSTEM)), "reply")
        if is_a(reply, "tripped", 2) and isinstance(arity := reply.args[1], int):
            raise Tripped(Key(str(reply.args[0]), arity))
        return reply

    def _ending(self) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode
        if status == child.NO_PROLOG:
            return NoProlog()
        if status == -signal.SIGSYS and self._is_confined:
            return Tripped(None)
        return Died(f"SWI-Prolog crashed with signal {-status}" if status and status < 0 else HALTED)
