"""What the witness plays for each rule: a proved plan, or else openings and moves for the devil to try.

`min` has a plan, so its game follows that. A countdown has none, so it gets openings such as `c(3)`, and fails in time.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

from chr2devil.analysis.plans import proved_plan
from chr2devil.devils.conditions import Conditions
from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.forms import paper_form, simplified_form
from chr2devil.devils.global_variables import global_values, globals_read
from chr2devil.devils.narrowing import Arithmetic, Narrower, Narrowing
from chr2devil.devils.vicious_computation import Game, Games, Move, move_on
from chr2devil.errors import Error
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import Budget, Exhausted, Limits
from chr2devil.search.nontermination.moves import bare_move, open_move, surrender
from chr2devil.search.nontermination.plans import Planner, fair_effort
from chr2devil.search.nontermination.unrolling import Chain, cycles_through, guard_only, unroll
from chr2devil.smt.linear import Formula, Junction, Product
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Term, make_list

_Values = tuple[Term, ...]  # for the variables of a rule's heads


def choose_games(program: Program, names: Sequence[str], limits: Limits) -> Games:
    """For the rules of these names, or for all that are recursive."""
    calls = CallGraph(program)
    maker, rules = _GameMaker(calls, _WeighingSolver(Budget.untimed(limits))), _recursive_rules(calls, names)
    wanted = [(rule, False) for rule in rules]
    # A cycle gets a game of its own, unless one of its rules can only be played through the cycle anyway.
    for cycle in calls.cycles:
        members = [rule for rule in rules if rule in cycle]
        if len(cycle) > 1 and members and all(calls.recursion(rule) == "direct" for rule in members):
            wanted.append((members[0], True))
    games = [maker.game(rule, whole_cycle, len(wanted) - at) for at, (rule, whole_cycle) in enumerate(wanted)]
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


class _WeighingSolver(Solver):
    """z3 counts its work on products far lower than it is, which would let one rule take most of the time."""

    def satisfiable(self, formulas: Sequence[Formula], reals: Collection[str] = ()) -> bool | None:
        before, answer = self.spent, super().satisfiable(formulas, reals)
        if any(map(_has_product, formulas)):
            self.spent += (self.spent - before) * (self.limits.nonlinear_weight - 1)
        return answer


def _has_product(formula: Formula) -> bool:
    return any(map(_has_product, formula.parts)) if isinstance(formula, Junction) else isinstance(formula, Product)


class _GameMaker:
    """All games together get `witness_effort`. What a game leaves of its share goes to those that follow."""

    def __init__(self, calls: CallGraph, solver: Solver) -> None:
        self.calls, self.solver, self.limits = calls, solver, solver.limits
        self.devils_rules = DevilsRules(calls, solver.limits)
        self.planner, self.conditions = Planner(self.devils_rules, solver), Conditions(calls, solver)
        self.forms: dict[DevilsRule, tuple[str, str]] = {}
        self._moves: dict[DevilsRule, Move] = {}
        self._bare_moves: dict[DevilsRule, Move] = {}
        self._guards: dict[Rule, list[Chain]] = {}
        self._effort = fair_effort(calls, solver.limits)

    def game(self, rule: Rule, whole_cycle: bool, games_left: int) -> Game:
        """A directly recursive rule meets its own devils, unless the whole of its cycle is asked for."""
        limits, solver = self.limits, self.solver
        alone = self.calls.recursion(rule) == "direct" and not whole_cycle
        rules = [rule] if alone else self.calls.cycle_of(rule)
        left = max(limits.witness_effort - solver.spent, 0)
        units = left * limits.game_overdraft / (games_left + limits.game_overdraft - 1)
        share, before = units / limits.solver_total, solver.spent
        with solver.allowance(share * limits.game_plan_share):
            found = proved_plan(self.planner, rule, rules, self._effort)
        is_cut_short = not found and solver.spent - before > units * limits.game_plan_share
        plan = tuple(map(self._own, found.plan.moves)) if found else ()
        wanted = limits.witness_cycles if alone or self._effort == 1 else 1
        cycles = list(cycles_through(self.devils_rules, rule, rules, wanted))
        if plan and not alone:
            cycles = [tuple([move.devil for move in plan])]
        followers = {devil: cycle[(at + 1) % len(cycle)] for cycle in cycles for at, devil in enumerate(cycle)}
        devils = self.devils_rules.own(rule)[0] if alone else list(followers)
        rest = share * (1 - limits.game_plan_share) / 2  # for the moves, and as much for the openings
        deadline = solver.spent + rest * limits.solver_total
        choices = tuple([self._move(devil, followers.get(devil, devil), deadline) for devil in devils])
        if found:
            return Game(rule, whole_cycle, (found.plan.opening,), plan, choices)
        with solver.allowance(rest):
            openings, sketches = self._lasting_openings(cycles)
        guards = self._guard(rule)[: limits.beam]
        for chain in guards:
            openings += self.planner.solved_opening(chain)
            openings += self.planner.guessed_openings(chain, limits.witness_openings)
        known = [[rule.guard], *[devil.known for devil in followers]]
        sketches += [*map(_sketch, guards), tuple(rule.head_variables)]
        firing = list(dict.fromkeys([rule, *[devil.source for devil in devils]]))
        read = globals_read(self.calls, [goal for member in firing for goal in (member.guard, member.body)])
        return Game(
            rule,
            whole_cycle,
            self._distinct(openings),
            (),
            choices,
            is_opaque=self._is_opaque(rule),
            sketches=self._distinct(sketches) if any(map(self._is_beyond_solver, known)) else (),
            improvised=tuple(
                [self._bare(devil) for devil in followers if devil in devils and self._is_opaque(devil.target)]
            ),
            global_values={name: global_values(self.calls.program, name) for name in read},
            is_cut_short=is_cut_short,
        )

    def _own(self, move: Move) -> Move:
        """The kernel makes the devil's rules for itself. This is its move, on the equal one that is shown here."""
        theirs = move.devil
        return move_on(
            self.devils_rules.singles(theirs.source, theirs.target)[theirs.number - 1],
            theirs.taken,
            move.goals,
            move.values,
        )

    def _move(self, devil: DevilsRule, follower: DevilsRule, deadline: float) -> Move:
        """Once the solver has spent up to the deadline, the devil looks no further ahead than the next guard."""
        if devil not in self._moves:
            program, fails, chains = self.calls.program, None, list[Chain]()
            with suppress(Exhausted), self.solver.allowance((deadline - self.solver.spent) / self.limits.solver_total):
                fails = self.conditions.fails_by_narrowing(devil)
                chains = [] if fails else unroll(self.calls, self.solver, [follower], 1)
            writer = program.writer
            self.forms[devil] = paper_form(devil, writer), simplified_form(devil, writer, fails, self.solver)
            chains = [] if fails else chains or self._guard(devil.target)
            self._moves[devil] = open_move(devil, chains[0], program, self.limits) if chains else surrender(devil)
        return self._moves[devil]

    def _bare(self, devil: DevilsRule) -> Move:
        return self._bare_moves.setdefault(devil, bare_move(devil))

    def _guard(self, rule: Rule) -> list[Chain]:
        if rule not in self._guards:
            self._guards[rule] = guard_only(self.calls, rule, self.solver)
        return self._guards[rule]

    def _is_opaque(self, rule: Rule) -> bool:
        return any(narrowing.residue for narrowing in self._cases([rule.guard]))

    def _is_beyond_solver(self, goals: Sequence[Goal]) -> bool:
        arithmetic, cases = Arithmetic(self.limits), self._cases(goals)
        for narrowing in cases:
            arithmetic.formulas(narrowing)
        return not arithmetic.complete or any(narrowing.residue for narrowing in cases)

    def _cases(self, goals: Sequence[Goal]) -> list[Narrowing]:
        return Narrower(self.calls, self.limits, self.solver).some(goals, 0, self.limits.witness_openings)

    def _lasting_openings(self, cycles: Sequence[Sequence[DevilsRule]]) -> tuple[list[_Values], list[_Values]]:
        """Openings from which the cycles go round a few times; and sketches, whose variables are still open."""
        openings, brief, sketches, limits = list[_Values](), list[_Values](), list[_Values](), self.limits
        with suppress(Exhausted), self.solver.allowance(limits.opening_share * self._effort):
            for cycle in cycles[:1]:
                chains = unroll(self.calls, self.solver, cycle[:1], limits.beam)
                sketches += map(_sketch, chains)
                brief += [opening for chain in chains[:1] for opening in self.planner.solved_opening(chain)]
            for cycle in cycles:
                lasting = (list(self.planner.openings(cycle, laps)) for laps in range(limits.laps, 0, -1))
                openings += next(filter(None, lasting), [])
        return openings or brief, sketches

    def _distinct(self, rows: Sequence[_Values]) -> tuple[_Values, ...]:
        return tuple({self.calls.program.writer.sentence(make_list(row)): row for row in rows}.values())


def _sketch(chain: Chain) -> _Values:
    return tuple([chain.narrowing.resolve(value) for value in chain.values[0]])
