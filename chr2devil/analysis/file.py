"""The analysis of one program. Each result is worked out when it is first asked for, on what is left of the budget.

A report that shows only a looping query reads `verdict`, and so never pays for `rules`, `cycles` or `devils`.
"""

from collections.abc import Mapping
from functools import cached_property

from chr2devil.analysis.conditions import ConditionJudge, StopsWhen
from chr2devil.analysis.entries import EntryJudge
from chr2devil.analysis.expansion_hooks import without_harmless_hooks
from chr2devil.analysis.phases import Phases
from chr2devil.analysis.queries import QueryJudge
from chr2devil.analysis.rules import RuleJudge
from chr2devil.analysis.verdicts import (
    CycleVerdict,
    DevilVerdict,
    DivergingRules,
    ProgramVerdict,
    ProvedLoop,
    QueryVerdict,
    RuleVerdict,
    UndecidedProgram,
)
from chr2devil.backends.swipl.replay import Replayer
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entry_points import EntryPoint, EntryPoints
from chr2devil.ir.program import Program, Rule
from chr2devil.kernel.termination.side_conditions import Cause, Obstacle
from chr2devil.limits import Budget
from chr2devil.search.conditions import Usages
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import CallableTerm


class Analysis:
    """Ask for `verdict` first, since that is the user's question. With `trust`, any program is replayed."""

    def __init__(self, program: Program, points: EntryPoints, trust: bool, budget: Budget) -> None:
        program = without_harmless_hooks(program, budget)
        self.program, self.points, self.calls = program, points, CallGraph(program)
        self.budget, self._solver, self._trust = budget, Solver(budget), trust
        self._asked: QueryVerdict | None = None
        self._devils_rules = DevilsRules(self.calls, budget.limits)
        self._entries = EntryJudge(self._devils_rules, points, self._solver, trust)

    @property
    def own_rules(self) -> tuple[Rule, ...]:
        return self.program.rules[: self.program.own_rules]

    @property
    def verdict(self) -> ProgramVerdict:
        return self._entries.verdict

    @property
    def by_entry(self) -> Mapping[EntryPoint, ProgramVerdict]:
        """For each predicate among the entries, called alone."""
        return self._entries.by_entry

    def of_query(self, goals: tuple[CallableTerm, ...]) -> QueryVerdict:
        with (
            Replayer(self.calls, self.points.keys, self._trust, self.budget) as replayer,
            self.budget.share(self.budget.limits.program_share, interrupts=False),
        ):
            self._asked = QueryJudge(self.calls, goals, self._solver, replayer).judge()
            return self._asked

    def stops_when(self, usage: Usages) -> StopsWhen | None:
        """For the entries that are the program's own."""
        verdicts = [self._asked.verdict] if self._asked else [self.verdict, *self.by_entry.values()]
        if any(isinstance(found, UndecidedProgram) and found.stop for found in verdicts):
            return None  # the provers have run out of time on this program already
        loops = [found.theorem.query for found in verdicts if isinstance(found, ProvedLoop)]
        keys = [key for key in self.points.keys if key in self.program.constraints or key in self.program.predicates]
        reasons = [found.no_proof for found in verdicts if isinstance(found, UndecidedProgram)]
        is_cyclic = any(isinstance(found, Obstacle) and found.cause is Cause.POSSIBLE_CYCLE for found in reasons)
        judge = ConditionJudge(self.calls, usage, loops, self._solver, is_cyclic)
        return Phases(self.budget).run(self.budget.limits.stops_when_share, lambda: judge.judge(keys))

    @cached_property
    def rules(self) -> Mapping[Rule, RuleVerdict]:
        """For each directly recursive rule of the file."""
        direct = [rule for rule in self.own_rules if self.calls.recursion(rule) == "direct"]
        return {rule: self._judge.judge([rule], self._share(len(direct) - at)) for at, rule in enumerate(direct)}

    @cached_property
    def cycles(self) -> tuple[CycleVerdict, ...]:
        return tuple(map(self._cycle, self._own_cycles))

    def devils(self, rule: Rule) -> tuple[tuple[DevilVerdict, ...], bool]:
        """A directly recursive rule's own devils, and whether some are left out."""
        return self._judge.devils(rule)

    def _cycle(self, group: tuple[Rule, ...]) -> CycleVerdict:
        if len(group) == 1:
            return CycleVerdict(group, self.rules[group[0]])
        for rule in group:
            if isinstance(self.rules.get(rule), DivergingRules):
                return CycleVerdict(group, self.rules[rule], rule)
        return CycleVerdict(group, self._judge.judge(group, self._share(1)))

    def _share(self, questions: int) -> float:
        limits = self.budget.limits
        return min(limits.rule_overdraft / (questions + len(self._own_cycles)), limits.rule_share)

    @cached_property
    def _own_cycles(self) -> list[tuple[Rule, ...]]:
        return [group for group in self.calls.cycles if group[0].number <= self.program.own_rules]

    @cached_property
    def _judge(self) -> RuleJudge:
        return RuleJudge(self._devils_rules, self._solver)
