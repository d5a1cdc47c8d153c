"""Runs in real SWI-Prolog: a rule against its devils, or a query on the program itself.

With a bound of 10 steps, the query `c(3)` on a countdown is `Run("succeeded", 3)`, and `c(11)` is `Run("bound", 10)`.
"""

from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from dataclasses import field, replace
from enum import Enum
from typing import TYPE_CHECKING

from chr2devil.backends.swipl.loading import (
    Mode,
    await_notes,
    require_loaded,
    require_no_error,
    rules_by_number,
    start_loading,
    text_of,
)
from chr2devil.backends.swipl.loading import NotLoaded as NotLoaded
from chr2devil.backends.swipl.process import HALTED, Died, Engine, Silent
from chr2devil.backends.swipl.spawning import Setup
from chr2devil.backends.witness.checkpoints import Checkpoint, Stage
from chr2devil.ir.program import Program, Rule
from chr2devil.limits import LimitReached, Limits
from chr2devil.syntax.terms import (
    Float,
    String,
    Term,
    args_of,
    is_a,
    is_callable,
    key_of,
    make,
    make_list,
    split_list,
    variables,
)
from chr2devil.values import frozen

if TYPE_CHECKING:
    from chr2devil.backends.witness.module import Offer, Witness

NO_VALUES = "no_values_for_the_guard"  # the referee's reason
_GRACE_SECONDS = 1.0


class Bound(Enum):
    """What cut a query short. The values are the engine's words."""

    STEPS = "steps"
    INFERENCES = "inferences"
    TIME = "time"
    STACK = "stack"


@frozen
class Event:
    step: int
    mover: str
    store: str


@frozen
class Shown:
    """What a top level would show of a query."""

    output: str = ""
    bindings: tuple[str, ...] = ()
    store: tuple[str, ...] = ()
    message: str | None = None  # the error, in SWI-Prolog's words


@frozen
class Ending:
    """Where a game got stuck, or the furthest that a failed one came. `store` is what was in play there, if known."""

    checkpoint: Checkpoint
    store: str = ""


@frozen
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
    has_crashed: bool = False
    shown: Shown = Shown()
    calls: tuple[str, ...] = ()  # the predicates that are called over and over at the end
    ending: Ending | None = None  # of a game that is failed or stuck


def play(
    witness: "Witness", games: "Sequence[Offer]", path: str, steps: int, trace: bool, limits: Limits
) -> Generator[Run, None, None]:
    """Play games of a witness with checkpoints. After a crash, a `halt` or a timeout, a new engine takes the rest."""
    pending, timeout = list(games), LimitReached("timeout", limits.timeout)
    while pending:
        with Engine(Setup(limits.stack_megabytes)) as engine:
            engine.send(make("witness", engine.put("witness.pl", witness.text)))
            try:
                require_no_error(path, await_notes(engine, limits.load_seconds))
                while pending:
                    engine.send(make("game", pending[0].name, steps, Float(limits.timeout), str(trace).lower()))
                    reply = engine.receive(limits.timeout + _GRACE_SECONDS)
                    if is_a(reply, "cut_short", 4):
                        why, count, pairs, number = reply.args
                        assert isinstance(count, int)
                        run = Run("stuck", count, HALTED if why == "halt" else timeout, firings=_fired(pairs))
                        yield replace(run, rule=pending.pop(0).rule.name, ending=_ending(witness, number))
                        break
                    yield _played(reply, witness, pending.pop(0).rule)
            except Silent:
                yield Run("stuck", 0, timeout, pending.pop(0).rule.name)
            except Died as death:
                yield Run("stuck", 0, str(death), pending.pop(0).rule.name)


def _played(reply: Term, witness: "Witness", rule: Rule) -> Run:
    outcome, pairs, events, number, store = args_of(reply)
    count, *why = args_of(outcome)
    assert is_callable(outcome) and isinstance(count, int)
    name, reason = key_of(outcome).name, text_of(why[0]) if why else None
    ending = None if name == "bound" else _ending(witness, number, text_of(store)[1:-1])
    if ending is None and count == 0 and (name == "failed" or reason == NO_VALUES):
        span = rule.guard.source.span
        ending = Ending(Checkpoint(Stage.DEVIL, rule, span if rule.span.holds(span) else rule.span))
    return Run(name, count, reason, rule.name, None, _fired(pairs), (), _events(events, {}), ending=ending)


def _ending(witness: "Witness", number: Term, store: str = "") -> Ending | None:
    if isinstance(number, int) and 0 < number <= len(witness.checkpoints):
        return Ending(witness.checkpoints[number - 1], store)
    return None


def ask(
    engine: Engine,
    module: str,
    goal: Term,
    inferences: int,
    seconds: float,
    *,
    steps: int = 0,
    names: Mapping[Term, str] | None = None,
    trace: bool = False,
) -> Run:
    """Run one query on a program that the engine has loaded. The engine is of no further use.

    If it counts firings, `names` are those of the rules, by its numbers for them.
    """
    engine.send(make("query", make(":", module, goal), steps, inferences, Float(seconds), str(trace).lower()))
    try:
        outcome, count, pairs, recent, events = args_of(engine.receive(seconds + _GRACE_SECONDS))
    except Silent:
        return Run("bound", 0, Bound.TIME)
    except Died as death:
        return Run("error", 0, str(death), has_crashed=True)
    outcome = make("error", String(HALTED)) if outcome == "halt" else outcome
    assert is_callable(outcome) and isinstance(count, int)
    names, counts, firings = names or {}, dict(_pairs(pairs)), Counter[str]()
    for number, name in names.items():
        firings[name] += counts.get(number, 0)
    detail = text_of(args_of(outcome)[0]) if args_of(outcome) else None
    is_bound = is_a(outcome, "bound", 1)
    pattern = _repeating([names[number] for number in split_list(recent)[0]]) if is_bound else ()
    reason = Bound(detail) if is_bound and detail else detail
    return Run(key_of(outcome).name, count, reason, None, None, dict(firings), pattern, _events(events, names))


def run_query(program: Program, goal: Term, steps: int, trace: bool, limits: Limits) -> Run:
    with Engine(Setup(limits.stack_megabytes)) as engine:
        start_loading(program, engine, Mode.COUNTING, limits)
        try:
            notes = await_notes(engine, limits.load_seconds)
        except (Silent, Died) as failure:
            raise NotLoaded(program.path, f"SWI-Prolog did not finish loading the program. {failure}") from None
        require_loaded(program, notes)
        places = {note.details[0]: note.place for note in notes if note.kind == "rule"}
        names = {at: rule.name if rule else places[at] for at, rule in rules_by_number(program, notes).items()}
        inferences = min(limits.query_inferences + limits.step_inferences * steps, 2**62)
        output, answer = engine.put("output", ""), engine.put("answer", "")
        named = make_list([make("=", var.name, var) for var in variables(goal) if not var.name.startswith("_")])
        watched = make("shown", make(":", program.module, goal), named, output, answer)
        run = ask(
            engine, "chr2devil_answers", watched, inferences, limits.timeout, steps=steps, names=names, trace=trace
        )
        run = replace(run, shown=_shown(output, answer, limits))
        # In the program's order, which need not be that of loading.
        order = dict.fromkeys([rule.name for rule in program.rules], 0) if run.firings else {}
        return replace(run, firings={**order, **run.firings})


def _shown(output: str, answer: str, limits: Limits) -> Shown:
    """The answer has a line for each part: a letter for its kind, and its text."""
    texts = []
    for path in (output, answer):
        with open(path, encoding="utf-8", errors="replace") as file:
            texts.append(file.read(limits.shown_characters))
    parts = {kind: tuple([line[1:] for line in texts[1].splitlines() if line[:1] == kind]) for kind in "bse"}
    return Shown(texts[0], parts["b"], parts["s"], " ".join(parts["e"]) or None)


def _repeating(names: list[str]) -> tuple[str, ...]:
    tail = names[len(names) // 2 :]
    period = next((n for n in range(1, len(tail) // 2 + 1) if tail[n:] == tail[:-n]), 0)
    turns = [tuple(tail[at : at + period]) for at in range(period)]
    return min(turns, key=lambda turn: names.index(turn[0]), default=())


def _fired(pairs: Term) -> dict[str, int]:
    return {text_of(name): count for name, count in _pairs(pairs) if count}


def _pairs(term: Term) -> list[tuple[Term, int]]:
    return [(args_of(pair)[0], count) for pair in split_list(term)[0] if isinstance(count := args_of(pair)[1], int)]


def _events(term: Term, names: Mapping[Term, str]) -> tuple[Event, ...]:
    rows = [args_of(event) for event in split_list(term)[0]]
    return tuple(
        Event(step, names.get(mover) or text_of(mover), text_of(store)[1:-1])
        for step, mover, store in rows
        if isinstance(step, int)
    )
