"""Checks one file: the program first, since that is the user's question, and then each rule and cycle."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from chr2devil.analysis.programs import ProgramJudge
from chr2devil.analysis.rules import RuleJudge
from chr2devil.backends.swipl.replay import Replayer
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.errors import Diagnostic, InputError, Source
from chr2devil.frontend.annotations import parse_entry, read_annotations
from chr2devil.frontend.loader import declares_chr, load_source, may_hold_chr
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import Budget, Limits, OutOfTime
from chr2devil.report.results import CycleReport, FileReport, Finding, ProgramReport, RuleReport
from chr2devil.smt.solver import Solver
from chr2devil.syntax.source import read_source
from chr2devil.syntax.terms import Key
from chr2devil.syntax.writer import write_atom

_PROGRAM_SHARE = 0.75
_READING_OVERTIME = 0.8  # seconds


@dataclass(frozen=True)
class Options:
    """Among several files, an entry needs to exist only in some: `entries_are_optional`."""

    entries: tuple[str, ...] = ()
    trust: bool = False
    limits: Limits = field(default_factory=Limits)
    entries_are_optional: bool = False


def check_file(path: str, options: Options, only_chr: bool = False) -> FileReport | None:
    """With `only_chr`, None for a file that holds no CHR."""
    budget = Budget(options.limits)
    source: Source | None = None
    try:
        source = read_source(path, options.limits)
        if only_chr and not may_hold_chr(source):
            return None
        program = load_source(
            source, Budget(replace(options.limits, timeout=options.limits.timeout + _READING_OVERTIME))
        )
        if only_chr and not program.own_rules and not program.own_constraints:
            return None
        return _check(program, options, budget)
    except InputError as error:
        return None if only_chr and source and not declares_chr(source) else FileReport(path, source, error.diagnostics)
    except OutOfTime:
        reason = f"the time limit of {options.limits.timeout:g} s ran out while the file was read (raise --timeout)"
        return FileReport(path, source, program=ProgramReport("unknown", reason))
    except MemoryError:
        pass  # the report is made once the frames that hold the memory are gone
    return FileReport(path, None, (Diagnostic.about(path, "there is not enough memory for this file"),))


def _entries(program: Program, named: Sequence[Key], options: Options) -> tuple[Key, ...]:
    found = []
    for text in options.entries:
        try:
            found.append(parse_entry(text, program))
        except ValueError as error:
            if not options.entries_are_optional:
                raise InputError([Diagnostic.about(program.path, str(error))]) from None
    return tuple(dict.fromkeys(found or named)) or program.default_entries


def _check(program: Program, options: Options, budget: Budget) -> FileReport:
    notes = read_annotations(program)
    entries = _entries(program, notes.entries, options)
    calls, solver = CallGraph(program), Solver(budget)
    devils_rules = DevilsRules(calls, options.limits)
    with Replayer(calls, entries, options.trust, budget) as replayer, budget.share(_PROGRAM_SHARE, interrupts=False):
        verdict = ProgramJudge(devils_rules, entries, solver, replayer).judge()
    names = tuple([f"{write_atom(key.name)}/{key.arity}" for key in entries])
    verdict = replace(verdict, entries=names, accepted=notes.accepted, expected=notes.expected)
    rules, cycles = _judge_rules(RuleJudge(devils_rules, solver), calls)
    return FileReport(program.path, program.source, (), program.warnings, rules, cycles, verdict, program.files)


def _judge_rules(judge: RuleJudge, calls: CallGraph) -> tuple[tuple[RuleReport, ...], tuple[CycleReport, ...]]:
    own = calls.program.rules[: calls.program.own_rules]
    direct = [rule for rule in own if calls.recursion(rule) == "direct"]
    groups = [group for group in calls.cycles if group[0].number <= len(own)]

    def share(left: int) -> float:
        """More than an even share, since most questions are soon answered."""
        return min(4 / (left + len(groups)), 0.7)

    findings: dict[Rule, Finding] = {
        rule: judge.judge([rule], share(len(direct) - at)) for at, rule in enumerate(direct)
    }
    cycles = []
    for group in groups:
        endless = [rule for rule in group if rule in findings and findings[rule].verdict == "diverges"]
        if len(group) == 1:
            finding = findings[group[0]]
        elif endless:
            finding = replace(
                findings[endless[0]], reason=f"{endless[0].name} does by itself: {findings[endless[0]].reason}"
            )
        else:
            finding = judge.judge(group, share(1))
        cycles.append(CycleReport(tuple([rule.name for rule in group]), finding))
    reports = []
    for rule in own:
        recursion = calls.recursion(rule)
        devils, capped = judge.devils(rule, 0.5) if rule in findings else ((), False)
        plain = Finding(
            None, "it is recursive only through other rules" if recursion == "mutual" else "it is not recursive"
        )
        feeds = tuple([other.number - 1 for other in calls.fed_by(rule) if other.number <= len(own)])
        reports.append(
            RuleReport(rule.name, rule.span, rule.kind, recursion, findings.get(rule, plain), devils, capped, feeds)
        )
    return tuple(reports), tuple(cycles)
