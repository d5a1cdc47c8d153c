"""The processors for chains of dependency pairs: a group of nodes goes if it has no endless chain.

Each firing is given a parent: the latest firing among those that added the constraints in its chosen heads. The
chosen heads are one removed head, since a constraint is removed only once; or all heads that have no finite supply,
since the propagation history lets a rule fire once on the same constraints. Either way there are finitely many firings
at each depth, so endless firings hold an endless chain of parents (König's lemma).

In `g(N) \\ g(M) <=> 0 < N, N =< M | K is M mod N, g(K)`, a chain through the removed head has an `M` that falls.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import chain

from chr2devil.devils.dependency_pairs import BOUND, Transition, Transitions, pairs_into
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.refinements import check_graph
from chr2devil.kernel.termination.steps import HeadChoice, Location, NoEndlessChain, Unreachable
from chr2devil.kernel.termination.transition_graph import Edge, Graph
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.linear import Atom, variable
from chr2devil.syntax.terms import variables


def chosen_heads(problem: Problem, node: Node, choice: HeadChoice) -> list[int]:
    if any(problem.has_finite_supply(node, head) for head in node.removed):
        return []
    if node.id in choice:
        require(choice[node.id] in node.removed and not problem.fixpoint.query_class.any_context, "not a removed head")
        return [choice[node.id]]
    return [head for head in range(len(node.heads)) if not problem.has_finite_supply(node, head)]


def can_refire(problem: Problem, node: Node) -> bool:
    """Without its history, a propagation rule fires again whenever a constraint is woken."""
    forgets = node.rule is not None and not node.rule.keeps_history and not node.removed
    return forgets and not problem.wakes_nothing and not problem.fixpoint.query_class.any_context


def feeders(problem: Problem, node: Node, choice: HeadChoice) -> list[Node]:
    """The live nodes that can be the parent of this one."""
    transitions, found = problem.transitions(sizes=False), dict[Node, None]()
    for head in chosen_heads(problem, node, choice):
        for pair in pairs_into(problem.fixpoint, node, head):
            if pair.source in problem.alive and pair.source not in found and transitions.of(pair):
                found[pair.source] = None
    return list(found)


def chain_graph(
    problem: Problem, group: tuple[Node, ...], choice: HeadChoice, sizes: bool, values: bool = True
) -> Graph:
    """The transitions among a group, and those into it."""
    holds_variables = any(
        mode > Mode.GROUND and mode != Mode.FREE for node in group for mode in chain(*node.head_modes)
    )
    transitions = problem.transitions(sizes=sizes, tail=holds_variables, values=values)
    early = problem.transitions(sizes=sizes and problem.relations is not None, tail=False, values=values)
    members = set(group)
    bounds = {node: _bounds(problem, transitions, node) for node in group}
    extra = (BOUND,) if any(bounds.values()) else ()
    locations = {node: Location(node.id, (*[norm.name for norm in transitions.norms(node)], *extra)) for node in group}
    invariants = (problem.invariants or {}) if values else {}
    edges: dict[Hashable, Edge] = {}

    def add(source: Node | None, node: Node, transition: Transition) -> None:
        inside = source in members
        unknown = {name: variable(name if name == BOUND else f"g{name}") for name in locations[node].names}
        edge = Edge(
            locations[source] if source and inside else None,
            locations[node],
            replace(transition, update=unknown | dict(transition.update)),
        )
        before = [*invariants.get(source, ()), *(bounds[source] if inside else ())] if source else []
        edge = edge.restricted(before, [*invariants.get(node, ()), *bounds[node]])
        if (key := (edge.source, edge.target, edge.transition.key)) not in edges and edge.is_possible(problem.solver):
            edges[key] = edge

    for node in group:
        # What holds only in the tail of a run says nothing of how the tail was entered.
        if transitions.binding_free:
            add(None, node, Transition((), {}))
        for head in chosen_heads(problem, node, choice):
            if node.targets[head] in problem.fixpoint.given and not transitions.binding_free:
                for transition in early.arrival(node, head):
                    add(None, node, transition)
            for pair in pairs_into(problem.fixpoint, node, head):
                source = None if pair.site.in_guard else pair.source
                if source in members or not transitions.binding_free:
                    for transition in (transitions if source in members else early).of(pair):
                        add(source, node, transition)
    return Graph(tuple(edges.values()))


def _bounds(problem: Problem, transitions: Transitions, node: Node) -> list[Atom]:
    finite_supply = variables(
        *[head for index, head in enumerate(node.heads) if problem.has_finite_supply(node, index)]
    )
    norms = [norm for norm in transitions.norms(node) if node.variables[norm.index_of_variable] in finite_supply]
    return [Atom(variable(BOUND) + variable(norm.name) * sign) for norm in norms for sign in (1, -1)]


def remove_unreachable(step: Unreachable, problem: Problem) -> Problem:
    gone: set[Node] = set()
    for node in problem.nodes(step.nodes):
        require(not can_refire(problem, node), "the rule keeps no history")
        require(gone.issuperset(feeders(problem, node, step.choice)), "the node can still be fed")
        gone.add(node)
    return problem.without(gone)


def require_closed(problem: Problem, group: tuple[Node, ...], choice: HeadChoice) -> None:
    """Check that every endless chain to a firing in the group stays inside the group."""
    members = set(group)
    # A predicate that posts nothing only has to end each time that it is called, however often that is.
    is_pure = not any(node.posts for node in group)
    for node in group:
        require(not can_refire(problem, node), "the rule keeps no history")
        outside = [source for source in feeders(problem, node, choice) if source not in members]
        require(all(is_pure and source.posts for source in outside), "the group can still be fed")


def remove_ranked(step: NoEndlessChain, problem: Problem) -> Problem:
    group = problem.nodes(step.group)
    require_closed(problem, group, step.choice)
    graph = chain_graph(problem, group, step.choice, step.sizes, step.values)
    refined = check_graph(step.proofs, graph, problem.solver)
    return replace(problem.without(group, step.sizes), refined=tuple(refined))
