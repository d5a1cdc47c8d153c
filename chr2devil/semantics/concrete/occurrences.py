"""A program laid out as SWI-Prolog's CHR compiler lays it out: for each constraint, its occurrences in order."""

from collections import Counter
from dataclasses import dataclass

from chr2devil.builtins.table import Role
from chr2devil.frontend.lowering import Meaning
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Clause, Rule
from chr2devil.semantics.concrete.execution import TESTS
from chr2devil.syntax.terms import (
    NIL,
    Goal,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    conjoin,
    conjuncts,
    flatten,
    is_a,
    is_ground,
    make_list,
    occurrences,
    variables,
)


@dataclass(frozen=True, eq=False)
class Guard:
    """SWI-Prolog runs the leading tests as they are, and the rest with the heads' variables locked."""

    tests: tuple[tuple[Role, Struct], ...]
    unlocked: tuple[Term, ...]
    locked: tuple[Term, ...]
    locks: tuple[Var, ...]


@dataclass(frozen=True, eq=False)
class Occurrence:
    rule: Rule
    head: int
    partners: tuple[int, ...]
    guard: Guard


def _inspected(rule: Rule, index: int) -> list[int]:
    tests = [goal for goal in conjuncts(rule.guard) if not (is_a(goal, "var", 1) and isinstance(goal.args[0], Var))]
    counts = Counter(occurrences(*rule.goals, *tests))
    return [at for at, arg in enumerate(args_of(rule.goals[index])) if not isinstance(arg, Var) or counts[arg] > 1]


class CompiledProgram:
    def __init__(self, calls: CallGraph) -> None:
        self.calls, self.program, self.resolver = calls, calls.program, calls.resolver
        self.rank = {key: index for index, key in enumerate(self.program.constraints)}
        self.meanings: dict[Key, Meaning] = {}
        self._occurrences: dict[Key, tuple[Occurrence, ...]] = {}
        self._watched: dict[Key, list[int]] = {}
        self._variables: dict[Clause, list[Var]] = {}

    def occurrences(self, key: Key) -> tuple[Occurrence, ...]:
        if key not in self._occurrences:
            self._occurrences[key] = tuple(
                Occurrence(rule, index, tuple([other for other in rule.order if other != index]), self._guard(rule))
                for rule, index in self.program.occurrences[key]
                if not rule.heads[index].passive
            )
        return self._occurrences[key]

    def watched(self, key: Key, goal: Goal) -> Term:
        """The arguments that some head or guard looks at. SWI-Prolog wakes a constraint through no others."""
        if key not in self._watched:
            heads = self.program.occurrences[key]
            self._watched[key] = sorted({at for rule, index in heads for at in _inspected(rule, index)})
        return NIL if is_ground(goal) else make_list([args_of(goal)[at] for at in self._watched[key]])

    def variables(self, clause: Clause) -> list[Var]:
        if clause not in self._variables:
            self._variables[clause] = variables(clause.head, clause.body)
        return self._variables[clause]

    def _guard(self, rule: Rule) -> Guard:
        goals, tests = conjuncts(rule.guard), []
        while goals and isinstance(goal := goals[0], Struct) and self.resolver.meaning(goal) is Meaning.BUILTIN:
            role = self.resolver.builtin(goal).role
            if role not in TESTS:
                break
            tests.append((role, goal))
            goals.pop(0)
        own = set(rule.head_variables)
        split = next((at for at, goal in enumerate(goals) if not own.isdisjoint(self._may_bind(goal))), len(goals))
        mentioned = variables(conjoin(goals[split:])) if self.program.guards_lock else []
        return Guard(
            tuple(tests), tuple(goals[:split]), tuple(goals[split:]), tuple([v for v in mentioned if v in own])
        )

    def _may_bind(self, goal: Term) -> list[Var]:
        found = []
        for part in flatten(goal, ",", ";", "->"):
            if is_a(part, "\\+", 1):
                found += self._may_bind(part.args[0])
            elif self.resolver.meaning(part) is not Meaning.BUILTIN or self.resolver.builtin(part).role not in TESTS:
                found += variables(args_of(part)[0] if is_a(part, "is", 2) else part)
        return found
