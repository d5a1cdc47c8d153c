"""The processors that add inductive invariants to a problem, and the one that removes nodes which cannot run.

From `go <=> c(10)`, with `c(0) <=> true` before a countdown, `N >= 1` holds whenever the countdown fires. And if
`select(X, Xs, Ys)` has succeeded, `Ys` is smaller than `Xs`: an interargument relation.
"""

from dataclasses import replace

from chr2devil.builtins.record import Access, Builtin, Measure, measured
from chr2devil.devils.dependency_pairs import pairs_into
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Infeasible, InterargumentRelations, ValueInvariants, WeightedNorm
from chr2devil.semantics.abstract.encoding import Encoding, SizeRelations
from chr2devil.semantics.abstract.modes import CallPattern, Mode, NodeId
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.horn import Horn, Use
from chr2devil.smt.linear import Atom, Formula, names_in, substituted

HeadOf = tuple[NodeId, int]


def value_clauses(problem: Problem) -> list[Horn[HeadOf]]:
    """For each head of each node: whatever fills it, from outside or from a firing, must establish its invariant."""
    fixpoint, transitions = problem.fixpoint, problem.transitions(sizes=False, tail=False)
    clauses: list[Horn[HeadOf]] = []
    for node in fixpoint.nodes:
        for head, target in enumerate(node.targets):
            if target in fixpoint.given:
                clauses += [
                    Horn((), way.guard, Use((node.id, head), way.update)) for way in transitions.arrival(node, head)
                ]
            for pair in pairs_into(fixpoint, node, head):
                source, site = pair.source, pair.site
                premises = tuple(
                    [Use((source.id, index), {}) for index in range(len(source.heads)) if not site.in_guard]
                )
                ways = transitions.of(pair)
                clauses += [Horn(premises, way.guard, Use((node.id, head), way.update)) for way in ways]
    return clauses


def add_invariants(step: ValueInvariants, problem: Problem) -> Problem:
    by_node: dict[Node, tuple[Atom, ...]] = {}
    for (found, head), atoms in step.invariants.items():
        [node] = problem.nodes([found])
        require(0 <= head < len(node.heads), "an unknown head")
        known = {norm.name for norm in problem.transitions(sizes=False, tail=False).norms(node)}
        require(known.issuperset(names_in(atoms)), "an unknown norm")
        by_node[node] = (*by_node.get(node, ()), *atoms)
    require(all(clause.is_met(step.invariants, problem.solver) for clause in value_clauses(problem)), "not invariant")
    return replace(problem, invariants=by_node)


def measures_on_success(problem: Problem, pattern: CallPattern) -> list[str]:
    """The norms that a relation may speak of. No binding changes the length of a proper list, or an integer."""
    found = problem.fixpoint.on_success(pattern)
    names = [Measure.SIZE.name_at(at) for at in range(pattern.predicate.arity)]
    names += [] if problem.factors is None else [Measure.WEIGHT.name_at(at) for at in range(pattern.predicate.arity)]
    for at, (mode, type_) in enumerate(zip(*found, strict=True)) if found else ():
        names += [Measure.VALUE.name_at(at)] if mode == Mode.INT else []
        names += [Measure.LENGTH.name_at(at)] if type_.list_depth else []
    return names


def size_clauses(problem: Problem, relations: SizeRelations) -> list[Horn[CallPattern]]:
    """Each way for a predicate to succeed must establish the relation between the norms of its arguments."""
    clauses = []
    for pattern, formulas in relations.items():
        for state in [state for node, _ in problem.fixpoint.consumers.get(pattern, ()) for state in node.exits]:
            encoding = Encoding(problem.solver.limits, problem.factors)
            encoding.add(state, Mode.GROUND)
            conclusion = Use(pattern, encoding.readings(names_in(formulas), state.values))
            premises = tuple(encoding.returned_calls(relations))
            clauses.append(Horn(premises, tuple(encoding.formulas({})), conclusion))
    return clauses


def add_relations(step: InterargumentRelations, problem: Problem) -> Problem:
    for pattern, atoms in step.relations.items():
        require(pattern in problem.fixpoint.consumers, "an unknown predicate")
        require(set(measures_on_success(problem, pattern)).issuperset(names_in(atoms)), "an unknown norm")
    clauses = size_clauses(problem, step.relations)
    require(all(clause.is_met(step.relations, problem.solver) for clause in clauses), "not invariant")
    return replace(problem, relations=step.relations)


def set_norm(step: WeightedNorm, problem: Problem) -> Problem:
    """No factor is negative, so no weight is. What was known of the weights of another norm is forgotten."""
    require(all(factor >= 0 for factor in step.factors.values()), "a negative factor")
    relations = problem.relations and {
        pattern: tuple(
            [atom for atom in atoms if not any(measured(name)[0] is Measure.WEIGHT for name in names_in([atom]))]
        )
        for pattern, atoms in problem.relations.items()
    }
    return replace(problem, factors=step.factors, relations=relations)


def known_at(problem: Problem, node: Node, state: AbstractState, encoding: Encoding) -> list[Formula]:
    """The node's invariant, said of one state in an encoding."""
    readings = problem.transitions(sizes=False).readings(encoding, node, state)
    return [substituted(atom, readings) for atom in (problem.invariants or {}).get(node, ())]


def is_infeasible(problem: Problem, node: Node) -> bool:
    """Whether a firing can neither reach a call nor finish, so that it has no place on an endless branch."""
    for state in [*node.exits, *[site.state for site in node.sites if not site.in_guard]]:
        if _has_used_up_a_clause(problem, state):
            continue
        encoding = problem.transitions(sizes=False).encoding(node, state)
        known = known_at(problem, node, state, encoding)
        if not problem.solver.refutes([*known, *encoding.formulas()]):
            return False
    # A binding wakes other constraints, which can run for ever before the failure is reached.
    return not node.fired.binds or problem.wakes_nothing or problem.fixpoint.query_class.any_context


def _has_used_up_a_clause(problem: Problem, state: AbstractState) -> bool:
    """Such a state is reached only finitely often, if nothing adds clauses."""
    fixpoint, callees = problem.fixpoint, [fact.callee for fact in state.substitution.facts]
    if not any(isinstance(callee, Builtin) and callee.access is Access.REMOVES_CLAUSE for callee in callees):
        return False
    # A table gives an answer again without running the clause that found it.
    program = fixpoint.program
    tabled = fixpoint.calls.reach(
        *[clause.body for found in program.special for clause in program.linker.clauses(found)]
    )
    if tabled.unresolved or any(builtin.access is Access.REMOVES_CLAUSE for builtin in tabled.builtins):
        return False
    return not fixpoint.query_class.any_context and not any(
        node.unseen or any(builtin.access is Access.ADDS_CLAUSE for builtin in node.builtins) for node in fixpoint.nodes
    )


def remove_infeasible(step: Infeasible, problem: Problem) -> Problem:
    nodes = problem.nodes(step.nodes)
    require(all(is_infeasible(problem, node) for node in nodes), "the node can run")
    return problem.without(nodes)
