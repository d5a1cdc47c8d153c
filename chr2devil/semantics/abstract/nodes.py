"""The results of abstract interpretation: a node for each rule, and for each clause under each call pattern.

The node of `c(N) <=> N > 0 | M is N - 1, c(M)` has one call site, whose abstract state knows `N > 0, M =:= N - 1`.
"""

from dataclasses import dataclass, field
from functools import cached_property

from chr2devil.builtins.record import Builtin
from chr2devil.ir.goals import ConstraintCall, PredicateCall, UnresolvedCall, UnseenCall
from chr2devil.ir.program import Clause, Rule
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, Modes, NodeId, Target, mode_of
from chr2devil.semantics.abstract.substitution import Calls, Effects, Substitution
from chr2devil.semantics.abstract.term_types import TermType, union
from chr2devil.syntax.terms import CallableTerm, Term, Var, fresh_copies, substitute, substitute_callable, variables
from chr2devil.syntax.unify import resolve_callable
from chr2devil.values import frozen


@frozen(eq=False)
class AbstractState:
    """What is known at one point on one way through a node."""

    written_heads: tuple[CallableTerm, ...]
    written_variables: tuple[Var, ...]
    substitution: Substitution

    @cached_property
    def heads(self) -> tuple[CallableTerm, ...]:
        return tuple([resolve_callable(head, self.substitution.bindings) for head in self.written_heads])

    @cached_property
    def values(self) -> tuple[Term, ...]:
        """What the variables of the heads stand for."""
        return tuple([self.substitution.resolve(var) for var in self.written_variables])

    @cached_property
    def facts(self) -> tuple[Fact, ...]:
        return tuple([fact.changed(self.substitution.resolve) for fact in self.substitution.facts])

    @cached_property
    def posted(self) -> Calls | None:
        if self.substitution.posted is None:
            return None
        return tuple(
            [(target, resolve_callable(goal, self.substitution.bindings)) for target, goal in self.substitution.posted]
        )

    @property
    def modes(self) -> Modes:
        return self.substitution.modes

    @cached_property
    def copy(self) -> "AbstractState":
        return self.renamed("true")[0]

    def renamed(self, goal: CallableTerm) -> "tuple[AbstractState, CallableTerm]":
        """The same state in another firing, with variables of its own, and a goal of that firing."""
        goal = resolve_callable(goal, self.substitution.bindings)
        renaming = fresh_copies(
            variables(goal, *self.heads, *self.values, *[arg for fact in self.facts for arg in fact.args])
        )
        stand_ins, types = tuple([Var() for _ in self.values]), self.substitution.types
        substitution = Substitution(
            {var: substitute(value, renaming) for var, value in zip(stand_ins, self.values, strict=True)},
            {new: self.modes[old] for old, new in renaming.items() if old in self.modes and isinstance(new, Var)},
            tuple([fact.changed(lambda arg: substitute(arg, renaming)) for fact in self.facts]),
            types={new: types[old] for old, new in renaming.items() if old in types and isinstance(new, Var)},
        )
        heads = tuple([substitute_callable(head, renaming) for head in self.heads])
        return AbstractState(heads, stand_ins, substitution), substitute_callable(goal, renaming)


@frozen(eq=False)
class CallSite:
    """A call of a constraint or a predicate that is not unfolded, on one way to it."""

    target: Target
    call: ConstraintCall | PredicateCall
    goal: CallableTerm
    state: AbstractState
    in_guard: bool


@dataclass(eq=False)
class Node:
    """A rule, or a clause under one pattern of call. A clause acts like a rule that removes its one head."""

    id: NodeId
    origin: Rule | Clause
    name: str
    targets: tuple[Target, ...]  # what each head is filled by
    heads: tuple[CallableTerm, ...]
    variables: tuple[Var, ...]
    removed: tuple[int, ...]
    posts: bool = True  # False for a predicate that cannot post a constraint
    locks: bool = False  # the guard cannot bind a variable of the heads
    head_modes: tuple[tuple[Mode, ...], ...] = ()
    entries: list[AbstractState] = field(default_factory=list)  # the guard has succeeded
    sites: list[CallSite] = field(default_factory=list)
    exits: list[AbstractState] = field(default_factory=list)  # the body has succeeded
    tried: Effects = field(default_factory=Effects)  # of the guard, whether or not the rule then fires
    fired: Effects = field(default_factory=Effects)
    builtins: set[Builtin] = field(default_factory=set)  # that it calls
    unseen: list[UnseenCall] = field(default_factory=list)
    unresolved: list[UnresolvedCall] = field(default_factory=list)

    @property
    def rule(self) -> Rule | None:
        return self.origin if isinstance(self.origin, Rule) else None

    @property
    def is_locked_call(self) -> bool:
        return isinstance(self.targets[0], CallPattern) and self.targets[0].locked

    @property
    def acts(self) -> bool:
        """Whether a firing can set off other rules."""
        return (
            self.fired.binds
            or bool(self.unresolved)
            or any(site.state.substitution.posted != () for site in self.sites)
        )

    @cached_property
    def entry_modes(self) -> tuple[Mode, ...]:
        """The mode of each variable of the heads when the node fires."""
        rows = [[mode_of(value, entry.modes) for value in entry.values] for entry in self.entries]
        return tuple([max(column) for column in zip(*rows, strict=True)]) or (Mode.INT,) * len(self.variables)

    @cached_property
    def entry_types(self) -> tuple[TermType, ...]:
        """The type of each variable of the heads when the node fires."""
        return tuple([union(entry.substitution.type(var) for entry in self.entries) for var in self.variables])

    @property
    def states(self) -> list[AbstractState]:
        return [*self.entries, *[site.state for site in self.sites], *self.exits]
