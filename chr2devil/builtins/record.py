"""The record of a built-in predicate, which holds all that is known of it.

    Builtin("msort", (IN, FROM_INPUTS), Function(_msort), sizes=(no_larger(1, 0), no_larger(0, 1)))

says that `msort/2` binds nothing in its first argument, gives a ground list for a ground list of the same size, has at
most one answer and no effect, and that `_msort` works that answer out. The tests hold every field of every record
against SWI-Prolog.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, field
from enum import Enum, Flag, auto
from functools import cached_property
from typing import TypeAlias

from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom, Linear, variable
from chr2devil.syntax.terms import Key, Term
from chr2devil.values import frozen

Args = tuple[Term, ...]
Equation = tuple[Term, Term]


class Argument(Enum):
    """The mode of an argument: what holds of it once the goal has succeeded."""

    IN = auto()  # it is left as it was, except where another argument shares its variables or meets a part of it
    TRIED = auto()  # it is left as it was, but its variables may get ground values for a while, which wakes them
    INTEGER = auto()
    GROUND = auto()
    ANY = auto()
    FROM_INPUTS = auto()  # ground, if all the `IN` arguments are
    LINKED = auto()  # ground, if some `LINKED` argument was
    GOAL = auto()  # it is called
    CLOSURE = auto()  # it is called with more arguments


IN, TRIED, INTEGER, GROUND, ANY = Argument.IN, Argument.TRIED, Argument.INTEGER, Argument.GROUND, Argument.ANY
FROM_INPUTS, LINKED, GOAL, CLOSURE = Argument.FROM_INPUTS, Argument.LINKED, Argument.GOAL, Argument.CLOSURE


class Answers(Enum):
    """How many answers a call has, unless it raises an error. All but the last say that the call ends."""

    NONE = auto()
    ONE = auto()
    AT_MOST_ONE = auto()
    FINITELY_MANY = auto()
    ANY_NUMBER = auto()


class Effect(Flag):
    NONE = 0
    PRINTS = auto()  # on the current output, or as a message
    STATE = auto()  # reads or changes global variables, attributes, the store, the clock or the random generator
    SYSTEM = auto()  # may touch files, processes or the network, or define code
    COPIES = auto()  # copies a term with the attributes of its variables, as any error may do too
    PRINT_HOOKS = auto()  # may call the program's `portray/1` or message hooks
    REDEFINES = auto()  # loads or removes code, or sets a flag; a directive that reaches it casts doubt on everything
    UNKNOWN = auto()  # changes terms in place or runs hidden code, so no proof may pass through it


class Access(Enum):
    """What a built-in does with the state that the first of its arguments names."""

    READS_STORE = auto()
    READS_GLOBAL = auto()
    SETS_GLOBAL = auto()
    SETS_GLOBAL_UNDOABLY = auto()  # undoing the first value leaves `[]`
    ADDS_CLAUSE = auto()
    REMOVES_CLAUSE = auto()  # a call that has an answer removes at least one


class Model(Enum):
    """How the machine runs a built-in, on the arguments for which it can tell what happens."""

    READING = auto()  # the last argument, if it is unbound, gets a value that is not known
    STATISTICS = auto()  # the same, for a key that exists
    TEXT = auto()  # `format/3` to an atom or a string
    OWN_MODULE = auto()  # it succeeds on the module that the rules are in
    DIFFERENCE = auto()
    DOMAIN = auto()
    DOMAINS = auto()
    DISTINCT = auto()
    LABELING = auto()
    REAL_RELATIONS = auto()
    ADDS_FIRST = auto()
    ADDS_LAST = auto()
    REMOVES_ALL = auto()


class Measure(Enum):
    """A norm: a function from terms to integers. Each goes by a letter, so `l1` is the length of argument 1."""

    VALUE = "v"  # of an integer expression
    SIZE = "s"  # the number of nodes
    WEIGHT = "k"  # the number of compound terms, where each argument counts by a factor that a proof chooses
    LENGTH = "l"  # the number of list cells, up to whatever ends them
    CELLS = "m"  # the sum of the lengths of a list's items
    TEXT = "t"  # the number of characters of an atomic term
    UNVISITED = "w"  # how many of some finitely many terms are not items of a list

    def name_at(self, index: int) -> str:
        return f"{self.value}{index}"

    def of(self, index: int) -> Linear:
        return variable(self.name_at(index))


def measured(name: str) -> tuple[Measure, int]:
    """The inverse of `name_at`."""
    return Measure(name[0]), int(name[1:])


class Kind(Enum):
    NATURAL = auto()
    ATOMIC = auto()
    LIST = auto()
    NATURALS = auto()  # a proper list of them
    ATOMICS = auto()


@frozen
class Items:
    """A proper list, each item of which is one of another argument."""

    source: int


@frozen
class Between:
    """An integer from the value of one argument to that of another; or with `listed`, a proper list of such."""

    low: int
    high: int
    listed: bool = False


Result: TypeAlias = Kind | Items | Between


@frozen
class Unification:
    """`=`."""


@frozen
class Identity:
    """`==`, or with `same` false `\\==`."""

    same: bool


@frozen
class Comparison:
    """Evaluates both arguments and compares the numbers."""

    relation: str


@frozen
class Ordering:
    """Compares in the standard order of terms, which on integers is this arithmetic relation."""

    relation: str


@frozen
class Evaluation:
    """`is`."""


class Depth(Enum):
    """How much of a term a type test looks at."""

    FUNCTOR = auto()
    LIST_CELLS = auto()
    WHOLE = auto()


@frozen
class TypeTest:
    """With `by_binding`, all that counts is whether the part looked at is bound. `numeric` takes only numbers."""

    passes: Callable[[Term], bool]
    depth: Depth = Depth.FUNCTOR
    by_binding: bool = False
    numeric: bool = False


@frozen
class Output:
    """Succeeds if each term from `needs` passes the type test named with it. Given None, it may raise."""

    needs: Callable[[Args], list[tuple[str, Term]] | None] | None = None


@frozen
class Function:
    """`solve` gives an equation for each answer, in order, or raises `Undefined`.

    A `shallow` function looks only at the functors of its arguments, and at the cells of a list.
    """

    solve: Callable[[Args, Limits], list[Equation]]
    shallow: bool = False


@frozen
class Exit:
    """Has no answer: it fails, or with `raises` it raises an exception or ends the process."""

    raises: bool


@frozen
class Described:
    """All that is known is in the other fields. The machine runs it only by `model`, `access` or `on_integers`."""


@frozen
class Macro:
    """Means the body of this one Prolog clause, which the frontend puts in the place of a call."""

    clause: str


@frozen
class Clauses:
    """Has the answers of these Prolog clauses, in the same order, and runs for ever where they do."""

    text: str
    binds_alike: bool = False  # it also builds lists by the same unifications, as a constraint that is woken can tell


@frozen
class Control:
    """Part of the language: the frontend lowers it by its shape."""


Test: TypeAlias = Identity | Comparison | Ordering | TypeTest
# What the interpreters run. The other three are gone once a program is lowered.
Primitive: TypeAlias = Test | Unification | Evaluation | Output | Function | Exit | Described


@frozen(eq=False)
class Builtin:
    name: str
    modes: tuple[Argument, ...] = ()
    run: Primitive | Macro | Clauses | Control = Described()
    _: KW_ONLY
    answers: Answers = Answers.AT_MOST_ONE
    # The size relation, over `Measure`s: it holds of the arguments once it has succeeded, whatever is bound later.
    # One on sizes needs finite terms.
    sizes: tuple[Atom, ...] = ()
    gives: Mapping[int, Result] = field(default_factory=dict)  # what an argument that was a fresh variable becomes
    access: Access | None = None
    model: Model | None = None
    on_integers: str | None = None  # the comparison that it is on sums and products of integers
    # The built-in that succeeds on the same arguments exactly when this one fails, unless they evaluate to NaN.
    negation: str | None = None
    effects: Effect = Effect.NONE
    # Whether it may call a goal, or meddle with CHR's own state, on some instance of these arguments.
    calls_a_goal: Callable[[Args], bool] | None = None
    walks_terms: bool = False  # it may not come back from a cyclic term, though it is not `Described`
    lasts: bool = False  # once it has succeeded, it succeeds on every instance of its arguments
    keeps_integers: bool = False  # it makes no float, rational or evaluable term that its arguments did not hold
    examples: tuple[Args, ...] = ()  # arguments on which it succeeds, for the tests and for a devil that has to guess
    protected: bool = False  # a program cannot redefine it
    compiled_inline: bool = False  # a program can, but some calls are compiled to the built-in all the same
    optimised_away: bool = False  # the flag `optimise` removes calls of it
    library: str | None = None  # that has to be imported for it

    @cached_property
    def key(self) -> Key:
        return Key(self.name, len(self.modes))

    @cached_property
    def is_test(self) -> bool:
        """Whether it only looks at its arguments, so that a guard needs no lock for it."""
        return isinstance(self.run, Test)

    @cached_property
    def needs_finite_terms(self) -> bool:
        """What is only described may be written in Prolog, and walk a cyclic term for ever. The ISO core does not."""
        return self.walks_terms or (isinstance(self.run, Described) and not self.protected and self.access is None)

    def __repr__(self) -> str:
        return str(self.key)


def no_larger(first: int, second: int, by: int = 0) -> Atom:
    """That one argument has at least `by` nodes fewer than another. Arguments count from 0."""
    return Atom(Measure.SIZE.of(second) - Measure.SIZE.of(first) - by)


def no_longer(first: int, second: int) -> Atom:
    return Atom(Measure.LENGTH.of(second) - Measure.LENGTH.of(first))
