"""Steps that remove nothing themselves but add knowledge, and the step that removes nodes which cannot run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from chr2devil.devils.dependency_pairs import pairs_into
from chr2devil.kernel.rejection import listed, require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.wording import atoms_text
from chr2devil.semantics.abstract.encoding import Encoding, SizeRelations
from chr2devil.semantics.abstract.modes import CallPattern, Mode
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import FALSE, Atom, Formula, names_in, size_name, substituted

HeadOf = tuple[Node, int]


def value_clauses(problem: Problem) -> list[Horn[HeadOf]]:
    """For each head of each node: whatever fills it, from outside or from a firing, must establish its invariant."""
    fixpoint, transitions = problem.fixpoint, problem.transitions(False, tail=False)
    clauses: list[Horn[HeadOf]] = []
    for node in fixpoint.nodes:
        for head, target in enumerate(node.targets):
            if target in fixpoint.given:
                clauses += [
                    Horn((), way.guard, Use((node, head), way.update)) for way in transitions.arrival(node, head)
                ]
            for pair in pairs_into(fixpoint, node, head):
                source, site = pair.source, pair.site
                premises = tuple([Use((source, index), {}) for index in range(len(source.heads)) if not site.in_guard])
                ways = transitions.of(pair)
                clauses += [Horn(premises, way.guard, Use((node, head), way.update)) for way in ways]
    return clauses


@dataclass(frozen=True)
class ValueInvariants:
    """Atoms about the integers in a node's heads, which hold whenever it fires."""

    invariants: Mapping[HeadOf, tuple[Atom, ...]]

    def apply(self, problem: Problem) -> Problem:
        require(
            all(clause.is_met(self.invariants, problem.solver) for clause in value_clauses(problem)), "not invariant"
        )
        by_node: dict[Node, tuple[Atom, ...]] = {}
        for (node, _), atoms in self.invariants.items():
            known = {norm.name for norm in problem.transitions(False, tail=False).norms(node)}
            require(known.issuperset(names_in(atoms)), "an unknown measure")
            by_node[node] = (*by_node.get(node, ()), *atoms)
        return replace(problem, invariants=by_node)

    def explain(self, problem: Problem) -> list[str]:
        found = [(node, atoms) for (node, _), atoms in self.invariants.items() if atoms and node in problem.alive]
        texts = [f"{atoms_text(atoms, node)} in {node.name}" for node, atoms in found if FALSE not in atoms]
        return [f"every run from the entries keeps {'; '.join(texts[:2])}{'; and more' * (len(texts) > 2)}"] * bool(
            texts
        )


def size_clauses(problem: Problem) -> list[Horn[CallPattern]]:
    """Each way for a helper to succeed must establish the relation between the sizes of its arguments."""
    clauses = []
    for node in problem.fixpoint.nodes:
        helper = node.targets[0]
        for state in node.exits if isinstance(helper, CallPattern) else ():
            assert isinstance(helper, CallPattern)
            encoding = Encoding(problem.solver.limits)
            encoding.add(state, Mode.GROUND)
            conclusion = Use(
                helper, {size_name(index): encoding.size(value) for index, value in enumerate(state.values)}
            )
            premises = tuple(encoding.returned_calls())
            clauses.append(Horn(premises, tuple(encoding.formulas({})), conclusion))
    return clauses


@dataclass(frozen=True)
class InterargumentRelations:
    """How the sizes of a helper's arguments are related once it has succeeded."""

    relations: SizeRelations

    def apply(self, problem: Problem) -> Problem:
        require(problem.relations is None, "the relations are known already")
        for helper, formulas in self.relations.items():
            require(
                {size_name(at) for at in range(helper.predicate.arity)}.issuperset(names_in(formulas)),
                "an unknown size",
            )
        require(all(clause.is_met(self.relations, problem.solver) for clause in size_clauses(problem)), "not invariant")
        return replace(problem, relations=self.relations)

    def explain(self, problem: Problem) -> list[str]:
        return []


def known_at(problem: Problem, node: Node, state: AbstractState, encoding: Encoding) -> list[Formula]:
    """The node's invariant, said of a moment in a scene."""
    readings = problem.transitions(False).readings(encoding, node, state)
    return [substituted(atom, readings) for atom in (problem.invariants or {}).get(node, ())]


def is_infeasible(problem: Problem, node: Node) -> bool:
    """Whether a firing can neither reach a call nor finish, so that it has no place on an endless branch."""
    for state in [*node.exits, *[site.state for site in node.sites if not site.in_guard]]:
        encoding = problem.transitions(False).encoding(node, state)
        known = known_at(problem, node, state, encoding)
        if not problem.solver.refutes([*known, *encoding.formulas()]):
            return False
    # A binding wakes other constraints, which can run for ever before the failure is reached.
    return not node.fired.binds or problem.wakes_nothing or problem.fixpoint.query_class.any_context


@dataclass(frozen=True)
class Infeasible:
    nodes: tuple[Node, ...]

    def apply(self, problem: Problem) -> Problem:
        require(all(is_infeasible(problem, node) for node in self.nodes), "the node can run")
        return problem.without(set(self.nodes))

    def explain(self, problem: Problem) -> list[str]:
        names = [node.name for node in self.nodes if node.rule and problem.fixpoint.calls.cycle_of(node.rule)]
        if problem.fixpoint.query_class.any_context:
            return [f"{listed(names)} cannot get past its guard and the built-ins that follow"] * bool(names)
        return [f"{listed(names)} cannot keep firing: an earlier rule takes the constraint, or the tests fail"] * bool(
            names
        )
