"""The text of `fix`. Standard output has only the diffs, so that it can be piped to `patch`; the words go beside it."""

from collections.abc import Iterator

from chr2devil.report.results import FixReport
from chr2devil.report.terminal import Style, printable
from chr2devil.report.text import condition_lines


def fix_notes(report: FixReport, style: Style) -> Iterator[str]:
    checked, program = report.checked, report.checked.program
    for error in checked.errors:
        yield from style.diagnostic(error)
    if program is None:
        return
    path = style.paint(f"{checked.path}:", "bold")
    if report.repairs:
        best, *others = report.repairs
        lines = [f"change:  {best.changes}", *[f"assumes: {found.text}" for found in best.assumes]]
        lines += [f"or:      {other.title}" for other in others]
        state = "repaired" if report.is_written else "it is proved to stop after this repair"
        yield f"{path} {state}: {printable(best.title)}"
    elif report.has_loop:
        lines = [f"?- {program.query}.", *[f"stops:   {line}" for line in condition_lines(program.stops_when)]]
        yield f"{path} loops, and no repair was found that keeps its purpose"
    else:
        lines, state = [], "the loop is allowed" if program.accepted and program.query else program.verdict
        yield f"{path} {state}; nothing to repair"
    yield from (f"  {printable(line)}" for line in lines)
