"""What comes back in a loop and why nothing stops it, in the user's names.

`Counts(N, 7, -2, 0)` becomes "N falls by 2 from 7 and never meets 0".
"""

from typing import assert_never

from chr2devil.analysis.progress import Counts, Grows, Progress, Repeats, Unbound
from chr2devil.analysis.slices import FailureSlice, Part
from chr2devil.ir.program import Rule
from chr2devil.report.results import SlicePart
from chr2devil.report.wording.phrases import clipped, listed
from chr2devil.syntax.terms import Term
from chr2devil.syntax.writer import Writer


def slice_parts(found: FailureSlice) -> tuple[SlicePart, ...]:
    return tuple([SlicePart(_name(part), part.origin.span, part.guilty, part.end) for part in found.parts])


def _name(part: Part) -> str:
    return f"rule {part.origin.name}" if isinstance(part.origin, Rule) else f"predicate {part.predicate}"


def progress_text(progress: Progress, writer: Writer) -> str:
    def written(term: Term) -> str:
        return clipped(writer.about(term, singletons=True).write(term, 999))

    match progress:
        case Counts(argument, start, 0, base):
            return f"{written(argument)} stays at {start} and never meets {base}"
        case Counts(argument, start, step, base):
            text = f"{written(argument)} {'rises' if step > 0 else 'falls'} by {abs(step)} from {start}"
            if base is None:
                return f"{text}, and nothing bounds it"
            laps, rest = divmod(base - start, step)
            return f"{text} and never meets {base}" if rest or laps < 0 else f"{text} and goes on past {base}"
        case Grows(argument, values):
            return f"{written(argument)} grows at each call: {', '.join(map(written, values))}, ..."
        case Unbound(argument):
            return f"{written(argument)} meets an unbound term at each call, so it builds more and uses nothing up"
        case Repeats((call,)):
            return f"{written(call)} is called again and again, and nothing has changed that would stop it"
        case Repeats(calls):
            return f"{listed(map(written, calls))} follow one another in a circle"
    assert_never(progress)
