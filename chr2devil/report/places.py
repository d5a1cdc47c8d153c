"""The places that a verdict points at, for the formats that mark the source: the editor and SARIF."""

from collections.abc import Iterator
from dataclasses import replace

from chr2devil.errors import Span
from chr2devil.report.results import ProgramReport


def verdicts_to_mark(program: ProgramReport) -> Iterator[ProgramReport]:
    """The program's own unless it is `terminates`, and one for each further query of an entry."""
    yield from [program] if program.verdict != "terminates" else []
    further = {entry.verdict.query: entry.verdict for entry in program.telling_entries}
    for query, alone in further.items():
        if query not in (None, program.query):
            yield replace(alone, accepted=program.accepted, expected=program.expected)


def places(program: ProgramReport) -> list[tuple[Span, str]]:
    """Each with its part in the verdict. The guilty goal comes first."""
    found = [(span, f"{part.name} keeps the loop going") for part in program.slice for span in part.guilty]
    found += [(part.span, f"{part.name} leads into the loop") for part in program.slice if not part.guilty]
    found += [(span, f"{part.name} is in the way of a proof") for part in program.obstacle for span in part.guilty]
    return found or [(culprit.span, f"{culprit.name} is part of the loop") for culprit in program.culprits]
