"""`frozen` against the standard frozen dataclass."""

from copy import copy
from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from chr2devil.values import frozen


def classes(decorator):
    @decorator
    class Point:
        x: int
        y: int = 0
        note: str = field(default="", compare=False, repr=False)
        tags: frozenset = field(default_factory=frozenset)

    @decorator
    class Other:
        x: int
        y: int = 0

    @decorator
    class Empty:
        pass

    return [
        Point(1),
        copy(Point(1, 0, "a")),
        Point(x=1, tags=frozenset("a")),
        replace(Point(1), y=2),
        Other(1),
        Empty(),
        Empty(),
    ]


@pytest.mark.parametrize("options", [{}, {"eq": False}, {"slots": True}])
def test_values_compare_hash_and_print_as_dataclasses_do(options):
    def behaviour(values):
        return [[one == other for other in values] for one in values], len(set(values)), list(map(repr, values))

    ours, theirs = classes(frozen(**options)), classes(dataclass(frozen=True, **options))
    assert behaviour(ours) == behaviour(theirs)


def test_a_value_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        classes(frozen)[0].x = 2
