"""What the witness plays for each rule: a proved plan, or else openings and moves for the devil to try.

`min` has a plan, so its game follows that. A countdown has none, so it gets openings such as `c(3)`, and fails in time.
"""

from collections.abc import Sequence
from contextlib import suppress

from chr2devil.analysis.plans import proved_plan
from chr2devil.devils.conditions import Conditions
from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.forms import paper_form, simplified_form
from chr2devil.devils.narrowing import Narrower
from chr2devil.devils.vicious_computation import Game, Games, Move, move_on
from chr2devil.errors import Error
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import Budget, Exhausted, Limits
from chr2devil.search.nontermination.moves import open_move, surrender
from chr2devil.search.nontermination.plans import Planner, fair_effort
from chr2devil.search.nontermination.unrolling import Chain, cycles_through, guard_only, unroll
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Term, make_list


def choose_games(program: Program, names: Sequence[str], limits: Limits) -> Games:
    """For the rules of these names, or for all that are recursive."""
    calls = CallGraph(program)
    maker, rules = _GameMaker(calls, Solver(Budget.untimed(limits))), _recursive_rules(calls, names)
    games = [maker.game(rule, whole_cycle=False) for rule in rules]
    # A cycle gets a game of its own, unless one of its rules can only be played through the cycle anyway.
    for cycle in calls.cycles:
        members = [rule for rule in rules if rule in cycle]
        if len(cycle) > 1 and members and all(calls.recursion(rule) == "direct" for rule in members):
            games.append(maker.game(members[0], whole_cycle=True))
    sources = {move.devil.source for game in games for move in game.choices}
    capped = [rule for rule in sources if calls.recursion(rule) == "direct" and maker.devils_rules.own(rule)[1]]
    return Games(tuple(games), maker.forms, frozenset(capped))


def _recursive_rules(calls: CallGraph, names: Sequence[str]) -> list[Rule]:
    program = calls.program
    recursive = [rule for rule in program.rules[: program.own_rules] if calls.cycle_of(rule)]
    for name in names:
        if not any(rule in recursive for rule in program.named(name)):
            fault = "is not recursive" if program.named(name) else "does not exist"
            known = ", ".join(dict.fromkeys(rule.name for rule in recursive[:20])) or "none"
            raise Error(f"{program.path}: the rule `{name}` {fault}; the recursive rules are: {known}")
    return [rule for rule in recursive if not names or any(rule in program.named(name) for name in names)]


class _GameMaker:
    def __init__(self, calls: CallGraph, solver: Solver) -> None:
        self.calls, self.solver, self.limits = calls, solver, solver.limits
        self.devils_rules = DevilsRules(calls, solver.limits)
        self.planner, self.conditions = Planner(self.devils_rules, solver), Conditions(calls, solver)
        self.forms: dict[DevilsRule, tuple[str, str]] = {}
        self._moves: dict[DevilsRule, Move] = {}
        self._effort = fair_effort(calls, solver.limits)

    def game(self, rule: Rule, whole_cycle: bool) -> Game:
        """A directly recursive rule meets its own devils, unless the whole of its cycle is asked for."""
        alone = self.calls.recursion(rule) == "direct" and not whole_cycle
        rules = [rule] if alone else self.calls.cycle_of(rule)
        found = proved_plan(self.planner, rule, rules, self._effort)
        plan = tuple(map(self._own, found.plan.moves)) if found else ()
        wanted = self.limits.witness_cycles if alone or self._effort == 1 else 1
        cycles = list(cycles_through(self.devils_rules, rule, rules, wanted))
        if plan and not alone:
            cycles = [tuple([move.devil for move in plan])]
        followers = {devil: cycle[(at + 1) % len(cycle)] for cycle in cycles for at, devil in enumerate(cycle)}
        devils = self.devils_rules.own(rule)[0] if alone else list(followers)
        choices = tuple([self._move(devil, followers.get(devil, devil)) for devil in devils])
        if found:
            return Game(rule, whole_cycle, (found.plan.opening,), plan, choices, is_opaque=False)
        narrowings = Narrower(self.calls, self.limits).some([rule.guard], 0, self.limits.witness_openings)
        is_opaque = any(narrowing.residue for narrowing in narrowings)
        return Game(rule, whole_cycle, self._openings(rule, cycles), (), choices, is_opaque)

    def _own(self, move: Move) -> Move:
        """The kernel makes the devil's rules for itself. This is its move, on the equal one that is shown here."""
        theirs = move.devil
        return move_on(
            self.devils_rules.singles(theirs.source, theirs.target)[theirs.number - 1],
            theirs.taken,
            move.goals,
            move.values,
        )

    def _move(self, devil: DevilsRule, follower: DevilsRule) -> Move:
        if devil not in self._moves:
            fails, chains = self.conditions.fails_at_once(devil), list[Chain]()
            writer = self.calls.program.writer
            self.forms[devil] = paper_form(devil, writer), simplified_form(devil, writer, fails, self.solver)
            if not fails:
                chains = unroll(self.calls, self.solver, [follower], 1) or guard_only(
                    self.calls, devil.target, self.limits
                )
            self._moves[devil] = (
                open_move(devil, chains[0], self.calls.program, self.limits) if chains else surrender(devil)
            )
        return self._moves[devil]

    def _openings(self, rule: Rule, cycles: Sequence[Sequence[DevilsRule]]) -> tuple[tuple[Term, ...], ...]:
        found: list[tuple[Term, ...]] = []
        planner, limits = self.planner, self.limits
        with suppress(Exhausted), self.solver.allowance(limits.opening_share * self._effort):
            for cycle in cycles:
                found += next(
                    filter(None, (list(planner.openings(cycle, laps)) for laps in range(limits.laps, 0, -1))), []
                )
        for chain in guard_only(self.calls, rule, limits)[: limits.beam]:
            found += [*planner.solved_opening(chain), *planner.guessed_openings(chain, limits.witness_openings)]
        writer = self.calls.program.writer
        return tuple({writer.sentence(make_list(opening)): opening for opening in found}.values())
