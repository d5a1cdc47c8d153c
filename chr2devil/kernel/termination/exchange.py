"""The processor for a bounded exchange: the same values change places, and each exchange raises a sum over the store.

    a(I, V), a(J, W) <=> I > J, V < W | a(I, W), a(J, V).      % the sum of I * V rises

With a fixed number of constraints over finitely many values, the sum takes finitely many values.
"""

from chr2devil.ir.goals import ConstraintCall, conjuncts
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.finite_values import finite_slots
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Exchange
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.linear import Atom, Formula, Linear, Product, constant, variable
from chr2devil.syntax.terms import CallableTerm, Key, Term, args_of


def exchangers(problem: Problem, key: Key) -> list[Node]:
    """The live nodes that add or remove the constraint."""
    removers = [node for node, index in problem.fixpoint.consumers.get(key, ()) if index in node.removed]
    return [node for node in problem.live if node in removers or any(site.target == key for site in node.sites)]


def remove_exchangers(step: Exchange, problem: Problem) -> Problem:
    require(len(step.factors) in (1, 2) and min(step.factors) >= 0, "not one or two arguments")
    require(problem.wakes_nothing, "bindings can change the values")
    require(all(problem.fixpoint.store[step.key][at] <= Mode.GROUND for at in step.factors), "a factor is not ground")
    nodes = exchangers(problem, step.key)
    require(nodes, "no rule exchanges anything")
    for node in nodes:
        # Such a body cannot stop half way, so the store is as good as changed when the rule fires.
        goals = conjuncts(node.origin.body)
        require(node.rule and all(isinstance(goal, ConstraintCall) for goal in goals), "not only constraints")
        require(all(_rises(step, problem, node, state) for state in node.exits), "the sum does not rise")
    finite = finite_slots(problem)
    require(all((step.key, at) in finite for at in step.factors), "there may be endlessly many different values")
    return problem.without(set(nodes))


def _rises(step: Exchange, problem: Problem, node: Node, state: AbstractState) -> bool:
    before = [state.heads[at] for at in node.removed if node.targets[at] == step.key]
    after = [goal for target, goal in state.posted or () if target == step.key]
    if len(before) != len(after) or state.posted is None:
        return False
    encoding = problem.transitions(sizes=False).encoding(node, state)
    products: list[Formula] = []
    gain = constant(0)
    for goal, side in [*[(goal, -1) for goal in before], *[(goal, 1) for goal in after]]:
        values = [_number(step, problem, encoding, goal, at) for at in step.factors]
        if len(values) == 2:
            products.append(Product(product := variable(f"p{len(products)}"), *values))
            values = [product]
        gain += values[0] * side * step.sign
    return problem.solver.implies([*products, *encoding.formulas()], Atom(gain, ">"))


def _number(step: Exchange, problem: Problem, encoding: Encoding, goal: CallableTerm, at: int) -> Linear:
    term: Term = args_of(goal)[at]
    return encoding.value_or_unknown(term) if problem.fixpoint.store[step.key][at] == Mode.INT else encoding.rank(term)
