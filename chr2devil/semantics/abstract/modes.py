"""The abstract domain of modes: what is known of a term without knowing the term.

If `N` is `INT` and `Xs` is `GROUND`, then `N + 1` is `EXPR` and `[N|Xs]` is `GROUND`, and `var(Xs)` is sure to fail.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

from chr2devil.builtins.integers import gives_integer
from chr2devil.builtins.record import IN, Args, Builtin, Comparison, Depth, Identity, TypeTest, no_longer
from chr2devil.ir.goals import Predicate
from chr2devil.syntax.terms import NIL, Key, Struct, Term, Var, occurrences, split_list
from chr2devil.syntax.unify import Cyclic, disagreements


class Mode(IntEnum):
    """Up to `ANY`, each mode includes those before it."""

    INT = 0
    EXPR = 1  # ground, and evaluates to an integer
    GROUND = 2
    OLD = 3  # any variable in it was in the store already
    ANY = 4
    FREE = 5  # an unbound variable that nothing else has seen


Modes = Mapping[Var, Mode]


class CallPattern(NamedTuple):
    """A Prolog predicate, called with arguments of these modes. In a `locked` call no `OLD` term can be bound.

    `variant` keeps apart the calls whose arguments differ much in their types.
    With `once`, a cut is sure to follow the first answer. The arguments at `goals` are goals from the query, which
    are assumed to end.
    """

    predicate: Predicate
    modes: tuple[Mode, ...]
    locked: bool
    variant: int = 0
    once: bool = False
    goals: tuple[int, ...] = ()


class NodeId(NamedTuple):
    """What a certificate calls a node: a rule by its number, or a clause by its pattern and its number from 0."""

    number: int
    pattern: CallPattern | None = None


Target = Key | CallPattern  # of a call: a constraint, or a predicate


def target_key(target: Target) -> Key:
    return target.predicate.key if isinstance(target, CallPattern) else target


class Fact(NamedTuple):
    """A call that succeeded, or with `negated` failed. That still holds while no term of mode `level` has changed."""

    callee: Builtin | CallPattern
    args: Args
    level: Mode = Mode.INT
    negated: bool = False

    @property
    def is_arithmetic(self) -> bool:
        return isinstance(self.callee, Builtin) and isinstance(self.callee.run, Comparison)

    @property
    def shows_bound(self) -> bool:
        """Whether its one argument is no variable."""
        run = self.callee.run if isinstance(self.callee, Builtin) else None
        return isinstance(run, TypeTest) and not self.negated and not run.passes(Var())

    def changed(self, change: Callable[[Term], Term]) -> "Fact":
        return Fact(self.callee, tuple([change(arg) for arg in self.args]), self.level, self.negated)


# What the analysis concludes from several goals, as if these were built-ins.
ABSENT = Builtin("absent", (IN, IN))  # no item of the list, the second argument, is or will be the first
MISMATCH = Builtin("mismatch", (IN, IN, IN))  # two terms do not unify; the third holds variables that are local to it
COVERS = Builtin("covers", (IN, IN))  # each variable of the second argument is in the first
GIVEN_GOAL = Builtin("\0given goal", (IN,))  # the term is a goal from the query, which is assumed to end
FILTERED = Builtin("filtered", (IN, IN), sizes=(no_longer(0, 1),))


def mode_of(term: Term, modes: Modes) -> Mode:
    """The mode of a resolved term. A variable with no entry is `FREE`."""
    if isinstance(term, Var):
        return modes.get(term, Mode.FREE)
    if not isinstance(term, Struct):
        return Mode.INT if isinstance(term, int) else Mode.GROUND
    worst = max([modes.get(var, Mode.ANY) for var in occurrences(term)], default=Mode.INT)
    if worst <= Mode.EXPR and gives_integer(term, lambda _: True):
        return Mode.EXPR
    return min(max(worst, Mode.GROUND), Mode.ANY)


def outcome(test: Builtin, args: Args, modes: Modes) -> bool | None:
    """Whether a type test or an identity test on resolved terms succeeds; None if that depends on the values."""
    run = test.run
    if isinstance(run, Identity):
        same = _identical(*args)
        return None if same is None else same == run.same
    if not isinstance(run, TypeTest):
        return None
    term = args[0]
    mode = mode_of(term, modes)
    if mode in (Mode.INT, Mode.FREE):
        return run.passes(0 if mode == Mode.INT else term)
    if run.by_binding and mode <= Mode.GROUND:
        return run.passes(NIL)
    subject = split_list(term)[1] if run.depth is Depth.LIST_CELLS else term
    return None if run.depth is Depth.WHOLE or isinstance(subject, Var) else run.passes(term)


def _identical(left: Term, right: Term) -> bool | None:
    try:
        made = disagreements(left, right, {})
    except Cyclic:
        return None
    return False if made is None else True if not made else None
