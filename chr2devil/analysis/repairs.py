"""Repairs: edits of the user's text after which the program keeps its purpose, and is proved to stop.

The search is breadth first. An edit that ends one looping query, and leaves another, is the start of a longer repair.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TypeAlias

from chr2devil.analysis.examples import examples_of
from chr2devil.analysis.file import Analysis
from chr2devil.analysis.intended_modes import ground_entries, typed_entries
from chr2devil.analysis.verdicts import ProvedLoop
from chr2devil.errors import Source
from chr2devil.ir.goals import conjuncts
from chr2devil.ir.program import Clause
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.kernel.theorems import Termination
from chr2devil.limits import Budget, Exhausted, OutOfTime
from chr2devil.search.conditions import Usages
from chr2devil.search.nontermination.devil_queries import Query
from chr2devil.search.repair.changes import Change, Kind
from chr2devil.search.repair.clauses import clause_changes
from chr2devil.search.repair.purpose import Fidelity, Purpose, ends
from chr2devil.search.repair.rules import rule_changes
from chr2devil.search.repair.samples import samples
from chr2devil.smt.solver import Solver
from chr2devil.syntax.edits import edited
from chr2devil.syntax.terms import flatten, is_callable, key_of
from chr2devil.values import frozen

# The analysis that `check` would make of a text, with nothing worked out yet. None if the text has errors.
Loader: TypeAlias = Callable[[Source], Analysis | None]
_WITHOUT_REPEATS = (Kind.TABLE, Kind.MOVE_UP, Kind.DROP_DUPLICATES, Kind.KEEP_HEADS)  # which soon part from the run


@frozen
class Repair:
    """Each change applies to the text that those before it leave."""

    changes: tuple[Change, ...]
    source: Source
    theorem: Termination


class RepairSearch:
    def __init__(self, original: Analysis, load: Loader, usage: Usages, budget: Budget) -> None:
        self._original, self._load, self._usage, self._budget = original, load, usage, budget
        self._limits, self._checks, self._seen = budget.limits, 0, {original.program.source.text}

    def repairs(self, loop: ProvedLoop) -> list[Repair]:
        """Those with the fewest changes, the best first."""
        found: list[Repair] = []
        level: list[tuple[tuple[Change, ...], Analysis, ProvedLoop]] = [((), self._original, loop)]
        with suppress(OutOfTime, Exhausted):
            for _ in range(self._limits.repair_depth):
                earlier, level = level if not found else [], []
                for changes, before, its_loop in earlier:
                    for change, after in self._promising(before, its_loop):
                        verdict = self._verdict(after)
                        if isinstance(verdict, Termination) and not verdict.unseen:
                            found.append(Repair((*changes, change), after.program.source, verdict))
                        elif isinstance(verdict, ProvedLoop):
                            level.append(((*changes, change), after, verdict))
                        if len(found) == self._limits.repairs:
                            return found
        return found

    def _verdict(self, analysis: Analysis) -> object:
        self._budget.tick()
        self._checks += 1
        if self._checks > self._limits.repair_checks:
            raise Exhausted(self._limits, "repair_checks")
        analysis.budget.restart(min(self._limits.repair_share * self._limits.timeout, self._budget.seconds_left))
        return analysis.verdict

    def _promising(self, before: Analysis, loop: ProvedLoop) -> list[tuple[Change, Analysis]]:
        """The changes that end this query and keep the purpose. Those that make the fewest errors come first."""
        theorem, found = loop.theorem, []
        query = tuple([goal for goal in flatten(theorem.query, ",") if is_callable(goal) and goal != REFUSAL])
        shortest = query if theorem.observation is None else (theorem.observation.call,)
        points = before.points
        known = [shortest, *examples_of(before.program, points, self._limits).queries]
        entries = tuple(dict.fromkeys([*typed_entries(points, outputs=True), *ground_entries(points)]))
        purpose = Purpose(
            before.program, samples(before.calls, entries, self._usage, known, Solver(self._budget)), self._budget
        )
        for change in islice(_changes(before, loop), self._limits.repair_candidates):
            source = edited(before.program.source, change.edits)
            after = None if source.text in self._seen else self._load(source)
            self._seen.add(source.text)
            if after is None or not self._is_same_question(after, query):
                continue
            if change.kind is Kind.TABLE:  # the machine has no tables, and they keep the answers of a pure predicate
                found.append((Fidelity(0, 0, frozenset()), change, after))
            elif theorem.observation is not None or ends(after.program, query, self._budget):
                kept = purpose.fidelity(after.program, same_code=change.kind is not Kind.RIGHT_RECURSION)
                # A rule whose every result is dropped fires to no purpose.
                found += [(kept, change, after)] if kept and change.dropped in (None, *kept.derived) else []
        least = self._limits.repair_agreement * max([kept.agreement for kept, _, _ in found], default=0)
        close = [row for row in found if row[0].agreement >= least or row[1].kind in _WITHOUT_REPEATS]
        return [(change, after) for _, change, after in sorted(close, key=lambda row: row[0].errors > 0)]

    def _is_same_question(self, after: Analysis, query: Query) -> bool:
        """A constraint may cease to be found as an entry, once another sets it up."""
        original, called = self._original, set(map(key_of, query))
        has_no_new_fault = len(after.program.warnings) <= len(original.program.warnings)
        lost = set(original.points.entries) - set(after.points.entries)
        return has_no_new_fault and all(entry in original.program.constraints and entry not in called for entry in lost)


def _changes(analysis: Analysis, loop: ProvedLoop) -> Iterator[Change]:
    for part in loop.slice.parts:
        if isinstance(part.origin, Clause) and part.predicate is not None:
            spans = part.guilty or [
                goal.source.span for goal in conjuncts(part.origin.body) if goal.source.span.end == part.end
            ]
            yield from clause_changes(analysis.calls, part.predicate, part.origin, spans)
    yield from rule_changes(analysis.program, loop.theorem.rules)
