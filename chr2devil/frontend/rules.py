"""From a term to a CHR rule.

    r @ a(X) # Id \\ b(X) <=> X > 0 | c(X) pragma passive(Id).

becomes a rule named `r` with the passive kept head `a(X)`, the removed head `b(X)`, a guard and a body.
"""

import re
from dataclasses import dataclass

from chr2devil.errors import Diagnostic, Span
from chr2devil.ir.program import Head
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import CallableTerm, Struct, Term, Var, flatten, is_a, is_callable, split_list
from chr2devil.syntax.writer import Writer

_IGNORED_PRAGMAS = ("already_in_heads", "already_in_head", "source_location", "line_number")


class Malformed(Exception):
    """A sentence is not what it sets out to be. The text says why."""


@dataclass(frozen=True, eq=False)
class RuleText:
    """A rule whose guard and body are not lowered yet, since a later file may define what they call."""

    name: str
    span: Span
    heads: tuple[Head, ...]
    guard: Located
    body: Located
    keeps_history: bool
    written: Term


@dataclass(frozen=True, eq=False)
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

    passive: list[Term] = []
    keeps_history, rejections = True, []
    for pragma in pragmas:
        kind = pragma.name if isinstance(pragma, Struct) else pragma
        if is_a(pragma, "passive", 1):
            passive.append(pragma.args[0])
        elif is_a(pragma, "mpassive", 1):
            passive.extend(split_list(pragma.args[0])[0])
        elif kind in ("no_history", "history"):
            keeps_history = False
        elif kind not in _IGNORED_PRAGMAS:
            rejections.append(Diagnostic(span, f"SWI-Prolog knows no pragma `{writer.write(pragma)}`"))
    written = [(head, kept) for side, kept in sides for head in side.flatten(",")]
    labels = [head.args[1].term for head, _ in written if head.is_a("#", 2)]
    for label in passive:
        if label not in labels:
            rejections.append(Diagnostic(span, f"no head is marked `# {writer.write(label)}`, as the pragma needs"))
    heads = tuple([_head(head, kept, passive, writer) for head, kept in written])
    return RuleText(name, span, heads, guard, body, keeps_history, whole), rejections


def _head(source: Located, kept: bool, passive_labels: list[Term], writer: Writer) -> Head:
    passive = False
    if source.is_a("#", 2):
        source, label = source.args[0], source.args[1].term
        passive = label in passive_labels or (isinstance(label, str) and "passive".startswith(label))
    term = source.term
    if not is_callable(term) or (isinstance(term, Struct) and not term.args):
        raise Malformed(f"`{writer.write(term)[:40]}` cannot be a head: a head is a constraint")
    return Head(term, kept, passive, source)
