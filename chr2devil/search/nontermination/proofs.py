"""Searches for a certificate that one query loops, by each argument in turn.

A state that recurs comes first. For laps that get longer, it tries failure slices and nested loops.
"""

from dataclasses import replace
from itertools import islice

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.kernel.certificates import Lasso, LoopingQuery
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.slices import slices
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import ClauseNumber, CompiledProgram
from chr2devil.syntax.terms import comma_list


class LoopProver:
    """All work is counted in the steps of `lassos`."""

    def __init__(self, calls: CallGraph, lassos: LassoSearch) -> None:
        self._calls, self._lassos, self._limits = calls, lassos, lassos.limits

    def prove(self, goals: Query, run: Machine, like: LoopingQuery | None = None) -> LoopingQuery | None:
        """`run` is a trial that is still going. Given the certificate of a query `like` it, only that kind is tried."""
        lassos, query = self._lassos, self._calls.program.lower(comma_list(goals))
        if like is not None and like.dropped:
            lasso = self._in_slice(like.dropped, query) if goals[-1] == REFUSAL and run.guessed is None else None
            return None if lasso is None else LoopingQuery(comma_list(goals), lasso, like.dropped)
        has_towers = like is not None and any(state.towers for state in like.lasso.states)
        lasso = None if has_towers else lassos.find(query, run)
        if lasso is None and like is None and (found := self._sliced(goals, run)):
            return found
        lasso = lasso or lassos.find_nested(query, run)
        if lasso is None and run.guessed is None and not run.outgrew_limits and not has_towers:
            end, longer = lassos.trial(query, self._limits.long_trial_steps)
            lasso = lassos.find(query, longer, integers=False) if end is End.RUNNING else None
        return None if lasso is None else LoopingQuery(comma_list(goals), lasso)

    def thinned(self, found: LoopingQuery) -> LoopingQuery:
        return replace(found, lasso=self._search(found.dropped).thinned(found.lasso))

    def _sliced(self, goals: Query, run: Machine) -> LoopingQuery | None:
        refused = comma_list(goals if goals[-1] == REFUSAL else (*goals, REFUSAL))
        query = self._calls.program.lower(refused)
        for dropped in islice(slices(self._calls, query, run, self._lassos.solver.budget), self._limits.slices):
            if lasso := self._in_slice(dropped, query):
                return LoopingQuery(refused, lasso, dropped)
        return None

    def _in_slice(self, dropped: tuple[ClauseNumber, ...], query: Goal) -> Lasso | None:
        search = self._search(dropped)
        try:
            end, run = search.trial(query, self._limits.trial_steps)
            return search.find(query, run) if end is End.RUNNING else None
        finally:
            self._lassos.steps += search.steps

    def _search(self, dropped: tuple[ClauseNumber, ...]) -> LassoSearch:
        return LassoSearch(CompiledProgram(self._calls.program, self._limits, dropped), self._lassos.solver)
