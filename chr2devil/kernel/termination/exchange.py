"""The step for a bounded exchange: the same values change places, and each exchange raises a sum over the store.

    a(I, V), a(J, W) <=> I > J, V < W | a(I, W), a(J, V).      % the sum of I * V rises

With a fixed number of constraints over finitely many values, the sum takes finitely many values.
"""

from dataclasses import dataclass

from chr2devil.ir.goals import ConstraintCall, conjuncts
from chr2devil.kernel.rejection import listed, require
from chr2devil.kernel.termination.finite_values import finite_slots
from chr2devil.kernel.termination.problem import Problem
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.linear import Atom, Formula, Linear, Product, constant, variable
from chr2devil.syntax.terms import CallableTerm, Key, Term, args_of


def exchangers(problem: Problem, key: Key) -> list[Node]:
    """The live nodes that add or remove the constraint."""
    removers = [node for node, index in problem.fixpoint.consumers.get(key, ()) if index in node.removed]
    return [node for node in problem.live if node in removers or any(site.target == key for site in node.sites)]


@dataclass(frozen=True)
class Exchange:
    """The sum is of `sign` times the product of one or two arguments."""

    key: Key
    factors: tuple[int, ...]
    sign: int

    def apply(self, problem: Problem) -> Problem:
        require(problem.wakes_nothing, "bindings can change the values")
        require(
            all(problem.fixpoint.store[self.key][at] <= Mode.GROUND for at in self.factors), "a factor is not ground"
        )
        nodes = exchangers(problem, self.key)
        require(nodes, "no rule exchanges anything")
        for node in nodes:
            # Such a body cannot stop half way, so the store is as good as changed when the rule fires.
            goals = conjuncts(node.origin.body)
            require(node.rule and all(isinstance(goal, ConstraintCall) for goal in goals), "not only constraints")
            require(all(self._rises(problem, node, state) for state in node.exits), "the sum does not rise")
        finite = finite_slots(problem)
        require(all((self.key, at) in finite for at in self.factors), "there may be endlessly many different values")
        return problem.without(set(nodes))

    def _rises(self, problem: Problem, node: Node, state: AbstractState) -> bool:
        before = [state.heads[at] for at in node.removed if node.targets[at] == self.key]
        after = [goal for target, goal in state.posted or () if target == self.key]
        if len(before) != len(after) or state.posted is None:
            return False
        encoding = problem.transitions(False).encoding(node, state)
        products: list[Formula] = []
        gain = constant(0)
        for goal, side in [*[(goal, -1) for goal in before], *[(goal, 1) for goal in after]]:
            values = [self._number(problem, encoding, goal, at) for at in self.factors]
            if len(values) == 2:
                products.append(Product(product := variable(f"p{len(products)}"), *values))
                values = [product]
            gain += values[0] * side * self.sign
        return problem.solver.implies([*products, *encoding.formulas()], Atom(gain, ">"))

    def _number(self, problem: Problem, encoding: Encoding, goal: CallableTerm, at: int) -> Linear:
        term: Term = args_of(goal)[at]
        return (
            encoding.value_or_unknown(term) if problem.fixpoint.store[self.key][at] == Mode.INT else encoding.rank(term)
        )

    def explain(self, problem: Problem) -> list[str]:
        what = " times ".join([f"argument {at + 1}" for at in self.factors])
        names = listed([node.name for node in exchangers(problem, self.key)])
        way = "raises" if self.sign > 0 else "lowers"
        return [f"{names} only moves values about, and each firing {way} the sum of {what} over all {self.key}"]
