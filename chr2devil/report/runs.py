"""The text report of `run`.

A game is a line such as `r: bound(1000)`, and one more on where it ended if it did.
A query also has the number of firings of each rule.
"""

from collections.abc import Iterator, Sequence
from typing import assert_never

from chr2devil.backends.swipl.runs import NO_VALUES, Bound, Run
from chr2devil.backends.witness.checkpoints import Stage
from chr2devil.limits import LimitReached
from chr2devil.report.terminal import printable
from chr2devil.report.wording.phrases import clipped, source_text

_OUTPUT_LINES, _STORE = 40, 60
_BOUNDS = {
    Bound.STEPS: "the limit on steps",
    Bound.INFERENCES: "the limit on inferences",
    Bound.TIME: "the time limit",
    Bound.STACK: "the stack limit",
}


def reason_text(run: Run) -> str | None:
    if isinstance(run.reason, LimitReached):
        return f"no outcome within the time limit of {run.reason.value:g} s"
    return _BOUNDS[run.reason] if isinstance(run.reason, Bound) else run.reason


def ending_text(run: Run) -> str | None:
    if run.ending is None:
        return None
    point, on = run.ending.checkpoint, f" on {clipped(run.ending.store)}" if run.ending.store else ""
    name, goal = point.rule.name, f"`{source_text(point.span)}`"
    has_failed = run.outcome == "failed" or run.reason == NO_VALUES
    match point.stage:
        case Stage.BODY if has_failed:
            return f"{goal} in the body of {name} fails when it fires{on}"
        case Stage.BODY:
            return f"it is stuck at {goal}, in the body of {name}"
        case Stage.AFTER_BODY:
            return f"the body of {name} ends, with nothing posted that a devil can go on from"
        case Stage.DEVIL if has_failed:
            return f"no devil makes {name} fire{on}" if run.steps else f"no values were found on which {name} fires"
        case Stage.DEVIL:
            return f"it is stuck where a devil seeks values for {goal} in {name}"
        case Stage.HEADS:
            return f"{name} does not fire{on}" if has_failed else f"it is stuck at the heads of {name}"
        case Stage.GUARD if has_failed:
            return f"{goal} in the guard of {name} does not hold{on}"
        case Stage.GUARD:
            return f"it is stuck at {goal}, in the guard of {name}"
    assert_never(point.stage)


def run_text(runs: Sequence[Run]) -> str:
    lines = [line for run in runs for line in _run(run)] or ["There is no recursive rule."]
    return "".join([f"{printable(line)}\n" for line in lines])


def _run(run: Run) -> Iterator[str]:
    reason = reason_text(run)
    width = max([len(event.mover) for event in run.trace], default=0)
    for event in run.trace:
        yield f"{event.step:>6}  {event.mover:<{width}}  {event.store}"
    if run.query is None:
        yield f"{run.rule}: {run.outcome}({run.steps}{f', {reason}' if reason else ''})"
        yield from [f"  {run.ending.checkpoint.span}: {ending_text(run)}"] if run.ending else []
        return
    detail = "" if reason is None else f", at {reason}" if run.outcome == "bound" else f": {reason}"
    detail = f": {run.shown.message}" if run.shown.message and run.outcome == "error" else detail
    printed = run.shown.output.splitlines()
    yield from printed[:_OUTPUT_LINES]
    yield from ["..."] if printed[_OUTPUT_LINES:] else []
    yield f"{run.query}: {run.outcome} after {run.steps} step{'s' * (run.steps != 1)}{detail}"
    yield from (f"  {binding}" for binding in run.shown.bindings)
    if store := run.shown.store:
        yield f"  store: {', '.join(store[:_STORE])}{', ...' if store[_STORE:] else ''}"
    fired = {name: count for name, count in run.firings.items() if count}
    for name, count in fired.items():
        yield f"  {name:<{max(map(len, fired))}}  {count:>{len(str(run.steps))}}"
    if run.pattern or run.calls:
        yield f"  repeats: {', '.join(run.pattern or run.calls)}"
