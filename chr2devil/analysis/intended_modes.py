"""The modes that the author of a found predicate probably means, for proofs to assume and for loops to keep to.

If `len/2` walks its first argument and assigns its second, a proof is first tried for `len(+list(any), -)`, and then
widened towards `len(?, ?)`. A loop is sought on `len(+list, -)` and on ground terms, and never on `len(_, _)`.
"""

from collections.abc import Iterator, Sequence

from chr2devil.ir.entries import ANYTHING, ENDING_GOAL, FRESH, GROUND, ArgumentMode, Entry
from chr2devil.ir.entry_points import EntryPoint, EntryPoints, Usage
from chr2devil.ir.types import Types
from chr2devil.syntax.terms import CallableTerm, args_of
from chr2devil.values import frozen

NATURAL = ArgumentMode("+", "natural")


@frozen
class Ladder:
    """The modes that may be assumed of one argument, the widest first. `as_output` goes on from the first alone."""

    as_input: tuple[ArgumentMode, ...]
    as_output: bool
    may_be_natural: bool

    @property
    def open_list(self) -> ArgumentMode:
        """The narrowest that leaves the items of a list unbound, if it is one."""
        return [self.as_input[-1], *[mode for mode in self.as_input if mode.lists and mode.sign == "?"]][-1]

    def wider_than(self, mode: ArgumentMode) -> list[ArgumentMode]:
        return [wider for wider in self.as_input if wider != mode and wider.includes(mode)]


def ladders(point: EntryPoint, examples: Sequence[CallableTerm], types: Types) -> Iterator[Ladder]:
    """One for each argument. No mode on them excludes an example, unless that gives a goal which does not end."""
    shown = [args_of(goal) for goal in examples if point.goal.admits(goal, [], types)]
    for at, (mode, usage) in enumerate(zip(point.goal.modes, point.usage or (), strict=True)):
        if usage.is_goal and mode == ANYTHING:
            yield Ladder((mode, ENDING_GOAL), as_output=False, may_be_natural=False)
            continue
        lists = [ArgumentMode("?", "any", depth) for depth in range(1, usage.lists + 1)]
        grounds = [ArgumentMode("+", "any", depth) for depth in (0, mode.lists, usage.lists)]
        rungs = [
            rung
            for rung in dict.fromkeys([*lists, *grounds])
            if rung != mode and mode.includes(rung) and all(rung.admits(args[at], types) for args in shown)
        ]
        is_number = usage.is_number and not usage.lists and mode in (ANYTHING, GROUND, ArgumentMode("+", "int"))
        may_be_natural = is_number and all(NATURAL.admits(args[at], types) for args in shown)
        yield Ladder((mode, *rungs), usage.may_be_output and mode == ANYTHING and not shown, may_be_natural)


def typed_entries(points: EntryPoints, *, outputs: bool) -> tuple[Entry, ...]:
    """On lists and integers where the program uses such. With `outputs`, those that it assigns may also be unbound.

    Only then may a goal that is passed in be any ground term.
    """
    entries = list[Entry]()
    for point in points.points:
        if not point.usage:
            entries.append(point.entry)
            continue
        pairs = list(zip(point.goal.modes, point.usage, strict=True))
        if outputs:
            guessed = [
                FRESH if mode == ANYTHING and usage.may_be_output else _typed(mode, usage) for mode, usage in pairs
            ]
            entries.append(point.with_modes(guessed))
        entries.append(point.with_modes([_typed(_of_goal(mode, usage), usage) for mode, usage in pairs]))
    return tuple(dict.fromkeys(entries))


def ground_entries(points: EntryPoints) -> tuple[Entry, ...]:
    """The found predicates, on any ground terms."""
    return tuple(
        [
            point.with_modes(
                [GROUND if mode == ANYTHING else mode for mode in map(_of_goal, point.goal.modes, point.usage)]
            )
            for point in points.points
            if point.usage
        ]
    )


def _of_goal(shown: ArgumentMode, usage: Usage) -> ArgumentMode:
    return ENDING_GOAL if usage.is_goal and shown == ANYTHING else shown


def _typed(shown: ArgumentMode, usage: Usage) -> ArgumentMode:
    lists = max(shown.lists, usage.lists)
    if usage.is_number and lists == usage.lists and (usage.lists == 0 or not usage.values):
        meant = ArgumentMode("+", "int", lists)
    else:
        meant = ArgumentMode("?", "any", lists) if lists else GROUND
    return meant if shown.includes(meant) else shown
