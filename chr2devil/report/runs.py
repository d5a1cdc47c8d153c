"""The text report of `run`."""

from collections.abc import Iterator, Sequence

from chr2devil.backends.swipl.runs import Run
from chr2devil.report.terminal import printable


def run_text(runs: Sequence[Run]) -> str:
    lines = [line for run in runs for line in _run(run)] or ["There is no recursive rule."]
    return "".join([f"{printable(line)}\n" for line in lines])


def _run(run: Run) -> Iterator[str]:
    width = max([len(event.mover) for event in run.trace], default=0)
    for event in run.trace:
        yield f"{event.step:>6}  {event.mover:<{width}}  {event.store}"
    if run.query is None:
        yield f"{run.rule}: {run.outcome}({run.steps}{f', {run.reason}' if run.reason else ''})"
        return
    detail = "" if run.reason is None else f", at {run.reason}" if run.outcome == "bound" else f": {run.reason}"
    yield f"{run.query}: {run.outcome} after {run.steps} step{'s' * (run.steps != 1)}{detail}"
    fired = {name: count for name, count in run.firings.items() if count}
    for name, count in fired.items():
        yield f"  {name:<{max(map(len, fired))}}  {count:>{len(str(run.steps))}}"
    if run.pattern:
        yield f"  repeats: {', '.join(run.pattern)}"
