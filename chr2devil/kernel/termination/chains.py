"""The step that shows a group of nodes to have no endless chain.

Each firing is given a parent: the latest firing among those that added the constraints in its chosen heads. The
chosen heads are one removed head, since a constraint is removed only once; or all heads that are not scarce, since the
propagation history lets a rule fire once on the same constraints. Either way there are finitely many firings at each
depth, so endless firings hold an endless chain of parents (König's lemma).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from chr2devil.devils.dependency_pairs import BOUND, Transition, Transitions, pairs_into
from chr2devil.kernel.rejection import listed, require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.transition_graph import Edge, Graph, GraphProof, Location, Refinement, confirm
from chr2devil.kernel.termination.wording import describe_move
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.linear import Atom, variable
from chr2devil.syntax.terms import variables

HeadChoice = Mapping[Node, int]  # the removed head that is chosen, for the nodes that have one chosen


def chosen_heads(problem: Problem, node: Node, choice: HeadChoice) -> list[int]:
    if any(problem.is_scarce(node, head) for head in node.removed):
        return []
    if node in choice:
        require(choice[node] in node.removed and not problem.fixpoint.query_class.any_context, "not a removed head")
        return [choice[node]]
    return [head for head in range(len(node.heads)) if not problem.is_scarce(node, head)]


def can_refire(problem: Problem, node: Node) -> bool:
    """Without its history, a propagation rule fires again whenever a constraint is woken."""
    forgets = node.rule is not None and not node.rule.keeps_history and not node.removed
    return forgets and not problem.wakes_nothing and not problem.fixpoint.query_class.any_context


def feeders(problem: Problem, node: Node, choice: HeadChoice) -> list[Node]:
    """The live nodes that can be the parent of this one."""
    transitions, found = problem.transitions(False), dict[Node, None]()
    for head in chosen_heads(problem, node, choice):
        for pair in pairs_into(problem.fixpoint, node, head):
            if pair.source in problem.alive and pair.source not in found and transitions.of(pair):
                found[pair.source] = None
    return list(found)


def chain_graph(problem: Problem, group: tuple[Node, ...], choice: HeadChoice, sizes: bool) -> Graph:
    """The links among a group, and those into it."""
    transitions, early = problem.transitions(sizes), problem.transitions(False, tail=False)
    members = set(group)
    bounds = {node: _bounds(problem, transitions, node) for node in group}
    extra = (BOUND,) * any(bounds.values())
    locations = {node: Location(node, (*[norm.name for norm in transitions.norms(node)], *extra)) for node in group}
    invariants = problem.invariants or {}
    edges = []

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
        if edge.is_possible(problem.solver):
            edges.append(edge)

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
    return Graph(tuple(edges))


def _bounds(problem: Problem, transitions: Transitions, node: Node) -> list[Atom]:
    scarce = variables(*[head for index, head in enumerate(node.heads) if problem.is_scarce(node, index)])
    norms = [norm for norm in transitions.norms(node) if node.variables[norm.index_of_variable] in scarce]
    return [Atom(variable(BOUND) + variable(norm.name) * sign) for norm in norms for sign in (1, -1)]


@dataclass(frozen=True)
class Unreachable:
    """Nodes that nothing live can feed, in an order in which each is so once those before it are gone."""

    nodes: tuple[Node, ...]
    choice: HeadChoice

    def apply(self, problem: Problem) -> Problem:
        gone: set[Node] = set()
        for node in self.nodes:
            require(not can_refire(problem, node), "the rule keeps no history")
            require(gone.issuperset(feeders(problem, node, self.choice)), "the node can still be fed")
            gone.add(node)
        return problem.without(gone)

    def explain(self, problem: Problem) -> list[str]:
        reasons: dict[str, list[str]] = {}
        for node in self.nodes:
            if node.rule and problem.fixpoint.calls.cycle_of(node.rule):
                reasons.setdefault(self._reason(problem, node), []).append(node.name)
            problem = problem.without({node})
        return [reason.replace("{}", listed(names), 1) for reason, names in reasons.items()]

    def _reason(self, problem: Problem, node: Node) -> str:
        if problem.fixpoint.query_class.any_context:
            return "what {} adds cannot lead to another firing of it"
        if used := [node.targets[head] for head in node.removed if problem.is_scarce(node, head)]:
            return f"each firing of {{}} uses up one of finitely many {used[0]}"
        if not chosen_heads(problem, node, {}):
            return "that leaves {} finitely many constraints to fire on"
        return "nothing that keeps being added can match {} and pass its guard"


def require_closed(problem: Problem, group: tuple[Node, ...], choice: HeadChoice) -> None:
    """Check that every endless chain to a firing in the group stays inside the group."""
    members = set(group)
    # A helper that posts nothing only has to end each time that it is called, however often that is.
    is_pure = not any(node.posts for node in group)
    for node in group:
        require(not can_refire(problem, node), "the rule keeps no history")
        outside = [source for source in feeders(problem, node, choice) if source not in members]
        require(all(is_pure and source.posts for source in outside), "the group can still be fed")


@dataclass(frozen=True)
class NoEndlessChain:
    group: tuple[Node, ...]
    choice: HeadChoice
    sizes: bool
    arguments: tuple[GraphProof, ...]

    def apply(self, problem: Problem) -> Problem:
        require_closed(problem, self.group, self.choice)
        confirm(self.arguments, chain_graph(problem, self.group, self.choice, self.sizes), problem.solver)
        return problem.without(set(self.group), self.sizes)

    def explain(self, problem: Problem) -> list[str]:
        lines: list[str] = []

        def note(move: Refinement, graph: Graph) -> None:
            lines.extend(describe_move(move, graph, problem))

        confirm(self.arguments, chain_graph(problem, self.group, self.choice, self.sizes), problem.solver, note)
        lines = list(dict.fromkeys(lines)) or [
            f"no query leads into the cycle of {listed([n.name for n in self.group])}"
        ]
        followed = [
            f"{problem.fixpoint.program.writer.write(node.heads[self.choice[node]])} in {node.name}"
            for node in self.group
            if node in self.choice and len(node.heads) > 1
        ]
        return [f"follow the removed {listed(followed)}: {lines[0]}", *lines[1:]] if followed else lines
