"""Puts the witness module together. All decisions are made here; `templates/witness.pl.j2` only lays out the text."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from chr2devil.backends.witness.carried import carry, operators_of, relocated, renamed_key
from chr2devil.backends.witness.games import Game, GameMaker
from chr2devil.builtins.table import Role
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.devils.forms import paper_form, simplified_form
from chr2devil.devils.vicious_computation import Names, advocate, devil_turn, housekeeping, staged
from chr2devil.errors import Error
from chr2devil.frontend.lowering import Meaning
from chr2devil.frontend.miscompiled import compilable
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import Budget, Limits
from chr2devil.search.nontermination.moves import Move
from chr2devil.semantics.concrete.execution import TESTS
from chr2devil.smt.solver import Solver
from chr2devil.syntax.layout import clause_text, rule_text
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import Goal, Key, Term, Var, conjuncts, make, make_list
from chr2devil.syntax.writer import Writer, quote, write_atom
from chr2devil.templating import render

_OWN_NAMES: tuple[str, ...] = (
    "turn",
    "sweep",
    "fired",
    "next",
    "game",
    "opening",
    "move",
    "heads",
    "play",
    "outcome",
    "note",
    "noted",
)
_OWN_NAMES += ("post", "mishap", "counter")


@dataclass(frozen=True)
class Offer:
    """A game in the witness, and the `name` by which `vicious/3` knows it."""

    rule: Rule
    name: Term
    whole_cycle: bool
    is_mutual: bool


@dataclass(frozen=True)
class Witness:
    text: str
    games: tuple[Offer, ...]


@dataclass
class _Section:
    """One user's rule and the devils that start from it."""

    rule: Rule
    moves: list[Move] = field(default_factory=list)
    planned: list[Move] = field(default_factory=list)


def recursive_rules(calls: CallGraph, names: Sequence[str]) -> list[Rule]:
    """The rules that `--rule` asks for, or all the recursive ones."""
    program = calls.program
    recursive = [rule for rule in program.rules[: program.own_rules] if calls.cycle_of(rule)]
    for name in names:
        if not any(rule in recursive for rule in program.named(name)):
            fault = "is not recursive" if program.named(name) else "does not exist"
            known = ", ".join(dict.fromkeys(rule.name for rule in recursive[:20])) or "none"
            raise Error(f"{program.path}: the rule `{name}` {fault}; the recursive rules are: {known}")
    return [rule for rule in recursive if not names or any(rule in program.named(name) for name in names)]


def make_witness(program: Program, names: Sequence[str] = (), max_devils: int = Limits.max_devils) -> Witness:
    calls = CallGraph(program)
    solver = Solver(Budget(Limits(timeout=float("inf"), max_devils=max_devils)))
    maker = GameMaker(DevilsRules(calls, max_devils), solver)
    rules = recursive_rules(calls, names)
    games = [maker.game(rule, False) for rule in rules]
    # A cycle gets a game of its own, unless one of its rules can only be played through the cycle anyway.
    for cycle in calls.cycles:
        members = [rule for rule in rules if rule in cycle]
        if len(cycle) > 1 and members and all(calls.recursion(rule) == "direct" for rule in members):
            games.append(maker.game(members[0], True))
    return _Assembler(calls, maker, solver, games).witness()


class _Assembler:
    def __init__(self, calls: CallGraph, maker: GameMaker, solver: Solver, games: list[Game]) -> None:
        self.calls, self.program, self.maker, self.solver, self.games = calls, calls.program, maker, solver, games
        self.names = Names.apart_from(self.program, _OWN_NAMES)
        self.sections: dict[Rule, _Section] = {}
        for game in games:
            for move in (*game.choices, *game.plan):
                section = self.sections.setdefault(move.devil.source, _Section(move.devil.source))
                row = section.planned if move in game.plan else section.moves
                row += [move] * (move not in row)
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
            for move in (*section.moves, *section.planned):
                self._name(move, move.devil.name + "_planned" * (move in section.planned))

    def _name(self, item: Rule | Move, wish: str) -> None:
        name, count = wish, 1
        while name in self._taken:
            name = f"{wish}_{(count := count + 1)}"
        self._taken.add(name)
        self.tokens[item] = name

    def witness(self) -> Witness:
        program, carried, write = self.program, self.carried, self.writer.write
        stem = re.sub(r"\W", "_", os.path.splitext(os.path.basename(program.path))[0], flags=re.ASCII)
        keys = [renamed_key(key, program) for key in carried.constraints]
        counts = any(
            move.devil.last for section in self.sections.values() for move in (*section.moves, *section.planned)
        )
        chores = (
            housekeeping(carried.constraints, self.names, next(iter(self.sections)), counts) if self.sections else []
        )
        locks = self._needs_locks()
        text = render(
            "witness.pl.j2",
            source=quote(os.path.basename(program.path))[1:-1],
            module=write_atom(f"{stem}_devil"),
            p=self.names.prefix,
            games=[self._game(game) for game in self.games],
            libraries=[Writer(Operators()).write(spec) for spec in carried.libraries],
            operators=[f"{op.priority}, {op.shape}, {write(op.name)}" for op in carried.operators],
            unlocked=locks and not program.guards_lock,
            constraints=[
                write(make("/", *key))
                if locks or not key.arity
                else f"{write_atom(key.name)}({', '.join('+' * key.arity)})"
                for key in keys
            ],
            stores=[]
            if locks
            else [write(make("/", *key)) for key in (*keys, Key(f"{self.names.prefix}turn", 1)) if key.arity],
            sections=[self._section(section) for section in self.sections.values()],
            chores=[self._rule(rule, "") for rule in chores],
            heads=[
                self._clause("heads", self._token(rule, rule.head_variables), make_list(rule.goals))
                for rule in self.sections
            ],
            dynamic=[write(make("/", *key)) for key in carried.dynamic],
            tabled=[write(make("/", *key)) for key in carried.tabled],
            helpers=[[clause_text(self.writer, relocated(term, program)) for term in row] for row in carried.helpers],
        )
        offers = [
            Offer(g.rule, self._game_name(g), g.whole_cycle, self.calls.recursion(g.rule) == "mutual")
            for g in self.games
        ]
        return Witness(text, tuple(offers))

    def _needs_locks(self) -> bool:
        """Plain tests cannot bind. Without locks, constraints can be declared `+`, and cost nothing to store."""
        resolver = self.calls.resolver
        leaves = [leaf for rule in self.sections for leaf in resolver.leaves(rule.guard)]
        return any(
            meaning is not Meaning.BUILTIN or resolver.builtin(goal).role not in (*TESTS, Role.OUTPUT, Role.IS)
            for goal, meaning in leaves
        )

    def _game_name(self, game: Game) -> Term:
        rule = game.rule
        name = rule.name if self.program.named(rule.name)[0] is rule else f"rule_{rule.number}"
        return make("cycle", name) if game.whole_cycle else name

    def _token(self, rule: Rule, values: Sequence[Term]) -> Goal:
        return make(self.tokens[rule], *values)

    def _clause(self, name: str, *args: Term, body: Term = "true") -> str:
        head = self.names.goal(name, *args)
        return clause_text(self.writer, relocated(head if body == "true" else make(":-", head, body), self.program))

    def _game(self, game: Game) -> dict[str, object]:
        name, step = self._game_name(game), Var("Step")
        moves = []
        for at, move in enumerate(game.plan or game.choices):
            phase = make("=:=", make("mod", make("-", step, 1), len(game.plan)), at) if len(game.plan) > 1 else "true"
            turn = devil_turn(move, self.tokens[move])
            moves.append(self._clause("move", name, self.tokens[move.devil.source], step, turn, body=phase))
        kind = "planned" if game.plan else "guessing" if game.is_opaque else "searching"
        return {
            "name": self.writer.write(name),
            "fact": self._clause("game", name, kind),
            "openings": [self._clause("opening", name, self._token(game.rule, values)) for values in game.openings],
            "moves": moves,
        }

    def _section(self, section: _Section) -> dict[str, object]:
        rule, token = section.rule, self.tokens[section.rule]
        devils = []
        for move in section.moves:
            devil, writer = move.devil, self.program.writer
            plans = [planned for planned in section.planned if planned.devil is devil]
            devils.append(
                {
                    "paper": paper_form(devil, writer),
                    "simplified": simplified_form(devil, writer, self.maker.fails[devil], self.solver),
                    "rule": self._advocate(move),
                    "planned": [self._advocate(planned) for planned in plans],
                }
            )
        return {
            "name": write_atom(rule.name),
            "line": rule.span.line,
            "written": self.program.writer.sentence(rule.written),
            "rule": self._rule(staged(rule, token, self.names, [self.names.goal("fired", token)]), token),
            "devils": devils,
            "capped": self.calls.recursion(rule) == "direct" and self.maker.devils_rules.own(rule)[1],
        }

    def _advocate(self, move: Move) -> str:
        onwards = self.names.goal("next", self._token(move.devil.target, move.values))
        noted = self.names.goal("note", "rule", make_list(move.devil.taken))
        return self._rule(advocate(move, self.tokens[move], self.names, [noted], [onwards]), self.tokens[move])

    def _rule(self, rule: Rule, name: str) -> str:
        def moved(terms: Sequence[Term]) -> list[Term]:
            return [relocated(term, self.program) for term in terms]

        rule = compilable(rule)
        marked = [(head.kept, make("#", head.goal, "passive") if head.passive else head.goal) for head in rule.heads]
        kept, removed = [moved([goal for is_kept, goal in marked if is_kept == side]) for side in (True, False)]
        guard, body = moved(conjuncts(rule.guard)), moved(conjuncts(rule.body))
        label = f"{self.writer.write(name)} @ " if name else ""
        return rule_text(
            self.writer.about(*kept, *removed, *guard, *body), kept, removed, guard, body, label, wraps=True
        )
