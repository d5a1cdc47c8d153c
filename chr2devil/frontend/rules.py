"""From a term to a CHR rule.

    r @ a(X) # Id \\ b(X) <=> X > 0 | c(X) pragma passive(Id).

becomes a rule named `r` with the passive kept head `a(X)`, the removed head `b(X)`, a guard and a body.
"""

import re
from collections.abc import Mapping

from chr2devil.errors import Diagnostic, Span
from chr2devil.ir.program import Head
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    flatten,
    is_a,
    is_callable,
    key_of,
    split_list,
    substitute,
)
from chr2devil.syntax.writer import Writer
from chr2devil.values import frozen

# These name no head. The compiler accepts the first three and does nothing about them.
_PLAIN_PRAGMAS = (
    Key("already_in_heads", 0),
    Key("already_in_head", 1),
    Key("source_location", 1),
    Key("no_history", 0),
)


class Malformed(Exception):
    """A sentence is not what it sets out to be. The text says why."""


@frozen(eq=False)
class RuleText:
    """A rule whose guard and body are not lowered yet, since a later file may define what they call."""

    name: str
    span: Span
    heads: tuple[Head, ...]
    guard: Located
    body: Located
    keeps_history: bool
    written: Term
    pragmas: tuple[Term, ...] = ()  # in which a head is named by its position


@frozen(eq=False)
class ClauseText:
    """A clause whose body is not lowered yet. `source` is the head's."""

    head: CallableTerm
    source: Located
    body: Located
    span: Span
    written: Term


def is_rule(term: Term) -> bool:
    return isinstance(term, Struct) and len(term.args) == 2 and term.name in ("@", "pragma", "<=>", "==>")


def parse_rule(source: Located, number: int, span: Span, writer: Writer) -> tuple[RuleText, list[Diagnostic]]:
    """The rule, and the reasons for which SWI-Prolog would refuse it although its meaning is plain."""
    name, whole = f"rule_{number}", source.term
    if source.is_a("@", 2):
        label, source = source.args[0].term, source.args[1]
        name = label if isinstance(label, str) else re.sub(r"(?<=\w) ([^\w\s]+) (?=\w)", r"\1", writer.write(label))
    pragmas: list[Term] = []
    if source.is_a("pragma", 2):
        source, pragmas = source.args[0], flatten(source.args[1].term, ",")
    if not (source.is_a("<=>", 2) or source.is_a("==>", 2)):
        raise Malformed("a rule needs `<=>` or `==>` between its heads and its body")
    left, right = source.args
    if left.is_a("\\", 2):
        if source.is_a("==>", 2):
            raise Malformed("a propagation rule keeps all its heads, so it has no `\\`; did you mean `<=>`?")
        sides = [(left.args[0], True), (left.args[1], False)]
    else:
        sides = [(left, source.is_a("==>", 2))]
    guard, body = right.args if right.is_a("|", 2) else (right.here("true"), right)
    for goal in [goal for part in (guard, body) for goal in flatten(part.term, ",", ";", "->", "*->")]:
        if not (is_callable(goal) or isinstance(goal, Var)):
            raise Malformed(f"`{writer.write(goal)[:40]}` stands where a goal belongs")

    written = [(head, kept) for side, kept in sides for head in side.flatten(",")]
    labels = [head.args[1].term if head.is_a("#", 2) else None for head, _ in written]
    # The compiler numbers the heads from 0, and binds a variable that marks one to its number.
    numbers = {label: at for at, label in reversed(list(enumerate(labels))) if isinstance(label, Var)}
    pragmas = [substitute(pragma, numbers) for pragma in pragmas]
    passive: list[Term] = [at for at, label in enumerate(labels) if label == "passive"]
    for pragma in pragmas:
        if is_a(pragma, "passive", 1):
            passive.append(pragma.args[0])
        elif is_a(pragma, "mpassive", 1):
            passive.extend(split_list(pragma.args[0])[0])
    heads = tuple([_head(head, kept, at in passive, numbers, writer) for at, (head, kept) in enumerate(written)])
    guard, body = [part.instance(substitute(part.term, numbers)) if numbers else part for part in (guard, body)]
    keeps_history = not any(pragma == "no_history" or is_a(pragma, "history", 2) for pragma in pragmas)
    faults = [
        *[f"`{writer.write(label)}` cannot mark a head" for label in labels if isinstance(label, Struct)],
        *[fault for pragma in pragmas if (fault := _fault(pragma, heads, writer))],
    ]
    if sum(is_a(pragma, "history", 2) for pragma in pragmas) > 1:
        faults.append("a rule can have only one pragma `history`")
    rejections = [Diagnostic(span, fault) for fault in faults]
    return RuleText(name, span, heads, guard, body, keeps_history, whole, tuple(pragmas)), rejections


def _fault(pragma: Term, heads: tuple[Head, ...], writer: Writer) -> str | None:
    """Why the compiler refuses a pragma, whose marks are numbers by now."""
    if is_a(pragma, "passive", 1):
        marks = [pragma.args[0]]
    elif is_a(pragma, "mpassive", 1):
        marks = [mark for mark in split_list(pragma.args[0])[0] if isinstance(mark, Var)]
    elif is_a(pragma, "history", 2):
        marks, tail = split_list(pragma.args[1])
        if not all(head.kept for head in heads):
            return "the pragma `history` is for propagation rules only"
        if not isinstance(pragma.args[0], str) or tail != NIL or len(set(marks)) < len(marks):
            return "the pragma `history` needs a name and a list of distinct marks"
    elif is_callable(pragma) and key_of(pragma) in _PLAIN_PRAGMAS:
        return None
    else:
        return f"SWI-Prolog knows no pragma `{writer.write(pragma)}`"
    for mark in [mark for mark in marks if mark not in range(len(heads))]:
        if isinstance(mark, Var):
            return f"no head is marked `# {writer.write(mark)}`, as the pragma needs"
        return f"a pragma names a head by a variable, as in `c # Id`, and not by `{writer.write(mark)}`"
    return None


def _head(source: Located, kept: bool, passive: bool, numbers: Mapping[Var, Term], writer: Writer) -> Head:
    source = source.args[0] if source.is_a("#", 2) else source
    source = source.instance(substitute(source.term, numbers)) if numbers else source
    term = source.term
    if not is_callable(term) or (isinstance(term, Struct) and not term.args):
        raise Malformed(f"`{writer.write(term)[:40]}` cannot be a head: a head is a constraint")
    return Head(term, kept, passive, source)
