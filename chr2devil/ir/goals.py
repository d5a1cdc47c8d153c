"""Goals, as a closed union. Each interpreter matches on it and ends in `assert_never`.

    once(p(X)), c(X)

is a `Conjunction` of a `ConstraintCall` and, before it, an `Inlined` call whose body is an `IfThenElse` around a
`PredicateCall`. Every goal has a `source`: the term as it was written, with the span of each subterm. It has
no part in equality.
"""

from collections.abc import Callable, Iterable
from dataclasses import field
from typing import NamedTuple, TypeAlias, TypeGuard

from chr2devil.builtins.record import Builtin
from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import CallableTerm, Key, Term, make_list, variables
from chr2devil.values import frozen


class Predicate(NamedTuple):
    """A definition by clauses. With `is_library`, `module` is the built-in whose record holds them."""

    module: str
    name: str
    arity: int
    is_library: bool = False

    @property
    def key(self) -> Key:
        return Key(self.name, self.arity)

    def __str__(self) -> str:
        return self.module if self.is_library else str(self.key)


@frozen(slots=True)
class ConstraintCall:
    key: Key
    term: CallableTerm
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class PredicateCall:
    predicate: Predicate
    term: CallableTerm
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class BuiltinCall:
    """A call of a built-in that the interpreters run by its record."""

    builtin: Builtin
    args: tuple[Term, ...]
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class UnseenCall:
    """A call of a named predicate whose clauses cannot be seen, with nothing in its arguments that it could call."""

    module: str
    term: CallableTerm
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class UnresolvedCall:
    """May do anything, unless the bindings at run time show what it is: `call(G)`, or `setarg/3`."""

    module: str
    term: Term
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Conjunction:
    """With no goals, it is `true`."""

    goals: "tuple[Goal, ...]"
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Disjunction:
    left: "Goal"
    right: "Goal"
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class IfThenElse:
    """`->`, or with `soft` the `*->` that keeps the condition's other answers. With no `otherwise`, that case fails."""

    condition: "Goal"
    then: "Goal"
    otherwise: "Goal | None"
    soft: bool
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Negation:
    goal: "Goal"
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Cut:
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Inlined:
    """A meta-call, a lambda or a qualified goal, and the `body` that it means. A cut in a `barrier` stays in it."""

    term: Term
    body: "Goal"
    barrier: bool
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class AllSolutions:
    """`findall/3`; or `bagof/3`, which has a result for each value of the free variables.

    Those are the variables that `scope` holds when the goal is called, and `quantified` does not.
    """

    template: Term
    goal: "Goal"
    result: Term
    scope: Term
    quantified: Term
    source: Located = field(compare=False, repr=False)

    def free(self, resolve: Callable[[Term], Term]) -> Term:
        bound = set(variables(resolve(self.quantified)))
        return make_list([var for var in variables(resolve(self.scope)) if var not in bound])


@frozen(slots=True)
class LambdaCopy:
    """Unifies `copies` with a copy of `originals`, in which the variables of `shared` stay."""

    originals: Term
    copies: Term
    shared: Term
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Delayed:
    """The goal runs at most once: now, or when a variable is bound."""

    goal: "Goal"
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Approximation:
    """Some run of the goal covers each real run, but may not be one: `catch/3` is its goal or its recovery."""

    goal: "Goal"
    source: Located = field(compare=False, repr=False)


@frozen(slots=True)
class Havoc:
    """The term is unified with some term."""

    term: Term
    source: Located = field(compare=False, repr=False)


Call: TypeAlias = ConstraintCall | PredicateCall | BuiltinCall | UnseenCall | UnresolvedCall
Goal: TypeAlias = (
    Call
    | Conjunction
    | Disjunction
    | IfThenElse
    | Negation
    | Cut
    | Inlined
    | AllSolutions
    | LambdaCopy
    | Delayed
    | Approximation
    | Havoc
)


def builtin_call(source: Located, name: str, *args: Term) -> BuiltinCall:
    """A call of a built-in that the interpreters run by its record, made in the place of another goal."""
    return BuiltinCall(BUILTINS[Key(name, len(args))], args, source)


def conjuncts(goal: Goal) -> tuple[Goal, ...]:
    return goal.goals if isinstance(goal, Conjunction) else (goal,)


def conjoin(goals: "Iterable[Goal]", source: Located) -> Goal:
    """A flat conjunction, or the one goal that is left without `true`."""
    flat = tuple([part for goal in goals for part in conjuncts(goal)])
    return flat[0] if len(flat) == 1 else Conjunction(flat, source)


def meaning(goal: Goal) -> Goal:
    """The goal without the meta-calls around it, for a reader to whom cuts do not matter."""
    while isinstance(goal, Inlined):
        goal = goal.body
    return goal


def is_test(goal: Goal) -> TypeGuard[BuiltinCall]:
    return isinstance(goal, BuiltinCall) and goal.builtin.is_test
