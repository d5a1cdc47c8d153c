"""The drawing of which rules feed which: the rules that the verdict points at, and their neighbours.

The rules stand in a column: those that feed the marked ones, the marked ones, and those that they feed. Arcs run down
its right side and up its left. A small program is drawn whole; of a larger one, the rest is left to a folded table.
"""

from collections.abc import Collection, Sequence

from chr2devil.report.results import RuleReport
from chr2devil.values import frozen

WIDTH, LEFT, BOX = 440, 90, 260
_ROW, _MARGIN, _LETTERS = 52, 28, 32
_WHOLE, _MARKED, _NEIGHBOURS = 5, 6, 3  # rules; the last is for each side


@frozen
class Box:
    rule: RuleReport
    name: str
    excerpt: str  # the line and the heads, which tell rules of one name apart
    y: int
    is_marked: bool


@frozen
class Arc:
    shape: str  # an SVG path
    is_marked: bool


@frozen
class Drawing:
    boxes: tuple[Box, ...]
    arcs: tuple[Arc, ...]
    height: int
    folded: tuple[RuleReport, ...]


def drawing(rules: Sequence[RuleReport], marked: Collection[int]) -> Drawing:
    """`marked` are positions among the rules."""
    if len(rules) <= _WHOLE:
        shown = list(range(len(rules)))
        pairs = [(source, target) for source in shown for target in rules[source].feeds]
    else:
        shown, pairs = _neighbourhood(rules, marked)
    rows = {at: row for row, at in enumerate(shown)}
    arcs = [Arc(_shape(rows[source], rows[target]), source in marked and target in marked) for source, target in pairs]
    return Drawing(
        tuple([_box(rules[at], row, is_marked=at in marked) for at, row in rows.items()]),
        tuple(sorted(arcs, key=lambda arc: arc.is_marked)),
        _y(len(shown)) - _MARGIN,
        tuple([rule for at, rule in enumerate(rules) if at not in rows]),
    )


def _neighbourhood(rules: Sequence[RuleReport], marked: Collection[int]) -> tuple[list[int], list[tuple[int, int]]]:
    """A neighbour has one arc, to the nearest marked rule."""
    core = sorted(marked)[:_MARKED]
    others = [at for at in range(len(rules)) if at not in marked]
    feeders = [at for at in others if any(target in core for target in rules[at].feeds)][:_NEIGHBOURS]
    fed = [at for at in others if at not in feeders and any(at in rules[source].feeds for source in core)][:_NEIGHBOURS]
    pairs = [(at, next(target for target in core if target in rules[at].feeds)) for at in feeders]
    pairs += [(source, target) for source in core for target in core if target in rules[source].feeds]
    pairs += [(next(source for source in core[::-1] if at in rules[source].feeds), at) for at in fed]
    return [*feeders, *core, *fed], pairs


def _box(rule: RuleReport, row: int, is_marked: bool) -> Box:
    excerpt = f"{rule.span.line}: {rule.heads}"
    excerpt = excerpt if len(excerpt) <= _LETTERS else f"{excerpt[: _LETTERS - 1]}…"
    return Box(rule, _shortened(rule.name), excerpt, _y(row), is_marked)


def _shortened(text: str) -> str:
    """Long names often differ only at the end."""
    half = _LETTERS // 2
    return text if len(text) <= _LETTERS else f"{text[:half]}…{text[1 - half :]}"


def _y(row: int) -> int:
    return _MARGIN + row * _ROW


def _shape(source: int, target: int) -> str:
    x, side = (LEFT + BOX, 1) if target > source else (LEFT, -1)
    offset = 10 if target > source else -10
    start, end = _y(source) + offset, _y(target) - offset
    reach = x + side * min(34 + 14 * abs(target - source), 110)
    spread = 12 * (source == target)
    return f"M {x} {start} C {reach} {start - spread}, {reach} {end + spread}, {x + 3 * side} {end}"
