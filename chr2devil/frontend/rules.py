"""From a term to a CHR rule.

    r @ a(X) # Id \\ b(X) <=> X > 0 | c(X) pragma passive(Id).

becomes a rule named `r` with the passive kept head `a(X)`, the removed head `b(X)`, a guard and a body.
"""

import re

from chr2devil.errors import Diagnostic, Span
from chr2devil.ir.program import Head, Rule
from chr2devil.syntax.terms import Struct, Term, Var, args_of, flatten, is_a, is_goal, split_list
from chr2devil.syntax.writer import Writer

_IGNORED_PRAGMAS = ("already_in_heads", "already_in_head", "source_location", "line_number")


class Malformed(Exception):
    """A sentence is not what it sets out to be. The text says why."""


def is_rule(term: Term) -> bool:
    return isinstance(term, Struct) and len(term.args) == 2 and term.name in ("@", "pragma", "<=>", "==>")


def parse_rule(term: Term, number: int, span: Span, writer: Writer) -> tuple[Rule, list[Diagnostic]]:
    """The rule, and the reasons for which SWI-Prolog would refuse it although its meaning is plain."""
    name, whole = f"rule_{number}", term
    if is_a(term, "@", 2):
        label, term = args_of(term)
        name = label if isinstance(label, str) else re.sub(r"(?<=\w) ([^\w\s]+) (?=\w)", r"\1", writer.write(label))
    pragmas: list[Term] = []
    if is_a(term, "pragma", 2):
        term, written_pragmas = args_of(term)
        pragmas = flatten(written_pragmas, ",")
    if not (is_a(term, "<=>", 2) or is_a(term, "==>", 2)):
        raise Malformed("a rule needs `<=>` or `==>` between its heads and its body")
    left, right = args_of(term)
    if is_a(left, "\\", 2):
        if is_a(term, "==>", 2):
            raise Malformed("a propagation rule keeps all its heads, so it has no `\\`; did you mean `<=>`?")
        sides = [(left.args[0], True), (left.args[1], False)]
    else:
        sides = [(left, is_a(term, "==>", 2))]
    guard, body = right.args if is_a(right, "|", 2) else ("true", right)
    for goal in (*flatten(guard, ",", ";", "->", "*->"), *flatten(body, ",", ";", "->", "*->")):
        if not (is_goal(goal) or isinstance(goal, Var)):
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
    written = [(head, kept) for side, kept in sides for head in flatten(side, ",")]
    labels = [args_of(head)[1] for head, _ in written if is_a(head, "#", 2)]
    for label in passive:
        if label not in labels:
            rejections.append(Diagnostic(span, f"no head is marked `# {writer.write(label)}`, as the pragma needs"))
    heads = tuple([_head(head, kept, passive, writer) for head, kept in written])
    return Rule(name, number, span, heads, guard, body, keeps_history, whole), rejections


def _head(term: Term, kept: bool, passive_labels: list[Term], writer: Writer) -> Head:
    passive = False
    if is_a(term, "#", 2):
        term, label = term.args
        passive = label in passive_labels or (isinstance(label, str) and "passive".startswith(label))
    if not is_goal(term) or (isinstance(term, Struct) and not term.args):
        raise Malformed(f"`{writer.write(term)[:40]}` cannot be a head: a head is a constraint")
    return Head(term, kept, passive)
