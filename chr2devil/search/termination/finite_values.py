"""Offers the arguments that rest on finitely many values: duplicate removal, a bounded exchange, and tabling.

Any rule with two heads of one constraint, such as `p(X) \\ p(X) <=> true`, is a candidate. The processor decides.
"""

from collections.abc import Iterator
from itertools import combinations

from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Duplicates, Exchange, Step, Tabling
from chr2devil.kernel.termination.tabling import is_tabled_datalog


def duplicate_removal(problem: Problem) -> Iterator[Step]:
    if problem.wakes_nothing:
        for node in problem.fixpoint.nodes:
            if len(node.heads) == 2 and node.targets[0] == node.targets[1] and node.targets[0] in problem.replenished:
                yield Duplicates(node.id)


def exchange(problem: Problem) -> Iterator[Step]:
    if problem.wakes_nothing:
        for key in problem.fixpoint.store:
            if any(len(node.removed) > 1 and key in node.targets for node in problem.live):
                positions = range(min(key.arity, problem.solver.limits.exchanged_arguments))
                for factors in (*combinations(positions, 2), *combinations(positions, 1)):
                    yield from (Exchange(key, factors, 1), Exchange(key, factors, -1))


def tabling(problem: Problem) -> Iterator[Step]:
    if nodes := tuple([node.id for node in problem.live if is_tabled_datalog(problem, node)]):
        yield Tabling(nodes)
