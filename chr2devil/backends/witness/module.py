"""Puts the witness module together. All decisions are made here; `templates/witness.pl.j2` only lays out the text.

For the rule `r`, it holds `r` waiting for its turn, then `r_devil_1` and its kin, the facts of the game, and the
referee.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from chr2devil.backends.witness.carried import carry, operators_of
from chr2devil.backends.witness.checkpoints import Checkpoint, Checkpoints, Stage
from chr2devil.backends.witness.improvising import constructors, may_try, slots
from chr2devil.backends.witness.renaming import Renaming
from chr2devil.builtins.record import Evaluation, Output, Test
from chr2devil.devils.vicious_computation import Game, Games, Move, Referee, devil_turn
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Goal, conjuncts
from chr2devil.ir.miscompiled import compilable
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import as_terms, calls_in
from chr2devil.syntax.layout import clause_text, rule_text
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    is_callable,
    key_of,
    make,
    make_list,
    subterms,
    variables,
)
from chr2devil.syntax.writer import Writer, quote, write_atom
from chr2devil.templating import render
from chr2devil.values import frozen

# The referee's own predicates and constraints. They get a prefix if the program uses one of these names.
_CONSTRAINTS = ("turn", "sweep")
_PREDICATES = ("fired", "next", "game", "opening", "move", "heads", "play", "outcome", "note", "noted", "post")
_BOOKKEEPING = ("mishap", "counter", "attempt", "review", "handed", "increment", "is_stuck", "bad_value")
_OWN_NAMES = (*_CONSTRAINTS, *_PREDICATES, *_BOOKKEEPING, "global", "set_globals", "store_text")
_WATCHER = ("at", "hold", "blame", "ending")
_IMPROVISER = (
    *("improvise", "sketch", "guard", "type", "redraw", "meet_guard", "meet_goals", "fill", "parts", "slots"),
    *("value", "values", "constants", "pick", "draw", "probe", "lock", "trial"),
)


@frozen
class Offer:
    """A game in the witness, and the `name` by which `vicious/3` knows it."""

    rule: Rule
    name: Term
    whole_cycle: bool
    is_mutual: bool
    is_cut_short: bool  # the budget of work ran out in the search for its plan


@frozen
class Witness:
    text: str
    games: tuple[Offer, ...]
    checkpoints: tuple[Checkpoint, ...] = ()


@dataclass
class _Section:
    """One user's rule and the devils that start from it."""

    rule: Rule
    moves: list[Move] = field(default_factory=list)
    planned: list[Move] = field(default_factory=list)
    improvised: list[Move] = field(default_factory=list)

    @property
    def all_moves(self) -> list[Move]:
        return [*self.moves, *self.planned, *self.improvised]


def make_witness(program: Program, games: Games, *, watched: bool = False) -> Witness:
    """One that is `watched` has checkpoints."""
    return _Assembler(CallGraph(program), games, watched).witness()


def _free_prefix(program: Program, own_names: Sequence[str]) -> str:
    goals = [*program.rule_goals, *[clause.body for clauses in program.clauses.values() for clause in clauses]]
    taken = {key.name for key in program.constraints} | {found.name for found in (*program.clauses, *program.dynamic)}
    taken |= {key_of(term).name for term in subterms(*as_terms(goals)) if is_callable(term)}
    prefix = ""
    while any(prefix + name in taken for name in own_names):
        prefix += "devil_"
    return prefix


class _Assembler:
    def __init__(self, calls: CallGraph, chosen: Games, watched: bool) -> None:
        self.calls, self.program, self.chosen, self.games = calls, calls.program, chosen, chosen.games
        tried = [game.rule for game in self.games if game.sketches]
        tried += [move.devil.target for game in self.games for move in game.improvised]
        self.tried = [rule for rule in dict.fromkeys(tried) if may_try(calls, rule)]  # their guards, on drawn values
        own_names = (*_OWN_NAMES, *_IMPROVISER) if self.tried else _OWN_NAMES
        self.referee = Referee(self.program, _free_prefix(self.program, (*own_names, *(_WATCHER if watched else ()))))
        self.checkpoints = Checkpoints(partial(self._call, "at")) if watched else None
        self.renaming = Renaming(self.program)
        self.sections: dict[Rule, _Section] = {}
        for game in self.games:
            for move in (*game.choices, *game.plan):
                section = self.sections.setdefault(move.devil.source, _Section(move.devil.source))
                row = section.planned if move in game.plan else section.moves
                if move not in row:
                    row.append(move)
            for move in self._improvised(game):
                row = self.sections[move.devil.source].improvised
                row += [] if move in row else [move]
            self.sections.setdefault(game.rule, _Section(game.rule))
        self.sections = dict(sorted(self.sections.items(), key=lambda item: item[0].number))
        goals = [part for rule in self.sections for part in (rule.guard, rule.body)]
        self.carried = carry(calls, goals, [head for rule in self.sections for head in rule.goals])
        self.writer = Writer(operators_of(self.carried))
        self.tokens: dict[Rule | Move, str] = {}
        self._taken = {"after"}
        for rule in self.sections:
            self._name(rule, f"rule_{rule.number}" if rule.name in self._taken else rule.name)
        for section in self.sections.values():
            for row, suffix in (
                (section.moves, ""),
                (section.planned, "_planned"),
                (section.improvised, "_improvised"),
            ):
                for move in [move for move in row if move not in self.tokens]:
                    self._name(move, move.devil.name + suffix)

    def _improvised(self, game: Game) -> list[Move]:
        return [move for move in game.improvised if move.devil.target in self.tried]

    def _name(self, item: Rule | Move, wish: str) -> None:
        name, count = wish, 1
        while name in self._taken:
            name = f"{wish}_{(count := count + 1)}"
        self._taken.add(name)
        self.tokens[item] = name

    def witness(self) -> Witness:
        program, carried, write = self.program, self.carried, self.writer.write
        stem = re.sub(r"\W", "_", os.path.splitext(os.path.basename(program.path))[0], flags=re.ASCII)
        keys = [self.renaming.key(key) for key in carried.constraints]
        counts = any(move.devil.last for section in self.sections.values() for move in section.all_moves)
        typed = {rule: slots(program, rule) for rule in self.tried}
        types = constructors(program, [slot for row in typed.values() for slot in row])
        chores = self.referee.housekeeping(carried.constraints, counts) if self.sections else []
        locks = self._needs_locks() or self._matches_variables()
        text = render(
            "witness.pl.j2",
            source=quote(os.path.basename(program.path))[1:-1],
            module=write_atom(f"{stem}_devil"),
            p=self.referee.prefix,
            games=[self._game(game) for game in self.games],
            libraries=[Writer(Operators()).write(spec) for spec in carried.libraries],
            operators=[operator._replace(name=write(operator.name)) for operator in carried.operators],
            # A checkpoint would have the compiler lock the variables of a guard that needs none.
            unlocked=not program.compilation.guards_lock if locks else self.checkpoints is not None,
            watched=self.checkpoints is not None,
            constraints=[
                write(make("/", *key))
                if locks or not key.arity
                else f"{write_atom(key.name)}({', '.join('+' * key.arity)})"
                for key in keys
            ],
            stores=[]
            if locks
            else [write(make("/", *key)) for key in (*keys, Key(f"{self.referee.prefix}turn", 1)) if key.arity],
            sections=[self._section(section) for section in self.sections.values()],
            chores=[self._rule(rule, "") for rule in chores],
            heads=[
                self._clause("heads", self._token(rule, rule.head_variables), make_list(rule.goals))
                for rule in self.sections
            ],
            improvises=bool(self.tried),
            guards=[self._guard(rule, row) for rule, row in typed.items()],
            types=[self._clause("type", *pair) for pair in types.items()],
            cut_short=[write(self._game_name(game)) for game in self.games if game.is_cut_short],
            dynamic=[write(make("/", *key)) for key in carried.dynamic],
            tabled=[write(make("/", *key)) for key in carried.tabled],
            helpers=[[clause_text(self.writer, term) for term in row] for row in carried.helpers],
        )
        offers = [
            Offer(g.rule, self._game_name(g), g.whole_cycle, self.calls.recursion(g.rule) == "mutual", g.is_cut_short)
            for g in self.games
        ]
        return Witness(text, tuple(offers), tuple(self.checkpoints.found if self.checkpoints else ()))

    def _needs_locks(self) -> bool:
        """Plain tests cannot bind. Without locks, constraints can be declared `+`, and cost nothing to store."""
        return not all(
            isinstance(call, BuiltinCall) and isinstance(call.builtin.run, Test | Output | Evaluation)
            for call in calls_in(*[rule.guard for rule in self.sections])
        )

    def _matches_variables(self) -> bool:
        """A `+` argument is matched by unification, which would bind a variable that a game leaves open."""
        taken = [goal for section in self.sections.values() for move in section.moves for goal in move.devil.taken]
        has_patterns = any(not isinstance(arg, Var) for goal in taken for arg in args_of(goal))
        return has_patterns and any(variables(*row) for game in self.games for row in (*game.openings, *game.sketches))

    def _game_name(self, game: Game) -> Term:
        rule = game.rule
        name = rule.name if self.program.named(rule.name)[0] is rule else f"rule_{rule.number}"
        return make("cycle", name) if game.whole_cycle else name

    def _token(self, rule: Rule, values: Sequence[Term]) -> CallableTerm:
        return make(self.tokens[rule], *values)

    def _call(self, name: str, *args: Term) -> Goal:
        """Of one of the referee's predicates, which the template defines."""
        return self.program.lower(self.referee.term(name, *args))

    def _clause(self, name: str, *args: Term, body: Term = "true") -> str:
        head = self.referee.term(name, *args)
        return clause_text(self.writer, self.renaming.term(head if body == "true" else make(":-", head, body)))

    def _game(self, game: Game) -> dict[str, object]:
        name, step = self._game_name(game), Var("Step")
        moves = []
        for at, move in enumerate(game.plan or (*game.choices, *self._improvised(game))):
            phase = make("=:=", make("mod", make("-", step, 1), len(game.plan)), at) if len(game.plan) > 1 else "true"
            turn = devil_turn(move, self.tokens[move])
            moves.append(self._clause("move", name, self.tokens[move.devil.source], step, turn, body=phase))
        kind = "planned" if game.plan else "guessing" if game.is_opaque else "searching"
        return {
            "name": self.writer.write(name),
            "fact": self._clause("game", name, kind),
            "openings": [self._clause("opening", name, self._token(game.rule, values)) for values in game.openings],
            "sketches": [
                self._clause("sketch", name, self._token(game.rule, values))
                for values in game.sketches
                if game.rule in self.tried
            ],
            "globals": [self._clause("global", name, key, make_list(row)) for key, row in game.global_values.items()],
            "moves": moves,
        }

    def _guard(self, rule: Rule, typed: Sequence[Term]) -> str:
        goals = [self.renaming.goal(goal, rule.module) for goal in conjuncts(rule.guard)]
        token, typed_slots = [
            self.renaming.term(term) for term in (self._token(rule, rule.head_variables), make_list(typed))
        ]
        return clause_text(self.writer, self.referee.term("guard", token, typed_slots, make_list(goals)))

    def _section(self, section: _Section) -> dict[str, object]:
        rule, token = section.rule, self.tokens[section.rule]
        watched = self.checkpoints.before_each_goal(rule) if self.checkpoints else rule
        devils = []
        for move in section.moves:
            devil = move.devil
            plans = [planned for planned in section.planned if planned.devil is devil]
            devils.append(
                {
                    "paper": self.chosen.forms[devil][0],
                    "simplified": self.chosen.forms[devil][1],
                    "rule": self._advocate(move),
                    "planned": [self._advocate(planned) for planned in plans],
                    "improvised": [
                        self._advocate(bare, tries=True) for bare in section.improvised if bare.devil is devil
                    ],
                }
            )
        return {
            "name": write_atom(rule.name),
            "line": rule.span.line,
            "written": self.program.writer.sentence(rule.written),
            "rule": self._rule(self.referee.waiting(watched, token, [self._call("fired", token)]), token),
            "devils": devils,
            "capped": rule in self.chosen.capped,
        }

    def _advocate(self, move: Move, *, tries: bool = False) -> str:
        name, token = self.tokens[move], self._token(move.devil.target, move.values)
        if tries:
            move = replace(move, goals=(*move.goals, self.referee.term("improvise", token)))
        first, onwards = [self._call("handed", make_list(move.devil.taken))], [self._call("next", token)]
        if self.checkpoints:
            target = move.devil.target
            first.append(self.checkpoints.at(Stage.DEVIL, target, target.guard.source.span))
            onwards.insert(0, self.checkpoints.at(Stage.HEADS, target, target.span))
        return self._rule(self.referee.advocate(move, name, first, onwards), name)

    def _rule(self, rule: Rule, name: str) -> str:
        rule = compilable(rule)
        marked = [(head.kept, make("#", head.goal, "passive") if head.passive else head.goal) for head in rule.heads]
        kept, removed = [
            [self.renaming.term(goal) for is_kept, goal in marked if is_kept == side] for side in (True, False)
        ]
        guard, body = [
            [self.renaming.goal(goal, rule.module) for goal in conjuncts(part)] for part in (rule.guard, rule.body)
        ]
        label = f"{self.writer.write(name)} @ " if name else ""
        return rule_text(
            self.writer.about(*kept, *removed, *guard, *body), kept, removed, guard, body, label, wraps=True
        )
