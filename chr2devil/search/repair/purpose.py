"""Whether an edited program still does what the original did, as far as the machine can tell on some queries.

Where the original ends, the edited one has the same answers and leaves the same constraints. Where it hangs, the edited
one keeps the answers that came before, and the constraints of the query that the loop never touched. Every rule that
fired still fires, and every predicate that was called still is.
"""

from collections.abc import Hashable, Sequence
from itertools import takewhile
from operator import eq
from typing import NamedTuple

from chr2devil.ir.goals import ConstraintCall, PredicateCall, conjuncts
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import calls_in
from chr2devil.limits import Budget
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.semantics.concrete.backtracking import End, Pending
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import (
    Key,
    Term,
    Var,
    args_of,
    comma_list,
    is_callable,
    is_ground,
    key_of,
    make,
    make_list,
    map_variables,
    variables,
)
from chr2devil.values import frozen

_FIRINGS = 24
Answer = tuple[Term, frozenset[Term]]  # the bindings and the store, with numbers for variables


@frozen
class Behaviour:
    """On one query. `end` is `FAILED` once all its answers are there, and `store` is the one at that end."""

    end: End
    answers: frozenset[Answer]
    store: frozenset[Term]
    used: frozenset[Hashable]  # the rules that fired, and the predicates that the program called
    firings: tuple[Hashable, ...]  # the first few


class Fidelity(NamedTuple):
    errors: int  # queries that hung, and now raise one
    agreement: int  # firings before the runs part, over all queries that now end
    derived: frozenset[Key]  # constraints of which some answer has more than its query gave


class Purpose:
    def __init__(self, program: Program, queries: Sequence[Query], budget: Budget) -> None:
        self._queries, self._budget = queries, budget
        compiled = _compiled(program, budget)
        self._before = [behaviour(compiled, query, budget.limits.repair_steps) for query in queries]
        posted = {call.key for call in calls_in(*program.rule_goals) if isinstance(call, ConstraintCall)}
        self._data = set(program.constraints) - posted - cleared(program)

    def fidelity(self, edited: Program, same_code: bool = True) -> Fidelity | None:
        """None if the purpose is not kept."""
        compiled, steps = _compiled(edited, self._budget), 4 * self._budget.limits.repair_steps
        errors, agreement, derived = 0, 0, set[Key]()
        unused = {part for before in self._before for part in before.used} if same_code else set()
        for query, before in zip(self._queries, self._before, strict=True):
            self._budget.tick()
            after = behaviour(compiled, query, steps if before.end is End.FAILED else steps // 4)
            unused -= after.used
            if before.end is End.FAILED and (after.end, after.answers) != (End.FAILED, before.answers):
                return None
            if after.end is End.FAILED and not (
                before.answers <= after.answers and self._keeps_data(query, before, after)
            ):
                return None
            if before.answers and after.end is End.ERROR and not before.answers <= after.answers:
                return None
            errors += after.end is End.ERROR and before.end is End.RUNNING
            alike = takewhile(bool, map(eq, before.firings, after.firings))
            agreement += len(list(alike)) if after.end is End.FAILED else 0
            new = [goal for _, store in after.answers for goal in store if is_callable(goal) and goal not in query]
            derived |= set(map(key_of, new)) if all(map(is_ground, query)) else set()
        return None if unused else Fidelity(errors, agreement, frozenset(derived))

    def _keeps_data(self, query: Query, before: Behaviour, after: Behaviour) -> bool:
        given = {goal for goal in query if key_of(goal) in self._data and is_ground(goal) and goal in before.store}
        return before.end is not End.RUNNING or all(given <= store for _, store in after.answers)


def ends(program: Program, query: Query, budget: Budget) -> bool:
    return behaviour(_compiled(program, budget), query, budget.limits.suspect_steps).end in (End.FAILED, End.ERROR)


def behaviour(compiled: CompiledProgram, query: Query, steps: int) -> Behaviour:
    machine, answers, used = Machine(compiled), set[Answer](), set[Hashable]()

    def note(call: Pending) -> bool:
        if isinstance(call.goal, PredicateCall) and call.goal.source.span.end and not call.goal.predicate.is_library:
            used.add(call.callee)
        return False

    machine.watcher = note
    end = machine.solve(compiled.program.lower(comma_list(query)), steps)
    while end is End.SUCCEEDED and len(answers) < compiled.limits.repair_answers:
        if machine.memory.cyclic:  # such terms have no one form to compare
            return Behaviour(End.UNKNOWN, frozenset(), frozenset(), frozenset(), ())
        answers.add(_answer(machine, query))
        end = machine.redo(steps)
    used |= {_identity(rule) for rule in {firing.rule for firing in machine.firings}}
    firings = [_identity(found.rule) for found in machine.firings[:_FIRINGS]]
    store = frozenset(found.goal for row in machine.memory.store.values() for found in row)
    return Behaviour(
        End.RUNNING if end is End.SUCCEEDED else end, frozenset(answers), store, frozenset(used), tuple(firings)
    )


def _compiled(program: Program, budget: Budget) -> CompiledProgram:
    compiled = CompiledProgram(program, budget.limits)
    compiled.reads_store = True  # so that it keeps the constraints that no rule looks at
    return compiled


def _answer(machine: Machine, query: Query) -> Answer:
    bindings = machine.memory.resolve(make_list(variables(*query)))
    numbers = {var: at for at, var in enumerate(variables(bindings))}

    def numbered(term: Term) -> Term:
        return map_variables(machine.memory.resolve(term), lambda var: make("$VAR", numbers.get(var, -1)))

    return numbered(bindings), frozenset(numbered(found.goal) for row in machine.memory.store.values() for found in row)


def _identity(rule: Rule) -> Hashable:
    """What an edit leaves as it is. The number of a rule, and so a name that was made from it, can change."""
    keys = tuple([head.key for head in rule.heads])
    calls = [call for call in calls_in(rule.body) if isinstance(call, ConstraintCall | PredicateCall)]
    others: set[Key] = {key_of(call.term) for call in calls} - set(keys)
    return (keys, frozenset(others), rule.name != f"rule_{rule.number}" and rule.name)


def cleared(program: Program) -> set[Key]:
    """The constraints that some rule removes whatever their arguments, so that they never stay."""
    return {rule.heads[0].key for rule in program.rules if _clears(rule)}


def _clears(rule: Rule) -> bool:
    args = args_of(rule.goals[0])
    is_general = all(isinstance(arg, Var) for arg in args) and len(set(args)) == len(args)
    return rule.kind == "simplification" and len(rule.heads) == 1 and is_general and not conjuncts(rule.guard)
