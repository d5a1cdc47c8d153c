"""Lays out rules and clauses: one line if they are short, otherwise one goal a line.

A short rule is `r @ c(N) <=> N > 0 | c(0).`; in a long conditional, `(`, `->`, `;` and `)` stand in one column.
"""

from collections.abc import Sequence

from chr2devil.syntax.terms import Struct, Term, comma_items, flatten, is_a
from chr2devil.syntax.writer import ARGUMENT, Writer, full_stop

WIDTH = 100
_INDENT = "    "


def goals_text(writer: Writer, goals: Sequence[Term]) -> str:
    return ", ".join([writer.write(goal, ARGUMENT) for goal in goals])


def rule_text(
    writer: Writer,
    kept: Sequence[Term],
    removed: Sequence[Term],
    guard: Sequence[Term],
    body: Sequence[Term],
    label: str = "",
    wraps: bool = False,
) -> str:
    """A CHR rule. `label` is put in front as it is."""
    heads = " \\ ".join([goals_text(writer, side) for side in (kept, removed) if side])
    start = f"{label}{heads} {'<=>' if removed else '==>'}"
    tests = f"{goals_text(writer, guard)} | " if guard else ""
    line = f"{start} {tests}{goals_text(writer, body or ['true'])}"
    if not wraps or len(line) < WIDTH:
        return full_stop(line)
    tests = f"{_block(writer, guard, _INDENT)}\n{_INDENT[2:]}| " if guard else ""
    return full_stop(f"{start}\n{_INDENT}{tests}{_block(writer, body or ['true'], _INDENT)}")


def clause_text(writer: Writer, term: Term) -> str:
    writer = writer.about(term)
    line = writer.write(term)
    if len(line) >= WIDTH and isinstance(term, Struct) and term.name in (":-", "-->") and len(term.args) == 2:
        body = _block(writer, flatten(term.args[1], ","), _INDENT)
        line = f"{writer.write(term.args[0], 1199)} {term.name}\n{_INDENT}{body}"
    return full_stop(line)


def _block(writer: Writer, goals: Sequence[Term], indent: str) -> str:
    return f",\n{indent}".join([_goal(writer, goal, indent) for goal in goals])


def _goal(writer: Writer, goal: Term, indent: str) -> str:
    line = writer.write(goal, ARGUMENT)
    if len(indent) + len(line) < WIDTH or len(indent) > WIDTH // 2 or not (is_a(goal, ";", 2) or is_a(goal, "->", 2)):
        return line
    branches = []
    while is_a(goal, ";", 2):
        branches.append(goal.args[0])
        goal = goal.args[1]
    texts = []
    for branch in [*branches, goal]:
        parts = branch.args if is_a(branch, "->", 2) else (branch,)
        texts.append(
            f"\n{indent}->  ".join([_block(writer, comma_items(part) or ["true"], indent + _INDENT) for part in parts])
        )
    return "(   " + f"\n{indent};   ".join(texts) + f"\n{indent})"
