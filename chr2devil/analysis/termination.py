"""Picks the claim of termination: the widest class of queries for which a proof is found and confirmed.

It assumes nothing, then integers, then ground terms. For `c(N, Sum, Tag)` counting `N` down, it ends with the claim
for queries that give an integer as the first argument. Where an entry has modes, no argument is assumed to be ground.
A predicate that was found starts from the narrowest modes that its author may mean, which are then widened.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from chr2devil.analysis.assumed_modes import AssumedModes
from chr2devil.analysis.cyclic_terms import Ends, excluded_query
from chr2devil.analysis.verdicts import NoProof, Unranked
from chr2devil.errors import Diagnostic
from chr2devil.graphs import reachable
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import Entry, entry_keys, moded_goals
from chr2devil.ir.entry_points import EntryPoint
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.queries import ArgumentPosition, QueryClass, may_assume_integer
from chr2devil.ir.types import has_integers, holds_floats
from chr2devil.kernel.certificates import TerminationProof
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Terminates
from chr2devil.kernel.rejection import Rejected
from chr2devil.kernel.termination.side_conditions import Cause, Obstacle, hazard, is_inexact, keeps_integers, obstacle
from chr2devil.kernel.theorems import Termination
from chr2devil.limits import OutOfTime
from chr2devil.search.termination.attempt import Attempt
from chr2devil.search.termination.precisions import Way, precisions
from chr2devil.search.termination.strategy import search
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern, Mode, target_key
from chr2devil.semantics.abstract.precision import PLAIN, Precision
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Struct,
    Var,
    args_of,
    is_ground,
    key_of,
    subterms,
    variables,
)


class TerminationClaims:
    """The attempts on one class of queries, and on the narrower ones."""

    def __init__(
        self,
        calls: CallGraph,
        rules: Sequence[Rule],
        entries: Sequence[Entry],
        solver: Solver,
        any_context: bool,
        points: Sequence[EntryPoint] = (),
        examples: Sequence[CallableTerm] = (),
        ends: Ends = lambda _: None,
    ) -> None:
        """`points` say which of the entries were found. No assumption excludes one of the `examples`."""
        self._calls, self._solver, self._examples, self._ends = calls, solver, examples, ends
        numbers = tuple([rule.number for rule in rules])
        widest = QueryClass(numbers, entry_keys(entries), any_context, modes=moded_goals(entries))
        self._modes = AssumedModes(widest, points, examples, calls.program.types)
        self._fixpoints: dict[tuple[QueryClass, Precision], Fixpoint] = {}
        self._attempts: dict[Fixpoint, Attempt] = {}
        self._obstacle: Diagnostic | Obstacle | None = next(iter(calls.program.caveats), None)
        self._hazard: Obstacle | None = None
        self._furthest: Unranked | None = None

    def prove(self, thorough: bool) -> Termination | None:
        for start in self._starts():
            self._obstacle = self._obstacle or obstacle(self._fixpoint(start))
            for queries, proof, way in () if self._obstacle else self._proofs(start, thorough):
                widest, proof = self._widened(queries, proof, way.thorough)
                with suppress(Rejected), self._solver.budget.in_full():
                    theorem = check(self._calls.program, Terminates(widest), proof, self._solver.budget)
                    self._obstacle = self._cyclic_query(widest) if theorem.finite_terms else None
                    return None if self._obstacle else theorem
        return None

    def _proofs(self, start: QueryClass, thorough: bool) -> Iterator[tuple[QueryClass, TerminationProof, Way]]:
        """Where attempts are costly, the narrowest classes come first: what fails on those would fail on the others."""
        classes = list(self._query_classes(start))
        is_costly = thorough or len(self._fixpoint(start).nodes) > self._solver.limits.small_nodes
        narrowest = [found for found in classes if not any(other.assumes_more_than(found) for other in classes)]
        for assumed in narrowest if is_costly else classes:
            for way in self._closer_looks(assumed) if thorough else [Way(PLAIN, thorough=False)]:
                # A filter leaves out all arithmetic.
                queries = replace(assumed, all_integers=False) if way.precision.left_out else assumed
                if (proof := self._attempt(queries, *way)) is None:
                    continue
                for wider in classes[: classes.index(queries)] if is_costly else ():
                    if (better := self._in_spare_time(wider, way)) is not None:
                        yield wider, better, way
                yield queries, proof, way

    def _closer_looks(self, queries: QueryClass) -> Iterator[Way]:
        """In a large program they are costly, and seldom remove a hazard."""
        plain = self._fixpoint(queries)
        begun, is_small = self._attempts.get(plain), len(plain.nodes) <= self._solver.limits.ordinary_nodes
        if begun or is_small or not hazard(plain, self._solver):
            yield from precisions(plain, begun.left.live if begun else ())

    def _in_spare_time(self, queries: QueryClass, way: Way) -> TerminationProof | None:
        budget = self._solver.budget
        with suppress(OutOfTime), budget.share(budget.limits.widening_share):
            return self._attempt(queries, *way)
        return None

    def _cyclic_query(self, queries: QueryClass) -> Obstacle | None:
        return excluded_query(self._fixpoint(queries), self._examples, self._ends, self._solver.limits)

    def _starts(self) -> Iterator[QueryClass]:
        """Wider modes are tried only if the narrowest got no attempt, since they would not fare better."""
        narrowest = self._modes.narrowest()
        yield from narrowest
        if self._hazard and self._hazard.cause is Cause.BROKEN_DECLARATION:
            yield from self._modes.on_naturals()
        for start in self._modes.fallbacks():
            if start not in narrowest and self._furthest is None:
                yield start

    def _is_vacuous(self, queries: QueryClass) -> bool:
        """Whether the assumed modes leave a predicate no answer, where it has some without them."""
        failing = self._failing(queries) if queries.narrowed and not self._calls.program.caveats else set()
        return bool(failing and failing - self._failing(self._modes.fallbacks()[-1]))

    def _failing(self, queries: QueryClass) -> set[Key]:
        fixpoint = self._fixpoint(queries)
        patterns = [target for target in fixpoint.given if isinstance(target, CallPattern)]
        return {target_key(pattern) for pattern in patterns if fixpoint.on_success(pattern) is None}

    @property
    def no_proof(self) -> NoProof:
        """What stood in the way of the attempt that got furthest."""
        return self._obstacle or self._furthest or self._hazard

    def _fixpoint(self, queries: QueryClass, precision: Precision = PLAIN) -> Fixpoint:
        if (queries, precision) not in self._fixpoints:
            self._fixpoints[queries, precision] = Fixpoint(self._calls, queries, self._solver.budget, precision)
        return self._fixpoints[queries, precision]

    def _attempt(self, queries: QueryClass, precision: Precision, thorough: bool) -> TerminationProof | None:
        if obstacle(self._fixpoint(queries)) or self._is_vacuous(queries):
            return None
        fixpoint = self._fixpoint(queries, precision)
        if found := obstacle(fixpoint) or hazard(fixpoint, self._solver):
            self._hazard = found if precision == PLAIN and isinstance(found, Obstacle) else self._hazard
            return None
        attempt = search(fixpoint, self._solver, thorough, self._attempts.get(fixpoint))
        self._attempts[fixpoint] = attempt
        if not attempt.left.live:
            return TerminationProof(attempt.steps, precision)
        if precision == PLAIN and (self._furthest is None or len(attempt.left.live) <= len(self._furthest.left.live)):
            self._furthest = Unranked(attempt.left, attempt.limit)
        return None

    def _query_classes(self, widest: QueryClass) -> Iterator[QueryClass]:
        fixpoint = self._fixpoint(widest)
        shown = [((key_of(goal), at), arg) for goal in self._examples for at, arg in enumerate(args_of(goal))]
        types = fixpoint.program.types
        loose = [
            ((key, at), named, given)
            for key in widest.entries
            for call in widest.calls_of(key)
            for at, named in enumerate(call)
            if (given := fixpoint.given_mode(key, at, named)) > Mode.INT
        ]
        numeric = frozenset(position for position, named, _ in loose if may_assume_integer(named, types))
        numeric -= {position for position, arg in shown if not isinstance(arg, int)}
        constraints = fixpoint.program.constraints
        typed = [((key, at), constraints[key].types[at]) for (key, at), _, _ in loose if key in constraints]
        typed += [(position, named.type_) for position, named, _ in loose if named]
        numeric -= {position for position, type_ in typed if not has_integers(type_, types)}
        gives_floats = any(holds_floats(type_, types) for _, type_ in typed) or any(
            map(is_inexact, subterms(*self._examples))
        )
        options = [widest]
        if integers := numeric & _numeric_positions(fixpoint):
            options.append(replace(widest, integers=integers))
        evaluates = any(
            fact.is_arithmetic for node in fixpoint.nodes for site in node.sites for fact in site.state.facts
        )
        if loose and evaluates and not gives_floats and keeps_integers(fixpoint):
            options.append(replace(widest, all_integers=True))
        yield from options
        # For a rule, terms that are bound late are the very thing that a devil is there to try.
        open_ = frozenset(position for position, named, given in loose if named is None and given > Mode.GROUND)
        open_ -= {position for position, arg in shown if not is_ground(arg)}
        for option in options if not widest.any_context else ():
            if ground := open_ - option.integers:
                yield replace(option, ground=ground)

    def _widened(
        self, queries: QueryClass, proof: TerminationProof, thorough: bool
    ) -> tuple[QueryClass, TerminationProof]:
        """Drop each assumed position that the proof can do without, a whole constraint at a time first."""
        budget, best, tried = self._solver.budget, [(queries, proof)], {queries}

        def has_run_out() -> bool:
            return len(tried) > budget.limits.assumption_retries

        def holds(wider: QueryClass) -> bool:
            if wider in tried or has_run_out():
                return False
            tried.add(wider)
            if (found := self._attempt(wider, proof.precision, thorough)) is not None:
                best.append((wider, found))
            return found is not None

        def may_hold(wider: QueryClass, key: Key) -> bool:
            """Among many entries, it is far cheaper to fail on the one that has changed."""
            if len(wider.entries) <= budget.limits.few_entries or has_run_out():
                return True
            if self._attempt(wider.only(key), proof.precision, thorough):
                return True
            tried.add(wider)
            return False

        positions = sorted(queries.integers | queries.ground)
        keys = dict.fromkeys(key for key, _ in positions)
        groups = [frozenset(p for p in positions if p[0] == key) for key in keys] + [frozenset([p]) for p in positions]
        with suppress(OutOfTime), budget.share(budget.limits.widening_share):
            for group in dict.fromkeys(groups):
                held = best[-1][0]
                wider = replace(held, integers=held.integers - group, ground=held.ground - group)
                if (wider, proof.precision) not in self._fixpoints and may_hold(wider, min(group)[0]):
                    holds(wider)
            self._modes.widen(best[-1][0], holds)
        return best[-1]


def _numeric_positions(fixpoint: Fixpoint) -> set[ArgumentPosition]:
    """The arguments that are evaluated, or that share a variable with one that is."""
    neighbours: dict[ArgumentPosition | None, list[ArgumentPosition | None]] = {}
    for node in fixpoint.nodes:
        keys = [target_key(target) for target in node.targets]
        for state, called in [*[(m, None) for m in node.exits], *[(site.state, site) for site in node.sites]]:
            goals: list[tuple[Key, tuple[object, ...]]] = [
                (key, args_of(head)) for key, head in zip(keys, state.heads, strict=True)
            ]
            if called:
                key = target_key(called.target)
                goals.append((key, args_of(state.substitution.resolve(called.goal))))
            homes: dict[Var, list[ArgumentPosition | None]] = {}
            for var in variables(*[arg for fact in state.facts if fact.is_arithmetic for arg in fact.args]):
                homes[var] = [None]
            for key, args in goals:
                for at, arg in enumerate(args):
                    if isinstance(arg, Var):
                        homes.setdefault(arg, []).append((key, at))
            for places in homes.values():
                for place in places:
                    neighbours.setdefault(place, []).extend(places)
    evaluated = {position for position in reachable([None], lambda place: neighbours.get(place, ())) if position}
    # To assume an integer where a rule or a clause looks for a structure would assume it away.
    heads = [goal for rule in fixpoint.rules for goal in rule.goals]
    heads += [node.origin.head for node in fixpoint.nodes if isinstance(node.origin, Clause)]
    return evaluated - {
        (key_of(head), at) for head in heads for at, arg in enumerate(args_of(head)) if isinstance(arg, Struct)
    }
