"""Steps that remove nothing themselves but add knowledge, and the step that removes nodes which cannot run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from chr2devil.flow.kinds import Helper, Kind
from chr2devil.flow.nodes import Moment, Node
from chr2devil.flow.scene import Scene, SizeRelations, size_name
from chr2devil.logic.horn import Horn, Use
from chr2devil.logic.linear import FALSE, Atom, Formula, names_in, substituted
from chr2devil.proofs.base import listed, require
from chr2devil.proofs.problem import Problem
from chr2devil.proofs.wording import atoms_text

HeadOf = tuple[Node, int]


def value_clauses(problem: Problem) -> list[Horn[HeadOf]]:
    """For each head of each node: whatever fills it, from outside or from a firing, must establish its invariant."""
    flow, linker = problem.flow, problem.linker(False, tail=False)
    clauses: list[Horn[HeadOf]] = []
    for node in flow.nodes:
        for head, target in enumerate(node.targets):
            if target in flow.given:
                clauses += [Horn((), way.guard, Use((node, head), way.update)) for way in linker.arrival(node, head)]
            for source, site in flow.producers.get(target, ()):
                premises = tuple([Use((source, index), {}) for index in range(len(source.heads)) if not site.in_guard])
                ways = linker.link(source, site, node, head)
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
            known = {measure.name for measure in problem.linker(False, tail=False).measures(node)}
            require(known.issuperset(names_in(atoms)), "an unknown measure")
            by_node[node] = (*by_node.get(node, ()), *atoms)
        return replace(problem, invariants=by_node)

    def explain(self, problem: Problem) -> list[str]:
        found = [(node, atoms) for (node, _), atoms in self.invariants.items() if atoms and node in problem.alive]
        texts = [f"{atoms_text(atoms, node)} in {node.name}" for node, atoms in found if FALSE not in atoms]
        return [f"every run from the entries keeps {'; '.join(texts[:2])}{'; and more' * (len(texts) > 2)}"] * bool(
            texts
        )


def size_clauses(problem: Problem) -> list[Horn[Helper]]:
    """Each way for a helper to succeed must establish the relation between the sizes of its arguments."""
    clauses = []
    for node in problem.flow.nodes:
        helper = node.targets[0]
        for moment in node.exits if isinstance(helper, Helper) else ():
            assert isinstance(helper, Helper)
            scene = Scene()
            scene.add(moment, Kind.GROUND)
            conclusion = Use(helper, {size_name(index): scene.size(value) for index, value in enumerate(moment.values)})
            premises = tuple(scene.returned_calls())
            clauses.append(Horn(premises, tuple(scene.formulas()), conclusion))
    return clauses


@dataclass(frozen=True)
class HelperSizes:
    """How the sizes of a helper's arguments are related once it has succeeded."""

    relations: SizeRelations

    def apply(self, problem: Problem) -> Problem:
        require(problem.relations is None, "the relations are known already")
        for helper, formulas in self.relations.items():
            require({size_name(at) for at in range(helper.key.arity)}.issuperset(names_in(formulas)), "an unknown size")
        require(all(clause.is_met(self.relations, problem.solver) for clause in size_clauses(problem)), "not invariant")
        return replace(problem, relations=self.relations)

    def explain(self, problem: Problem) -> list[str]:
        return []


def known_at(problem: Problem, node: Node, moment: Moment, scene: Scene) -> list[Formula]:
    """The node's invariant, said of a moment in a scene."""
    readings = problem.linker(False).readings(scene, node, moment)
    return [substituted(atom, readings) for atom in (problem.invariants or {}).get(node, ())]


def is_idle(problem: Problem, node: Node) -> bool:
    """Whether a firing can neither reach a call nor finish, so that it has no place on an endless branch."""
    for moment in [*node.exits, *[site.moment for site in node.sites if not site.in_guard]]:
        scene = problem.linker(False).scene(node, moment)
        known = known_at(problem, node, moment, scene)
        if not problem.solver.refutes([*known, *scene.formulas()]):
            return False
    # A binding wakes other constraints, which can run for ever before the failure is reached.
    return not node.fired.binds or problem.quiet or problem.flow.setting.any_context


@dataclass(frozen=True)
class Idle:
    nodes: tuple[Node, ...]

    def apply(self, problem: Problem) -> Problem:
        require(all(is_idle(problem, node) for node in self.nodes), "the node can run")
        return problem.without(set(self.nodes))

    def explain(self, problem: Problem) -> list[str]:
        names = [node.name for node in self.nodes if node.rule and problem.flow.calls.cycle_of(node.rule)]
        if problem.flow.setting.any_context:
            return [f"{listed(names)} cannot get past its guard and the built-ins that follow"] * bool(names)
        return [f"{listed(names)} cannot keep firing: an earlier rule takes the constraint, or the tests fail"] * bool(
            names
        )
