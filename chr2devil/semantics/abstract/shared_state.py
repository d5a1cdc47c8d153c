"""Abstract execution of the built-ins that read the store, or read and set global variables.

After `nb_setval(width, 9)`, wherever that stands, `nb_getval(width, W)` gives a `W` of 9. And
`find_chr_constraint(c(X))` gives `X` the mode and the type that the argument of `c/1` has in the store.
"""

from typing import NamedTuple, Protocol

from chr2devil.builtins.record import Access, Args, Builtin
from chr2devil.semantics.abstract.global_variables import GlobalVariables
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.primitives import AbstractBuiltins
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.term_types import EMPTY, TermType
from chr2devil.syntax.terms import NIL, Key, Var, args_of, is_callable, key_of, make_list


class Arguments(NamedTuple):
    """What is known of each argument of some calls."""

    modes: tuple[Mode, ...]
    types: tuple[TermType, ...]


class SharedState(Protocol):
    globals: GlobalVariables

    def knows_all_of(self, key: Key) -> bool:
        """Whether `stored` covers each constraint that a search for this name can find."""

    def stored(self, key: Key) -> Arguments | None: ...


def accessed(
    builtin: Builtin, args: Args, before: Substitution, builtins: AbstractBuiltins, shared: SharedState
) -> list[Substitution]:
    """The successes of any built-in, on resolved arguments."""
    match builtin.access:
        case Access.READS_STORE if is_callable(args[0]) and shared.knows_all_of(key_of(args[0])):
            found = shared.stored(key_of(args[0]))
            return [] if found is None else _unified(args_of(args[0]), found, before, builtins)
        case Access.READS_GLOBAL if (type_ := shared.globals.type(args[0])).is_ground:
            known = Arguments((Mode.GROUND,), (type_,))
            return [] if type_ == EMPTY else _unified(args[1:], known, before, builtins)
        case Access.SETS_GLOBAL | Access.SETS_GLOBAL_UNDOABLY:
            values = [args[1], NIL] if builtin.access is Access.SETS_GLOBAL_UNDOABLY else [args[1]]
            for value in values:
                shared.globals.set(args[0] if isinstance(args[0], str) else None, before.type(value))
    return builtins.successes(builtin, args, before)


def _unified(args: Args, known: Arguments, before: Substitution, builtins: AbstractBuiltins) -> list[Substitution]:
    values = [Var() for _ in args]
    after: Substitution | None = before
    for value, mode, type_ in zip(values, *known, strict=True):
        after = after and after.narrowed(value, mode).typed(value, type_)
    return [] if after is None else builtins.unify(make_list(args), make_list(values), after)
