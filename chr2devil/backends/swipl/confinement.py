"""The guard around the engine's process, where Linux offers it. `child` loads this file alone, without the package.

A seccomp filter kills the process at any system call that is not listed here, such as `unlink`, `execve` or `socket`.
It cannot see paths, so Landlock refuses to open files outside some folders. Both hold for the calling thread and for
the threads that it starts, and neither can be undone.
"""

import ctypes
import os
import struct
import sys
import termios
from collections.abc import Iterable, Iterator
from contextlib import suppress

_MACHINES = {"x86_64": (0, 0xC000003E), "aarch64": (1, 0xC00000B7)}  # the column below, and the kernel's name for it
_HARMLESS: dict[str, tuple[int, int | None]] = {
    # descriptors that are open already
    "read": (0, 63),
    "write": (1, 64),
    "readv": (19, 65),
    "writev": (20, 66),
    "pread64": (17, 67),
    "lseek": (8, 62),
    "close": (3, 57),
    "dup": (32, 23),
    "fstat": (5, 80),
    "fstatfs": (138, 44),
    "getdents64": (217, 61),
    "poll": (7, None),
    "ppoll": (271, 73),
    "select": (23, None),
    "pselect6": (270, 72),
    # what is known about a path
    "stat": (4, None),
    "lstat": (6, None),
    "newfstatat": (262, 79),
    "statfs": (137, 43),
    "statx": (332, 291),
    "access": (21, None),
    "faccessat": (269, 48),
    "readlink": (89, None),
    "readlinkat": (267, 78),
    "getcwd": (79, 17),
    # memory
    "brk": (12, 214),
    "mmap": (9, 222),
    "munmap": (11, 215),
    "mremap": (25, 216),
    "mprotect": (10, 226),
    "madvise": (28, 233),
    "mincore": (27, 232),
    "membarrier": (324, 283),
    # threads and signals
    "futex": (202, 98),
    "set_robust_list": (273, 99),
    "rseq": (334, 293),
    "sched_yield": (24, 124),
    "sched_getaffinity": (204, 123),
    "sched_getparam": (143, 121),
    "sched_getscheduler": (145, 120),
    "getcpu": (309, 168),
    "rt_sigaction": (13, 134),
    "rt_sigprocmask": (14, 135),
    "rt_sigreturn": (15, 139),
    "sigaltstack": (131, 132),
    "restart_syscall": (219, 128),
    "exit": (60, 93),
    "exit_group": (231, 94),
    # time, and facts about the process
    "clock_gettime": (228, 113),
    "clock_getres": (229, 114),
    "clock_nanosleep": (230, 115),
    "nanosleep": (35, 101),
    "gettimeofday": (96, 169),
    "time": (201, None),
    "times": (100, 153),
    "getrusage": (98, 165),
    "getrandom": (318, 278),
    "getpid": (39, 172),
    "getppid": (110, 173),
    "gettid": (186, 178),
    "getuid": (102, 174),
    "geteuid": (107, 175),
    "getgid": (104, 176),
    "getegid": (108, 177),
    "getrlimit": (97, 163),
    "sysinfo": (99, 179),
    "uname": (63, 160),
}
_DEPENDING_ON_ARGUMENTS: dict[str, tuple[int, int | None]] = {
    "open": (2, None),
    "openat": (257, 56),
    "clone": (56, 220),
    "ioctl": (16, 29),
    "fcntl": (72, 25),
    "prctl": (157, 167),
    "prlimit64": (302, 261),
    "tgkill": (234, 131),
}
_FIRST_RECENT_CALL = 424  # from here on, as with `clone3`, the C library falls back on an older call

_PR_SET_DUMPABLE, _PR_SET_NAME, _PR_SET_SECCOMP, _PR_SET_NO_NEW_PRIVS, _SECCOMP_MODE_FILTER = 4, 15, 22, 38, 2
_CLONE_THREAD, _F_SETFL = 0x10000, 4
_LOAD, _IF_EQUAL, _IF_AT_LEAST, _IF_ANY_BIT, _RETURN = 0x20, 0x15, 0x35, 0x45, 0x06
_ALLOW, _KILL, _NO_SUCH_CALL, _NO_TERMINAL = 0x7FFF0000, 0x80000000, 0x50000 | 38, 0x50000 | 25
_NUMBER, _ARCHITECTURE, _ARGUMENTS = 0, 4, 16  # offsets in what the filter is shown

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF, _PATH_BENEATH = 444, 445, 446, 1
_ALL_ACCESS, _READ_FILE, _LIST_FOLDER = (1 << 13) - 1, 0b100, 0b1000  # as in the first version of Landlock


def confine(readable: Iterable[str]) -> list[str]:
    """Returns which of "landlock" and "seccomp" are now in force."""
    if sys.platform != "linux" or os.uname().machine not in _MACHINES or struct.calcsize("P") != 8:
        return []
    libc = ctypes.CDLL(None)
    if _call(libc.prctl, _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0):
        return []
    _call(libc.prctl, _PR_SET_DUMPABLE, 0, 0, 0, 0)  # a process that is killed leaves no core file
    layers = {"landlock": _restrict_files(libc, readable), "seccomp": _restrict_calls(libc)}
    return [name for name, is_on in layers.items() if is_on]


def _call(function: "ctypes._NamedFuncPointer", *arguments: int | bytes) -> int:
    return int(function(*[ctypes.c_long(value) if isinstance(value, int) else value for value in arguments]))


def _restrict_files(libc: ctypes.CDLL, readable: Iterable[str]) -> bool:
    handled = struct.pack("=Q", _ALL_ACCESS)
    ruleset = _call(libc.syscall, _CREATE_RULESET, handled, len(handled), 0)
    if ruleset < 0:
        return False
    # Folders can be listed, since `consult` expands wildcards.
    for folder, access in [("/", _LIST_FOLDER), *[(folder, _READ_FILE) for folder in readable]]:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            _call(libc.syscall, _ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", access, descriptor), 0)
            os.close(descriptor)
    is_on = _call(libc.syscall, _RESTRICT_SELF, ruleset, 0) == 0
    os.close(ruleset)
    return is_on


def _restrict_calls(libc: ctypes.CDLL) -> bool:
    instructions = list(_filter())
    code = ctypes.create_string_buffer(b"".join(instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    return _call(libc.prctl, _PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, program, 0, 0) == 0


def _instruction(operation: int, value: int, skip_if_true: int = 0, skip_if_false: int = 0) -> bytes:
    return struct.pack("HBBI", operation, skip_if_true, skip_if_false, value)


def _filter() -> Iterator[bytes]:
    """A program in classic BPF."""
    column, architecture = _MACHINES[os.uname().machine]
    yield _instruction(_LOAD, _ARCHITECTURE)
    yield _instruction(_IF_EQUAL, architecture, skip_if_true=1)
    yield _instruction(_RETURN, _KILL)
    yield _instruction(_LOAD, _NUMBER)
    for numbers in _HARMLESS.values():
        if (number := numbers[column]) is not None:
            yield _instruction(_IF_EQUAL, number, skip_if_false=1)
            yield _instruction(_RETURN, _ALLOW)
    writing = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
    # The call, which of its arguments is tested and how, and what is done if the test holds and if it does not.
    for name, argument, test, value, then, otherwise in (
        ("open", 1, _IF_ANY_BIT, writing, _KILL, _ALLOW),
        ("openat", 2, _IF_ANY_BIT, writing, _KILL, _ALLOW),
        ("clone", 0, _IF_ANY_BIT, _CLONE_THREAD, _ALLOW, _KILL),
        ("ioctl", 1, _IF_EQUAL, termios.FIONREAD, _ALLOW, _NO_TERMINAL),
        ("fcntl", 1, _IF_AT_LEAST, _F_SETFL + 1, _NO_SUCH_CALL, _ALLOW),
        ("prctl", 0, _IF_EQUAL, _PR_SET_NAME, _ALLOW, _NO_SUCH_CALL),
        ("prlimit64", 0, _IF_EQUAL, 0, _ALLOW, _KILL),
        ("tgkill", 0, _IF_EQUAL, os.getpid(), _ALLOW, _KILL),
    ):
        if (number := _DEPENDING_ON_ARGUMENTS[name][column]) is not None:
            yield _instruction(_IF_EQUAL, number, skip_if_false=4)
            yield _instruction(_LOAD, _ARGUMENTS + 8 * argument)
            yield _instruction(test, value, skip_if_false=1)
            yield _instruction(_RETURN, then)
            yield _instruction(_RETURN, otherwise)
    yield _instruction(_IF_AT_LEAST, _FIRST_RECENT_CALL, skip_if_false=1)
    yield _instruction(_RETURN, _NO_SUCH_CALL)
    yield _instruction(_RETURN, _KILL)
