"""The verdicts on all entries together, and on each predicate called alone.

If `a/0` and `b/0` both loop, the verdict on the program shows one query, and the verdict on the other entry a second.
A proof for the program is one for each entry, and a loop of one entry is a loop of the program.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from chr2devil.analysis.directives import unproved_directive
from chr2devil.analysis.programs import ProgramJudge
from chr2devil.analysis.verdicts import FinishedRun, LongRun, ProgramVerdict, ProvedLoop, Stops, UndecidedProgram
from chr2devil.backends.swipl.replay import Replayer
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.ir.entries import is_query_on
from chr2devil.ir.entry_points import EntryPoint, EntryPoints
from chr2devil.kernel.theorems import Termination
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import flatten


class EntryJudge:
    """With `trust`, any program is replayed."""

    def __init__(self, devils_rules: DevilsRules, points: EntryPoints, solver: Solver, trust: bool) -> None:
        self._devils_rules, self._points, self._solver, self._trust = devils_rules, points, solver, trust
        self._program, self._limits = devils_rules.calls.program, solver.limits
        self._predicates = [point for point in points.points if point.key not in self._program.constraints]

    @cached_property
    def verdict(self) -> ProgramVerdict:
        joint = self._joint
        if isinstance(joint, Stops) and self._points.are_found:
            doubt = unproved_directive(self._program, self._points, self._solver)
            return joint if doubt is None else UndecidedProgram(doubt)
        if isinstance(joint, Stops) or _is_replayed(joint):
            return joint
        return min([joint, *self.by_entry.values()], key=_rank)

    @cached_property
    def by_entry(self) -> Mapping[EntryPoint, ProgramVerdict]:
        found = {point: self._inherited(point) for point in self._predicates}
        left, limits = [point for point, verdict in found.items() if verdict is None], self._limits
        effort = max((1 - limits.joint_look) / max(len(left), 1), limits.least_look)
        with self._solver.budget.share(limits.joint_share, interrupts=False):
            for at, point in enumerate(left):
                share = min(limits.entry_overdraft / (len(left) - at + 1), 1.0)
                found[point] = self._judge(self._points.only(point), share, effort)
        return {point: verdict for point, verdict in found.items() if verdict is not None}

    @cached_property
    def _joint(self) -> ProgramVerdict:
        limits = self._limits
        if len(self._points.points) == 1 or not self._predicates:
            return self._judge(self._points, limits.program_share, 1.0)
        has_constraints = len(self._predicates) < len(self._points.points)
        return self._judge(self._points, limits.joint_share, 1.0 if has_constraints else limits.joint_look)

    def _inherited(self, point: EntryPoint) -> ProgramVerdict | None:
        """What the verdict on all entries says of this one, if that settles it."""
        joint = self._joint
        if isinstance(joint, Termination):
            return replace(joint, queries=joint.queries.about(point.goal))
        if isinstance(joint, FinishedRun) or len(self._points.points) == 1 or self._program.caveats:
            return joint
        if isinstance(joint, ProvedLoop) and _is_replayed(joint):
            goals = flatten(joint.theorem.query, ",")
            return joint if is_query_on([point.entry], goals, self._program.types) else None
        return None

    def _judge(self, points: EntryPoints, share: float, effort: float) -> ProgramVerdict:
        budget = self._solver.budget
        with (
            Replayer(self._devils_rules.calls, points.keys, self._trust, budget) as replayer,
            budget.share(share, interrupts=False),
        ):
            return ProgramJudge(self._devils_rules, points, self._solver, replayer, effort).judge()


def _is_replayed(verdict: ProgramVerdict) -> bool:
    return isinstance(verdict, ProvedLoop) and verdict.unreplayed is None


def _rank(verdict: ProgramVerdict) -> int:
    """The firmest evidence of a loop comes first."""
    kinds = [ProvedLoop, LongRun, UndecidedProgram, Termination, FinishedRun]
    return 0 if _is_replayed(verdict) else 1 + kinds.index(type(verdict))
