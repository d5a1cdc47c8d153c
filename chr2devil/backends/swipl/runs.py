"""Runs in real SWI-Prolog: a rule against its devils, or a query on the program itself.

With a bound of 10 steps, the query `c(3)` on a countdown is `Run("succeeded", 3)`, and `c(11)` is `Run("bound", 10)`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

from chr2devil.backends.swipl.process import Died, Engine, Silent
from chr2devil.backends.swipl.sanitised_copy import CopyOptions, load_copy
from chr2devil.errors import Error
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import LimitReached, Limits
from chr2devil.syntax.terms import NIL, Float, String, Term, args_of, is_a, is_callable, key_of, make, split_list

_GRACE_SECONDS = 1.0


class Bound(Enum):
    """What cut a query short. The values are the engine's words."""

    STEPS = "steps"
    INFERENCES = "inferences"
    TIME = "time"
    STACK = "stack"


@dataclass(frozen=True)
class Event:
    step: int
    mover: str
    store: str


@dataclass(frozen=True)
class Run:
    """Of a `rule` against its devils, or of a `query`. `pattern` is the sequence of rules that repeats at the end."""

    outcome: str
    steps: int
    reason: Bound | LimitReached | str | None = None  # a text is SWI-Prolog's error, or how the engine died
    rule: str | None = None
    query: str | None = None
    firings: Mapping[str, int] = field(default_factory=dict)
    pattern: tuple[str, ...] = ()
    trace: tuple[Event, ...] = ()


class NotLoaded(Error):
    """SWI-Prolog does not accept the program."""

    def __init__(self, path: str, why: str) -> None:
        super().__init__(f"{path}: {why}")
        self.why = why


def await_load(engine: Engine, path: str, seconds: float) -> None:
    complaints, missing = [split_list(part)[0] for part in args_of(engine.receive(seconds))]
    if complaints or missing:
        why = (
            _text(complaints[0])
            if complaints
            else "its CHR compiler reports an error; `swipl -g halt` on the file shows it"
        )
        raise NotLoaded(path, f"SWI-Prolog cannot load the program: {why}")


def play(
    text: str, games: Sequence[tuple[str, Term]], path: str, steps: int, trace: bool, limits: Limits
) -> Iterator[Run]:
    """Play games of a witness. After a crash, a `halt` or a timeout, a new engine takes the rest."""
    pending = list(games)
    while pending:
        with Engine(limits.stack_megabytes) as engine:
            engine.send(make("load", engine.put("witness.pl", text), NIL))
            try:
                await_load(engine, path, limits.load_seconds)
                while pending:
                    engine.send(make("game", pending[0][1], steps, str(trace).lower()))
                    outcome, pairs, events = args_of(engine.receive(limits.timeout))
                    count, *why = args_of(outcome)
                    assert is_callable(outcome) and isinstance(count, int)
                    firings = {_text(name): n for name, n in _pairs(pairs) if n}
                    reason = _text(why[0]) if why else None
                    yield Run(
                        key_of(outcome).name, count, reason, pending.pop(0)[0], None, firings, (), _events(events, {})
                    )
            except Silent:
                yield Run("stuck", 0, LimitReached("timeout", limits.timeout), pending.pop(0)[0])
            except Died as death:
                yield Run("stuck", 0, str(death), pending.pop(0)[0])


def ask(
    engine: Engine, program: Program, goal: Term, steps: int, inferences: int, seconds: float, trace: bool = False
) -> Run:
    """Run one query on a program that the engine has loaded. The engine is of no further use."""
    qualified = make(":", program.module, goal)
    engine.send(make("query", qualified, steps, inferences, Float(seconds), str(trace).lower()))
    try:
        outcome, count, pairs, recent, events = args_of(engine.receive(seconds + _GRACE_SECONDS))
    except Silent:
        return Run("bound", 0, Bound.TIME)
    except Died as death:
        return Run("error", 0, str(death))
    assert is_callable(outcome) and isinstance(count, int)
    rules: dict[Term, Rule] = {-rule.number: rule for rule in program.rules}
    counts, firings = dict(_pairs(pairs)), dict.fromkeys([rule.name for rule in program.rules], 0)
    for number, rule in rules.items():
        firings[rule.name] += counts.get(number, 0)
    detail = _text(args_of(outcome)[0]) if args_of(outcome) else None
    is_bound = is_a(outcome, "bound", 1)
    pattern = _repeating([rules[number].name for number in split_list(recent)[0]]) if is_bound else ()
    reason = Bound(detail) if is_bound and detail else detail
    return Run(key_of(outcome).name, count, reason, None, None, firings, pattern, _events(events, rules))


def run_query(program: Program, goal: Term, steps: int, trace: bool, limits: Limits) -> Run:
    with Engine(limits.stack_megabytes) as engine:
        load_copy(program, engine, CopyOptions(trusted=True, counts=True))
        try:
            await_load(engine, program.path, limits.load_seconds)
        except (Silent, Died) as failure:
            raise NotLoaded(program.path, f"SWI-Prolog did not finish loading the program. {failure}") from None
        inferences = min(limits.query_inferences + limits.step_inferences * steps, 2**62)
        return ask(engine, program, goal, steps, inferences, limits.timeout, trace)


def _repeating(names: list[str]) -> tuple[str, ...]:
    tail = names[len(names) // 2 :]
    period = next((n for n in range(1, len(tail) // 2 + 1) if tail[n:] == tail[:-n]), 0)
    turns = [tuple(tail[at : at + period]) for at in range(period)]
    return min(turns, key=lambda turn: names.index(turn[0]), default=())


def _text(term: Term) -> str:
    return term.text if isinstance(term, String) else str(term)


def _pairs(term: Term) -> list[tuple[Term, int]]:
    return [(args_of(pair)[0], count) for pair in split_list(term)[0] if isinstance(count := args_of(pair)[1], int)]


def _events(term: Term, rules: Mapping[Term, Rule]) -> tuple[Event, ...]:
    rows = [args_of(event) for event in split_list(term)[0]]
    return tuple(
        Event(step, rules[mover].name if mover in rules else _text(mover), _text(store)[1:-1])
        for step, mover, store in rows
        if isinstance(step, int)
    )
