"""Devil's rules (Frühwirth, definition 3). One or more overlaps of a rule's body with a copy of a rule's heads give

    O_B \\ Rest_B  <=>  C, B_bi  |  C', O_B = O_H', Rest_H'

For `min(N), min(M) <=> N =< M | min(N)`, the overlap at the first head gives, once simplified,
`min(N) ==> N =< M1, min(M1)`. The rules may be of any kind, and the target may be the source itself: the overlap holds
constraints that the body adds, and the devil supplies the other heads, kept or removed.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from chr2devil.devils.overlaps import Overlap, overlaps
from chr2devil.devils.paths import Path, Paths, paths
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, builtin_call, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import instantiate, terms_in
from chr2devil.limits import Limits
from chr2devil.syntax.terms import CallableTerm, Term, Var, fresh_copies, make_list, substitute_callable, variables
from chr2devil.values import frozen

Chosen = tuple[tuple[int, Overlap], ...]  # overlaps at different heads, each with the number of its post on a path


@frozen(eq=False)
class DevilsRule:
    number: int  # among those from this source to this target, from 1
    source: Rule
    path: Path
    target: Rule
    overlaps: Chosen

    @property
    def name(self) -> str:
        stem = self.source.name if self.source is self.target else f"{self.source.name}_{self.target.name}"
        return f"{stem}_devil_{self.number}"

    @property
    def last(self) -> int:
        """The post after which the devil can move."""
        return self.overlaps[-1][0]

    @cached_property
    def met_heads(self) -> list[int]:
        """The positions of the target's heads that the body fills, in the order of `taken`."""
        return [overlap.head for _, overlap in self.overlaps]

    @cached_property
    def known(self) -> tuple[Goal, ...]:
        """`C, B_bi`: the guard, and the built-ins to the left of the last constraint that is taken."""
        return (*self.path.guard, *self.path.before(self.last))

    @property
    def taken(self) -> list[CallableTerm]:
        """`O_B`."""
        return [self.path.posts[post].term for post, _ in self.overlaps]

    @property
    def rest(self) -> list[CallableTerm]:
        """`Rest_B`."""
        return [call.term for post, call in enumerate(self.path.posts) if post not in dict(self.overlaps)]

    @cached_property
    def renaming(self) -> dict[Var, Term]:
        """To the copy of the target in which the devil's rule is written."""
        own = variables(*terms_in(*self.path.goals)) if self.target is self.source else []
        return fresh_copies([*self.target.all_variables, *own])

    @cached_property
    def next_heads(self) -> list[CallableTerm]:
        return [substitute_callable(goal, self.renaming) for goal in self.target.goals]

    @cached_property
    def next_guard(self) -> tuple[Goal, ...]:
        """`C'`."""
        return conjuncts(instantiate(self.target.guard, self.renaming))

    @property
    def met(self) -> list[CallableTerm]:
        """`O_H'`, in the order of `taken`."""
        return [self.next_heads[head] for head in self.met_heads]

    @property
    def meeting(self) -> Goal:
        """`O_B = O_H'`."""
        return builtin_call(self.source.body.source, "=", make_list(self.taken), make_list(self.met))

    @property
    def supplied(self) -> list[CallableTerm]:
        """`Rest_H'`."""
        return [goal for at, goal in enumerate(self.next_heads) if at not in self.met_heads]


class DevilsRules:
    """The devil's rules of a program, made when they are asked for."""

    def __init__(self, calls: CallGraph, limits: Limits) -> None:
        self.calls, self.limits = calls, limits
        self._paths: dict[Rule, Paths] = {}
        self._singles: dict[tuple[Rule, Rule], list[DevilsRule]] = {}
        self._own: dict[Rule, tuple[list[DevilsRule], bool]] = {}

    def singles(self, source: Rule, target: Rule) -> list[DevilsRule]:
        """Those with one overlap. They decide termination, since every larger one implies one of them."""
        if (source, target) not in self._singles:
            self._singles[source, target] = list(self._make(source, target, [1], 0))
        return self._singles[source, target]

    def own(self, rule: Rule) -> tuple[list[DevilsRule], bool]:
        """Those from a rule to itself, and whether some were left out."""
        if rule not in self._own:
            singles = self.singles(rule, rule)
            larger = self._make(rule, rule, range(2, len(rule.heads) + 1), len(singles)) if singles else iter(())
            kept = list(islice(larger, self.limits.max_devils))
            self._own[rule] = ([*singles, *kept], next(larger, None) is not None or self._paths[rule].is_capped)
        return self._own[rule]

    def _make(self, source: Rule, target: Rule, sizes: Sequence[int], count: int) -> Iterator[DevilsRule]:
        if source not in self._paths:
            self._paths[source] = paths(self.calls, source, self.limits)
        seen = set()
        for size in sizes:
            for path in self._paths[source].found:
                for chosen in _choices(path, target, size, 0, ()):
                    if (identity := (path.through(chosen[-1][0]), chosen)) not in seen:
                        seen.add(identity)
                        count += 1
                        yield DevilsRule(count, source, path, target, chosen)


def _choices(path: Path, target: Rule, size: int, start: int, chosen: Chosen) -> Iterator[Chosen]:
    if len(chosen) == size:
        yield chosen
        return
    used = [overlap.head for _, overlap in chosen]
    for post in range(start, len(path.posts) - (size - len(chosen) - 1)):
        for overlap in overlaps(path.posts[post], target):
            if overlap.head not in used:
                yield from _choices(path, target, size, post + 1, (*chosen, (post, overlap)))
