"""Looks for a proof that assumes as little as it can: nothing, then integers, then ground terms."""

from collections.abc import Iterator
from dataclasses import replace

from chr2devil.graphs import reachable
from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.rejection import Rejected, listed
from chr2devil.kernel.termination.proof import Termination, confirm_termination, hazard, keeps_integers, obstacle
from chr2devil.search.termination.strategy import Attempt, provers, search
from chr2devil.semantics.abstract.fixpoint import ArgumentPosition, Fixpoint, QueryClass
from chr2devil.semantics.abstract.modes import CallPattern, Mode, target_key
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Struct, Var, args_of, variables

_MAX_RETRIES = 24


class TerminationSearch:
    """The attempts on one setting. `obstacle` says what stood in the way of the one that got furthest."""

    def __init__(self, calls: CallGraph, query_class: QueryClass, solver: Solver) -> None:
        self._calls, self._plain, self._solver = calls, query_class, solver
        self._fixpoints: dict[QueryClass, Fixpoint] = {}
        self._furthest: Attempt | None = None
        self._hazard = "no proof was tried"

    def prove(self, thorough: bool) -> Termination | None:
        if obstacle(self._fixpoint(self._plain)):
            return None
        for query_class in self._query_classes():
            if attempt := self._attempt(query_class, thorough):
                attempt = self._minimised(attempt, thorough)
                try:
                    return confirm_termination(attempt.left.fixpoint, attempt.steps, self._solver)
                except Rejected:
                    continue
        return None

    @property
    def obstacle(self) -> str:
        found = obstacle(self._fixpoint(self._plain))
        if found or self._furthest is None:
            return found or self._hazard
        left = self._furthest.left
        rules = [node.name for node in left.live if node.rule and self._calls.cycle_of(node.rule) and node.acts]
        helpers = [
            node.name
            for node in left.live
            if not node.rule and any(isinstance(s.target, CallPattern) for s in node.sites)
        ]
        if self._furthest.limit:
            return f"{self._furthest.limit}, with {listed(rules or helpers or [node.name for node in left.live])} left"
        if rules or not helpers:
            return f"no measure was found that falls along {listed(rules or [node.name for node in left.live])}"
        return f"the Prolog predicate {listed(helpers)} could not be shown to end"

    def _fixpoint(self, query_class: QueryClass) -> Fixpoint:
        if query_class not in self._fixpoints:
            self._fixpoints[query_class] = Fixpoint(self._calls, query_class, self._solver.budget)
        return self._fixpoints[query_class]

    def _attempt(self, query_class: QueryClass, thorough: bool) -> Attempt | None:
        if found := hazard(self._fixpoint(query_class), self._solver):
            self._hazard = found
            return None
        attempt = search(self._fixpoint(query_class), self._solver, provers(thorough))
        if not attempt.left.live:
            return attempt
        if self._furthest is None or len(attempt.left.live) <= len(self._furthest.left.live):
            self._furthest = attempt
        return None

    def _query_classes(self) -> Iterator[QueryClass]:
        plain, fixpoint = self._plain, self._fixpoint(self._plain)
        loose = [
            (key, at) for key in plain.entries for at in range(key.arity) if fixpoint.given_mode(key, at) > Mode.INT
        ]
        numeric = _numeric_positions(fixpoint)
        integers = frozenset(position for position in loose if position in numeric)
        options = [plain, *[replace(plain, integers=integers)] * bool(integers)]
        evaluates = any(fact.is_arithmetic for n in fixpoint.nodes for s in n.sites for fact in s.state.facts)
        if loose and evaluates and keeps_integers(fixpoint):
            options.append(replace(plain, all_integers=True))
        yield from options
        # For a rule, terms that are bound late are the very thing that a devil is there to try.
        open_ = frozenset(position for position in loose if fixpoint.given_mode(*position) > Mode.GROUND)
        for option in options if not plain.any_context else ():
            if ground := open_ - option.integers:
                yield replace(option, ground=ground)

    def _minimised(self, attempt: Attempt, thorough: bool) -> Attempt:
        """Drop each assumed position that the proof can do without, a whole constraint at a time first."""
        query_class = attempt.left.fixpoint.query_class
        positions = sorted(query_class.integers | query_class.ground)
        keys = dict.fromkeys(key for key, _ in positions)
        groups = [frozenset(p for p in positions if p[0] == key) for key in keys] + [frozenset([p]) for p in positions]
        for group in list(dict.fromkeys(groups))[:_MAX_RETRIES]:
            query_class = attempt.left.fixpoint.query_class
            fewer = replace(query_class, integers=query_class.integers - group, ground=query_class.ground - group)
            if fewer != query_class and fewer not in self._fixpoints:
                attempt = self._attempt(fewer, thorough) or attempt
        return attempt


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
    # To assume an integer where a rule looks for a structure would assume that rule away.
    heads = [head for rule in fixpoint.rules for head in rule.heads]
    return evaluated - {(h.key, at) for h in heads for at, arg in enumerate(args_of(h.goal)) if isinstance(arg, Struct)}
