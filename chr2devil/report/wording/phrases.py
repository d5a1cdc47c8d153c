"""Small parts of sentences."""

from collections.abc import Iterable

from chr2devil.errors import Span
from chr2devil.semantics.concrete.backtracking import Doubt
from chr2devil.syntax.terms import Term
from chr2devil.syntax.writer import Writer

_WIDTH = 160
_GOAL_WIDTH = 60
_DOUBTS = {
    Doubt.PARTNER_ORDER: "the order in which optimised code tries partners",
    Doubt.EARLY_COMPARISON: "a comparison that optimised code may run early",
    Doubt.TRUSTED_RULE: "a rule or a test that optimised code may leave out",
    Doubt.BINDING_GUARD: "a guard that binds a variable",
    Doubt.MERGED_RULES: "the order of two rules whose code the compiler may merge",
    Doubt.JOINED_BINDINGS: "a constraint that is woken between unifications which the compiler may join",
    Doubt.WAKE_ORDER: "the order in which one goal wakes constraints",
    Doubt.REBOUND_PARTNERS: "the order of partners that share a variable, after a binding",
    Doubt.HISTORY: "a pragma that changes the propagation history",
}


def listed(names: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, without repeats, and cut short if long."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > most:
        return f"{', '.join(distinct[: most - 1])} and {len(distinct) - most + 1} more"
    return " and ".join(filter(None, [", ".join(distinct[:-1]), *distinct[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def clipped(text: str, width: int = _WIDTH) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def goal_text(goal: Term, writer: Writer) -> str:
    """The start of a goal, by which the user can find it."""
    return writer.write(goal)[:_GOAL_WIDTH]


def source_text(span: Span) -> str:
    """A goal as the user wrote it, on one line."""
    return clipped(" ".join(span.text.split()), _GOAL_WIDTH)


def doubt_text(doubt: Doubt) -> str:
    return f"it depends on {_DOUBTS[doubt]}"
