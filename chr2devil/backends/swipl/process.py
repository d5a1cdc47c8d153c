"""SWI-Prolog in a child process: send a request, wait for its reply, and leave nothing behind.

`send` takes a term such as `witness(File)`, and `receive` gives one such as `loaded([])`.
"""

import os
import select
import signal
import subprocess
import time
from contextlib import suppress
from typing import Self

from chr2devil.backends.swipl import child
from chr2devil.backends.swipl.spawning import Setup, as_utf_8, spawn
from chr2devil.errors import Error
from chr2devil.syntax.operators import SYSTEM, Operators
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import Key, Term, is_a
from chr2devil.syntax.writer import Writer

PLAIN = Writer(Operators(SYSTEM))
HALTED = "the program called halt"
_LONGEST_WAIT = 0.5  # a process that the program has started can keep the pipe open after the child has gone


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
    """Starts at once, and works on each request while the caller does something else."""

    def __init__(self, setup: Setup, needs_chr: bool = False) -> None:
        self._received, self._is_confined, self._process = b"", setup.confined, spawn(setup, needs_chr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._process.close()

    def put(self, name: str, text: str) -> str:
        """Write a file for the engine to load, and return its path."""
        path = os.path.join(self._process.folder, name)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
        return as_utf_8(path)

    def send(self, request: Term) -> None:
        data = f"{PLAIN.sentence(request)}\n".encode()
        with suppress(BrokenPipeError):  # `receive` will say what became of the child
            while data:
                data = data[os.write(self._process.requests, data) :]

    def receive(self, seconds: float) -> Term:
        """The next reply. Raises `Silent`, `Died`, `Tripped` or `NoProlog`."""
        deadline, chunks = time.monotonic() + seconds, [self._received]
        replies = select.poll()  # `select.select` takes no descriptor above 1023
        replies.register(self._process.replies, select.POLLIN)
        while b"\n" not in chunks[-1]:
            if time.monotonic() >= deadline:
                raise Silent
            if replies.poll(1000 * min(max(deadline - time.monotonic(), 0), _LONGEST_WAIT)):
                chunks.append(os.read(self._process.replies, 1 << 20))
                if not chunks[-1]:
                    raise self._ending()
            elif self._process.popen.poll() is not None:
                raise self._ending()
        line, _, self._received = b"".join(chunks).partition(b"\n")
        reply = read_term(line.decode(errors="replace"), Syntax(Operators(SYSTEM)), "reply")
        if is_a(reply, "tripped", 2) and isinstance(arity := reply.args[1], int):
            raise Tripped(Key(str(reply.args[0]), arity))
        return reply

    def _ending(self) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self._process.popen.wait(1)
        status = self._process.popen.returncode
        if status == child.NO_PROLOG:
            return NoProlog()
        if status == -signal.SIGSYS and self._is_confined:
            return Tripped(None)
        return Died(f"SWI-Prolog crashed with signal {-status}" if status and status < 0 else HALTED)
