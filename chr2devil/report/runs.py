"""The text report of `run`.

A game is one line, such as `r: bound(1000)`. A query also has the number of firings of each rule.
"""

from collections.abc import Iterator, Sequence

from chr2devil.backends.swipl.runs import Bound, Run
from chr2devil.limits import LimitReached
from chr2devil.report.terminal import printable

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
