"""What is read off the machine's run of a loop once it is proved: its failure slice, its turns, and its meta-calls."""

from dataclasses import replace

from chr2devil.analysis.phases import Phases
from chr2devil.analysis.slices import FailureSlice, failure_slice
from chr2devil.analysis.turns import first_turns
from chr2devil.analysis.verdicts import ProvedLoop, Turn
from chr2devil.backends.swipl.replay import Replayed, Replayer
from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.kernel.theorems import Nontermination, Termination
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.syntax.terms import Term


class Explainer:
    def __init__(self, calls: CallGraph, phases: Phases, replayer: Replayer) -> None:
        self._calls, self._phases, self._replayer = calls, phases, replayer
        self._program, self._limits = calls.program, phases.budget.limits

    def explained(self, loop: Nontermination, proof: Termination | None = None) -> ProvedLoop:
        """For a loop that SWI-Prolog has run already."""
        part = self._phases.run(self._limits.hint_share, lambda: failure_slice(self._calls, loop, self._limits))
        rejection = next(iter(self._program.rejections), None)
        return ProvedLoop(loop, rejection, self.turns(loop.query), part or FailureSlice(), proof)

    def replayed(self, loop: Nontermination, proof: Termination | None = None) -> ProvedLoop | None:
        """None if the query ends in SWI-Prolog."""
        found = self.explained(loop, proof)  # while the engine is still loading the program
        replay = self._replayer.replay(loop.query, self._limits.replay_inferences, self._resolved(loop.query))
        if isinstance(replay, Replayed):
            return found if replay is Replayed.RUNS_ON else None
        return replace(found, unreplayed=found.unreplayed or replay)

    def turns(self, query: Term) -> tuple[Turn, ...]:
        program, limits = self._program, self._limits
        return self._phases.run(limits.turns_share, lambda: first_turns(program, program.lower(query), limits)) or ()

    def _resolved(self, query: Term) -> dict[Span, Goal]:
        goal, machine = self._program.lower(query), Machine(CompiledProgram(self._program, self._limits), lenient=True)
        reach = self._calls.reach(goal, *self._program.rule_goals)
        if reach.unresolved or reach.unseen:
            machine.solve(goal, self._limits.trial_steps)
        return machine.resolved
