"""Candidate repairs of looping rules: their order, their arrows, their guards, and rules that drop constraints.

`sold_out(I) \\ badge(I, _) <=> badge(I, grey)` matches its own result, and gets the guard `Old \\== grey`.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from string import ascii_uppercase

from chr2devil.ir.goals import ConstraintCall, conjuncts
from chr2devil.ir.program import Head, Program, Rule
from chr2devil.ir.traversal import as_term, calls_in, terms_in
from chr2devil.search.repair.arithmetic import arithmetic_changes, widened_bases
from chr2devil.search.repair.changes import (
    Change,
    Kind,
    guarded,
    is_named,
    line_end,
    line_start,
    new_name,
    replaced,
    without,
)
from chr2devil.search.repair.purpose import cleared
from chr2devil.syntax.edits import Edit
from chr2devil.syntax.terms import Key, Term, Var, args_of, make, variables
from chr2devil.syntax.writer import Writer


def rule_changes(program: Program, looping: Sequence[Rule]) -> Iterator[Change]:
    """Those that change least come first."""
    own = [rule for rule in looping if rule.span.source is program.source]
    if not own:
        return
    keys = list(dict.fromkeys(head.key for rule in own for head in rule.heads))
    yield from _moves(program, own, keys)
    for rule in own:
        yield from _propagation(rule)
    if any(head.kept for rule in own for head in rule.heads):
        yield from _removals(program, own[0], [key for key in keys if any(key in _posted(rule) for rule in own)])
    for rule in own:
        yield from arithmetic_changes(program, rule, rule.name)
        yield from widened_bases(program, rule)
        yield from _unlike_its_result(rule)
        yield from _waiting(rule)
    for rule in own:
        yield from _consuming(program, rule)


def _posted(rule: Rule) -> list[Key]:
    return [call.key for call in calls_in(rule.body) if isinstance(call, ConstraintCall)]


def _moves(program: Program, looping: Sequence[Rule], keys: Sequence[Key]) -> Iterator[Change]:
    first, text = looping[0], program.source.text
    for rule in program.rules[first.number :]:
        if rule.span.source is program.source and any(head.key in keys and not head.kept for head in rule.heads):
            start, end, to = line_start(rule.span), line_end(rule.span), line_start(first.span)
            moved = text[start:end].rstrip("\n") + "\n"
            if to < start:
                yield Change(Kind.MOVE_UP, rule.name, first.name, (Edit(to, to, moved), Edit(start, end, "")))


def _between(rule: Rule, mark: str, start: int, end: int, text: str) -> Edit | None:
    """For a mark that stands once in a stretch of the rule."""
    stretch = rule.span.source.text[start:end]
    at = start + stretch.find(mark)
    return Edit(at, at + len(mark), text) if stretch.count(mark) == 1 else None


def _arrow(rule: Rule, old: str, new: str) -> Edit | None:
    return _between(rule, old, rule.heads[-1].source.span.end, rule.guard.source.span.start, new)


def _propagation(rule: Rule) -> Iterator[Change]:
    goals = conjuncts(rule.body)
    again = [goal for goal in goals if as_term(goal) in rule.goals]
    if (
        rule.kind == "simplification"
        and len(rule.heads) == len(again) < len(goals)
        and (arrow := _arrow(rule, "<=>", "==>"))
    ):
        rest = [goal.source.span.text for goal in goals if goal not in again]
        edit = without(goals, again[0]) if len(again) == 1 else replaced(rule.body.source.span, ", ".join(rest))
        yield Change(Kind.KEEP_HEADS, rule.name, "==>", (arrow, edit))


def _consuming(program: Program, rule: Rule) -> Iterator[Change]:
    """Only if the kept heads are no results: another rule clears them, or this one merges them or takes each."""
    kept, posted = [head for head in rule.heads if head.kept], list(map(as_term, conjuncts(rule.body)))
    if rule.kind == "propagation":
        is_meant = {head.key for head in kept} <= set(_posted(rule))
    else:
        is_meant = all(head.goal in posted for head in rule.heads if not head.kept)
    if not (is_meant or {head.key for head in kept} <= cleared(program)):
        return
    if rule.kind == "propagation":
        edit = _arrow(rule, "==>", "<=>")
    elif kept:
        end = kept[-1].source.span.end
        edit = _between(rule, "\\", end, rule.heads[len(kept)].source.span.start, ",")
        edit = edit and (edit if rule.span.source.text[end : edit.start].strip() else edit._replace(start=end))
    else:
        return
    if edit is not None:
        yield Change(Kind.REMOVE_HEADS, rule.name, ", ".join([head.source.span.text for head in kept]), (edit,))


def _removals(program: Program, first: Rule, keys: Sequence[Key]) -> Iterator[Change]:
    at = line_start(first.span)
    for key in [key for key in keys if key.arity < len(ascii_uppercase) - 1]:
        args: list[Term] = [Var(letter) for letter in ascii_uppercase[: key.arity + 1]]
        writer = Writer(program.operators, {var: var.name for var in variables(*args)})
        old, new = [
            writer.write(make(key.name, *row), 999) for row in (args[:-1], [*args[:-2], *args[-1:]][: key.arity])
        ]
        text = f"{old} \\ {old} <=> true."
        yield Change(Kind.DROP_DUPLICATES, first.name, text, (Edit(at, at, f"{text}\n"),), key)
        for relation in ("=<", ">=") if key.arity else ():
            text = f"{old} \\ {new} <=> {writer.write(args[-2])} {relation} {writer.write(args[-1])} | true."
            yield Change(Kind.DROP_SUBSUMED, first.name, text, (Edit(at, at, f"{text}\n"),), key)


def _unlike_its_result(rule: Rule) -> Iterator[Change]:
    for head in [head for head in rule.heads if not head.kept]:
        for goal in [
            goal for goal in conjuncts(rule.body) if isinstance(goal, ConstraintCall) and goal.key == head.key
        ]:
            old, new = args_of(head.goal), args_of(goal.term)
            for left, right in combinations(range(len(old)), 2):
                first, second = old[left], old[right]
                if isinstance(first, Var) and isinstance(second, Var) and (first, second) == (new[right], new[left]):
                    test = f"{first.name} @> {second.name}"
                    yield Change(Kind.GUARD, rule.name, test, (guarded(rule, test),))
            for at, written in enumerate(goal.source.args):
                if old[at] != new[at] and set(variables(new[at])) <= set(rule.head_variables):
                    yield from _differing(rule, head, at, written.span.text)


def _differing(rule: Rule, head: Head, at: int, result: str) -> Iterator[Change]:
    written = head.source.args[at]
    if isinstance(var := written.term, Var):
        name = var.name if is_named(var) else new_name(var.name.lstrip("_").capitalize() or "Old", rule.all_variables)
        test = f"{name} \\== {result}"
        yield Change(Kind.GUARD, rule.name, test, (replaced(written.span, name), guarded(rule, test)))


def _waiting(rule: Rule) -> Iterator[Change]:
    used = variables(*terms_in(rule.guard, rule.body))
    for test in ("nonvar", "ground"):
        for var in [var for var in rule.head_variables if var in used and is_named(var)]:
            text = f"{test}({var.name})"
            yield Change(Kind.WAIT, rule.name, text, (guarded(rule, text),))
