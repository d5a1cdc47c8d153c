"""Searches for a plan by which a devil keeps a cycle going, and proves that it does."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from chr2devil.devils.devils_rules import DevilsRule, DevilsRules
from chr2devil.devils.instantiation import atom_names, declared_values, needed_values, solve_numbers
from chr2devil.devils.narrowing import Arithmetic
from chr2devil.devils.vicious_computation import Plan
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Rule
from chr2devil.kernel.divergence import TURN, Divergence, confirm_divergence, game_of
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import Exhausted
from chr2devil.search.nontermination.lassos import LoopProver
from chr2devil.search.nontermination.moves import Move, fixed_move, open_move
from chr2devil.search.nontermination.unrolling import Chain, bare, cycles_through, unroll
from chr2devil.semantics.concrete.prolog import End
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import NIL, Float, Term, args_of, is_a, variables
from chr2devil.syntax.unify import Bindings, resolve, resolve_goal

_GUESSES: tuple[Term, ...] = (1, 0, -1, 2, 3, -3, Float(0.5))
_LAPS = 3


def fair_effort(calls: CallGraph) -> float:
    """The effort for each rule. The witness and the verdicts use the same, so that they find the same plans."""
    return max(min(1.0, 24 / (sum(map(len, calls.cycles)) or 1)), 0.02)


class Planner:
    def __init__(self, devils_rules: DevilsRules, solver: Solver) -> None:
        self.devils_rules, self.calls, self.solver = devils_rules, devils_rules.calls, solver
        self.unknown_goal: Term | None = None  # a goal that kept a promising plan from being proved
        self._steps = 0

    def find(self, start: Rule, rules: Sequence[Rule], effort: float = 1.0) -> Divergence | None:
        """A plan whose cycle goes through `start`, and otherwise only through `rules`."""
        self.unknown_goal, self._steps = None, int(effort * self.solver.budget.limits.search_steps / 10)
        cycles = list(cycles_through(self.devils_rules, start, rules, max(int(24 * effort), 3)))
        try:
            with self.solver.allowance(0.25 * effort):
                for kind in (self._fixed_plans, self._open_plans, self._guessed_plans):
                    for cycle in cycles:
                        for plan in kind(cycle):
                            if found := self._prove(plan):
                                return found
        except Exhausted:
            pass
        return None

    def openings(self, cycle: Sequence[DevilsRule], laps: int) -> Iterator[tuple[Term, ...]]:
        """Values from which the cycle goes round so many times, those first that look as if it went on."""
        for chain in unroll(self.calls, self.solver, list(cycle) * laps, beam=2):
            for drifts in (True, False) if chain.narrowing.tests and laps > 1 else (False,):
                yield from self.solved_opening(chain, len(cycle) * drifts)

    def solved_opening(self, chain: Chain, period: int = 0) -> list[tuple[Term, ...]]:
        arithmetic = Arithmetic()
        numbers = solve_numbers(
            chain.narrowing, self.solver, arithmetic, chain.drift(period, arithmetic) if period else ()
        )
        if numbers is None:
            return []
        # Variables that are only collected, never taken apart, are better off with values.
        opening, handed_on = (
            self._filled(chain, numbers, False)[0],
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
            yield self._filled(chain, {var: _GUESSES[row[at % 3]] for at, var in enumerate(numeric)}, False)[0]

    def moves(
        self, cycle: Sequence[DevilsRule], ahead: int, downwards: bool, eager: bool
    ) -> Iterator[tuple[Move, ...]]:
        """Each devil of the cycle as a move that prepares for the next `ahead` firings."""
        options = []
        for at, devil in enumerate(cycle):
            chains = unroll(
                self.calls, self.solver, [cycle[(at + step) % len(cycle)] for step in range(1, ahead + 1)], beam=3
            )
            options.append([open_move(devil, chain, self.calls.program, downwards, eager) for chain in chains])
        return islice(product(*options), 3)

    def _fixed_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """The devil brings about the same heads on every lap. Once more round the cycle lets values swap."""
        for devils in (cycle, [*cycle, *cycle]) if len(cycle) == 1 else (cycle,):
            for chain in unroll(self.calls, self.solver, devils, closed=True):
                numbers = solve_numbers(chain.narrowing, self.solver, Arithmetic())
                if numbers is None and chain.narrowing.tests:
                    numbers = solve_numbers(chain.narrowing, self.solver, Arithmetic(), reals=True)
                for eager in (True, False) if numbers is not None else ():
                    yield self._fixed(devils, self._filled(chain, numbers or {}, eager))

    def _fixed(self, devils: Sequence[DevilsRule], values: list[tuple[Term, ...]]) -> Plan:
        return Plan(
            values[0], tuple([fixed_move(devil, values[(at + 1) % len(devils)]) for at, devil in enumerate(devils)])
        )

    def _open_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """The devil goes on from whatever the rule has made."""
        openings = list(dict.fromkeys(self.openings(cycle, _LAPS)))
        for ahead, downwards, eager in ((1, False, False), (1, True, True), (2, False, True)) if openings else ():
            for moves in self.moves(cycle, ahead, downwards, eager):
                yield from (Plan(opening, moves) for opening in openings)

    def _guessed_plans(self, cycle: Sequence[DevilsRule]) -> Iterator[Plan]:
        """For arithmetic and goals that z3 knows nothing of: try ordinary values."""
        guards = [bare(self.calls, devil.target)[:1] for devil in cycle]
        if all(guards):
            lazy = [
                open_move(devil, chains[0], self.calls.program, False, False)
                for devil, chains in zip(cycle, guards, strict=True)
            ]
            yield from (Plan(opening, tuple(lazy)) for opening in self.guessed_openings(guards[-1][0], 2))
        for chain in unroll(self.calls, self.solver, cycle, beam=2) if len(cycle) <= 2 else ():
            for moves in islice(self.moves(cycle, 1, False, True), 1):
                yield from (Plan(opening, moves) for opening in self.guessed_openings(chain, 40))
        for chain in unroll(self.calls, self.solver, cycle, closed=True, beam=2):
            for value in (0, NIL, "a", 1):
                open_ = variables(*[chain.narrowing.resolve(value) for values in chain.values for value in values])
                yield self._fixed(cycle, self._filled(chain, dict.fromkeys(open_, value), False))

    def _filled(self, chain: Chain, numbers: Bindings, eager: bool) -> list[tuple[Term, ...]]:
        """The values of each firing. With `eager`, no variable is left unless a test asks for one."""
        narrowing, atoms = chain.narrowing, atom_names()
        rows = [[resolve(narrowing.resolve(value), numbers) for value in row] for row in chain.values]
        open_ = variables(*[value for row in rows for value in row])
        heads = [resolve_goal(head, numbers) for step in range(len(rows)) for head in chain.heads(step)]
        values = needed_values(narrowing, open_, atoms) | declared_values(self.calls.program, heads, atoms)
        unbound = [narrowing.resolve(hint.args[0]) for hint in narrowing.hints if is_a(hint, "var", 1)]
        values |= {var: next(atoms) for var in open_ if eager and var not in values and var not in unbound}
        return [tuple([resolve(value, values) for value in row]) for row in rows]

    def _prove(self, plan: Plan) -> Divergence | None:
        if self._steps < 0:
            raise Exhausted("no more plans are tried")
        game, query = game_of(plan, self.calls)
        prover = LoopProver(game, self.solver, [TURN])
        end, run = prover.trial(query, min(len(plan.moves), 8) ** 0.8 * 0.7)
        turns = sum(record.key == TURN for record in run.log)
        if end is End.RUNNING and 4 < turns < 16 * len(plan.moves) and not run.reason.startswith("a "):
            end, run = prover.trial(query, min(len(plan.moves), 8) * 4)
        proved = prover.prove(query, run) if end is End.RUNNING else None
        self._steps -= prover.steps + 100
        if end is End.RUNNING and run.guessed is not None:
            self.unknown_goal = run.guessed
        if proved is None:
            return None
        found = Divergence(plan, proved.loop)
        try:
            confirm_divergence(found, self.calls, self.solver)
        except Rejected:
            return None
        return found
