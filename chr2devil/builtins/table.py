"""Every record, by name and arity. A goal that has none, and that the program does not define, has no known meaning.

`BUILTINS[Key("msort", 2)]` is the record of `msort/2`.
"""

from collections.abc import Mapping

from chr2devil.builtins import (
    chance,
    comparison,
    constraints,
    control,
    environment,
    lists,
    output,
    pairs,
    sets,
    structures,
    text,
)
from chr2devil.builtins.record import Builtin
from chr2devil.syntax.terms import Key

BUILTINS: Mapping[Key, Builtin] = {
    record.key: record
    for topic in (chance, comparison, constraints, control, environment, lists, output, pairs, sets, structures, text)
    for record in topic.RECORDS
}


def negation_of(builtin: Builtin) -> Builtin | None:
    return None if builtin.negation is None else BUILTINS[Key(builtin.negation, builtin.key.arity)]
