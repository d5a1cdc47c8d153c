"""A rule and its devils as real CHR rules that take turns. The witness module and the proofs use the same ones.

    r       @ turn(r(N, M)), min(N), min(M) <=> N =< M | fired(r), min(N).
    r_devil @ min(N) \\ turn(r_devil) # passive <=> M is N, min(M), next(r(N, M)).

The rule's token names its heads, and the devil's token waits for the body to post a constraint. So the devil moves
inside the body, as the next rule would, and the goals to the right of that call never count.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from chr2devil.ir.program import Head, Program, Rule
from chr2devil.search.nontermination.moves import Move
from chr2devil.syntax.terms import Goal, Key, Term, Var, conjoin, make, most_general, substitute_goal, subterms


@dataclass(frozen=True, eq=False)
class Plan:
    """An opening, as values for the head variables of the first move's source; then the moves, round and round."""

    opening: tuple[Term, ...]
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class Names:
    """The game's own predicates, under a prefix that keeps them apart from the user's."""

    prefix: str

    @staticmethod
    def apart_from(program: Program, own: Sequence[str]) -> "Names":
        terms = [part for rule in program.rules for part in (rule.guard, rule.body)]
        terms += [clause.body for clauses in program.clauses.values() for clause in clauses]
        taken = {key.name for key in (*program.constraints, *program.clauses, *program.dynamic)}
        taken |= {term if isinstance(term, str) else getattr(term, "name", "") for term in subterms(*terms)}
        prefix = ""
        while any(prefix + name in taken for name in own):
            prefix += "devil_"
        return Names(prefix)

    def goal(self, name: str, *args: Term) -> Goal:
        return make(self.prefix + name, *args)


def opening_heads(rule: Rule, values: Sequence[Term]) -> list[Goal]:
    return [substitute_goal(goal, dict(zip(rule.head_variables, values, strict=True))) for goal in rule.goals]


def staged(rule: Rule, token: str, names: Names, before: Sequence[Term], after: Sequence[Term] = ()) -> Rule:
    """The user's rule, which now waits for its turn, with goals of the game around its body."""
    turn = Head(names.goal("turn", make(token, *rule.head_variables)), kept=False)
    kept, removed = [[Head(head.goal, side) for head in rule.heads if head.kept == side] for side in (True, False)]
    return Rule(
        rule.name, rule.number, rule.span, (*kept, turn, *removed), rule.guard, conjoin([*before, rule.body, *after])
    )


def devil_turn(move: Move, token: str) -> Term:
    """The token for a move, which first lets the earlier constraints of the body pass."""
    return make("after", move.devil.last, token) if move.devil.last else token


def advocate(move: Move, token: str, names: Names, first: Sequence[Term], onwards: Sequence[Term]) -> Rule:
    """The executable devil's rule. Only the arrival of the last constraint that it takes sets it off."""
    *earlier, last = move.devil.taken
    heads = (
        *[Head(goal, True, True) for goal in earlier],
        Head(last, True),
        Head(names.goal("turn", token), False, True),
    )
    goals = move.goals if move.goals == ("fail",) else [*move.goals, *move.supplied, *onwards]
    return Rule(token, 0, move.devil.source.span, heads, "true", conjoin([*first, *goals]))


def housekeeping(keys: Sequence[Key], names: Names, like: Rule, counts: bool) -> list[Rule]:
    """Rules that empty the store and, with `counts`, rules that count off the constraints which a devil lets pass."""
    count, fewer, token = Var("N"), Var("M"), Var("Devil")
    sweep, waiting = names.goal("sweep"), names.goal("turn", make("after", count, token))
    again = conjoin([make("is", fewer, make("-", count, 1)), names.goal("turn", make("after", fewer, token))])
    one_less = make(";", make("->", make(">", count, 1), again), names.goal("turn", token))
    found = []
    for key in keys:
        anything = most_general(key)
        if counts:
            found.append(Rule("", 0, like.span, (Head(anything, True), Head(waiting, False, True)), "true", one_less))
        found.append(Rule("", 0, like.span, (Head(sweep, True), Head(anything, False, True)), "true", "true"))
    return [*found, Rule("", 0, like.span, (Head(sweep, False),), "true", "true")]
