"""Repairs for a loop, by generate and test: a change to the rules is offered if the looping query then ends.

If `p(X) \\ p(X) <=> true` stands below the rule that keeps adding `p/1`, moving it up ends the query. That one query is
all that is tried, so a repair is no proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from string import ascii_uppercase
from typing import TypeAlias

from chr2devil.ir.goals import Conjunction, conjoin, conjuncts
from chr2devil.ir.program import Head, Program, Rule
from chr2devil.ir.traversal import as_term, as_terms
from chr2devil.limits import Budget
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.syntax.terms import Term, Var, make


@dataclass(frozen=True)
class MoveUp:
    rule: Rule
    above: Rule


@dataclass(frozen=True)
class Propagate:
    """The rule puts back the heads that it removes, and should keep them instead."""

    rule: Rule


@dataclass(frozen=True)
class AddDuplicateRemoval:
    rule: Rule
    above: Rule


Repair: TypeAlias = MoveUp | Propagate | AddDuplicateRemoval


def find_repair(program: Program, query: Term, looping: Sequence[Rule], budget: Budget) -> Repair | None:
    limits = budget.limits
    for repair, rules in islice(_candidates(program, looping) if looping else (), limits.repair_trials):
        budget.tick()
        machine = Machine(CompiledProgram(replace(program, rules=tuple(rules)), limits))
        if machine.solve(program.lower(query), limits.repair_steps) in (End.SUCCEEDED, End.FAILED):
            return repair
    return None


def _candidates(program: Program, looping: Sequence[Rule]) -> Iterator[tuple[Repair, list[Rule]]]:
    """Each with the rules that it leads to."""
    first, keys = looping[0], dict.fromkeys(head.key for rule in looping for head in rule.heads)
    before, after = program.rules[: first.number - 1], program.rules[first.number - 1 :]
    for rule in after[1:]:
        if rule not in looping and any(head.key in keys and not head.kept for head in rule.heads):
            yield MoveUp(rule, first), [*before, rule, *[other for other in after if other is not rule]]
    for rule in [rule for rule in looping if rule.kind == "simplification"]:
        body = conjuncts(rule.body)
        if all(goal in as_terms(body) for goal in rule.goals) and len(body) > len(rule.heads):
            rest = conjoin([goal for goal in body if as_term(goal) not in rule.goals], rule.body.source)
            kept = replace(rule, heads=tuple([replace(head, kept=True) for head in rule.heads]), body=rest)
            yield Propagate(rule), [kept if other is rule else other for other in program.rules]
    for key in keys if any(rule.kind == "propagation" for rule in looping) else ():
        goal, place = (
            make(key.name, *[Var(name) for name in islice(cycle(ascii_uppercase), key.arity)]),
            first.body.source,
        )
        heads = tuple([Head(goal, kept, passive=False, source=place) for kept in (True, False)])
        once = Rule("once", 0, first.span, heads, Conjunction((), place), Conjunction((), place))
        yield AddDuplicateRemoval(once, first), [once, *program.rules]
