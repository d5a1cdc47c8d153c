"""Candidate repairs of a looping predicate: guards, cuts, the order of goals, bounds, tabling and right recursion.

In `p([X|Xs], Out) :- p(Xs, Done), Out = [f(X)|Done]`, the unification can move into the head.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from chr2devil.builtins.record import Comparison, Effect, Unification
from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Cut, Goal, Predicate, PredicateCall, conjuncts
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import calls_in, has_cut, terms_in
from chr2devil.kernel.failure_slice import committed_goals
from chr2devil.search.repair.arithmetic import arithmetic_changes
from chr2devil.search.repair.changes import (
    Change,
    Kind,
    is_named,
    line_end,
    line_start,
    new_name,
    put_before,
    replaced,
    without,
)
from chr2devil.syntax.edits import Edit
from chr2devil.syntax.terms import CONS, Term, Var, args_of, flatten, is_a, occurrences
from chr2devil.syntax.writer import write_atom


def clause_changes(calls: CallGraph, predicate: Predicate, clause: Clause, guilty: Sequence[Span]) -> Iterator[Change]:
    """Those that change least come first."""
    program, name = calls.program, str(predicate)
    if clause.span.source is not program.source or predicate in program.special:
        return
    if is_a(clause.written, "-->", 2):
        yield from _right_recursion(calls, predicate)
    else:
        goals = conjuncts(clause.body)
        for at in [at for at, goal in enumerate(goals) if goal.source.span in guilty]:
            yield from _into_head(clause, name, at)
            yield from _reordered(calls, clause, name, at)
            yield from _bounded(clause, name, at)
        yield from arithmetic_changes(program, clause, name)
        yield from _cuts(calls, predicate, clause)
    yield from _tabled(calls, predicate)


def _is_pure(calls: CallGraph, *goals: Goal) -> bool:
    """Whether the order of its answers is all that the order of goals can change."""
    reach = calls.reach(*goals)
    bodies = [clause.body for found in reach.predicates for clause in calls.program.clauses.get(found, ())]
    return not (
        reach.posts
        or reach.unseen
        or any(builtin.effects != Effect.NONE for builtin in reach.builtins)
        or any(map(has_cut, [*goals, *bodies]))
    )


def _into_head(clause: Clause, name: str, at: int) -> Iterator[Change]:
    goals, uses = conjuncts(clause.body), list[Term](occurrences(clause.head, *terms_in(clause.body)))
    for goal in goals[at + 1 :] if not has_cut(clause.body) else ():
        if isinstance(goal, BuiltinCall) and isinstance(goal.builtin.run, Unification):
            for var, value in (goal.source.args, goal.source.args[::-1]):
                for arg in [arg for arg in clause.source.args if arg.term is var.term and uses.count(arg.term) == 2]:
                    edits = (replaced(arg.span, value.span.text), without(goals, goal))
                    yield Change(Kind.INTO_HEAD, name, goal.source.span.text, edits)


def _reordered(calls: CallGraph, clause: Clause, name: str, at: int) -> Iterator[Change]:
    goals = conjuncts(clause.body)
    for later in range(at + 1, len(goals)):
        if _is_pure(calls, goals[later]) and not any(map(has_cut, goals[at:later])):
            text = goals[later].source.span.text
            yield Change(Kind.REORDER, name, text, (put_before(goals[at], text), without(goals, goals[later])))


def _bounded(clause: Clause, name: str, at: int) -> Iterator[Change]:
    """By a later comparison of the length that the goal makes up, or by the length of another argument."""
    goals = conjuncts(clause.body)
    generator, texts = goals[at], []
    if isinstance(generator, PredicateCall) and generator.predicate.is_library and generator.predicate.name == "length":
        count = args_of(generator.term)[1]
        for test in [goal for goal in goals[at + 1 :] if isinstance(goal, BuiltinCall)]:
            run = test.builtin.run
            if isinstance(run, Comparison) and isinstance(count, Var) and count in test.args:
                side = test.args.index(count)
                limit, written = test.args[1 - side], test.source.args[1 - side].span.text
                if run.relation in (("<", "=<"), (">", ">="))[side]:
                    most = limit - 1 if isinstance(limit, int) and len(run.relation) == 1 else written
                    texts.append(f"between(0, {most}, {count.name})")
    for pair in combinations(clause.source.args, 2):
        if any(arg.is_a(CONS, 2) for arg in pair) and all(all(map(is_named, occurrences(arg.term))) for arg in pair):
            texts.append(f"same_length({pair[0].span.text}, {pair[1].span.text})")
    yield from (Change(Kind.BOUND, name, text, (put_before(generator, text),)) for text in texts)


def _cuts(calls: CallGraph, predicate: Predicate, looping: Clause) -> Iterator[Change]:
    clauses = calls.program.clauses[predicate]
    for clause in clauses[: clauses.index(looping)]:
        goals = conjuncts(clause.body)
        is_base = predicate not in calls.reach(clause.body).predicates and not any(
            isinstance(goal, Cut) for goal in goals
        )
        if is_base and clause.span.source is looping.span.source and not is_a(clause.written, "-->", 2):
            end = (clause.body.source if is_a(clause.written, ":-", 2) else clause.source).span.end
            text = ", !" if is_a(clause.written, ":-", 2) else " :- !"
            yield Change(Kind.CUT, str(predicate), clause.source.span.text, (Edit(end, end, text),))


def _tabled(calls: CallGraph, predicate: Predicate) -> Iterator[Change]:
    program = calls.program
    first = program.clauses[predicate][0]
    goal = program.entry(predicate.key)
    has_base = any(predicate not in calls.reach(clause.body).predicates for clause in program.clauses[predicate])
    # An answer that a negation or a condition waits for may not be in the table yet.
    is_monotone = predicate not in calls.reach(*committed_goals(calls, goal)[-1]).predicates
    if first.span.source is program.source and has_base and is_monotone and _is_pure(calls, goal):
        indicator = f"//{predicate.arity - 2}" if is_a(first.written, "-->", 2) else f"/{predicate.arity}"
        text, at = f":- table {write_atom(predicate.name)}{indicator}.", line_start(first.span)
        yield Change(Kind.TABLE, str(predicate), text, (Edit(at, at, f"{text}\n"),))


def _right_recursion(calls: CallGraph, predicate: Predicate) -> Iterator[Change]:
    """`a --> a, b` and `a --> c` describe what `a --> c, a_rest` does, where `a_rest` is any number of `b`."""
    program = calls.program
    clauses, name = program.clauses[predicate], predicate.name
    if predicate.arity != 2 or not _is_pure(calls, program.entry(predicate.key)):
        return
    if not all(clause.span.source is program.source and is_a(clause.written, "-->", 2) for clause in clauses):
        return
    rest = write_atom(new_name(f"{name}_rest", [Var(key.name) for key in program.origins]))
    edits, tails = [], []
    for clause in clauses:
        head, body = args_of(clause.written)
        stop = clause.span.end - 1
        if head != name or is_a(body, ";", 2) or is_a(body, "|", 2):
            return
        if flatten(body, ",")[0] != name:
            edits.append(Edit(stop, stop, f", {rest}"))
        elif (comma := program.source.text.find(",", next(calls_in(clause.body)).source.span.end, stop)) >= 0:
            tails.append(f"\n{rest} --> {program.source.text[comma + 1 : stop].strip()}, {rest}.")
            edits.append(Edit(clause.span.start, line_end(clause.span), ""))
    if tails and len(tails) < len(clauses):
        end = line_end(clauses[-1].span)
        text = "".join([*tails, f"\n{rest} --> [].\n"])
        yield Change(Kind.RIGHT_RECURSION, f"{name}//0", rest, (*edits, Edit(end, end, text)))
