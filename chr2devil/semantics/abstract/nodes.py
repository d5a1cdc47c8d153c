"""The results of the flow analysis: a node for each rule and each clause of a helper, and the calls that it makes."""

from dataclasses import dataclass, field
from functools import cached_property

from chr2devil.ir.program import Clause, Rule
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, Modes, Target, mode_of
from chr2devil.semantics.abstract.substitution import Calls, Effects, Substitution
from chr2devil.syntax.terms import Goal, Struct, Term, Var, fresh_copies, substitute, substitute_goal, variables
from chr2devil.syntax.unify import resolve_goal


@dataclass(frozen=True, eq=False)
class AbstractState:
    """What is known at one point on one way through a node."""

    written_heads: tuple[Goal, ...]
    written_variables: tuple[Var, ...]
    substitution: Substitution

    @cached_property
    def heads(self) -> tuple[Goal, ...]:
        return tuple([resolve_goal(head, self.substitution.bindings) for head in self.written_heads])

    @cached_property
    def values(self) -> tuple[Term, ...]:
        """What the variables of the heads stand for."""
        return tuple([self.substitution.resolve(var) for var in self.written_variables])

    @cached_property
    def facts(self) -> tuple[Fact, ...]:
        resolved = [(self.substitution.resolve(fact.goal), fact) for fact in self.substitution.facts]
        return tuple([fact._replace(goal=goal) for goal, fact in resolved if isinstance(goal, Struct)])

    @cached_property
    def posted(self) -> Calls | None:
        if self.substitution.posted is None:
            return None
        return tuple(
            [(target, resolve_goal(goal, self.substitution.bindings)) for target, goal in self.substitution.posted]
        )

    @property
    def modes(self) -> Modes:
        return self.substitution.modes

    @cached_property
    def copy(self) -> "AbstractState":
        return self.renamed("true")[0]

    def renamed(self, goal: Goal) -> "tuple[AbstractState, Goal]":
        """The same moment in another firing, with variables of its own, and a goal of that firing."""
        goal = resolve_goal(goal, self.substitution.bindings)
        renaming = fresh_copies(variables(goal, *self.heads, *self.values, *[fact.goal for fact in self.facts]))
        goals = [(substitute(fact.goal, renaming), fact) for fact in self.facts]
        stand_ins = tuple([Var() for _ in self.values])
        substitution = Substitution(
            {var: substitute(value, renaming) for var, value in zip(stand_ins, self.values, strict=True)},
            {new: self.modes[old] for old, new in renaming.items() if old in self.modes and isinstance(new, Var)},
            tuple([fact._replace(goal=goal) for goal, fact in goals if isinstance(goal, Struct)]),
        )
        heads = tuple([substitute_goal(head, renaming) for head in self.heads])
        return AbstractState(heads, stand_ins, substitution), substitute_goal(goal, renaming)


@dataclass(frozen=True, eq=False)
class CallSite:
    """A call of a constraint or a recursive helper, on one way to it."""

    target: Target
    goal: Goal
    state: AbstractState
    in_guard: bool


@dataclass(eq=False)
class Node:
    """A rule, or a clause under one pattern of call. A clause acts like a rule that removes its one head."""

    origin: Rule | Clause
    name: str
    targets: tuple[Target, ...]  # what each head is filled by
    heads: tuple[Goal, ...]
    variables: tuple[Var, ...]
    removed: tuple[int, ...]
    posts: bool = True  # False for a helper that cannot post a constraint
    locks: bool = False  # the guard cannot bind a variable of the heads
    head_modes: tuple[tuple[Mode, ...], ...] = ()
    entries: list[AbstractState] = field(default_factory=list)  # the guard has succeeded
    sites: list[CallSite] = field(default_factory=list)
    exits: list[AbstractState] = field(default_factory=list)  # the body has succeeded
    tried: Effects = field(default_factory=Effects)  # of the guard, whether or not the rule then fires
    fired: Effects = field(default_factory=Effects)
    unseen: list[Term] = field(default_factory=list)
    wild: list[Term] = field(default_factory=list)

    @property
    def rule(self) -> Rule | None:
        return self.origin if isinstance(self.origin, Rule) else None

    @property
    def is_locked_helper(self) -> bool:
        return isinstance(self.targets[0], CallPattern) and self.targets[0].locked

    @property
    def acts(self) -> bool:
        """Whether a firing can set off other rules."""
        return self.fired.binds or bool(self.wild) or any(site.state.substitution.posted != () for site in self.sites)

    @cached_property
    def entry_modes(self) -> tuple[Mode, ...]:
        """The kind of each variable of the heads when the node fires."""
        rows = [[mode_of(value, entry.modes) for value in entry.values] for entry in self.entries]
        return tuple([max(column) for column in zip(*rows, strict=True)]) or (Mode.INT,) * len(self.variables)
