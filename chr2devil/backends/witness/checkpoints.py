"""Checkpoints before the goals of a game, by which `run` tells where it ended. A compiled witness has none.

With them, the body `M is N - 1, c(M)` is `at(4, 0-0), M is N - 1, at(5, 0-1), c(M), at(6, 1-0)`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum

from chr2devil.errors import Span
from chr2devil.ir.goals import Goal, conjoin, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.syntax.terms import Term, make
from chr2devil.values import frozen


class Stage(IntEnum):
    """What lies between two firings, in order."""

    BODY = 0
    AFTER_BODY = 1  # it has ended, and no devil has taken anything
    DEVIL = 2
    HEADS = 3
    GUARD = 4


@frozen
class Checkpoint:
    """For a devil, `rule` is the one that it is to make fire."""

    stage: Stage
    rule: Rule
    span: Span


@dataclass
class Checkpoints:
    """`call` makes a goal of the referee's. A checkpoint is known to it by its place in `found`, from 1."""

    call: Callable[[Term, Term], Goal]
    found: list[Checkpoint] = field(default_factory=list)

    def at(self, stage: Stage, rule: Rule, span: Span, position: int = 0) -> Goal:
        self.found.append(Checkpoint(stage, rule, span if rule.span.holds(span) else rule.span))
        return self.call(len(self.found), make("-", int(stage), position))

    def before_each_goal(self, rule: Rule) -> Rule:
        guard, body = [
            [
                part
                for position, goal in enumerate(conjuncts(whole))
                for part in (self.at(stage, rule, goal.source.span, position), goal)
            ]
            for stage, whole in ((Stage.GUARD, rule.guard), (Stage.BODY, rule.body))
        ]
        body.append(self.at(Stage.AFTER_BODY, rule, rule.body.source.span))
        return replace(rule, guard=conjoin(guard, rule.guard.source), body=conjoin(body, rule.body.source))
