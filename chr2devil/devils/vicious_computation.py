"""The maximally vicious computation (Frühwirth, definition 4): a rule and its devil's rules take turns.

Here they are CHR rules that pass a token. The witness module and the proof that a rule diverges use the same ones.

    r       @ turn(r(N, M)), min(N), min(M) <=> N =< M | fired(r), min(N).
    r_devil @ min(N) \\ turn(r_devil) # passive <=> M is N, min(M), next(r(N, M)).

The rule's token names its heads, and the devil's token waits for the body to post a constraint. So the devil moves
inside the body, as the next rule would, and the goals to the right of that call never count.
"""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property

from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Conjunction, ConstraintCall, Goal, IfThenElse, builtin_call, conjoin
from chr2devil.ir.program import Declaration, Head, Program, Rule
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    fresh_copies,
    key_of,
    make,
    most_general,
    substitute,
    substitute_callable,
    variables,
)
from chr2devil.values import frozen


@frozen(eq=False)
class Move:
    """A devil's rule made executable.

    The devil runs `goals`, which are Prolog, and adds `supplied`. The target then fires with `values` for its head
    variables.
    """

    devil: DevilsRule
    goals: tuple[Term, ...]
    values: tuple[Term, ...]

    @property
    def supplied(self) -> list[CallableTerm]:
        heads = heads_with(self.devil.target, self.values)
        return [goal for at, goal in enumerate(heads) if at not in self.devil.met_heads]

    def lowered(self, program: Program) -> list[Goal]:
        target = self.devil.target
        return [program.linker.lower(target.guard.source.here(goal), target.module) for goal in self.goals]


@frozen(eq=False)
class Plan:
    """An opening, as values for the head variables of the first move's source; then the moves, round and round."""

    opening: tuple[Term, ...]
    moves: tuple[Move, ...]

    def move_of(self, rule: Rule) -> Move | None:
        """The move that a rule of the plan's `ViciousComputation` makes, if it is a devil's."""
        at, is_devil = divmod(rule.number - 1, 2)
        return self.moves[at] if is_devil and at < len(self.moves) else None


@frozen(eq=False)
class Game:
    """What the witness plays for a rule. The devil follows a `plan` that is proved endless, or tries the `choices`."""

    rule: Rule
    whole_cycle: bool
    openings: tuple[tuple[Term, ...], ...]
    plan: tuple[Move, ...]
    choices: tuple[Move, ...]
    is_opaque: bool = False  # the guard has goals for which the devil can only guess values
    sketches: tuple[tuple[Term, ...], ...] = ()  # openings whose variables get their values while the game is played
    improvised: tuple[Move, ...] = ()  # moves of which the same holds
    global_values: Mapping[str, tuple[Term, ...]] = field(default_factory=dict)  # to try, for each global variable
    is_cut_short: bool = False  # the search for a plan ran out of its share of `witness_effort`


@frozen(eq=False)
class Games:
    """All that a witness is made of."""

    games: tuple[Game, ...]
    forms: Mapping[DevilsRule, tuple[str, str]]  # in the paper's form, and simplified
    capped: frozenset[Rule]  # some of their devil's rules are left out


def move_on(devil: DevilsRule, taken: Sequence[Term], goals: Sequence[Term], values: Sequence[Term]) -> Move:
    """A move that was written for `taken`, a variant of what the devil's rule takes."""
    renaming = fresh_copies(variables(*goals, *values))
    renaming |= dict(zip(variables(*taken), variables(*devil.taken), strict=True))
    return Move(devil, *[tuple([substitute(term, renaming) for term in row]) for row in (goals, values)])


def heads_with(rule: Rule, values: Sequence[Term]) -> list[CallableTerm]:
    return [substitute_callable(goal, dict(zip(rule.head_variables, values, strict=True))) for goal in rule.goals]


def devil_turn(move: Move, token: str) -> Term:
    """The token for a move, which first lets the earlier constraints of the body pass."""
    return make("after", move.devil.last, token) if move.devil.last else token


@frozen
class Referee:
    """Makes the rules of a game. Its own constraints have a `prefix` that keeps them apart from the program's."""

    program: Program
    prefix: str

    def term(self, name: str, *args: Term) -> CallableTerm:
        return make(self.prefix + name, *args)

    def post(self, term: CallableTerm) -> Goal:
        return ConstraintCall(key_of(term), term, self._place.here(term))

    def turn(self, token: Term) -> Goal:
        return self.post(self.term("turn", token))

    def waiting(self, rule: Rule, token: str, before: Sequence[Goal], after: Sequence[Goal] = ()) -> Rule:
        """The user's rule, which now waits for its turn, with goals of the game around its body."""
        turn = self._head(self.term("turn", make(token, *rule.head_variables)), kept=False)
        heads = [replace(head, passive=False) for head in rule.heads]
        kept, removed = [head for head in heads if head.kept], [head for head in heads if not head.kept]
        body = conjoin([*before, rule.body, *after], rule.body.source)
        return replace(rule, heads=(*kept, turn, *removed), body=body, keeps_history=True)

    def advocate(self, move: Move, token: str, first: Sequence[Goal], onwards: Sequence[Goal]) -> Rule:
        """The executable devil's rule. Only the arrival of the last constraint that it takes sets it off."""
        *earlier, last = move.devil.taken
        heads = [self._head(goal, kept=True, passive=True) for goal in earlier]
        heads += [self._head(last, kept=True), self._head(self.term("turn", token), kept=False, passive=True)]
        rest = [] if move.goals == ("fail",) else [*map(self.post, move.supplied), *onwards]
        rule = self._rule(token, move.devil.source.span, heads, [*first, *move.lowered(self.program), *rest])
        return replace(rule, module=move.devil.target.module)

    def housekeeping(self, keys: Sequence[Key], counts: bool) -> list[Rule]:
        """Rules that empty the store and, with `counts`, rules that count off what a devil lets pass."""
        count, fewer, token, place = Var("N"), Var("M"), Var("Devil"), self._place
        sweep, waiting = self.term("sweep"), self.term("turn", make("after", count, token))
        again = conjoin(
            [builtin_call(place, "is", fewer, make("-", count, 1)), self.turn(make("after", fewer, token))], place
        )
        one_less = IfThenElse(builtin_call(place, ">", count, 1), again, self.turn(token), soft=False, source=place)
        found = []
        for anything in map(most_general, keys):
            if counts:
                heads = [self._head(anything, kept=True), self._head(waiting, kept=False, passive=True)]
                found.append(self._rule("", place.span, heads, [one_less]))
            heads = [self._head(sweep, kept=True), self._head(anything, kept=False, passive=True)]
            found.append(self._rule("", place.span, heads, []))
        return [*found, self._rule("", place.span, [self._head(sweep, kept=False)], [])]

    @cached_property
    def _place(self) -> Located:
        return Located.at("true", Span(self.program.source, 0, 0))

    def _head(self, term: CallableTerm, kept: bool, passive: bool = False) -> Head:
        return Head(term, kept, passive, self._place.here(term))

    def _rule(self, name: str, span: Span, heads: Sequence[Head], body: Sequence[Goal]) -> Rule:
        return Rule(name, 0, span, tuple(heads), Conjunction((), self._place), conjoin(body, self._place))


_PREFIX = "\0"  # no program's names start so
TURN, SWEEP = Key(f"{_PREFIX}turn", 1), Key(f"{_PREFIX}sweep", 0)


@frozen(eq=False)
class ViciousComputation:
    """A plan as a program, and the goal that opens it. Its first rules are each move's source and the move."""

    program: Program
    opening: Goal

    @staticmethod
    def of(plan: Plan, calls: CallGraph) -> "ViciousComputation":
        program, moves, first = calls.program, plan.moves, plan.moves[0].devil.source
        referee, fail = Referee(program, _PREFIX), builtin_call(first.body.source, "fail")
        rules, keys = [], dict[Key, None]()
        for at, move in enumerate(moves):
            source, hand_over = move.devil.source, referee.turn(devil_turn(move, f"devil{at}"))
            onwards = referee.turn(make(f"rule{(at + 1) % len(moves)}", *move.values))
            rules.append(referee.waiting(source, f"rule{at}", [referee.post(SWEEP.name), hand_over], [fail]))
            rules.append(referee.advocate(move, f"devil{at}", [], [onwards, fail]))
            keys |= dict.fromkeys([*[head.key for head in source.heads], *calls.of_rule(source).constraints])
        rules += referee.housekeeping(list(keys), any(move.devil.last for move in moves))
        game = replace(
            program,
            rules=tuple([replace(rule, number=number) for number, rule in enumerate(rules, 1)]),
            constraints={**program.constraints, TURN: Declaration.plain(1), SWEEP: Declaration.plain(0)},
            flags={**program.flags, "occurs_check": "true"},  # as in the paper, the game is played on finite terms
        )
        opening = [*map(referee.post, heads_with(first, plan.opening)), referee.turn(make("rule0", *plan.opening))]
        return ViciousComputation(game, conjoin(opening, first.body.source))
