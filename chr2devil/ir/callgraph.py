"""The call graph, by name alone: which constraints a rule can post, and which rules can trigger one another.

    a @ p <=> step.      step :- q.      b @ q <=> p.

Here `a` feeds `b` through `step/0`, and the two rules form a cycle.
"""

from collections.abc import Iterable
from functools import cached_property

from chr2devil.builtins.record import Builtin
from chr2devil.graphs import cyclic_components, reachable
from chr2devil.ir.goals import (
    BuiltinCall,
    Call,
    ConstraintCall,
    Goal,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import calls_in
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen


@frozen
class Reach:
    """All that some goals can call before a rule fires."""

    constraints: tuple[Key, ...]
    predicates: tuple[Predicate, ...]
    builtins: tuple[Builtin, ...]
    unseen: tuple[UnseenCall, ...]
    unresolved: tuple[UnresolvedCall, ...]

    @property
    def posts(self) -> bool:
        return bool(self.constraints or self.unresolved)


class CallGraph:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._calls: dict[Predicate, list[Call]] = {}
        self._rules: dict[Rule, Reach] = {}
        self._posting: dict[Predicate, bool] = {}
        self._recursive: dict[Predicate, bool] = {}

    def reach(self, *goals: Goal) -> Reach:
        calls = list(calls_in(*goals))
        predicates = reachable(_predicates(calls), self._callees)
        calls += [call for predicate in predicates for call in self._calls_of(predicate)]
        return Reach(
            tuple(dict.fromkeys(call.key for call in calls if isinstance(call, ConstraintCall))),
            tuple(predicates),
            tuple(dict.fromkeys(call.builtin for call in calls if isinstance(call, BuiltinCall))),
            tuple([call for call in calls if isinstance(call, UnseenCall)]),
            tuple([call for call in calls if isinstance(call, UnresolvedCall)]),
        )

    def of_rule(self, rule: Rule) -> Reach:
        if rule not in self._rules:
            self._rules[rule] = self.reach(rule.guard, rule.body)
        return self._rules[rule]

    def posts(self, predicate: Predicate) -> bool:
        """Whether a predicate can post a constraint."""
        if predicate not in self._posting:
            self._posting[predicate] = self.reach(*self._calls_of(predicate)).posts
        return self._posting[predicate]

    def is_recursive(self, predicate: Predicate) -> bool:
        if predicate not in self._recursive:
            self._recursive[predicate] = predicate in reachable(self._callees(predicate), self._callees)
        return self._recursive[predicate]

    def fed_by(self, rule: Rule) -> list[Rule]:
        """The rules with a head that this rule can post. A goal that cannot be resolved may post anything."""
        return self._feeds[rule]

    def recursion(self, rule: Rule) -> str:
        if rule in self.fed_by(rule):
            return "direct"
        return "mutual" if self.cycle_of(rule) else "none"

    def cycle_of(self, rule: Rule) -> tuple[Rule, ...]:
        return self._cycle_of.get(rule, ())

    @cached_property
    def cycles(self) -> list[tuple[Rule, ...]]:
        """The groups of rules that can trigger one another, in the order of the file."""
        groups = cyclic_components(self.program.rules, self.fed_by)
        ordered = [tuple(sorted(group, key=lambda rule: rule.number)) for group in groups]
        return sorted(ordered, key=lambda group: group[0].number)

    @cached_property
    def _cycle_of(self) -> dict[Rule, tuple[Rule, ...]]:
        return {rule: group for group in self.cycles for rule in group}

    @cached_property
    def _feeds(self) -> dict[Rule, list[Rule]]:
        program, feeds = self.program, {}
        for rule in program.rules:
            found = self.of_rule(rule)
            fed = {other for key in found.constraints for other, _ in program.occurrences.get(key, ())}
            feeds[rule] = list(program.rules) if found.unresolved else sorted(fed, key=lambda other: other.number)
        return feeds

    def _calls_of(self, predicate: Predicate) -> list[Call]:
        if predicate not in self._calls:
            self._calls[predicate] = list(calls_in(*[clause.body for clause in self.program.linker.clauses(predicate)]))
        return self._calls[predicate]

    def _callees(self, predicate: Predicate) -> list[Predicate]:
        return _predicates(self._calls_of(predicate))


def _predicates(calls: Iterable[Call]) -> list[Predicate]:
    return list(dict.fromkeys(call.predicate for call in calls if isinstance(call, PredicateCall)))
