"""The commands: files, printing and exit status. Each imports only what it needs, to start quickly.

`main(["check", "loop.pl"])` prints the report and returns 1.
"""

import gc
import json
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from chr2devil.cli.arguments import parse
from chr2devil.cli.output import refuse_inputs, write_file
from chr2devil.cli.progress import progress
from chr2devil.cli.streams import complain, drain, prepare
from chr2devil.errors import Error, InputError
from chr2devil.limits import Limits
from chr2devil.report.terminal import Style, printable

if TYPE_CHECKING:
    from chr2devil.report.results import FileReport

OK, FOUND, BAD_INPUT = 0, 1, 2
_YOUNG_OBJECTS = 100_000  # terms hold no cycles, so frequent collections cost a tenth of the time and free nothing


def main(words: Sequence[str] | None = None) -> int:
    prepare()
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        with _exiting_on_signals():
            return _dispatch(parse(sys.argv[1:] if words is None else words))
    finally:
        drain()


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Leave by an exception, so that clean-ups run. A signal that is ignored, as under `nohup`, stays so."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)}
    for number, handler in handlers.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _dispatch(arguments: Namespace) -> int:
    try:
        return {"compile": _compile, "run": _run, "check": _check, "fix": _fix, "lsp": _lsp}[arguments.command](
            arguments
        )
    except InputError as error:
        complain([line for found in error.diagnostics for line in Style.of(sys.stderr).diagnostic(found)])
    except Error as error:
        complain([f"chr2devil: error: {printable(str(error))}"])
    except KeyboardInterrupt:
        complain(["chr2devil: interrupted"])
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except (MemoryError, RecursionError):
        complain(["chr2devil: error: there is not enough memory for this input"])
    except OSError as error:
        complain([f"chr2devil: error: {printable(str(error))}"])
    return BAD_INPUT


def console() -> int:
    """`main`, for a process that ends with it, and so need not look for garbage on its way out."""
    status = main()
    gc.freeze()
    return status


def _emit(text: str, path: str | None) -> None:
    if path is None:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_file(path, text)


def _json(data: object) -> str:
    return json.dumps(data, indent=2) + "\n"


def _compile(arguments: Namespace) -> int:
    from chr2devil.driver.compiling import load_file, witness_of

    limits = Limits(max_devils=arguments.max_devils)
    program = load_file(arguments.program, limits)
    if arguments.output is not None:
        refuse_inputs(arguments.output, program.files)
    witness = witness_of(program, arguments.rule, limits)
    _emit(witness.text, arguments.output)
    complain([line for found in program.warnings for line in Style.of(sys.stderr).diagnostic(found, "warning")])
    if not witness.games:
        complain([f"chr2devil: {printable(program.path)} has no recursive rule, so the module has nothing to play"])
    return OK


def _run(arguments: Namespace) -> int:
    from chr2devil.driver.running import run_file
    from chr2devil.report.data import run_data
    from chr2devil.report.runs import run_text

    limits = Limits(timeout=arguments.timeout, max_devils=arguments.max_devils)
    count, coming = run_file(
        arguments.program, arguments.rule, arguments.query, arguments.steps, arguments.trace, arguments.cycles, limits
    )
    runs = []
    with progress(count, "game") as bar, closing(coming):
        for run in coming:
            runs.append(run)
            if arguments.format == "text":
                with bar.aside():
                    _emit(run_text([run]), None)
            bar.advance()
    if arguments.format == "json":
        _emit(_json(run_data(runs, arguments.trace)), None)
    elif not runs:
        _emit(run_text(runs), None)
    return OK


def _check(arguments: Namespace) -> int:
    from chr2devil.driver.head_start import head_start

    limits = Limits(timeout=arguments.timeout, max_devils=arguments.max_devils)
    with head_start(arguments.paths, arguments.trust, limits):
        return _check_within(limits, arguments)


def _check_within(limits: Limits, arguments: Namespace) -> int:
    from chr2devil.driver.checking import Options
    from chr2devil.driver.folders import check_files, find_files, passed_over
    from chr2devil.report.results import Detail
    from chr2devil.report.text import file_text, totals_text

    tasks = find_files(arguments.paths, arguments.only_chr)
    if arguments.output is not None:
        refuse_inputs(arguments.output, [task.path for task in tasks])
    is_brief = arguments.format == "sarif" or (arguments.format == "text" and not arguments.verbose)
    options = Options(
        tuple(arguments.entry),
        arguments.trust,
        limits,
        Detail.VERDICT if is_brief else Detail.ALL,
        prolog=arguments.prolog,
        query=arguments.query,
    )
    reports: list[FileReport] = []
    is_streamed = arguments.format == "text" and arguments.output is None
    with (
        progress(len(tasks), "file") as bar,
        closing(check_files(tasks, options, arguments.jobs, bar.advance)) as found,
    ):
        for report in found:
            if is_streamed:
                with bar.aside():
                    _emit(("\n" if reports else "") + file_text(report, Style.of(sys.stdout), arguments.verbose), None)
            reports.append(report)
    skipped = passed_over(tasks, reports)
    if arguments.output is not None:
        refuse_inputs(arguments.output, [path for report in reports for path in report.files])
    if is_streamed:
        totals = totals_text(reports, skipped)
        _emit(f"\n{totals}" if reports and totals else totals, None)
    else:
        _emit(_rendered(reports, skipped, arguments), arguments.output)
    if any(report.errors for report in reports):
        if arguments.output is not None:
            complain(
                [
                    line
                    for report in reports
                    for found in report.errors
                    for line in Style.of(sys.stderr).diagnostic(found)
                ]
            )
        return BAD_INPUT
    return FOUND if any(report.program and report.program.fails(arguments.fail_on) for report in reports) else OK


def _fix(arguments: Namespace) -> int:
    from chr2devil.driver.checking import Options
    from chr2devil.driver.fixing import fix_files
    from chr2devil.driver.folders import find_files
    from chr2devil.report.data import fix_data
    from chr2devil.report.fixes import fix_notes

    options = Options(
        tuple(arguments.entry), arguments.trust, Limits(timeout=arguments.timeout), prolog=arguments.prolog
    )
    reports = []
    for report in fix_files(find_files(arguments.paths), options, arguments.write):
        reports.append(report)
        if arguments.format == "diff":
            complain(list(fix_notes(report, Style.of(sys.stderr))))
            _emit(_for_terminal("".join([repair.diff for repair in report.repairs[:1]])), None)
    if arguments.format == "json":
        _emit(_json(fix_data(reports)), None)
    if any(report.checked.errors for report in reports):
        return BAD_INPUT
    return FOUND if any(report.has_loop and not report.repairs for report in reports) else OK


def _lsp(arguments: Namespace) -> int:
    from chr2devil.driver.checking import Options
    from chr2devil.lsp.server import serve

    serve(Options(limits=Limits(timeout=arguments.timeout)))
    return OK


def _for_terminal(diff: str) -> str:
    """A pipe gets the text as it is, so that it applies."""
    return "".join([f"{printable(line.expandtabs())}\n" for line in diff.splitlines()]) if sys.stdout.isatty() else diff


def _rendered(reports: "Sequence[FileReport]", skipped: int, arguments: Namespace) -> str:
    if arguments.format == "json":
        from chr2devil.report.data import check_data

        return _json(check_data(reports))
    if arguments.format == "sarif":
        from chr2devil.report.sarif import check_sarif

        return _json(check_sarif(reports))
    if arguments.format == "html":
        from chr2devil.report.html import check_html

        return check_html(reports, skipped)
    from chr2devil.report.text import file_text, totals_text

    blocks = [file_text(report, Style(), arguments.verbose) for report in reports]
    return "\n".join(filter(None, [*blocks, totals_text(reports, skipped)]))
