"""Where a proof of termination came to a halt, and what the user can do about it.

For `r @ c(Goal) <=> call(Goal)` the place is `call(Goal)` in `r`, and the advice is to write out each goal.
"""

from collections.abc import Iterator, Sequence
from typing import assert_never

from chr2devil.analysis.verdicts import NoProof, Unranked
from chr2devil.builtins.record import Effect
from chr2devil.errors import Diagnostic, Span
from chr2devil.graphs import cyclic_components
from chr2devil.ir.goals import (
    BuiltinCall,
    Call,
    ConstraintCall,
    Goal,
    Inlined,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    conjuncts,
)
from chr2devil.ir.program import Clause, Program, Rule
from chr2devil.ir.traversal import calls_in, subgoals
from chr2devil.kernel.termination.misjudged_guards import Misjudgement
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.side_conditions import Cause, Obstacle
from chr2devil.report.results import SlicePart
from chr2devil.semantics.abstract.modes import Target
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.syntax.terms import Key, key_of

_ONE_QUERY = "`chr2devil check --query GOAL` asks about one query alone"
_UNOPTIMISED = "compile without optimisation, by `:- chr_option(optimize, off).` and `:- chr_option(debug, on).`"


def open_cycle(left: Problem) -> list[Node]:
    """Of the cycles of calls that no argument has removed, one that no other leads into.

    Where there is none, what is left can go on only by waking constraints.
    """
    takers: dict[Target, list[Node]] = {}
    for node in left.live:
        for target in dict.fromkeys(node.targets):
            takers.setdefault(target, []).append(node)
    cycles = cyclic_components(
        left.live, lambda node: [taker for site in node.sites for taker in takers.get(site.target, ())]
    )
    found = set(next(iter(cycles), None) or [node for node in left.live if node.rule and node.acts] or left.live)
    return [node for node in left.live if node in found]


def obstacle_parts(reason: NoProof, program: Program) -> tuple[SlicePart, ...]:
    """The rules or clauses in the way, in the user's own text, with the goals that matter."""
    match reason:
        case None:
            return ()
        case Diagnostic(span):
            return (SlicePart("this part of the file", span, (span,), span.end),) if span.end else ()
        case Obstacle():
            return tuple(_obstacle(reason, program))
        case Unranked(left):
            return tuple(_cycle(open_cycle(left), program))
    assert_never(reason)


def _cycle(nodes: Sequence[Node], program: Program) -> Iterator[SlicePart]:
    targets, spans = {target for node in nodes for target in node.targets}, dict[Rule | Clause, list[Span]]()
    for node in [node for node in nodes if _is_written(node.origin, program)]:
        calls = [site.call.source.span for site in node.sites if site.target in targets]
        spans.setdefault(node.origin, []).extend(calls)
    yield from (_part(origin, calls or [origin.body.source.span]) for origin, calls in spans.items())
    if nodes and not spans:
        yield from _callers(nodes[0].name, program)


def _obstacle(obstacle: Obstacle, program: Program) -> Iterator[SlicePart]:
    origin, subject = obstacle.origin, obstacle.subject
    if origin is None:
        predicate = program.predicates.get(subject) if isinstance(subject, Key) else None
        clauses = program.clauses[predicate] if predicate else ()
        yield from (_part(clause, [clause.source.span]) for clause in clauses[:1])
    elif not _is_written(origin, program):
        yield from _callers(obstacle.node, program)
    elif isinstance(subject, UnresolvedCall):
        yield _part(origin, enclosing_goals(subject, origin))
    elif obstacle.cause in (Cause.COPIED_VARIABLE, Cause.CYCLIC_TERM, Cause.BROKEN_DECLARATION):
        yield _part(origin, [call.source.span for call in calls_in(*_goals(origin)) if _is_meant(call, obstacle)])
    else:
        yield _part(origin, [origin.guard.source.span] if isinstance(origin, Rule) and conjuncts(origin.guard) else [])


def enclosing_goals(call: UnresolvedCall, origin: Rule | Clause) -> list[Span]:
    """The smallest goal that the user wrote around a call, such as `call(G)` around `G`; if there is one."""

    def around(goal: Goal) -> list[Span]:
        if not goal.source.span.holds(call.source.span):
            return []
        inner = [span for part in subgoals(goal) for span in around(part)]
        return [goal.source.span] if not inner or isinstance(goal, Inlined) else inner

    return [span for goal in _goals(origin) for span in around(goal) if span.end][:1]


def _is_meant(call: Call, obstacle: Obstacle) -> bool:
    if obstacle.cause is Cause.COPIED_VARIABLE:
        return isinstance(call, UnseenCall) or (isinstance(call, BuiltinCall) and Effect.COPIES in call.builtin.effects)
    return isinstance(call, ConstraintCall) and call.key == obstacle.subject


def _callers(name: str, program: Program) -> Iterator[SlicePart]:
    """A predicate of a library has no text to show, so its first call stands for it."""
    origins: list[Rule | Clause] = [*program.rules, *[clause for row in program.clauses.values() for clause in row]]
    for origin in origins:
        calls = [call for call in calls_in(*_goals(origin)) if isinstance(call, PredicateCall)]
        if spans := [call.source.span for call in calls if str(call.predicate) == name]:
            yield _part(origin, spans)
            return


def _goals(origin: Rule | Clause) -> list[Goal]:
    return [*(conjuncts(origin.guard) if isinstance(origin, Rule) else ()), *conjuncts(origin.body)]


def _is_written(origin: Rule | Clause, program: Program) -> bool:
    return isinstance(origin, Rule) or any(origin in row for row in program.clauses.values())


def _part(origin: Rule | Clause, spans: Sequence[Span]) -> SlicePart:
    name = f"rule {origin.name}" if isinstance(origin, Rule) else f"predicate {key_of(origin.head)}"
    guilty = tuple(dict.fromkeys(span for span in spans if origin.span.holds(span))) or (origin.span,)
    return SlicePart(name, origin.span, guilty, origin.span.end)


def advice(reason: NoProof) -> tuple[str, ...]:
    """What may lead to a verdict. None of it is promised to."""
    match reason:
        case None:
            return ("check fewer entries at once with --entry", _ONE_QUERY)
        case Diagnostic(_, message):
            has_its_own = "; " in message
            return () if has_its_own else ("write that part as plain rules and clauses, or check a copy without it",)
        case Obstacle():
            return (_remedy(reason), "or name with --entry only the entries that do not reach this")
        case Unranked():
            return (
                "make a number or a term shrink along these calls, or add a counter with a bound",
                "if it stops only for some arguments, say which: `--entry 'name(+list, +int, -)'`",
                _ONE_QUERY,
            )
    assert_never(reason)


def _remedy(obstacle: Obstacle) -> str:
    match obstacle.cause:
        case Cause.UNRESOLVED_GOAL:
            return "if it runs a goal that is passed in, write out each goal that it may be; if not, do without it"
        case Cause.POSTING_GUARD:
            return "let the guard only test, and post the constraint in the body"
        case Cause.WAKING_GUARD:
            return "test with `nonvar/1` before the guard takes a term apart, or declare the argument `+`"
        case Cause.HIDDEN_ENTRY:
            return "make the predicate static"
        case Cause.COPIED_VARIABLE:
            return "declare the arguments of the constraints `+` if they are ground, so that none waits on a variable"
        case Cause.CYCLIC_TERM | Cause.POSSIBLE_CYCLE:
            return "if no cyclic term is meant, unify with `unify_with_occurs_check/2`"
        case Cause.BROKEN_DECLARATION:
            return f"widen the declared modes and types of {obstacle.subject} to what is passed"
        case Cause.DROPPED_GUARD | Misjudgement():
            return _UNOPTIMISED
    assert_never(obstacle.cause)
