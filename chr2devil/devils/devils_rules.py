"""Overlaps of one rule's body with another rule's heads. Each is a devil's rule (Frühwirth, definition 3):

    O_B \\ Rest_B  <=>  C, B_bi  |  C', O_B = O_H', Rest_H'

The target may be the source itself, and the rules may be of any kind: an overlap always holds a constraint that the
body adds, and the devil supplies the other heads, kept or removed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from chr2devil.devils.paths import Path, paths
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Rule
from chr2devil.syntax.terms import Goal, Term, Var, conjuncts, key_of, substitute, substitute_goal, variables

Pairs = tuple[tuple[int, int], ...]  # a post of the path and a head of the target, in the order of the posts


@dataclass(frozen=True, eq=False)
class DevilsRule:
    name: str
    source: Rule
    path: Path
    target: Rule
    pairs: Pairs

    @property
    def last(self) -> int:
        """The post after which the devil can move."""
        return self.pairs[-1][0]

    @cached_property
    def known(self) -> tuple[Term, ...]:
        """`C, B_bi`: the guard, and the built-ins to the left of the last constraint that is taken."""
        return (*self.path.guard, *self.path.before(self.last))

    @property
    def taken(self) -> list[Goal]:
        return [self.path.post(post) for post, _ in self.pairs]

    @property
    def rest(self) -> list[Goal]:
        return [self.path.post(post) for post in range(len(self.path.posts)) if post not in dict(self.pairs)]

    @cached_property
    def renaming(self) -> dict[Var, Term]:
        """To the copy of the target in which the devil's rule is written."""
        own = variables(*self.path.goals) if self.target is self.source else []
        return {var: Var(var.name) for var in [*self.target.all_variables, *own]}

    @cached_property
    def next_heads(self) -> list[Goal]:
        return [substitute_goal(goal, self.renaming) for goal in self.target.goals]

    @cached_property
    def next_guard(self) -> list[Term]:
        return conjuncts(substitute(self.target.guard, self.renaming))

    @property
    def met(self) -> list[Goal]:
        """`O_H'`, in the order of `taken`."""
        return [self.next_heads[head] for _, head in self.pairs]

    @property
    def supplied(self) -> list[Goal]:
        return [goal for at, goal in enumerate(self.next_heads) if at not in [head for _, head in self.pairs]]


class DevilsRules:
    """The devil's rules of a program, made when they are asked for."""

    def __init__(self, calls: CallGraph, max_larger: int) -> None:
        self.calls, self.max_larger = calls, max_larger
        self._paths: dict[Rule, list[Path]] = {}
        self._singles: dict[tuple[Rule, Rule], list[DevilsRule]] = {}
        self._own: dict[Rule, tuple[list[DevilsRule], bool]] = {}

    def paths(self, rule: Rule) -> list[Path]:
        if rule not in self._paths:
            self._paths[rule] = paths(self.calls, rule)
        return self._paths[rule]

    def singles(self, source: Rule, target: Rule) -> list[DevilsRule]:
        """The overlaps at one constraint. They decide termination, since every larger overlap implies one of them."""
        if (source, target) not in self._singles:
            self._singles[source, target] = list(self._make(source, target, [1], 0))
        return self._singles[source, target]

    def own(self, rule: Rule) -> tuple[list[DevilsRule], bool]:
        """The overlaps of a rule with itself, and whether some of the larger ones were left out."""
        if rule not in self._own:
            singles = self.singles(rule, rule)
            larger = self._make(rule, rule, range(2, len(rule.heads) + 1), len(singles)) if singles else iter(())
            kept = list(islice(larger, self.max_larger))
            self._own[rule] = ([*singles, *kept], next(larger, None) is not None)
        return self._own[rule]

    def _make(self, source: Rule, target: Rule, sizes: Sequence[int], count: int) -> Iterator[DevilsRule]:
        stem = source.name if source is target else f"{source.name}_{target.name}"
        seen = set()
        for size in sizes:
            for path in self.paths(source):
                for pairs in _pairings(path, target, size, 0, ()):
                    if (identity := (path.goals[: path.posts[pairs[-1][0]] + 1], pairs)) not in seen:
                        seen.add(identity)
                        count += 1
                        yield DevilsRule(f"{stem}_devil_{count}", source, path, target, pairs)


def _pairings(path: Path, target: Rule, size: int, start: int, chosen: Pairs) -> Iterator[Pairs]:
    if len(chosen) == size:
        yield chosen
        return
    used = [head for _, head in chosen]
    for post in range(start, len(path.posts) - (size - len(chosen) - 1)):
        for at, head in enumerate(target.heads):
            if at not in used and head.key == key_of(path.post(post)):
                yield from _pairings(path, target, size, post + 1, (*chosen, (post, at)))
