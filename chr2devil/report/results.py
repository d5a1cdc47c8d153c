"""What `check` finds, once it is in words. Every format is made from these."""

from enum import Enum, auto

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.frontend.annotations import VERDICTS
from chr2devil.values import frozen


class Detail(Enum):
    """How much of the analysis a format shows."""

    VERDICT = auto()  # on the program
    ALL = auto()  # and those on its rules and cycles, their devils, and the conditions for termination


@frozen
class Assumption:
    """`kind` is `integers`, `finite_terms`, `ground`, `mode` or `helper`."""

    kind: str
    text: str


@frozen
class TurnReport:
    """One firing: the rule, the constraints that it fired on, and the rest of the store at that time."""

    rule: str
    span: Span
    heads: str
    others: str = ""
    by_devil: bool = False


@frozen
class Finding:
    """A verdict on a rule or a cycle. `turns` are the start of a vicious run."""

    verdict: str | None
    reason: str
    assumes: tuple[Assumption, ...] = ()
    turns: tuple[TurnReport, ...] = ()


@frozen
class DevilReport:
    name: str
    rule: str
    simplified: str
    fails_at_once: bool | None
    nt: bool | None


@frozen
class RuleReport:
    name: str
    span: Span
    kind: str
    recursion: str
    finding: Finding
    devils: tuple[DevilReport, ...] = ()
    devils_capped: bool = False
    feeds: tuple[int, ...] = ()  # positions among the file's rules
    heads: str = ""


@frozen
class CycleReport:
    rules: tuple[str, ...]
    finding: Finding


@frozen
class Culprit:
    """A rule or a clause that takes part in a loop."""

    name: str
    span: Span
    is_rule: bool = True


@frozen
class SlicePart:
    """A rule or a clause of a failure slice, such as "rule swap". What follows the offset `end` plays no part."""

    name: str
    span: Span
    guilty: tuple[Span, ...]
    end: int


@frozen
class ConditionReport:
    """Calls that are instances of `goal` and pass `condition` end. `offer` says how to write that in the source."""

    goal: str
    condition: str
    assumes: tuple[Assumption, ...] = ()
    offer: str | None = None


@frozen
class EntryReport:
    """The verdict on one predicate, called alone."""

    entry: str
    origin: str
    verdict: "ProgramReport"


@frozen
class ProgramReport:
    verdict: str
    reason: str
    entries: tuple[str, ...] = ()  # as they were named, with their modes
    indicators: tuple[str, ...] = ()  # the name and arity of each, once
    origins: tuple[str, ...] = ()  # of each of `entries`
    by_entry: tuple[EntryReport, ...] = ()
    query: str | None = None
    culprits: tuple[Culprit, ...] = ()
    assumes: tuple[Assumption, ...] = ()
    proof: tuple[str, ...] = ()
    turns: tuple[TurnReport, ...] = ()
    hints: tuple[str, ...] = ()
    cause: str | None = None  # what comes back, and why nothing stops it
    slice: tuple[SlicePart, ...] = ()
    obstacle: tuple[SlicePart, ...] = ()  # where a proof came to a halt, if the verdict is `unknown`
    advice: tuple[str, ...] = ()  # what may then lead to a verdict
    has_answer: bool | None = None  # before the user's own query loops
    stops_when: tuple[ConditionReport, ...] = ()
    accepted: str | None = None
    expected: str | None = None

    @property
    def telling_entries(self) -> tuple[EntryReport, ...]:
        """Those of `by_entry`, unless they only repeat this verdict."""
        return self.by_entry if len(self.entries) > 1 and self.verdict != "terminates" else ()

    @property
    def parts(self) -> tuple[SlicePart, ...]:
        """The text that the verdict points at."""
        return self.slice or self.obstacle

    @property
    def is_unexpected(self) -> bool:
        return self.expected not in (None, self.verdict)

    @property
    def is_excused(self) -> bool:
        """Whether a comment in the file has announced this verdict."""
        return self.expected == self.verdict or (self.accepted is not None and self.verdict in ("loops", "suspect"))

    def fails(self, threshold: str) -> bool:
        if threshold == "never":
            return False
        return self.is_unexpected or (not self.is_excused and VERDICTS.index(self.verdict) >= VERDICTS.index(threshold))


@frozen
class FileReport:
    path: str
    source: Source | None = None
    errors: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    rules: tuple[RuleReport, ...] = ()
    cycles: tuple[CycleReport, ...] = ()
    program: ProgramReport | None = None
    files: tuple[str, ...] = ()  # every file that was read for it
    rejections: tuple[Diagnostic, ...] = ()  # the warnings that SWI-Prolog refuses the rules


@frozen
class RepairReport:
    """`source` is the text after it, and `assumes` is what its proof of termination does."""

    title: str
    changes: str
    diff: str
    source: Source
    assumes: tuple[Assumption, ...]


@frozen
class FixReport:
    """What `fix` finds in one file: the report before any change, and the repairs, the best first."""

    checked: FileReport
    has_loop: bool = False
    repairs: tuple[RepairReport, ...] = ()
    is_written: bool = False
