"""Replays a looping query on the user's own text, if that is safe on a stranger's file.

With `c <=> c`, the query `c` outlasts the limit on inferences. With `c <=> tell(f), c` it is not run without trust,
and if it were, it would be stopped at `tell/1`.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from chr2devil.backends.swipl.loading import (
    Mode,
    Note,
    NotLoaded,
    await_notes,
    require_loaded,
    require_same_program,
    start_loading,
)
from chr2devil.backends.swipl.process import Died, Engine, NoProlog, Silent, Tripped
from chr2devil.backends.swipl.runs import Bound, ask
from chr2devil.builtins.record import Effect
from chr2devil.ir.callgraph import CallGraph, Reach
from chr2devil.ir.goals import Goal, UnresolvedCall
from chr2devil.limits import Budget
from chr2devil.syntax.terms import (
    Key,
    Term,
    args_of,
    comma_list,
    flatten,
    key_of,
    make,
    make_list,
    split_list,
)

_STOPPED = "it was stopped when it tried to touch files, processes or the network (allow that with --trust)"


class Replayed(Enum):
    ENDS = auto()
    RUNS_ON = auto()


class Guard(Enum):
    """What keeps a replay from files, processes and the network. None relies on another."""

    ANALYSIS = auto()  # a program that can reach a goal not known to be pure is not run
    ENGINE = auto()  # SWI-Prolog's primitives are wrapped
    KERNEL = auto()  # its process is confined


@dataclass(frozen=True)
class NeedsTrust:
    """The program can reach a goal that is not known to be pure."""

    goal: UnresolvedCall | Key


Unreplayed: TypeAlias = NeedsTrust | Silent | NoProlog | NotLoaded | Died


class Replayer:
    """Use it in a `with`, so that no process is left. With `trust` there is no guard; tests try them one by one."""

    def __init__(
        self,
        calls: CallGraph,
        entries: Sequence[Key],
        trust: bool,
        budget: Budget,
        guards: Collection[Guard] = tuple(Guard),
    ) -> None:
        self._program, self._trust, self._budget = calls.program, trust, budget
        self._guards = () if trust else guards
        self._calls = calls
        self._engine: Engine | None = None
        self._refusal: Unreplayed | None = None
        goals = [calls.program.entry(key) for key in entries]
        if all(self._impurity([goal]) for goal in goals):
            self._refusal = self._impurity(goals)

    def _reach(self, goals: Sequence[Goal]) -> Reach:
        return self._calls.reach(*self._program.rule_goals, *goals)

    def _impurity(self, goals: Sequence[Goal]) -> NeedsTrust | None:
        """An entry that a query does not call is no reason to refuse that query."""
        goal = _impure_goal(self._calls, self._reach(goals)) if Guard.ANALYSIS in self._guards else None
        return None if goal is None else NeedsTrust(goal)

    def __enter__(self) -> "Replayer":
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def warm_up(self) -> None:
        """Have SWI-Prolog load the program while the search goes on."""
        if self._engine is None and self._refusal is None:
            limits, mode = self._budget.limits, Mode.TRUSTED if self._trust else Mode.UNTRUSTED
            self._engine = Engine(
                limits.replay_megabytes, in_empty_folder=not self._trust, confined=Guard.KERNEL in self._guards
            )
            start_loading(self._program, self._engine, mode, limits, guarded=Guard.ENGINE in self._guards)

    def replay(self, query: Term, inferences: int) -> Replayed | Unreplayed:
        called = self._program.lower(query)
        if refusal := self._impurity([called]):
            return refusal
        self.warm_up()
        if self._refusal is not None:
            return self._refusal
        assert self._engine is not None
        try:
            return self._replay(self._engine, query, self._reach([called]), inferences)
        except Silent:
            return Silent()
        except Tripped as trip:
            return NeedsTrust(trip.primitive) if trip.primitive else Died(_STOPPED)
        except (NoProlog, NotLoaded, Died) as failure:
            self._refusal = failure
            return failure
        finally:
            self._close()

    def _replay(self, engine: Engine, query: Term, reach: Reach, inferences: int) -> Replayed | Unreplayed:
        notes = await_notes(engine, self._budget.seconds_left)
        require_loaded(self._program, notes)
        require_same_program(self._program, notes)
        key = None if self._trust else self._reached_hook(notes, reach)
        if key is None and Guard.ANALYSIS in self._guards:
            key = self._defined_unseen(engine, reach)
        if key is not None:
            return NeedsTrust(key)
        seconds = min(self._budget.limits.replay_seconds, self._budget.seconds_left - 0.05)
        goal = comma_list([self._program.in_source_names(part) for part in flatten(query, ",")])
        run = ask(engine, self._program.module, goal, inferences, max(seconds, 0.01))
        if seconds < self._budget.limits.replay_seconds / 3 and run.reason is Bound.TIME:
            raise Silent
        return Replayed.RUNS_ON if run.outcome == "bound" else Replayed.ENDS

    def _reached_hook(self, notes: Sequence[Note], reach: Reach) -> Key | None:
        """Without trust the engine leaves out the clauses of hooks, so a program that calls one would run otherwise."""
        spans = [clause.span for reached in reach.predicates for clause in self._program.clauses.get(reached, ())]
        return next((note.key for note in notes if note.kind == "withheld" and any(map(note.is_in, spans))), None)

    def _defined_unseen(self, engine: Engine, reach: Reach) -> Key | None:
        """An unseen goal is harmless only if it does not exist."""
        unseen: dict[Term, Key] = {make("/", *key_of(call.term)): key_of(call.term) for call in reach.unseen}
        engine.send(make("defined", make_list(list(unseen))))
        defined = split_list(args_of(engine.receive(self._budget.seconds_left))[0])[0]
        return unseen[defined[0]] if defined else None

    def _close(self) -> None:
        if self._engine is not None:
            engine, self._engine = self._engine, None
            engine.close()


def _impure_goal(calls: CallGraph, reach: Reach) -> UnresolvedCall | Key | None:
    """A goal that could touch files, processes or the network. For unseen goals, the engine is asked if they exist."""
    if reach.unresolved:
        return reach.unresolved[0]
    own = {predicate.key for predicate in (*calls.program.clauses, *calls.program.dynamic)}
    risky = [builtin.key for builtin in reach.builtins if Effect.SYSTEM in builtin.effects]
    risky += [key_of(call.term) for call in reach.unseen if key_of(call.term) in own]
    return risky[0] if risky else None
