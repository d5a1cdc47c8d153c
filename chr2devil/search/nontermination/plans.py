"""Searches for a plan by which a devil keeps a cycle of rules going, and for a lasso of its vicious computation.

For `min(N), min(M) <=> N =< M | min(N)`, the plan opens with `min(0), min(0)`, and adds `min(0)` at each turn.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product

from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.instantiation import atom_names, declared_values, list_tails, needed_values, solve_numbers
from chr2devil.devils.narrowing import Arithmetic
from chr2devil.devils.vicious_computation import TURN, Move, Plan, ViciousComputation
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Rule
from chr2devil.kernel.certificates import EndlessPlan, Lasso, PlannedMove
from chr2devil.limits import Exhausted, Limits
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.moves import fixed_move, open_move
from chr2devil.search.nontermination.unrolling import Chain, cycles_through, guard_only, unroll
from chr2devil.semantics.concrete.backtracking import Doubt, End
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import NIL, Float, Term, args_of, make, make_list, size_of, substitute, variables
from chr2devil.syntax.unify import Bindings, resolve, resolve_callable

_GUESSES: tuple[Term, ...] = (1, 0, -1, 2, 3, -3, Float(0.5))
_ATTEMPT_STEPS = 100  # what setting up a game costs, in steps of the machine
_STEP_COST, _NODE_COST = 60, 40  # in the solver's units, for a step and for each node of a plan that is made


def fair_effort(calls: CallGraph, limits: Limits) -> float:
    """The effort for each rule. The witness and the verdicts use the same, so that they try the same plans."""
    return max(min(1.0, limits.planned_rules / (sum(map(len, calls.cycles)) or 1)), limits.least_plan_effort)


class Planner:
    def __init__(self, devils_rules: DevilsRules, solver: Solver) -> None:
        self.devils_rules, self.calls, self.solver = devils_rules, devils_rules.calls, solver
        self.unknown_goal: Term | Doubt | None = None  # what kept a promising plan from being proved
        self.limits = solver.limits

    def plans(self, start: Rule, rules: Sequence[Rule], effort: float) -> Generator[EndlessPlan, None, None]:
        """Plans whose cycle goes through `start`, and otherwise only through `rules`."""
        limits = self.limits
        self.unknown_goal = None
        cycles = list(
            cycles_through(
                self.devils_rules, start, rules, max(int(limits.plan_cycles * effort), limits.witness_cycles)
            )
        )
        tried: set[tuple[tuple[DevilsRule, ...], Term]] = set()
        with suppress(Exhausted), self.solver.allowance(limits.plan_share * effort):
            for source in (self._fixed_plans, self._open_plans, self._guessed_plans):
                for plan in (plan for cycle in cycles for plan in source(cycle)):
                    devils, form = tuple([move.devil for move in plan.moves]), _as_term(plan)
                    self.solver.charge(_NODE_COST * size_of(form))
                    if (devils, form) in tried:
                        continue
                    tried.add((devils, form))
                    if lasso := self._lasso(plan):
                        yield certificate(plan, lasso)

    def openings(self, cycle: Sequence[DevilsRule], laps: int) -> Iterator[tuple[Term, ...]]:
        """Values from which the cycle goes round so many times, those first that look as if it went on."""
        for chain in unroll(self.calls, self.solver, list(cycle) * laps, self.limits.beam):
            for drifts in (True, False) if chain.narrowing.tests and laps > 1 else (False,):
                yield from self.solved_opening(chain, len(cycle) * drifts)

    def solved_opening(self, chain: Chain, period: int = 0) -> list[tuple[Term, ...]]:
        arithmetic = Arithmetic(self.limits)
        numbers = solve_numbers(
            chain.narrowing, self.solver, arithmetic, chain.drift(period, arithmetic) if period else ()
        )
        if numbers is None:
            return []
        # Variables that are only collected, never taken apart, are better off with values.
        opening, handed_on = (
            self._filled(chain, numbers, eager=False)[0],
            [a for g in chain.posted for a in args_of(chain.narrowing.resolve(g))],
        )
        idle = [var for var in variables(*opening) if var not in handed_on] if period or len(chain.rules) > 1 else []
        values: Bindings = dict(zip(idle, atom_names(), strict=False))
        return list(dict.fromkeys([opening, tuple([resolve(value, values) for value in opening])]))

    def guessed_openings(self, chain: Chain, most: int) -> Iterator[tuple[Term, ...]]:
        open_ = variables(*[chain.narrowing.resolve(value) for value in chain.values[0]])
        numeric = [var for var in open_ if var in chain.narrowing.numeric()]
        rows = sorted(product(range(len(_GUESSES)), repeat=min(len(numeric), 3)), key=sum)
        for row in rows[:most]:
            yield self._filled(chain, {var: _GUESSES[row[at % 3]] for at, var in enumerate(numeric)}, eager=False)[0]

    def moves(
        self, cycle: Sequence[DevilsRule], ahead: int, downwards: bool, eager: bool
    ) -> Iterator[tuple[Move, ...]]:
        """Each devil of the cycle as a move that prepares for the next `ahead` firings."""
        options = []
        for at, devil in enumerate(cycle):
            chains = unroll(
                self.calls,
                self.solver,
                [cycle[(at + step) % len(cycle)] for step in range(1, ahead + 1)],
                self.limits.move_choices,
            )
            options.append(
                [
                    open_move(devil, chain, self.calls.program, self.limits, downwards=downwards, eager=eager)
                    for chain in chains
                ]
            )
        return islice(product(*options), self.limits.move_choices)

    def _fixed_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """The devil brings about the same heads on every lap. Once more round the cycle lets values swap."""
        for devils in (cycle, [*cycle, *cycle]) if len(cycle) == 1 else (cycle,):
            for chain in unroll(self.calls, self.solver, devils, self.limits.wide_beam, closed=True):
                numbers = solve_numbers(chain.narrowing, self.solver, Arithmetic(self.limits))
                if numbers is None and chain.narrowing.tests:
                    numbers = solve_numbers(chain.narrowing, self.solver, Arithmetic(self.limits), reals=True)
                for eager in (True, False) if numbers is not None else ():
                    yield self._fixed(devils, self._filled(chain, numbers or {}, eager))

    def _fixed(self, devils: Sequence[DevilsRule], values: list[tuple[Term, ...]]) -> Plan:
        return Plan(
            values[0], tuple([fixed_move(devil, values[(at + 1) % len(devils)]) for at, devil in enumerate(devils)])
        )

    def _open_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """The devil goes on from whatever the rule has made."""
        openings = list(dict.fromkeys(self.openings(cycle, self.limits.laps)))
        for ahead, downwards, eager in ((1, False, False), (1, True, True), (2, False, True)) if openings else ():
            for moves in self.moves(cycle, ahead, downwards, eager):
                yield from (Plan(opening, moves) for opening in openings)

    def _guessed_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """For arithmetic and goals that z3 knows nothing of: try ordinary values."""
        guards = [guard_only(self.calls, devil.target, self.solver)[:1] for devil in cycle]
        if all(guards):
            lazy = [
                open_move(devil, chains[0], self.calls.program, self.limits)
                for devil, chains in zip(cycle, guards, strict=True)
            ]
            yield from (
                Plan(opening, tuple(lazy)) for opening in self.guessed_openings(guards[-1][0], self.limits.beam)
            )
        for chain in unroll(self.calls, self.solver, cycle, self.limits.beam) if len(cycle) <= 2 else ():
            for moves in islice(self.moves(cycle, 1, downwards=False, eager=True), 1):
                yield from (
                    Plan(opening, moves) for opening in self.guessed_openings(chain, self.limits.guessed_openings)
                )
        for chain in unroll(self.calls, self.solver, cycle, self.limits.beam, closed=True):
            for value in (0, NIL, "a", 1):
                open_ = variables(*[chain.narrowing.resolve(value) for values in chain.values for value in values])
                yield self._fixed(cycle, self._filled(chain, dict.fromkeys(open_, value), eager=False))

    def _filled(self, chain: Chain, numbers: Bindings, eager: bool) -> list[tuple[Term, ...]]:
        """The values of each firing. With `eager`, no variable is left unless a test asks for one."""
        narrowing, atoms = chain.narrowing, atom_names()
        rows = [[resolve(narrowing.resolve(value), numbers) for value in row] for row in chain.values]
        open_ = variables(*[value for row in rows for value in row])
        heads = [resolve_callable(goal, numbers) for goal in chain.constraints]
        values = needed_values(narrowing, open_, atoms) | declared_values(self.calls.program, heads, atoms, self.limits)
        unbound, tails = narrowing.unbound(), list_tails(*heads)
        for var in [var for var in open_ if eager and var not in values and var not in unbound]:
            values[var] = NIL if var in tails else next(atoms)
        return [tuple([resolve(value, values) for value in row]) for row in rows]

    def _lasso(self, plan: Plan) -> Lasso | None:
        self.solver.charge(_STEP_COST * _ATTEMPT_STEPS)
        game, length = ViciousComputation.of(plan, self.calls), min(len(plan.moves), self.limits.game_moves)
        search = LassoSearch(CompiledProgram(game.program, self.limits), self.solver, [TURN])
        end, run = search.trial(game.opening, int(length**0.8 * self.limits.game_steps))
        turns = sum(record.key == TURN for record in run.log)
        # A game that goes on, but has gone round too seldom to show its period, gets more steps.
        if (
            end is End.RUNNING
            and self.limits.snapshots < turns < self.limits.game_turns * len(plan.moves)
            and not run.outgrew_limits
            and run.guessed is None
        ):
            end, run = search.trial(game.opening, length * self.limits.long_game_steps)
        before = self.solver.spent
        found = search.find(game.opening, run) if end is End.RUNNING else None
        # These steps include the solver's own work. A lasso that is found is kept, whatever it has cost.
        self.solver.spent = max(self.solver.spent, before + _STEP_COST * search.steps)
        if end is End.RUNNING and run.guessed is not None:
            self.unknown_goal = run.guessed
        return found


def _as_term(plan: Plan) -> Term:
    """With its variables numbered, so that plans which differ only in their names are equal."""
    rows = [row for move in plan.moves for row in (move.devil.taken, move.goals, move.values)]
    term = make_list([make_list(row) for row in (plan.opening, *rows)])
    return substitute(term, {var: make("$VAR", at) for at, var in enumerate(variables(term))})


def certificate(plan: Plan, lasso: Lasso) -> EndlessPlan:
    devils = [(move.devil, move) for move in plan.moves]
    moves = [
        PlannedMove(devil.source.number, devil.target.number, devil.number, tuple(devil.taken), move.goals, move.values)
        for devil, move in devils
    ]
    return EndlessPlan(plan.opening, tuple(moves), lasso)
