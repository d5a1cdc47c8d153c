"""Verdicts on rules and cycles: can some context keep them going?"""

from collections.abc import Sequence
from dataclasses import replace

from chr2devil.analysis.narration import first_turns
from chr2devil.analysis.phases import Phases
from chr2devil.analysis.plans import proved_plan
from chr2devil.analysis.termination import TerminationSearch
from chr2devil.devils.conditions import Conditions
from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.forms import paper_form, simplified_form
from chr2devil.devils.vicious_computation import ViciousComputation
from chr2devil.ir.program import Rule
from chr2devil.kernel.rejection import listed
from chr2devil.kernel.theorems import Divergence
from chr2devil.report.results import DevilReport, Finding
from chr2devil.search.nontermination.plans import Planner, fair_effort
from chr2devil.semantics.abstract.fixpoint import QueryClass
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, is_a, key_of, make

_THOROUGH_GROUP = 4
_OVERTIME = 0.5  # seconds past the limit in which devils are still listed
_ASIDE = 0.1  # of the time that is left, for a proof that only sharpens the wording
_SECOND_LOOK = 0.2  # of the effort on plans, once a proof that assumes something is in hand


class RuleJudge:
    def __init__(self, devils_rules: DevilsRules, solver: Solver) -> None:
        self.devils_rules, self.calls, self.solver = devils_rules, devils_rules.calls, solver
        self.planner = Planner(devils_rules, solver)
        self.conditions = Conditions(self.calls, solver)
        self._effort = fair_effort(self.calls, solver.limits)

    def judge(self, rules: Sequence[Rule], share: float) -> Finding:
        """On endless chains through these rules: one rule by itself, or a cycle."""
        phases = Phases(self.solver.budget)
        return phases.run(share, lambda: self._judge(tuple(rules))) or Finding("unknown", phases.limit or "")

    def _judge(self, rules: tuple[Rule, ...]) -> Finding:
        heads = tuple(dict.fromkeys(head.key for rule in rules for head in rule.heads))
        search = TerminationSearch(
            self.calls, QueryClass(tuple([rule.number for rule in rules]), heads, True), self.solver
        )
        proof = search.prove(thorough=False)
        if (proof is None or proof.assumes) and not self.calls.program.caveats:
            effort = self._effort * (1 if proof is None else _SECOND_LOOK) / min(len(rules), 3)
            for start in rules[:3]:
                if found := proved_plan(self.planner, start, rules, effort):
                    return self._diverges(found, rules, heads)
        if proof is None and len(rules) <= _THOROUGH_GROUP:
            with self.solver.allowance(0.25 * self._effort):
                proof = search.prove(thorough=True)
        if proof is not None:
            return Finding("terminates", "; ".join(proof.argument) or "no chain of firings is possible", proof.assumes)
        if self.calls.program.caveats:
            return Finding("unknown", "the program that runs may not be the one that was read")
        goal = self.planner.unknown_goal
        blocked = "" if goal is None else f"; `{self.calls.program.writer.write(goal)[:60]}` has no known meaning"
        return Finding("unknown", f"{search.obstacle}, and no plan of a devil was proved endless{blocked}")

    def _diverges(self, found: Divergence, rules: tuple[Rule, ...], heads: tuple[Key, ...]) -> Finding:
        game = ViciousComputation.of(found.plan, self.calls)
        turns = first_turns(
            CompiledProgram(game.program, self.solver.limits), game.opening, lambda rule: bool(rule.name)
        )
        moves = found.plan.moves
        names = {f"devil{at}": move.devil.name for at, move in enumerate(moves)}
        turns = tuple([replace(turn, rule=names[turn.rule]) if turn.by_devil else turn for turn in turns])
        start = f"from {turns[0].heads}" if turns else "once started"
        needs = []
        if added := [str(key_of(goal)) for move in moves for goal in move.supplied]:
            needs.append(f"adding {listed(added)}")
        if self._binds(found):
            needs.append("binding the variables that it passes on")
        if needs:
            when = "only if" if self._stops_alone(rules, heads) else "if"
            reason = f"diverges {when} the context keeps {' and '.join(needs)}, as it can {start}"
            return Finding("diverges", reason, turns=turns)
        through = listed([move.devil.source.name for move in moves])
        return Finding(
            "diverges",
            f"{start}, what {through} adds makes it fire again for ever, unless another rule steps in",
            turns=turns,
        )

    def _stops_alone(self, rules: tuple[Rule, ...], heads: tuple[Key, ...]) -> bool:
        """Whether the rules are proved to stop on a finite query, with nothing around them."""
        search = TerminationSearch(
            self.calls, QueryClass(tuple([rule.number for rule in rules]), heads, False), self.solver
        )
        proof = Phases(self.solver.budget).run(_ASIDE, lambda: search.prove(thorough=False))
        return proof is not None and all(assumption.kind != "ground" for assumption in proof.assumes)

    def _binds(self, found: Divergence) -> bool:
        """Whether the plan leans on bindings by the devil: without them the game ends."""
        moves = [
            replace(m, goals=tuple([make("==", *g.args) if is_a(g, "=", 2) else g for g in m.goals]))
            for m in found.plan.moves
        ]
        game = ViciousComputation.of(replace(found.plan, moves=tuple(moves)), self.calls)
        return (
            Machine(CompiledProgram(game.program, self.solver.limits)).solve(game.opening, 1_000 * len(moves))
            is not End.RUNNING
        )

    def devils(self, rule: Rule, share: float) -> tuple[tuple[DevilReport, ...], bool]:
        """The rule's own devils, and whether some are left out. Once time is up, they come without their conditions."""
        devils, capped = self.devils_rules.own(rule)
        reports: list[DevilReport] = []
        Phases(self.solver.budget).run(share, lambda: reports.extend(map(self._devil, devils)))
        for devil in devils[len(reports) :]:
            if self.solver.budget.seconds_left < -_OVERTIME:
                return tuple(reports), True
            text = paper_form(devil, self.calls.program.writer)
            reports.append(DevilReport(devil.name, text, text, None, None))
        return tuple(reports), capped

    def _devil(self, devil: DevilsRule) -> DevilReport:
        writer, fails = self.calls.program.writer, self.conditions.fails_at_once(devil)
        nt = False if fails else self.conditions.nt(devil)
        return DevilReport(
            devil.name, paper_form(devil, writer), simplified_form(devil, writer, fails, self.solver), fails, nt
        )
