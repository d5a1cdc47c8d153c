"""A termination problem: the nodes that may still fire without end, and what is known of such a run.

Suppose that a run goes on for ever. It then has one endless branch, since every goal has finitely many answers or
is itself a node. `live` are the nodes that may fire without end on that branch. A proof is a list of steps that leaves
none: for `go <=> c(3)` and a countdown on `c`, one step removes the first rule and a second one the countdown.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import field, replace
from functools import cached_property

from chr2devil.devils.dependency_pairs import Transitions
from chr2devil.kernel.termination.transition_graph import Refined
from chr2devil.semantics.abstract.encoding import Factors, SizeRelations
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import ABSENT, Mode, NodeId, Target
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.semantics.abstract.substitution import Effects
from chr2devil.smt.linear import Atom
from chr2devil.smt.solver import Solver
from chr2devil.values import frozen

Heads = frozenset[tuple[Node, int]]


@frozen(eq=False)
class Problem:
    fixpoint: Fixpoint
    solver: Solver
    live: tuple[Node, ...]
    # Constraints of which only finitely many are ever used, except by the nodes listed.
    deduplicated: Mapping[Target, frozenset[Node]] = field(default_factory=dict)
    invariants: Mapping[Node, tuple[Atom, ...]] | None = None  # over the values at each firing
    relations: SizeRelations | None = None  # between the arguments of a predicate that has succeeded
    factors: Factors | None = None  # of the weighted norm
    uses_sizes: bool = False
    refined: tuple[Refined, ...] = ()  # the graphs of the last step that had any
    views: dict[tuple[bool, bool, Hashable], Transitions] = field(default_factory=dict)

    @staticmethod
    def of(fixpoint: Fixpoint, solver: Solver) -> "Problem":
        # Against any context the question is about chains of firings, in which a pure predicate has no part.
        return Problem(
            fixpoint,
            solver,
            tuple([node for node in fixpoint.nodes if node.posts or not fixpoint.query_class.any_context]),
        )

    def nodes(self, ids: Iterable[NodeId]) -> tuple[Node, ...]:
        return tuple([self.fixpoint.by_id[found] for found in ids])

    def without(self, gone: Iterable[Node], sizes: bool = False) -> "Problem":
        nodes = set(gone)
        live = tuple([node for node in self.live if node not in nodes])
        return replace(self, live=live, uses_sizes=self.uses_sizes or sizes)

    @cached_property
    def alive(self) -> frozenset[Node]:
        return frozenset(self.live)

    @cached_property
    def is_ground(self) -> bool:
        """Whether no constraint can hold a variable."""
        return all(mode <= Mode.GROUND for modes in self.fixpoint.store.values() for mode in modes)

    @cached_property
    def binding_free(self) -> bool:
        """Whether the branch has a tail in which no variable is bound: none ever is, or no new ones appear."""
        if self.fixpoint.query_class.any_context:
            return False
        effects = Effects()
        for node in self.fixpoint.nodes:
            effects.absorb(node.tried)
        for node in self.live:
            effects.absorb(node.fired)
        return not (effects.binds and effects.fresh)

    @cached_property
    def wakes_nothing(self) -> bool:
        """Whether the branch has a tail in which no constraint is woken."""
        return not self.fixpoint.query_class.any_context and (self.binding_free or self.is_ground)

    def transitions(self, *, sizes: bool, tail: bool = True, values: bool = True) -> Transitions:
        """With `tail`, they may rely on what holds only from some point on."""
        is_tail = tail and self.fixpoint.has_variables and self.binding_free
        view = (is_tail, values, self._knowledge if sizes else None)
        if view not in self.views:
            relations, heads = (self.relations or {}, self._finite_heads) if sizes else (None, Heads())
            factors = self.factors if sizes else None
            self.views[view] = Transitions(self.fixpoint, self.solver, is_tail, relations, heads, factors, values)
        return self.views[view]

    @cached_property
    def _knowledge(self) -> Hashable:
        """All that transitions with sizes depend on."""
        factors = None if self.factors is None else frozenset(self.factors.items())
        return frozenset((self.relations or {}).items()), factors, self._finite_heads

    @cached_property
    def _finite_heads(self) -> Heads:
        """Of the nodes that keep a visited list, the ground heads with a finite supply."""
        return frozenset(
            (node, head)
            for node in self.live
            if any(fact.callee is ABSENT for site in node.sites for fact in site.state.substitution.facts)
            for head, modes in enumerate(node.head_modes)
            if all(mode <= Mode.GROUND for mode in modes) and self.has_finite_supply(node, head)
        )

    @cached_property
    def replenished(self) -> frozenset[Target]:
        """What can be added without end."""
        given = self.fixpoint.given if self.fixpoint.query_class.any_context else []
        return frozenset([*given, *[site.target for node in self.live for site in node.sites]])

    def has_finite_supply(self, node: Node, head: int) -> bool:
        """Whether only finitely many constraints ever fill this head of a rule or of a clause that posts."""
        target = node.targets[head]
        return node.posts and (target not in self.replenished or node not in self.deduplicated.get(target, [node]))

    @property
    def assumes_finite_terms(self) -> bool:
        dropped = any(node.tried.cyclic or node.fired.cyclic for node in self.fixpoint.nodes)
        dropped |= bool(self.fixpoint.precision.left_out)  # a built-in that was left out may walk a cyclic term
        return self.uses_sizes or dropped or any(transitions.dropped_cyclic for transitions in self.views.values())
