"""A program laid out as SWI-Prolog's CHR compiler lays it out: for each constraint, its occurrences in order.

In `a(X) \\ a(Y) <=> X < Y, p(Y) | true`, a new `a/1` tries the removed head first. `X < Y` runs as it is, and
`p(Y)` runs with `Y` locked, so that an attempt to bind it fails.
"""

from collections import Counter
from functools import cached_property

from chr2devil.builtins.record import Access, Builtin, Comparison, Evaluation
from chr2devil.ir.goals import (
    BuiltinCall,
    Conjunction,
    Disjunction,
    Goal,
    IfThenElse,
    Negation,
    Predicate,
    conjuncts,
    is_test,
)
from chr2devil.ir.program import Clause, Program, Rule
from chr2devil.ir.traversal import as_term, as_terms, calls_in, subgoals
from chr2devil.ir.trusted_rules import has_passive_head, may_be_interrupted, trusted_rules
from chr2devil.limits import Limits
from chr2devil.semantics.concrete.merging import merged_with, surely_merged
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    is_a,
    is_ground,
    make_list,
    occurrences,
    variables,
)
from chr2devil.values import frozen


@frozen(eq=False)
class Guard:
    """SWI-Prolog runs the leading tests as they are, and the rest with the heads' variables locked."""

    tests: tuple[BuiltinCall, ...]
    unlocked: tuple[Goal, ...]
    locked: tuple[Goal, ...]
    locks: tuple[Var, ...]

    @cached_property
    def movable(self) -> tuple[Goal, ...]:
        """The goals that optimised code may run early, if any of them can raise an error."""
        goals = (*self.tests, *self.unlocked)
        return goals if any(map(may_raise, calls_in(*goals))) else ()


@frozen(eq=False)
class Occurrence:
    rule: Rule
    head: int
    partners: tuple[int, ...]
    guard: Guard
    # Earlier rules that optimised code takes to have failed, each with the tests on which it would have fired.
    trusted: tuple[tuple[Rule, tuple[BuiltinCall, ...]], ...]
    may_be_garbled: bool  # the compiler may take it never to fire, and then emit it without its matching


def may_raise(call: Goal) -> bool:
    """Of the goals that optimised code moves, only arithmetic can."""
    return isinstance(call, BuiltinCall) and isinstance(call.builtin.run, (Comparison, Evaluation))


def _inspected(rule: Rule, index: int) -> list[int]:
    tests = [
        goal for goal in as_terms(conjuncts(rule.guard)) if not (is_a(goal, "var", 1) and isinstance(goal.args[0], Var))
    ]
    counts = Counter(occurrences(*rule.goals, *tests))
    return [at for at, arg in enumerate(args_of(rule.goals[index])) if not isinstance(arg, Var) or counts[arg] > 1]


ClauseNumber = tuple[Predicate, int]  # from 0


class CompiledProgram:
    """Without the clauses that are `dropped`.

    With an `observed` store, a query starts in the middle of another run, of which nothing else is known.
    """

    def __init__(
        self,
        program: Program,
        limits: Limits,
        dropped: tuple[ClauseNumber, ...] = (),
        observed: tuple[CallableTerm, ...] | None = None,
    ) -> None:
        self.program, self.limits, self.dropped, self.observed = program, limits, dropped, observed
        self._occurrences: dict[Key, tuple[Occurrence, ...]] = {}
        self._merged: dict[tuple[Key, int], list[int]] = {}
        self._sharing: dict[Key, dict[int, range]] = {}
        self._watched: dict[Key, list[int]] = {}

    @cached_property
    def rank(self) -> dict[Key, int]:
        """The order of declaration, in which constraints are woken."""
        return {key: index for index, key in enumerate(self.program.constraints)}

    @cached_property
    def reads_store(self) -> bool:
        program = self.program
        bodies = [clause.body for clauses in program.clauses.values() for clause in clauses]
        calls = calls_in(*program.rule_goals, *bodies)
        return any(isinstance(call, BuiltinCall) and call.builtin.access is Access.READS_STORE for call in calls)

    @cached_property
    def tables(self) -> dict[Key, Predicate]:
        """A change does not tell the module in which it is made, so there are none unless all code is in one."""
        program = self.program
        homes = {rule.module for rule in program.rules} | {
            found.module for found in (*program.clauses, *program.dynamic)
        }
        return {found.key: found for found in program.tables} if homes == {program.module} else {}

    @cached_property
    def first_facts(self) -> dict[Key, Term]:
        program, found = self.program, {}
        for key, predicate in () if program.runs_goals or self.observed is not None else self.tables.items():
            clauses = program.clauses.get(predicate, ())
            if all(is_ground(clause.head) and not conjuncts(clause.body) for clause in clauses):
                found[key] = make_list([clause.head for clause in clauses])
        return found

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        clauses = self.program.linker.clauses(predicate)
        if not self.dropped:
            return clauses
        return tuple([clause for at, clause in enumerate(clauses) if (predicate, at) not in self.dropped])

    def occurrences(self, key: Key) -> tuple[Occurrence, ...]:
        if key not in self._occurrences:
            self._occurrences[key] = tuple(
                Occurrence(
                    rule,
                    index,
                    tuple([other for other in rule.order if other != index]),
                    self._guard(rule),
                    self._trusted(rule),
                    self._may_be_garbled(rule),
                )
                for rule, index in self.program.occurrences.get(key, ())
                if not rule.heads[index].passive
            )
        return self._occurrences[key]

    def merged(self, key: Key, position: int) -> list[int]:
        """The later occurrences that SWI-Prolog may try before it has finished with this one."""
        if (key, position) not in self._merged:
            first, *later = self.occurrences(key)[position:]
            places, is_optimised = [(found.rule, found.head) for found in later], self.program.compilation.is_optimised
            self._merged[key, position] = [
                position + 1 + at for at in merged_with((first.rule, first.head), places, is_optimised)
            ]
        return self._merged[key, position]

    def sharing(self, key: Key) -> dict[int, range]:
        """For each occurrence that is known to share its search for a partner, all that do."""
        if key not in self._sharing:
            places = [(found.rule, found.head) for found in self.occurrences(key)]
            is_plain = not (self.program.compilation.is_optimised or self.program.compilation.simplifies_guards)
            self._sharing[key] = {at: run for run in surely_merged(places) for at in run if is_plain}
        return self._sharing[key]

    def watched(self, key: Key, goal: CallableTerm) -> Term:
        """The arguments that some head or guard looks at. SWI-Prolog wakes a constraint through no others."""
        if key not in self._watched:
            heads = self.program.occurrences.get(key, ())
            self._watched[key] = sorted({at for rule, index in heads for at in _inspected(rule, index)})
        return NIL if is_ground(goal) else make_list([args_of(goal)[at] for at in self._watched[key]])

    def _may_be_garbled(self, rule: Rule) -> bool:
        compilation = self.program.compilation
        keeps_impossible = compilation.simplifies_guards and compilation.keeps_impossible_rules
        return keeps_impossible and bool(conjuncts(rule.guard) or trusted_rules(rule, self.program))

    def _trusted(self, rule: Rule) -> tuple[tuple[Rule, tuple[BuiltinCall, ...]], ...]:
        """The rest of a guard cannot be run again, so it is taken to succeed if the rule may not have been tried."""
        program = self.program
        earlier = trusted_rules(rule, program) if program.compilation.simplifies_guards else []
        return tuple(
            (other, guard.tests)
            for other, guard in zip(earlier, map(self._guard, earlier), strict=True)
            if not (guard.unlocked or guard.locked) or has_passive_head(other) or may_be_interrupted(other, program)
        )

    def _guard(self, rule: Rule) -> Guard:
        goals, tests = list(conjuncts(rule.guard)), []
        while goals and is_test(goal := goals[0]):
            tests.append(goal)
            goals.pop(0)
        if not goals:
            return Guard(tuple(tests), (), (), ())
        own = set(rule.head_variables)
        split = next((at for at, goal in enumerate(goals) if not own.isdisjoint(_may_bind(goal))), len(goals))
        mentioned = variables(*as_terms(goals[split:])) if self.program.compilation.guards_lock else []
        locks = tuple([var for var in mentioned if var in own])
        return Guard(tuple(tests), tuple(goals[:split]), tuple(goals[split:]), locks)


def _may_bind(goal: Goal) -> list[Var]:
    """As the compiler sees it, which looks through plain control only."""
    match goal:
        case Conjunction() | Disjunction() | Negation() | IfThenElse(soft=False):
            return [var for part in subgoals(goal) for var in _may_bind(part)]
        case BuiltinCall(Builtin(run=Evaluation()), args):
            return variables(args[0])
    return [] if is_test(goal) else variables(as_term(goal))
