"""Looks for a proof that assumes as little as it can: nothing, then integers, then ground terms."""

from collections.abc import Iterator
from dataclasses import replace

from chr2devil.flow.analysis import Flow, Position, Setting
from chr2devil.flow.kinds import Helper, Kind
from chr2devil.graphs import reachable
from chr2devil.logic.evaluate import COMPARISONS
from chr2devil.logic.solver import Solver
from chr2devil.program.calls import CallGraph
from chr2devil.proofs.base import Rejected, listed
from chr2devil.proofs.termination import Termination, confirm_termination, hazard, keeps_integers, obstacle
from chr2devil.provers.termination.search import Attempt, provers, search
from chr2devil.syntax.terms import Key, Struct, Var, args_of, variables

_MAX_RETRIES = 24


class TerminationSearch:
    """The attempts on one setting. `obstacle` says what stood in the way of the one that got furthest."""

    def __init__(self, calls: CallGraph, setting: Setting, solver: Solver) -> None:
        self._calls, self._plain, self._solver = calls, setting, solver
        self._flows: dict[Setting, Flow] = {}
        self._furthest: Attempt | None = None
        self._hazard = "no proof was tried"

    def prove(self, thorough: bool) -> Termination | None:
        if obstacle(self._flow(self._plain)):
            return None
        for setting in self._settings():
            if attempt := self._attempt(setting, thorough):
                attempt = self._minimised(attempt, thorough)
                try:
                    return confirm_termination(attempt.left.flow, attempt.steps, self._solver)
                except Rejected:
                    continue
        return None

    @property
    def obstacle(self) -> str:
        found = obstacle(self._flow(self._plain))
        if found or self._furthest is None:
            return found or self._hazard
        left = self._furthest.left
        rules = [node.name for node in left.live if node.rule and self._calls.cycle_of(node.rule) and node.acts]
        helpers = [
            node.name for node in left.live if not node.rule and any(isinstance(s.target, Helper) for s in node.sites)
        ]
        if self._furthest.limit:
            return f"{self._furthest.limit}, with {listed(rules or helpers or [node.name for node in left.live])} left"
        if rules or not helpers:
            return f"no measure was found that falls along {listed(rules or [node.name for node in left.live])}"
        return f"the Prolog predicate {listed(helpers)} could not be shown to end"

    def _flow(self, setting: Setting) -> Flow:
        if setting not in self._flows:
            self._flows[setting] = Flow(self._calls, setting, self._solver.budget)
        return self._flows[setting]

    def _attempt(self, setting: Setting, thorough: bool) -> Attempt | None:
        if found := hazard(self._flow(setting), self._solver):
            self._hazard = found
            return None
        attempt = search(self._flow(setting), self._solver, provers(thorough))
        if not attempt.left.live:
            return attempt
        if self._furthest is None or len(attempt.left.live) <= len(self._furthest.left.live):
            self._furthest = attempt
        return None

    def _settings(self) -> Iterator[Setting]:
        plain, flow = self._plain, self._flow(self._plain)
        loose = [(key, at) for key in plain.entries for at in range(key.arity) if flow.given_kind(key, at) > Kind.INT]
        numeric = _numeric_positions(flow)
        integers = frozenset(position for position in loose if position in numeric)
        options = [plain, *[replace(plain, integers=integers)] * bool(integers)]
        evaluates = any(fact.goal.name in COMPARISONS for n in flow.nodes for s in n.sites for fact in s.moment.facts)
        if loose and evaluates and keeps_integers(self._calls, plain.rules, plain.entries):
            options.append(replace(plain, all_integers=True))
        yield from options
        # For a rule, terms that are bound late are the very thing that a devil is there to try.
        open_ = frozenset(position for position in loose if flow.given_kind(*position) > Kind.GROUND)
        for option in options if not plain.any_context else ():
            if ground := open_ - option.integers:
                yield replace(option, ground=ground)

    def _minimised(self, attempt: Attempt, thorough: bool) -> Attempt:
        """Drop each assumed position that the proof can do without, a whole constraint at a time first."""
        setting = attempt.left.flow.setting
        positions = sorted(setting.integers | setting.ground)
        keys = dict.fromkeys(key for key, _ in positions)
        groups = [frozenset(p for p in positions if p[0] == key) for key in keys] + [frozenset([p]) for p in positions]
        for group in list(dict.fromkeys(groups))[:_MAX_RETRIES]:
            setting = attempt.left.flow.setting
            fewer = replace(setting, integers=setting.integers - group, ground=setting.ground - group)
            if fewer != setting and fewer not in self._flows:
                attempt = self._attempt(fewer, thorough) or attempt
        return attempt


def _numeric_positions(flow: Flow) -> set[Position]:
    """The arguments that are evaluated, or that share a variable with one that is."""
    neighbours: dict[Position | None, list[Position | None]] = {}
    for node in flow.nodes:
        keys = [target.key if isinstance(target, Helper) else target for target in node.targets]
        for moment, called in [*[(m, None) for m in node.exits], *[(site.moment, site) for site in node.sites]]:
            goals: list[tuple[Key, tuple[object, ...]]] = [
                (key, args_of(head)) for key, head in zip(keys, moment.heads, strict=True)
            ]
            if called:
                key = called.target.key if isinstance(called.target, Helper) else called.target
                goals.append((key, args_of(moment.state.resolve(called.goal))))
            homes: dict[Var, list[Position | None]] = {}
            for var in variables(*[fact.goal for fact in moment.facts if fact.goal.name in COMPARISONS]):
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
    heads = [head for rule in flow.setting.rules for head in rule.heads]
    return evaluated - {(h.key, at) for h in heads for at, arg in enumerate(args_of(h.goal)) if isinstance(arg, Struct)}
