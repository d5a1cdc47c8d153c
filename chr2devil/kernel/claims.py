"""What can be claimed of a program. A claim is plain data, in which a rule goes by its number.

`Diverges((2,))` says that some context keeps the second rule firing.
"""

from typing import TypeAlias

from chr2devil.ir.entries import Entry
from chr2devil.ir.queries import QueryClass
from chr2devil.values import frozen


@frozen
class Terminates:
    """Every query of the class ends; or, against any context, the rules have no endless chain of firings."""

    queries: QueryClass


@frozen
class Loops:
    """Some conjunction of `=` goals and calls to these entries, in their modes, runs for ever."""

    entries: tuple[Entry, ...]


@frozen
class Diverges:
    """Some context keeps these rules firing, each on a constraint that the one before has added."""

    rules: tuple[int, ...]


Claim: TypeAlias = Terminates | Loops | Diverges
