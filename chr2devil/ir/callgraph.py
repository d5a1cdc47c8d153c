"""Who calls whom, by name alone: which constraints a rule can post, and which rules can trigger one another."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from chr2devil.frontend.lowering import Meaning, Resolver
from chr2devil.graphs import cyclic_components, reachable
from chr2devil.ir.program import Program, Rule
from chr2devil.syntax.terms import Key, Term, is_goal, key_of


@dataclass(frozen=True)
class Reach:
    """All that some goals can call before a rule fires."""

    constraints: tuple[Key, ...]
    predicates: tuple[Key, ...]  # defined by clauses
    unseen: tuple[Term, ...]
    wild: tuple[Term, ...]
    builtins: tuple[Key, ...]


class CallGraph:
    """A program together with the meaning of its goals."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.resolver = Resolver(program)
        self._leaves: dict[Key, list[tuple[Term, Meaning]]] = {}
        self._rules: dict[Rule, Reach] = {}
        self._posting: dict[Key, bool] = {}
        self._recursive: dict[Key, bool] = {}

    def reach(self, *goals: Term) -> Reach:
        leaves = [leaf for goal in goals for leaf in self.resolver.leaves(goal)]
        predicates = reachable(_keys(leaves, Meaning.CLAUSES), self._callees)
        leaves += [leaf for key in predicates for leaf in self._leaves_of(key)]
        return Reach(
            _keys(leaves, Meaning.CONSTRAINT),
            tuple(predicates),
            tuple([goal for goal, meaning in leaves if meaning is Meaning.UNSEEN]),
            tuple([goal for goal, meaning in leaves if meaning is Meaning.WILD]),
            _keys(leaves, Meaning.BUILTIN),
        )

    def of_rule(self, rule: Rule) -> Reach:
        if rule not in self._rules:
            self._rules[rule] = self.reach(rule.guard, rule.body)
        return self._rules[rule]

    def posts(self, key: Key) -> bool:
        """Whether a predicate defined by clauses can post a constraint."""
        if key not in self._posting:
            found = self.reach(*[clause.body for clause in self.resolver.clauses(key)])
            self._posting[key] = bool(found.constraints or found.wild)
        return self._posting[key]

    def is_recursive(self, key: Key) -> bool:
        if key not in self._recursive:
            self._recursive[key] = key in reachable(self._callees(key), self._callees)
        return self._recursive[key]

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
            fed = {other for key in found.constraints for other, _ in program.occurrences[key]}
            feeds[rule] = list(program.rules) if found.wild else sorted(fed, key=lambda other: other.number)
        return feeds

    def _leaves_of(self, key: Key) -> list[tuple[Term, Meaning]]:
        if key not in self._leaves:
            bodies = [clause.body for clause in self.resolver.clauses(key)]
            self._leaves[key] = [leaf for body in bodies for leaf in self.resolver.leaves(body)]
        return self._leaves[key]

    def _callees(self, key: Key) -> tuple[Key, ...]:
        return _keys(self._leaves_of(key), Meaning.CLAUSES)


def _keys(leaves: Iterable[tuple[Term, Meaning]], wanted: Meaning) -> tuple[Key, ...]:
    return tuple(dict.fromkeys(key_of(goal) for goal, meaning in leaves if meaning is wanted and is_goal(goal)))
