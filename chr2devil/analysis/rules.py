"""Verdicts on rules and cycles: can some context keep them going?

This is the paper's question. `min(N), min(M) <=> N =< M | min(N)` diverges, as a devil can keep adding `min/1`. A
countdown terminates in any context.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from chr2devil.analysis.phases import Phases
from chr2devil.analysis.plans import proved_plan
from chr2devil.analysis.termination import TerminationClaims
from chr2devil.analysis.turns import first_turns
from chr2devil.analysis.verdicts import DevilVerdict, DivergingRules, RuleVerdict, UndecidedRules
from chr2devil.devils.conditions import Conditions
from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.forms import simplified_form
from chr2devil.devils.vicious_computation import Plan, ViciousComputation
from chr2devil.ir.program import Rule
from chr2devil.kernel.theorems import Divergence, Termination
from chr2devil.limits import Exhausted
from chr2devil.search.nontermination.plans import Planner, fair_effort
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import is_a, make

_STEPS_PER_MOVE = 1_000  # after which a game without the devil's bindings is taken to go on


class RuleJudge:
    def __init__(self, devils_rules: DevilsRules, solver: Solver) -> None:
        self.devils_rules, self.calls, self.solver, self.limits = (
            devils_rules,
            devils_rules.calls,
            solver,
            solver.limits,
        )
        self.planner = Planner(devils_rules, solver)
        self.conditions = Conditions(self.calls, solver)
        self._effort = fair_effort(self.calls, solver.limits)

    def judge(self, rules: Sequence[Rule], share: float) -> RuleVerdict:
        """On endless chains through these rules: one rule by itself, or a cycle."""
        phases = Phases(self.solver.budget)
        return phases.run(share, lambda: self._judge(rules)) or UndecidedRules(None, phases.stop)

    def _judge(self, rules: Sequence[Rule]) -> RuleVerdict:
        if self.calls.program.caveats:
            return UndecidedRules(self.calls.program.caveats[0])
        claims, limits = self._claims(rules, any_context=True), self.limits
        # A first look, since the search for a proof that does not exist can take far longer than that for a plan.
        proof, is_final = self._within(limits.first_proof_share, claims)
        if proof is None or proof.assumed:
            starts = rules[: limits.plan_starts]
            effort = self._effort * (1 if proof is None else limits.second_look) / len(starts)
            for start in starts:
                if found := proved_plan(self.planner, start, rules, effort):
                    return self._diverging(found, rules)
        if not is_final:
            claims = self._claims(rules, any_context=True)  # the first would not try again to drop an assumption
            proof = claims.prove(thorough=False) or proof
        if proof is None and len(rules) <= limits.thorough_cycle:
            with self.solver.allowance(limits.thorough_cycle_share * self._effort):
                proof = claims.prove(thorough=True)
        return proof or UndecidedRules(claims.no_proof, unknown_goal=self.planner.unknown_goal)

    def _within(self, share: float, claims: TerminationClaims) -> tuple[Termination | None, bool]:
        """What the quick search finds on a share of its effort, and whether more effort would find the same."""
        before, proof = self.solver.spent, None
        with suppress(Exhausted), self.solver.allowance(share):
            proof = claims.prove(thorough=False)
        return proof, self.solver.spent - before <= share * self.limits.solver_total

    def _claims(self, rules: Sequence[Rule], any_context: bool) -> TerminationClaims:
        heads = tuple(dict.fromkeys(head.key for rule in rules for head in rule.heads))
        return TerminationClaims(self.calls, rules, heads, self.solver, any_context)

    def _diverging(self, theorem: Divergence, rules: Sequence[Rule]) -> DivergingRules:
        game = ViciousComputation.of(theorem.plan, self.calls)
        turns, binds = first_turns(game.program, game.opening, self.limits), self._binds(theorem.plan)
        uses_context = binds or any(move.supplied for move in theorem.plan.moves)
        return DivergingRules(theorem, turns, binds, uses_context and self._stops_alone(rules))

    def _stops_alone(self, rules: Sequence[Rule]) -> bool:
        """Whether the rules are proved to stop on a finite query, with nothing around them."""
        claims, limits = self._claims(rules, any_context=False), self.limits
        proof = Phases(self.solver.budget).run(
            limits.hint_share, lambda: self._within(limits.first_proof_share, claims)[0]
        )
        return proof is not None and not proof.queries.ground

    def _binds(self, plan: Plan) -> bool:
        """Whether the game ends once the devil may only compare where it unifies."""
        moves = [
            replace(move, goals=tuple([make("==", *goal.args) if is_a(goal, "=", 2) else goal for goal in move.goals]))
            for move in plan.moves
        ]
        game = ViciousComputation.of(replace(plan, moves=tuple(moves)), self.calls)
        machine = Machine(CompiledProgram(game.program, self.limits))
        return machine.solve(game.opening, _STEPS_PER_MOVE * len(moves)) is not End.RUNNING

    def devils(self, rule: Rule) -> tuple[tuple[DevilVerdict, ...], bool]:
        """The rule's own devils, and whether some are left out. Once time is up, they come without their conditions."""
        devils, capped = self.devils_rules.own(rule)
        found: list[DevilVerdict] = []
        Phases(self.solver.budget).run(self.limits.conditions_share, lambda: found.extend(map(self._devil, devils)))
        if len(found) < len(devils) and self.solver.budget.seconds_left < -self.limits.listing_overtime:
            return tuple(found), True
        return (*found, *map(DevilVerdict, devils[len(found) :])), capped

    def _devil(self, devil: DevilsRule) -> DevilVerdict:
        fails = self.conditions.fails_at_once(devil)
        nt = False if fails else self.conditions.nt(devil)
        return DevilVerdict(devil, simplified_form(devil, self.calls.program.writer, fails, self.solver), fails, nt)
