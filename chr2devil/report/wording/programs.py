"""The verdict on a program, in words.

A `ProvedLoop` is `loops` if it was replayed, and otherwise `suspect` with the reason why it was not.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from chr2devil.analysis.verdicts import (
    FinishedRun,
    LongRun,
    ProgramVerdict,
    ProvedLoop,
    QueryVerdict,
    Turn,
    UndecidedProgram,
)
from chr2devil.errors import Diagnostic
from chr2devil.ir.entries import Entry
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program, Rule
from chr2devil.kernel.theorems import Termination
from chr2devil.report.results import Culprit, ProgramReport
from chr2devil.report.wording.assumptions import assumptions
from chr2devil.report.wording.causes import progress_text, slice_parts
from chr2devil.report.wording.entries import modes_text
from chr2devil.report.wording.hints import declaration_text, guess_text
from chr2devil.report.wording.loops import query_text, recurrence, recurring_state, slice_text, turn_reports
from chr2devil.report.wording.obstacles import doubt_behind, no_proof_text, stop_text, unreplayed_text
from chr2devil.report.wording.phrases import doubt_text, goal_text, listed
from chr2devil.report.wording.termination import argument
from chr2devil.report.wording.undecided import advice, obstacle_parts
from chr2devil.semantics.concrete.backtracking import Doubt
from chr2devil.syntax.terms import Key, Term


def program_report(verdict: ProgramVerdict, program: Program, entries: Sequence[Entry] = ()) -> ProgramReport:
    modes = modes_text(entries)
    match verdict:
        case Termination():
            plain = "no rule or predicate that the entries reach can lead back to itself"
            if not program.rules and program.predicates.keys().isdisjoint(verdict.queries.entries):
                plain = "the file has no CHR rule" if verdict.queries.entries else "the file has nothing to call"
            lines = argument(verdict) or (plain,)
            lines = (f"the proof is for calls in the modes {modes}", *lines) if modes else lines
            declaration = declaration_text(verdict, program)
            hints = (f"declare {declaration} and the proof need not assume that",) if declaration else ()
            return ProgramReport("terminates", "; ".join(lines), assumes=assumptions(verdict), proof=lines, hints=hints)
        case FinishedRun():
            reason = "SWI-Prolog ran each entry to its end, and they take no argument and keep no state"
            return ProgramReport("terminates", reason, proof=(reason,))
        case ProvedLoop():
            return _proved_loop(verdict, program)
        case LongRun(query, rules, callee, guessed, turns, proof):
            why = "no state that recurs was found"
            if isinstance(guessed, Doubt):
                why = doubt_text(guessed)
            elif guessed is not None:
                why = f"it calls {goal_text(guessed, program.writer)}, which is not modelled"
            reason = f"the query ran into the bound in SWI-Prolog, but it is not proved endless: {why}"
            return _with_run(
                ProgramReport("suspect", reason, hints=_remedy(proof, program)), program, query, rules, callee, turns
            )
        case UndecidedProgram():
            return _undecided(verdict, program, modes)
    assert_never(verdict)


def query_report(found: QueryVerdict, program: Program) -> ProgramReport:
    verdict = found.verdict
    if isinstance(verdict, FinishedRun):
        end = "through all its answers" if verdict.error is None else f"into the error {verdict.error}"
        return ProgramReport("terminates", f"SWI-Prolog ran the query {end}")
    if isinstance(verdict, Termination):
        lines = argument(verdict) or ("nothing that the query calls can lead back to itself",)
        return ProgramReport("terminates", "; ".join(lines), assumes=assumptions(verdict), proof=lines)
    if isinstance(verdict, UndecidedProgram):
        report = _undecided(verdict, program, "", "the query was not seen to loop")
        # No option that chooses the entries or the query is of use here.
        return replace(report, advice=tuple([line for line in report.advice if "--" not in line]))
    return replace(program_report(verdict, program), has_answer=found.has_answer)


def _proved_loop(verdict: ProvedLoop, program: Program) -> ProgramReport:
    loop, writer = verdict.theorem, program.writer
    through = f"through {listed(rule.name for rule in loop.rules)}" if loop.rules else "without firing a rule"
    name, reason = "loops", f"the run {recurrence(loop.lasso, writer)}"
    reason = f"{slice_text(loop.dropped, program)} {reason}" if loop.dropped else reason
    reason = f"{through}, {reason}" if program.rules else reason
    if loop.observation is not None:
        call = goal_text(loop.observation.call, writer)
        reason = f"SWI-Prolog was seen to call {call}, which never returns: {reason}"
    if verdict.unreplayed is not None:
        name, reason = (
            "suspect",
            f"{reason}; this is proved, but not replayed: {unreplayed_text(verdict.unreplayed, writer)}",
        )
    hints = (f"a guess: {guess_text(loop, program)}", *_remedy(verdict.proof, program))
    progress = verdict.slice.progress
    cause = None if progress is None else progress_text(progress, writer)
    report = ProgramReport(name, reason, hints=hints, cause=cause, slice=slice_parts(verdict.slice))
    turns = verdict.turns if loop.rules else ()  # the firings before a loop in Prolog would only mislead
    return _with_run(report, program, loop.query, loop.rules, recurring_state(loop.lasso)[1].callee, turns)


def _with_run(
    report: ProgramReport,
    program: Program,
    query: Term,
    rules: Sequence[Rule],
    callee: Key | Predicate | None,
    turns: Sequence[Turn],
) -> ProgramReport:
    culprits = [Culprit(rule.name, rule.span) for rule in rules]
    if isinstance(callee, Predicate):
        culprits += [
            Culprit(str(callee), clause.span, is_rule=False) for clause in program.clauses.get(callee, ())[-1:]
        ]
    shown = tuple(turn_reports(turns, [query], program.writer))
    return replace(report, query=query_text(query, program), culprits=tuple(culprits), turns=shown)


def _remedy(proof: Termination | None, program: Program) -> tuple[str, ...]:
    declaration = proof and declaration_text(proof, program)
    return (f"it is proved to stop for the queries that {declaration} would allow",) if declaration else ()


def _undecided(
    verdict: UndecidedProgram, program: Program, modes: str, search: str = "no looping query was found"
) -> ProgramReport:
    no_proof = doubt_behind(verdict.no_proof, program) or verdict.no_proof
    reasons = [no_proof_text(no_proof, program.writer)] if no_proof or not verdict.stop else []
    reason = "; ".join([*reasons, *([stop_text(verdict.stop)] if verdict.stop else [])])
    for query, why in verdict.untried[:1]:
        reason += f"; {query_text(query, program)} may loop, but was not tried: {unreplayed_text(why, program.writer)}"
    was_searched = not (verdict.stop or verdict.untried or isinstance(verdict.no_proof, Diagnostic))
    within = f" in the modes {modes}" if modes else ""
    return ProgramReport(
        "unknown",
        f"{reason}, and {search}{within}" if was_searched else reason,
        obstacle=obstacle_parts(verdict.no_proof, program),
        advice=advice(no_proof),
    )
