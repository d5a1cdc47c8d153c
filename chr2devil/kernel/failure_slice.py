"""Checks that a query loops if it does so without some clauses (Neumerkel and Mesnard, "Localizing and explaining
reasons for non-terminating logic programs with failure-slices").

    rev([], []).      rev([X|Xs], Ys) :- rev(Xs, Zs), append(Zs, [X], Ys).

In the run of `rev(_, [a]), a = b` no state recurs, since each answer takes longer to reject than the last. Without the
first clause, `rev(_, _)` calls itself at once, and a lasso shows that.

Why that is enough: the full run does all that the sliced run does, and in between it tries the dropped clauses, each
with all that was left to do after the call. Such a detour may run for ever, and then so does the query. Otherwise it

- gives no answer, because the query ends in a goal that fails;
- raises no error and leaves no trace, which `error_freedom` checks;
- cuts no choice point that was there before it. The dropped clause has no cut, and its predicate is not called to the
  left of one, nor in a condition, a negation, a guard or `findall/3`. So none of those has another outcome either.

So it fails, and the run goes on where the sliced run does.
"""

from collections.abc import Collection, Sequence

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import (
    AllSolutions,
    Conjunction,
    Cut,
    Goal,
    IfThenElse,
    Inlined,
    Negation,
    Predicate,
    is_test,
)
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import calls_in, subgoals
from chr2devil.kernel.error_freedom import require_error_freedom
from chr2devil.kernel.rejection import require
from chr2devil.limits import Budget
from chr2devil.semantics.concrete.occurrences import ClauseNumber
from chr2devil.syntax.terms import Term, flatten, make

REFUSAL = make("=", "a", "b")  # turns endless answers into an endless search


def check_slice(dropped: Collection[ClauseNumber], query: Term, program: Program, budget: Budget) -> None:
    """Raises `Rejected`."""
    goal = program.lower(query)
    require(flatten(query, ",")[-1] == REFUSAL, "the query may have an answer")
    require_error_freedom(program, goal, budget)
    free = uncommitted(CallGraph(program), goal)
    for predicate, at in dropped:
        require(predicate in free and 0 <= at < len(program.linker.clauses(predicate)), "a clause that may be cut")
        require(not cuts(program.linker.clauses(predicate)[at].body), "a clause that cuts")


def uncommitted(calls: CallGraph, query: Goal) -> list[Predicate]:
    """The predicates whose choice points no run of the query can cut."""
    rules, bodies, committed = committed_goals(calls, query)
    # Any unification can wake a constraint, also that of a head before a cut.
    if any(map(_has_cut, bodies)) or not all(map(is_test, calls_in(*committed))):
        committed += [rule.body for rule in rules]
    excluded = set(calls.reach(*committed).predicates)
    return [predicate for predicate in calls.reach(*bodies).predicates if predicate not in excluded]


def committed_goals(calls: CallGraph, query: Goal) -> tuple[Sequence[Rule], list[Goal], list[Goal]]:
    """The rules and the bodies that a query can reach, and the goals in them that are committed to."""
    program = calls.program
    rules = program.rules if calls.reach(query).posts else ()
    guards, bodies = [rule.guard for rule in rules], [query, *[rule.body for rule in rules]]
    reached = calls.reach(*guards, *bodies).predicates
    bodies += [clause.body for predicate in reached for clause in program.linker.clauses(predicate)]
    return rules, bodies, [*guards, *[part for body in bodies for part in _committed(body)]]


def cuts(goal: Goal) -> bool:
    """Whether a cut in it may reach the clause around it."""
    if isinstance(goal, Inlined) and goal.barrier:
        return False
    return isinstance(goal, Cut) or any(map(cuts, subgoals(goal)))


def _has_cut(goal: Goal) -> bool:
    return isinstance(goal, Cut) or any(map(_has_cut, subgoals(goal)))


def _committed(goal: Goal) -> list[Goal]:
    """The parts whose further answers are thrown away, or are gathered."""
    found = [inner for part in subgoals(goal) for inner in _committed(part)]
    match goal:
        case Conjunction(goals):
            found += goals[: max([at for at, part in enumerate(goals) if cuts(part)], default=0)]
        case IfThenElse(inner) | Negation(inner) | AllSolutions(_, inner):
            found.append(inner)
    return found
