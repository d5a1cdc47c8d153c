"""What changes from one call of a loop to the next, as far as its first calls show a pattern.

The calls `socks(7)`, `socks(5)`, `socks(3)`, beside a rule for `socks(0)`, are `Counts(N, 7, -2, 0)`.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Clause, Program, Rule
from chr2devil.syntax.terms import CallableTerm, Key, Struct, Term, Var, args_of, size_of, split_list
from chr2devil.syntax.unify import is_variant

_ENOUGH = 4  # calls


class Counts(NamedTuple):
    """`base` is the value that another rule or clause waits for."""

    argument: Term
    start: int
    step: int
    base: int | None


class Grows(NamedTuple):
    argument: Term
    values: tuple[Term, ...]


class Unbound(NamedTuple):
    """The head has a pattern where each call has a variable, or a list with an open end."""

    argument: Term


class Repeats(NamedTuple):
    calls: tuple[Term, ...]


Progress: TypeAlias = Counts | Grows | Unbound | Repeats


def progress_of(
    program: Program, callee: Key | Predicate, looping: Sequence[Rule | Clause], calls: Sequence[Term]
) -> Progress | None:
    heads = _heads(program, callee)
    own = [head for wanted in looping for origin, head in heads if origin is wanted]
    if len(calls) < _ENOUGH or not own:
        return None
    head, others = own[0], [head for origin, head in heads if origin not in looping]
    columns = list(zip(*map(args_of, calls), strict=True))
    for at, column in enumerate(columns):
        if isinstance(args_of(head)[at], Struct) and all(isinstance(split_list(term)[1], Var) for term in column):
            return Unbound(args_of(head)[at])
    counters = [_counts(head, at, calls, others) for at in range(len(columns))]
    counters += [_counts(head, at, calls[-_ENOUGH:], others) for at in range(len(columns))]
    if found := sorted(filter(None, counters), key=lambda counts: counts.base is None):
        return found[0]
    for at, column in enumerate(columns):
        if all(size_of(before) < size_of(after) for before, after in pairwise(column)):
            return Grows(args_of(head)[at], column[:3])
    for period in range(1, len(calls) // 3 + 1):
        tail = calls[-3 * period :]
        if all(map(is_variant, tail, tail[period:])):
            return Repeats(tuple(tail[:period]))
    return None


def _heads(program: Program, callee: Key | Predicate) -> list[tuple[Rule | Clause, CallableTerm]]:
    if isinstance(callee, Predicate):
        return [(clause, clause.head) for clause in program.clauses.get(callee, ())]
    return [(rule, rule.heads[at].goal) for rule, at in program.occurrences.get(callee, ())]


def _counts(head: CallableTerm, at: int, calls: Sequence[Term], others: Sequence[CallableTerm]) -> Counts | None:
    values = [value for call in calls if isinstance(value := args_of(call)[at], int)]
    steps = {after - before for before, after in pairwise(values)}
    if len(values) < len(calls) or len(steps) > 1:
        return None
    bases: list[Term] = []
    for args in map(args_of, others):
        twins = [index for index, arg in enumerate(args) if arg is args[at] and index != at and isinstance(arg, Var)]
        fixed = [index for index in twins if len({args_of(call)[index] for call in calls}) == 1]
        bases += [args[at], *[args_of(calls[0])[index] for index in fixed]]
    base, step = next((base for base in bases if isinstance(base, int)), None), steps.pop()
    return Counts(args_of(head)[at], values[0], step, base) if step or base not in (None, values[0]) else None
