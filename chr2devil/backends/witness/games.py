"""What the witness plays for each rule: its openings, and the moves open to the devil."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from chr2devil.devils.conditions import Conditions
from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.narrowing import Narrowing, narrow, some
from chr2devil.ir.program import Rule
from chr2devil.limits import Exhausted
from chr2devil.search.nontermination.moves import Move, open_move, surrender
from chr2devil.search.nontermination.plans import Planner, fair_effort
from chr2devil.search.nontermination.unrolling import bare, cycles_through, unroll
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Term, make_list

_CYCLES = 3
_GUESSED_OPENINGS = 7


@dataclass(frozen=True, eq=False)
class Game:
    """With a `plan`, the devil follows it, and the game is proved endless. Otherwise it tries each of `choices`."""

    rule: Rule
    whole_cycle: bool
    openings: tuple[tuple[Term, ...], ...]
    plan: tuple[Move, ...]
    choices: tuple[Move, ...]
    is_opaque: bool  # the guard has goals for which the devil can only guess values


class GameMaker:
    def __init__(self, devils_rules: DevilsRules, solver: Solver) -> None:
        self.devils_rules, self.calls = devils_rules, devils_rules.calls
        self.planner = Planner(devils_rules, solver)
        self.conditions = Conditions(CompiledProgram(self.calls), solver)
        self.moves: dict[DevilsRule, Move] = {}
        self.fails: dict[DevilsRule, bool | None] = {}
        self._effort = fair_effort(self.calls)

    def game(self, rule: Rule, whole_cycle: bool) -> Game:
        """A directly recursive rule meets its own devils, unless the whole of its cycle is asked for."""
        alone = self.calls.recursion(rule) == "direct" and not whole_cycle
        rules = [rule] if alone else self.calls.cycle_of(rule)
        found = self.planner.find(rule, rules, self._effort)
        cycles = list(cycles_through(self.devils_rules, rule, rules, _CYCLES if alone or self._effort == 1 else 1))
        if found and not alone:
            cycles = [tuple([move.devil for move in found.plan.moves])]
        followers = {devil: cycle[(at + 1) % len(cycle)] for cycle in cycles for at, devil in enumerate(cycle)}
        devils = self.devils_rules.own(rule)[0] if alone else list(followers)
        choices = tuple([self._move(devil, followers.get(devil, devil)) for devil in devils])
        if found:
            return Game(rule, whole_cycle, (found.plan.opening,), found.plan.moves, choices, False)
        is_opaque = any(narrowing.hints for narrowing in some(narrow(self.calls, [rule.guard], Narrowing(), 0), 8))
        return Game(rule, whole_cycle, self._openings(rule, cycles), (), choices, is_opaque)

    def _move(self, devil: DevilsRule, follower: DevilsRule) -> Move:
        if devil not in self.moves:
            self.fails[devil] = self.conditions.fails_at_once(devil)
            chains = (
                []
                if self.fails[devil]
                else unroll(self.calls, self.planner.solver, [follower], beam=1) or bare(self.calls, devil.target)
            )
            self.moves[devil] = (
                open_move(devil, chains[0], self.calls.program, False, False) if chains else surrender(devil)
            )
        return self.moves[devil]

    def _openings(self, rule: Rule, cycles: Sequence[Sequence[DevilsRule]]) -> tuple[tuple[Term, ...], ...]:
        found: list[tuple[Term, ...]] = []
        with suppress(Exhausted), self.planner.solver.allowance(0.1 * self._effort):
            for cycle in cycles:
                found += next(filter(None, (list(self.planner.openings(cycle, laps)) for laps in (3, 2, 1))), [])
        for chain in bare(self.calls, rule)[:2]:
            found += [*self.planner.solved_opening(chain), *self.planner.guessed_openings(chain, _GUESSED_OPENINGS)]
        writer = self.calls.program.writer
        return tuple({writer.sentence(make_list(opening)): opening for opening in found}.values())
