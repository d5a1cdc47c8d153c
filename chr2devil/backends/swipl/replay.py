"""Replays a looping query on the user's unmodified rules, if that is safe on a stranger's file.

With `c <=> c`, the query `c` outlasts the limit on inferences. With `c <=> tell(f), c` it is not run without trust.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from chr2devil.backends.swipl.process import Died, Engine, NoProlog, Silent
from chr2devil.backends.swipl.runs import Bound, NotLoaded, ask, await_load
from chr2devil.backends.swipl.sanitised_copy import CopyOptions, danger, load_copy
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import UnresolvedCall
from chr2devil.limits import Budget
from chr2devil.syntax.terms import Key, Term, args_of, key_of, make, make_list, most_general, split_list


class Replayed(Enum):
    ENDS = auto()
    RUNS_ON = auto()


@dataclass(frozen=True)
class NeedsTrust:
    """The program can reach a goal that is not known to be pure."""

    goal: UnresolvedCall | Key


Unreplayed: TypeAlias = NeedsTrust | Silent | NoProlog | NotLoaded | Died


class Replayer:
    """Use it in a `with`, so that no process is left."""

    def __init__(self, calls: CallGraph, entries: Sequence[Key], trust: bool, budget: Budget) -> None:
        self._calls, self._trust, self._budget = calls, trust, budget
        self._reach = calls.reach(*calls.program.rule_goals, *map(calls.program.entry, entries))
        self._engine: Engine | None = None
        self._refusal: Unreplayed | None = None
        if not trust and (goal := danger(calls, self._reach)):
            self._refusal = NeedsTrust(goal)

    def __enter__(self) -> "Replayer":
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def warm_up(self) -> None:
        """Have SWI-Prolog load the program while the search goes on."""
        if self._engine is None and self._refusal is None:
            self._engine = Engine(self._budget.limits.replay_megabytes, in_empty_folder=not self._trust)
            load_copy(
                self._calls.program,
                self._engine,
                CopyOptions(self._trust, False, self._reach.predicates, runs_setup=False),
            )

    def replay(self, query: Term, inferences: int) -> Replayed | Unreplayed:
        self.warm_up()
        if self._refusal is not None:
            return self._refusal
        assert self._engine is not None
        try:
            return self._replay(self._engine, query, inferences)
        except Silent:
            return Silent()
        except (NoProlog, NotLoaded, Died) as failure:
            self._refusal = failure
            return failure
        finally:
            self._close()

    def _replay(self, engine: Engine, query: Term, inferences: int) -> Replayed | Unreplayed:
        program = self._calls.program
        await_load(engine, program.path, self._budget.seconds_left)
        # An unseen goal is harmless only if it does not exist. If it does, it comes from some library.
        unseen = [] if self._trust else [key_of(call.term) for call in self._reach.unseen]
        engine.send(
            make(
                "defined",
                make_list(
                    [make(":", module, most_general(key)) for key in unseen for module in sorted(program.modules)]
                ),
            )
        )
        if found := split_list(args_of(engine.receive(self._budget.seconds_left))[0])[0]:
            self._refusal = NeedsTrust(next(key for key in unseen if key.name == found[0]))
            return self._refusal
        seconds = min(self._budget.limits.replay_seconds, self._budget.seconds_left - 0.05)
        run = ask(engine, program, query, 0, inferences, max(seconds, 0.01))
        if seconds < self._budget.limits.replay_seconds / 3 and run.reason is Bound.TIME:
            raise Silent
        return Replayed.RUNS_ON if run.outcome == "bound" else Replayed.ENDS

    def _close(self) -> None:
        if self._engine is not None:
            engine, self._engine = self._engine, None
            engine.close()
