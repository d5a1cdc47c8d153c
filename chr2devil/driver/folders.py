"""Checks files and folders, several at once, with the results in a fixed order.

For `src b.pl`, the results are those of `src/a.pl`, `src/lib/c.chr` and `b.pl`, whichever is done first.
"""

import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from chr2devil.driver.checking import Options, check_file
from chr2devil.driver.entries import require_entries
from chr2devil.driver.selection import Task, without_fragments
from chr2devil.errors import Diagnostic, Error
from chr2devil.frontend.locate import EXTENSIONS
from chr2devil.report.results import FileReport
from chr2devil.smt.solver import preload

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess


def find_files(paths: Sequence[str], only_chr: bool = False) -> list[Task]:
    """Files in the order given; those of a folder by name, without hidden folders. No file comes twice."""
    found: dict[str, Task] = {}
    for path in paths:
        for task in _in_folder(path) if os.path.isdir(path) else [Task(path, only_chr, is_named=True)]:
            found.setdefault(os.path.realpath(task.path), task)
    return list(found.values())


def _in_folder(folder: str) -> Iterator[Task]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [os.path.join(parent, name) for name in sorted(names) if name.lower().endswith(EXTENSIONS)]
        yield from (Task(path, only_chr=True, is_named=False) for path in paths if os.path.isfile(path))


def check_files(
    tasks: Sequence[Task], options: Options, jobs: int, done: Callable[[], object] = lambda: None
) -> Generator[FileReport, None, None]:
    """Each report comes as soon as those before it have. `done` is called after each file."""
    if options.query is not None and (options.entries or len(tasks) != 1 or not tasks[0].is_named):
        raise Error("a query is about one file, and cannot be combined with a folder or with entries")
    given, tasks = len(tasks), without_fragments(tasks, options.limits)
    for _ in range(given - len(tasks)):
        done()
    others = frozenset(os.path.realpath(task.path) for task in tasks)
    options = replace(options, entries_are_optional=max(given, len(tasks)) > 1, others=others)
    is_parallel, found = jobs > 1 and len(tasks) > 1, []
    with closing(
        _in_parallel(tasks, options, jobs, done) if is_parallel else _in_turn(tasks, options, done)
    ) as reports:
        for report in filter(None, reports):
            found.append(report)
            yield report
    if options.entries_are_optional:
        require_entries(options.entries, found)


def passed_over(tasks: Sequence[Task], reports: Sequence[FileReport]) -> int:
    """How many of the files have no report."""
    reported = {os.path.realpath(report.path) for report in reports}
    return sum(os.path.realpath(task.path) not in reported for task in tasks)


def _in_turn(
    tasks: Sequence[Task], options: Options, done: Callable[[], object]
) -> Generator[FileReport | None, None, None]:
    for task in tasks:
        report = _check(task, options)
        done()
        yield report


def _check(task: Task, options: Options) -> FileReport | None:
    try:
        return check_file(task.path, options, task.only_chr and not options.prolog)
    except Exception as error:  # one file must not stop the rest
        return broken(task.path, f"{type(error).__name__}: {error}")


def broken(path: str, cause: str) -> FileReport:
    return FileReport(
        path, None, (Diagnostic.about(path, f"chr2devil failed on this file ({cause[:200]}); this is a bug"),)
    )


def _work(task: Task, options: Options, results: "Connection") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers itself
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    results.send(_check(task, options))


def _in_parallel(
    tasks: Sequence[Task], options: Options, jobs: int, done: Callable[[], object]
) -> Generator[FileReport | None, None, None]:
    """A process for each file, so that a crash takes only that file with it, and memory is given back."""
    import multiprocessing
    from multiprocessing.connection import wait

    preload()  # once here, not once in each worker
    context = multiprocessing.get_context("fork")
    reports: dict[int, FileReport | None] = {}
    given = 0
    waiting = list(enumerate(tasks))[::-1]
    running: dict[Connection, tuple[int, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                (index, task), (ours, theirs) = waiting.pop(), context.Pipe(duplex=False)
                running[ours] = (index, context.Process(target=_work, args=(task, options, theirs)))
                running[ours][1].start()
                theirs.close()
            finished = wait(list(running))
            for ready in [found for found in running if found in finished]:
                index, process = running.pop(ready)
                try:
                    reports[index] = ready.recv()
                except EOFError:
                    reports[index] = broken(tasks[index].path, "its process died")
                process.join()
                ready.close()
                done()
            while given in reports:
                yield reports.pop(given)
                given += 1
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()
