"""Why something was not proved, not replayed, or not run to its end.

`LimitReached("timeout", 30.0)` becomes "the time limit of 30 s ran out (raise --timeout)".
"""

from typing import assert_never

from chr2devil.analysis.verdicts import NoProof, Stop, TooDeep, Unranked
from chr2devil.backends.swipl.process import Died, NoProlog, Silent
from chr2devil.backends.swipl.replay import NeedsTrust, Unreplayed
from chr2devil.backends.swipl.runs import NotLoaded
from chr2devil.errors import Diagnostic
from chr2devil.ir.goals import UnresolvedCall
from chr2devil.ir.program import Program
from chr2devil.kernel.termination.misjudged_guards import Misjudgement
from chr2devil.kernel.termination.side_conditions import Cause, Obstacle
from chr2devil.report.wording.phrases import goal_text, listed, source_text
from chr2devil.report.wording.undecided import enclosing_goals, open_cycle
from chr2devil.syntax.terms import Key, is_callable, key_of
from chr2devil.syntax.writer import Writer

_LIMITS = {
    "solver_total": "the solver's effort for one proof attempt was spent",
    "timeout": "the time limit of {:g} s ran out (raise --timeout)",
    "dependency_pairs": "there are more than {:,} ways for one rule to feed another",
    "number_bits": "a number grew past the limit of {:,} bits",
    "expression_size": "an expression grew past the limit of {:,} nodes",
    "term_size": "a term grew past the limit of {:,} nodes",
    "narrowing_steps": "there are too many ways through a guard",
}
_MISJUDGEMENTS = {
    Misjudgement.CONDITIONAL: "since it reads an if-then-else in a guard as a disjunction",
    Misjudgement.NOT_INTEGERS: "since its reasoning on arithmetic holds only for integers",
    Misjudgement.BOUND_LATER: "since it overlooks that a variable can be bound in the meantime",
    Misjudgement.UNIFIABLE: "since it takes terms that can be unified for identical ones",
    Misjudgement.MISREAD_TYPE: "since it takes a constructor of a declared type for a built-in type",
}


def stop_text(stop: Stop) -> str:
    if isinstance(stop, TooDeep):
        return "a term is nested too deeply to analyse"
    return _LIMITS.get(stop.limit, f"the limit of {{:,}} on {stop.limit.replace('_', ' ')} was reached").format(
        stop.value
    )


def doubt_behind(reason: NoProof, program: Program) -> Diagnostic | None:
    """Why the name of an unresolved goal is in doubt, if it is."""
    goal = reason.subject if isinstance(reason, Obstacle) else None
    if isinstance(goal, Key):
        return program.doubts.get(goal)
    return (
        program.doubts.get(key_of(goal.term)) if isinstance(goal, UnresolvedCall) and is_callable(goal.term) else None
    )


def no_proof_text(reason: NoProof, writer: Writer) -> str:
    match reason:
        case None:
            return "no proof was tried"
        case Diagnostic(span, message):
            return f"{message} ({span})"
        case Obstacle():
            return _obstacle(reason, writer)
        case Unranked():
            return _unranked(reason)
    assert_never(reason)


def _subject(subject: UnresolvedCall | Key | None, writer: Writer) -> str:
    return goal_text(subject.term, writer) if isinstance(subject, UnresolvedCall) else str(subject)


def _quoted(obstacle: Obstacle, writer: Writer) -> str:
    """As it stands in the source, where lowering may have made something else of it."""
    goal = obstacle.subject
    if isinstance(goal, UnresolvedCall) and obstacle.origin and (spans := enclosing_goals(goal, obstacle.origin)):
        return source_text(spans[0])
    return _subject(goal, writer)


def _obstacle(obstacle: Obstacle, writer: Writer) -> str:
    node, subject = obstacle.node, _quoted(obstacle, writer)
    match obstacle.cause:
        case Cause.UNRESOLVED_GOAL:
            return f"{node} calls `{subject}`, which may do anything"
        case Cause.POSTING_GUARD:
            return f"the guard of {node} can post a constraint"
        case Cause.WAKING_GUARD:
            return f"the guard of {node} can bind a variable to a term with new ones, and so wake its own constraint"
        case Cause.HIDDEN_ENTRY:
            return f"the entry {subject} can gain clauses while the program runs, or depends on who calls it"
        case Cause.COPIED_VARIABLE:
            return f"{node} may copy a variable, and with it the constraints that wait on it"
        case Cause.CYCLIC_TERM:
            return f"{node} makes a cyclic term, and the proofs hold only for finite ones"
        case Cause.POSSIBLE_CYCLE:
            return f"{node} was not seen to end, and may make a cyclic term, for which the proofs do not hold"
        case Cause.BROKEN_DECLARATION:
            return f"{node} may break the declaration of {subject}, which the optimised compiler trusts"
        case Cause.DROPPED_GUARD:
            return f"the optimised compiler may drop a test of {node}, trusting an earlier rule that was not yet tried"
        case Misjudgement():
            return f"the optimised compiler may misjudge a test of {node}, {_MISJUDGEMENTS[obstacle.cause]}"
    assert_never(obstacle.cause)


def _unranked(reason: Unranked) -> str:
    cycle = open_cycle(reason.left)
    names = listed(node.name for node in cycle)
    if reason.limit:
        return f"{stop_text(reason.limit)}, with {names} left"
    if any(node.rule for node in cycle):
        return f"no measure was found that falls along {names}"
    return f"the recursion of {names} could not be shown to end"


def unreplayed_text(reason: Unreplayed | Diagnostic, writer: Writer) -> str:
    match reason:
        case Diagnostic(_, message):
            return message
        case NeedsTrust(goal):
            name = _subject(goal, writer)
            if isinstance(goal, UnresolvedCall) and (span := goal.source.span).end:
                name = f"`{source_text(span)}` ({span})"
            return (
                f"the program calls {name}, which may touch files, processes or the network (allow that with --trust)"
            )
        case Silent():
            return "the time ran out before the replay was done (raise --timeout)"
        case NotLoaded():
            return reason.why.rstrip(".")
        case NoProlog() | Died():
            return str(reason).rstrip(".")
    assert_never(reason)
