"""Loops that lie behind a first run which is too long for the machine.

The search finds a call that never returns, such as `show(200)`. SWI-Prolog runs the author's queries until one makes
it, and the kernel checks the lasso from there, on the store that SWI-Prolog had.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from chr2devil.backends.swipl.replay import Replayer
from chr2devil.builtins.record import Access, Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import Entry, entry_keys
from chr2devil.ir.goals import Goal, Predicate
from chr2devil.kernel.certificates import LoopingQuery, Observation
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.failure_slice import REFUSAL, committed_goals
from chr2devil.kernel.observation import is_repeatable
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.theorems import Nontermination
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.nontermination.runaways import lasso_from, runaway_calls
from chr2devil.smt.solver import Solver
from chr2devil.syntax.round_trip import reads_back
from chr2devil.syntax.terms import comma_list


def observed_loop(
    calls: CallGraph, entries: Sequence[Entry], candidates: Iterable[Query], solver: Solver, replayer: Replayer
) -> Nontermination | None:
    """A theorem whose call SWI-Prolog has made, and has replayed."""
    program, limits = calls.program, solver.limits
    starts = [program.entry(key) for key in entry_keys(entries)]
    if not is_repeatable(calls, *starts):
        starts = [goal for goal in starts if is_repeatable(calls, goal)] if is_repeatable(calls) else []
    found = runaway_calls(calls, starts, solver) if starts and not program.rejections else ()
    runaways = [call for call in found if program.origins[call.predicate.key].key == call.predicate.key]
    if not runaways:
        return None
    queries, patient, has_state = [], [], False
    for query in islice(dict.fromkeys(comma_list((*goals, REFUSAL)) for goals in candidates), limits.known_value_calls):
        goal = program.lower(query)
        reach = calls.reach(goal, *(program.rule_goals if calls.reach(goal).posts else ()))
        reached = {call.predicate for call in runaways}.intersection(reach.predicates)
        if reached and is_repeatable(calls, goal) and reads_back(query, program.top_level, program.top_level_flags):
            queries.append(query)
            patient += [] if reached <= _cut_off(calls, goal) else [query]
            # One query must leave nothing behind for the next, nor for its own second try.
            has_state |= any(
                builtin.access is not Access.READS_STORE and (Effect.STATE | Effect.SYSTEM) & builtin.effects
                for builtin in reach.builtins
                if builtin.library != "clpfd"
            )
    tried = (patient or queries)[: 1 if has_state else limits.observed_queries]
    seen = replayer.observe(tried, runaways, bool(patient) and not has_state) if tried else None
    if seen is None:
        return None
    observation = Observation(seen.call, seen.store)
    if (lasso := lasso_from(calls, observation, solver)) is not None:
        with suppress(Rejected):
            return check(
                program, Loops(tuple(entries)), LoopingQuery(seen.query, lasso, (), observation), solver.budget
            )
    return None


def _cut_off(calls: CallGraph, query: Goal) -> set[Predicate]:
    """Those that are called under `once/1` or the like, where a long first run is not worth waiting for."""
    rules, _, committed = committed_goals(calls, query)
    posted = [rule.body for rule in rules] if calls.reach(*committed).posts else []
    return set(calls.reach(*committed, *posted).predicates)
