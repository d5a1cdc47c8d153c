"""Replays a looping query on the user's own text, if that is safe on a stranger's file.

With `c <=> c`, the query `c` outlasts the limit on inferences. With `c <=> tell(f), c` it is not run without trust,
and if it were, it would be stopped at `tell/1`.
"""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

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
from chr2devil.backends.swipl.purity import Purity
from chr2devil.backends.swipl.runs import Bound, Run, ask
from chr2devil.backends.swipl.spawning import Setup
from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, PredicateCall, UnresolvedCall
from chr2devil.limits import Budget
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    args_of,
    comma_list,
    flatten,
    is_a,
    is_callable,
    make,
    make_list,
    split_list,
)
from chr2devil.values import frozen

_PORTRAY = Key("portray", 1)  # the one hook that SWI-Prolog calls only from goals that count as impure
_STOPPED = "it was stopped when it tried to touch files, processes or the network (allow that with --trust)"


class Replayed(Enum):
    ENDS = auto()
    RUNS_ON = auto()


class Guard(Enum):
    """What keeps a replay from files, processes and the network. None relies on another."""

    ANALYSIS = auto()  # a program that can reach a goal not known to be pure is not run
    ENGINE = auto()  # SWI-Prolog's primitives are wrapped
    KERNEL = auto()  # its process is confined


@frozen
class NeedsTrust:
    """The program can reach a goal that is not known to be pure."""

    goal: UnresolvedCall | Key


class Observed(NamedTuple):
    query: Term
    call: CallableTerm
    store: tuple[CallableTerm, ...]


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
        self._calls, self._entries = calls, entries
        self._engine: Engine | None = None
        self._refusal: Unreplayed | None = None

    def __enter__(self) -> "Replayer":
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def warm_up(self) -> None:
        """Have SWI-Prolog load the program while the search goes on."""
        purities = (Purity(self._calls, [self._program.entry(key)]) for key in self._entries)
        if self._engine is None and any(self._refused(purity) is None for purity in purities):
            self._start()

    def _refused(self, purity: Purity) -> Unreplayed | None:
        """An entry that a query does not call is no reason to refuse that query."""
        goal = purity.impure_goal if Guard.ANALYSIS in self._guards else None
        return self._refusal if goal is None else NeedsTrust(goal)

    def _start(self) -> None:
        if self._engine is None:
            limits, mode = self._budget.limits, Mode.TRUSTED if self._trust else Mode.UNTRUSTED
            setup = Setup(limits.replay_megabytes, not self._trust, confined=Guard.KERNEL in self._guards)
            self._engine = Engine(setup, needs_chr=bool(self._program.rules))
            start_loading(self._program, self._engine, mode, limits, guarded=Guard.ENGINE in self._guards)

    def replay(
        self, query: Term, inferences: int, resolved: Mapping[Span, Goal] | None = None
    ) -> Replayed | Unreplayed:
        """`resolved` is for a query whose whole run is known: what its unresolved calls turn out to be."""
        run = self._run(query, inferences, self._budget.limits.replay_seconds, resolved)
        return run if not isinstance(run, Run) else Replayed.RUNS_ON if run.outcome == "bound" else Replayed.ENDS

    def run(self, query: Term, inferences: int, seconds: float) -> Run | Unreplayed:
        """As guarded as a replay. A run in which the engine dies has no outcome."""
        run = self._run(query, inferences, seconds, None)
        return Died(str(run.reason)) if isinstance(run, Run) and run.has_crashed else run

    def _run(self, query: Term, inferences: int, most: float, resolved: Mapping[Span, Goal] | None) -> Run | Unreplayed:
        purity = Purity(self._calls, [self._program.lower(query)], resolved)
        if (refusal := self._refused(purity)) is not None:
            return refusal
        self._start()
        assert self._engine is not None
        try:
            return self._prepare(self._engine, purity) or self._ask(self._engine, query, inferences, most)
        except Silent:
            return Silent()
        except Tripped as trip:
            return NeedsTrust(trip.primitive) if trip.primitive else Died(_STOPPED)
        except (NoProlog, NotLoaded, Died) as failure:
            self._refusal = failure
            return failure
        finally:
            self._close()

    def observe(self, queries: Sequence[Term], calls: Sequence[PredicateCall], is_patient: bool) -> Observed | None:
        """The first query that makes one of the calls, which then has to outlast a replay."""
        purity = Purity(self._calls, [self._program.lower(query) for query in queries])
        if self._refused(purity) is not None:
            return None
        self._start()
        assert self._engine is not None
        limits, module = self._budget.limits, self._program.module
        longest = limits.long_observed_inferences if is_patient else 0
        goals = make_list([make(":", module, self._in_source_names(query)) for query in queries])
        awaited = make_list([make(":", call.predicate.module, call.term) for call in calls])
        try:
            if self._prepare(self._engine, purity) is not None:
                return None
            bounds = make("-", limits.observed_inferences, longest)
            self._engine.send(make("observe", goals, awaited, bounds, limits.replay_inferences))
            reply = self._engine.receive(self._budget.seconds_left)
        except (Silent, Tripped, NoProlog, NotLoaded, Died):
            return None
        finally:
            self._close()
        if not is_a(reply, "observed", 3):
            return None
        (number, call), store = reply.args[:2], split_list(reply.args[2])[0]
        assert isinstance(number, int) and is_callable(call)
        return Observed(queries[number], call, tuple(filter(is_callable, store)))

    def _in_source_names(self, query: Term) -> Term:
        return comma_list([self._program.in_source_names(part) for part in flatten(query, ",")])

    def _prepare(self, engine: Engine, purity: Purity) -> Unreplayed | None:
        notes = await_notes(engine, self._budget.seconds_left)
        require_loaded(self._program, notes)
        require_same_program(self._program, notes)
        hooks = [] if self._trust else self._reached_hooks(notes, purity)
        key = next((hook for hook in hooks if hook != _PORTRAY), None)
        if key is None and Guard.ANALYSIS in self._guards:
            key = self._defined_unseen(engine, purity)
        if key is not None:
            return NeedsTrust(key)
        if hooks:
            engine.send("portray")
        return None

    def _ask(self, engine: Engine, query: Term, inferences: int, most: float) -> Run:
        seconds = min(most, self._budget.seconds_left - 0.05)
        run = ask(engine, self._program.module, self._in_source_names(query), inferences, max(seconds, 0.01))
        if seconds < self._budget.limits.replay_seconds / 3 and run.reason is Bound.TIME:
            raise Silent
        return run

    def _reached_hooks(self, notes: Sequence[Note], purity: Purity) -> list[Key]:
        """Without trust the engine leaves out the clauses of hooks, so a program that calls one would run otherwise."""
        spans = [clause.span for reached in purity.predicates for clause in self._program.clauses.get(reached, ())]
        return [note.key for note in notes if note.kind == "withheld" and any(map(note.is_in, spans))]

    def _defined_unseen(self, engine: Engine, purity: Purity) -> Key | None:
        unseen: dict[Term, Key] = {make("/", *key): key for key in purity.unseen}
        engine.send(make("defined", make_list(list(unseen))))
        defined = split_list(args_of(engine.receive(self._budget.seconds_left))[0])[0]
        return unseen[defined[0]] if defined else None

    def _close(self) -> None:
        if self._engine is not None:
            engine, self._engine = self._engine, None
            engine.close()
