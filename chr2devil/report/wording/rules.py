"""The verdicts on rules and cycles, and devil's rules, in words.

A plan that supplies a head becomes "diverges only if the context keeps adding min/1".
"""

from dataclasses import replace
from typing import assert_never

from chr2devil.analysis.verdicts import CycleVerdict, DevilVerdict, DivergingRules, RuleVerdict, UndecidedRules
from chr2devil.devils.forms import paper_form
from chr2devil.errors import Diagnostic
from chr2devil.kernel.theorems import Termination
from chr2devil.report.results import CycleReport, DevilReport, Finding
from chr2devil.report.wording.assumptions import assumptions
from chr2devil.report.wording.loops import turn_reports
from chr2devil.report.wording.obstacles import no_proof_text, stop_text
from chr2devil.report.wording.phrases import doubt_text, goal_text, listed
from chr2devil.report.wording.termination import argument
from chr2devil.semantics.concrete.backtracking import Doubt
from chr2devil.syntax.terms import key_of
from chr2devil.syntax.writer import Writer


def finding(verdict: RuleVerdict, writer: Writer) -> Finding:
    match verdict:
        case Termination():
            reason = "; ".join(argument(verdict)) or "no chain of firings is possible"
            return Finding("terminates", reason, assumptions(verdict))
        case DivergingRules():
            return _diverging(verdict, writer)
        case UndecidedRules(Diagnostic()):
            return Finding("unknown", "the program that runs may not be the one that was read")
        case UndecidedRules(no_proof, stop, goal):
            if stop is not None:
                return Finding("unknown", stop_text(stop))
            blocked = ""
            if isinstance(goal, Doubt):
                blocked = f"; {doubt_text(goal)}"
            elif goal is not None:
                blocked = f"; `{goal_text(goal, writer)}` has no known meaning"
            return Finding(
                "unknown", f"{no_proof_text(no_proof, writer)}, and no plan of a devil was proved endless{blocked}"
            )
    assert_never(verdict)


def cycle_report(cycle: CycleVerdict, writer: Writer) -> CycleReport:
    found = finding(cycle.verdict, writer)
    if cycle.inherited_from is not None:
        found = replace(found, reason=f"{cycle.inherited_from.name} does by itself: {found.reason}")
    return CycleReport(tuple([rule.name for rule in cycle.rules]), found)


def devil_report(verdict: DevilVerdict, writer: Writer) -> DevilReport:
    text = paper_form(verdict.devil, writer)
    return DevilReport(verdict.devil.name, text, verdict.simplified or text, verdict.fails_at_once, verdict.nt)


def _diverging(verdict: DivergingRules, writer: Writer) -> Finding:
    plan = verdict.theorem.plan
    turns = turn_reports(verdict.turns, plan.opening, writer)
    for at, turn in enumerate(verdict.turns):
        if move := plan.move_of(turn.rule):
            turns[at] = replace(turns[at], rule=move.devil.name, by_devil=True)
    start, needs = f"from {turns[0].heads}" if turns else "once started", []
    if added := listed(str(key_of(goal)) for move in plan.moves for goal in move.supplied):
        needs.append(f"adding {added}")
    if verdict.binds:
        needs.append("binding the variables that it passes on")
    if needs:
        when = "only if" if verdict.needs_context else "if"
        reason = f"diverges {when} the context keeps {' and '.join(needs)}, as it can {start}"
    else:
        through = listed(move.devil.source.name for move in plan.moves)
        reason = f"{start}, what {through} adds makes it fire again for ever, unless another rule steps in"
    return Finding("diverges", reason, turns=tuple(turns))
