"""A proof that some context keeps a chain going: a plan for the devil, and a proof that the game then runs for ever.

The game is a CHR program, so the proof is an ordinary loop certificate and has the same checker.
"""

from dataclasses import dataclass, replace

from chr2devil.devils.vicious_computation import Names, Plan, advocate, devil_turn, housekeeping, opening_heads, staged
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Declaration
from chr2devil.kernel.lasso import Lasso, check_lasso
from chr2devil.kernel.rejection import require
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Struct, Term, conjoin, key_of, make

_NAMES = Names("$")
TURN = key_of(_NAMES.goal("turn", 0))


@dataclass(frozen=True, eq=False)
class Divergence:
    plan: Plan
    loop: Lasso


def game_of(plan: Plan, calls: CallGraph) -> tuple[CompiledProgram, Term]:
    """The program in which the plan is played, and the query that opens it."""
    program, moves, sweep = calls.program, plan.moves, _NAMES.goal("sweep")
    rules, keys = [], dict[Key, None]()
    for at, move in enumerate(moves):
        source = move.devil.source
        hand_over = _NAMES.goal("turn", devil_turn(move, f"devil{at}"))
        onwards = _NAMES.goal("turn", make(f"rule{(at + 1) % len(moves)}", *move.values))
        rules.append(staged(source, f"rule{at}", _NAMES, [sweep, hand_over], ["fail"]))
        rules.append(advocate(move, f"devil{at}", _NAMES, [], [onwards, "fail"]))
        keys |= dict.fromkeys([*[head.key for head in source.heads], *calls.of_rule(source).constraints])
    first = moves[0].devil.source
    rules += housekeeping(list(keys), _NAMES, first, any(move.devil.last for move in moves))
    constraints = {key: program.constraints[key] for key in keys} | {
        TURN: Declaration.plain(1),
        key_of(sweep): Declaration.plain(0),
    }
    # As in the paper, the game is played on finite terms.
    game = replace(
        program, rules=tuple(rules), constraints=constraints, flags={**program.flags, "occurs_check": "true"}
    )
    query = conjoin([*opening_heads(first, plan.opening), _NAMES.goal("turn", make("rule0", *plan.opening))])
    return CompiledProgram(CallGraph(game)), query


def confirm_divergence(divergence: Divergence, calls: CallGraph, solver: Solver) -> None:
    """Raises `Rejected`."""
    moves = divergence.plan.moves
    require(
        all(a.devil.target is b.devil.source for a, b in zip(moves, (*moves[1:], moves[0]), strict=True)), "not a cycle"
    )
    game, query = game_of(divergence.plan, calls)
    require(divergence.loop.query == query, "the certificate is about another game")
    # A state at the devil's own call, met again with a firing in between, is one more link of the chain.
    require(
        all(isinstance(call := state.goals[0], Struct) and key_of(call) == TURN for state in divergence.loop.states),
        "not a turn",
    )
    require(all(len(state.goals) == 1 for state in divergence.loop.states), "the game backtracks")
    check_lasso(divergence.loop, game, solver)
