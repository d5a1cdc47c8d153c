"""The processor for a weight on the store, a linear interpretation: no firing makes it heavier, and some lighten it.

    lend @ reader(R), book(B) <=> loan(R, B).      % 2 * reader + loan falls
    back @ loan(R, B) <=> book(B).

A goal that a body has yet to run counts as if it were in the store already.
"""

from collections.abc import Mapping

from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Feature, Weights
from chr2devil.semantics.abstract.encoding import Encoding
from chr2devil.semantics.abstract.modes import CallPattern, Mode, Target
from chr2devil.semantics.abstract.nodes import AbstractState, Node
from chr2devil.smt.linear import Linear, constant
from chr2devil.syntax.terms import CallableTerm, args_of

Balance = dict[Feature, Linear]  # for each feature, how much more of it a firing removes than it adds


def has_size(problem: Problem, target: Target, index: int) -> bool:
    modes = target.modes if isinstance(target, CallPattern) else problem.fixpoint.store[target]
    return modes[index] <= (Mode.OLD if problem.binding_free else Mode.GROUND)


def is_active(problem: Problem, target: Target) -> bool:
    """Whether a call can itself start a firing of a live node."""
    heads = [(node, index) for node, index in problem.fixpoint.consumers.get(target, ()) if node in problem.alive]
    return any(node.rule is None or not node.rule.heads[index].passive for node, index in heads)


def balances(problem: Problem, node: Node, sizes: bool, nested: bool) -> list[Balance] | None:
    """One for each point that a firing can reach. None if the calls before such a point cannot be counted."""
    sites = [site for site in node.sites if site.state.posted != () and not site.in_guard]
    if nested:
        states = [site.state for site in sites if is_active(problem, site.target)]
    else:
        states = [*node.entries, *[site.state for site in sites]]
    if any(state.posted is None for state in states):
        return None
    # Each call before the last must only have added itself, or the store at the last is not known.
    if nested and any(is_active(problem, target) for state in states for target, _ in (state.posted or ())[:-1]):
        return None
    return [_balance(problem, node, state, sizes) for state in states]


def _balance(problem: Problem, node: Node, state: AbstractState, sizes: bool) -> Balance:
    problem.fixpoint.budget.tick()
    encoding, balance = Encoding(problem.solver.limits), Balance()
    encoding.add(state, Mode.INT)
    changes: list[tuple[Target, CallableTerm, int]] = [(node.targets[at], state.heads[at], 1) for at in node.removed]
    for target, goal, sign in [*changes, *[(target, goal, -1) for target, goal in state.posted or ()]]:
        amounts: Balance = {(target, None): constant(1)}
        if sizes:
            amounts |= {
                (target, at): encoding.size(arg)
                for at, arg in enumerate(args_of(goal))
                if has_size(problem, target, at)
            }
        for feature, amount in amounts.items():
            balance[feature] = balance.get(feature, constant(0)) + amount * sign
    return balance


def can_nest(problem: Problem) -> bool:
    """Whether a run can go on only by each firing's call starting the next, with nothing else in between."""
    kept = [head for node in problem.live if node.rule and node.acts for head in node.rule.heads if head.kept]
    return (
        problem.wakes_nothing
        and all(head.passive for head in kept)
        and all(node.rule for node in problem.live if node.posts)
    )


def least_loss(weights: Mapping[Feature, int], balance: Balance) -> int | None:
    """By how much the store gets lighter at least; None if it can get heavier without bound."""
    loss = sum([amount * weights.get(feature, 0) for feature, amount in balance.items()], constant(0))
    return loss.constant + sum(dict(loss.terms).values()) if all(factor > 0 for _, factor in loss.terms) else None


def remove_lighter(step: Weights, problem: Problem) -> Problem:
    require(not problem.fixpoint.query_class.any_context, "a context can add weight")
    require(all(weight > 0 for weight in step.weights.values()), "a weight is not positive")
    nodes, strict = [node for node in problem.live if node.posts], set(problem.nodes(step.strict))
    require(strict.issubset(nodes), "a predicate that posts nothing has no weight")
    require(not step.nested or (can_nest(problem) and strict == set(nodes)), "firings do not simply nest")
    weighed, sizes = {target for target, _ in step.weights}, any(index is not None for _, index in step.weights)
    for node in nodes:
        found = balances(problem, node, sizes, step.nested)
        if found is None:
            untouched = weighed.isdisjoint(site.target for site in node.sites)
            require(untouched and node not in strict, "the calls of a body cannot be counted")
        for balance in found or ():
            loss = least_loss(step.weights, balance)
            require(loss is not None and loss >= (1 if node in strict else 0), "a firing does not lose enough weight")
    return problem.without(strict, sizes)
