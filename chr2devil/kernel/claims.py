"""What can be claimed of a program. A claim is plain data, in which a rule goes by its number.

`Diverges((2,))` says that some context keeps the second rule firing.
"""

from dataclasses import dataclass
from typing import TypeAlias

from chr2devil.ir.entries import Entry
from chr2devil.ir.queries import QueryClass


@dataclass(frozen=True)
class Terminates:
    """Every query of the class ends; or, against any context, the rules have no endless chain of firings."""

    queries: QueryClass


@dataclass(frozen=True)
class Loops:
    """Some conjunction of `=` goals and calls to these entries, in their modes, runs for ever."""

    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Diverges:
    """Some context keeps these rules firing, each on a constraint that the one before has added."""

    rules: tuple[int, ...]


Claim: TypeAlias = Terminates | Loops | Diverges
