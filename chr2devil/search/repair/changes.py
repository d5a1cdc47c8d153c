"""A candidate repair as data, and the edits that the candidates of all kinds are made of.

`Change(Kind.GUARD, "burn", "N > 0", edits)` puts the test `N > 0` into the guard of the rule `burn`.
"""

from collections.abc import Iterable
from enum import Enum, auto
from itertools import count

from chr2devil.errors import Span
from chr2devil.ir.goals import Conjunction, Goal, conjuncts
from chr2devil.ir.program import Clause, Rule
from chr2devil.syntax.edits import Edit
from chr2devil.syntax.terms import Key, Var, is_a
from chr2devil.values import frozen


class Kind(Enum):
    GUARD = auto()
    TIGHTEN = auto()  # a test that is there
    WAIT = auto()  # until an argument is bound
    WIDEN_BASE = auto()
    EVALUATE = auto()
    MOVE_UP = auto()
    DROP_DUPLICATES = auto()
    DROP_SUBSUMED = auto()
    KEEP_HEADS = auto()
    REMOVE_HEADS = auto()
    CUT = auto()
    REORDER = auto()
    INTO_HEAD = auto()
    BOUND = auto()
    TABLE = auto()
    RIGHT_RECURSION = auto()


@frozen
class Change:
    """`subject` names the rule or the predicate, and `code` is the text that is added or moved."""

    kind: Kind
    subject: str
    code: str
    edits: tuple[Edit, ...]
    dropped: Key | None = None  # the constraint that a new rule removes


def replaced(span: Span, text: str) -> Edit:
    return Edit(span.start, span.end, text)


def separator(goal: Span) -> str:
    """What goes between a new goal and this one, which has a line to itself or has not."""
    before = goal.source.text[goal.source.text.rfind("\n", 0, goal.start) + 1 : goal.start]
    return ", " if before.strip() else f",\n{before}"


def put_before(goal: Goal, text: str) -> Edit:
    span, term = goal.source.span, goal.source.term
    if any(is_a(term, name, 2) for name in (";", "->", "*->", "|")) and not _is_bracketed(span):
        return replaced(span, f"{text}{separator(span)}( {span.text} )")
    return Edit(span.start, span.start, text + separator(span))


def _is_bracketed(span: Span) -> bool:
    return span.text.startswith("(") and span.text.endswith(")")


def has_guard(rule: Rule) -> bool:
    return rule.guard.source.span != rule.body.source.span


def guarded(origin: Rule | Clause, test: str) -> Edit:
    """With the test before all else."""
    if isinstance(origin, Clause) or has_guard(origin):
        goal = origin.body if isinstance(origin, Clause) else origin.guard
        return put_before(goal if isinstance(goal, Conjunction) and not goal.goals else _first(goal), test)
    span = origin.body.source.span
    return Edit(span.start, span.start, f"{test} |{separator(span)[1:]}")


def _first(goal: Goal) -> Goal:
    first = conjuncts(goal)[0]
    return first if first.source.span.start == goal.source.span.start else goal


def without(goals: Iterable[Goal], gone: Goal) -> Edit:
    """Takes one of several goals out, with a comma."""
    spans = [goal.source.span for goal in goals]
    at = spans.index(gone.source.span)
    if at + 1 < len(spans):
        return Edit(spans[at].start, spans[at + 1].start, "")
    return Edit(spans[at - 1].end, spans[at].end, "")


def line_start(span: Span) -> int:
    """Of a sentence, with the comment lines right above it. If other text shares its line, where it starts itself."""
    text = span.source.text
    start = text.rfind("\n", 0, span.start) + 1
    if text[start : span.start].strip():
        return span.start
    while start and text[(above := text.rfind("\n", 0, start - 1) + 1) : start].lstrip().startswith("%"):
        if "chr2devil:" in text[above:start]:
            break
        start = above
    return start


def line_end(span: Span) -> int:
    """Past the end of a sentence's last line, if at most a comment follows on it."""
    text = span.source.text
    end = len(text) if (found := text.find("\n", span.end)) < 0 else found + 1
    rest = text[span.end : end].strip()
    return end if not rest or rest.startswith("%") else span.end


def new_name(wanted: str, taken: Iterable[Var]) -> str:
    names = {var.name for var in taken}
    return next(name for name in (f"{wanted}{number or ''}" for number in count()) if name not in names)


def is_named(term: object) -> bool:
    return isinstance(term, Var) and not term.name.startswith("_")
