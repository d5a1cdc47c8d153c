"""Which arguments take only finitely many values, on an endless branch whose tail binds no variable.

In `e(X, Y), e(Y, Z) ==> e(X, Z)` both arguments do, since the rule only hands round what the query gave. In
`c(X) ==> c(s(X))` the argument does not.
"""

from collections.abc import Callable

from chr2devil.kernel.termination.invariants import known_at
from chr2devil.kernel.termination.problem import Problem
from chr2devil.limits import Limits
from chr2devil.semantics.abstract.modes import Mode, Target, target_key
from chr2devil.semantics.abstract.nodes import CallSite, Node
from chr2devil.smt.linear import Atom, Formula, Linear, all_of, variable
from chr2devil.syntax.terms import Term, args_of, is_ground, subterms, variables

Slot = tuple[Target, int]
_BOUND = variable("bound")


def far(limits: Limits) -> Linear:
    """Beyond any sum that an ordinary rule makes of bounded values and its own constants."""
    return _BOUND * limits.bound_factor + limits.bound_offset


def finite_slots(problem: Problem) -> set[Slot]:
    """Values may be handed round a cycle, whole or in parts; new ones may be built only from slots settled before."""
    sites = [(node, site) for node in problem.live for site in node.sites]
    slots = {(target, at) for target in problem.fixpoint.consumers for at in range(target_key(target).arity)}
    settled: set[Slot] = set()
    while True:
        hoped = set(slots)
        while broken := {
            (site.target, at)
            for node, site in sites
            for at in range(target_key(site.target).arity)
            if (site.target, at) in hoped - settled and not _stays_finite(problem, node, site, at, hoped, settled)
        }:
            hoped -= broken
        if hoped <= settled:
            return settled
        settled |= hoped


def _head_terms(problem: Problem, node: Node, site: CallSite, slots: set[Slot]) -> list[Term]:
    """The arguments of the heads that are in these slots, or belong to a constraint in finite supply."""
    return [
        arg
        for index, head in enumerate(site.state.heads)
        for at, arg in enumerate(args_of(head))
        if node.head_modes[index][at] <= Mode.OLD
        and ((node.targets[index], at) in slots or problem.has_finite_supply(node, index))
    ]


def _stays_finite(problem: Problem, node: Node, site: CallSite, at: int, hoped: set[Slot], settled: set[Slot]) -> bool:
    problem.fixpoint.budget.tick()
    value = site.state.substitution.resolve(args_of(site.goal)[at])
    if is_ground(value) or site.state.substitution.type(value).is_finite:
        return True
    if value in subterms(*_head_terms(problem, node, site, hoped)):
        return True
    if set(variables(value)) <= set(variables(*_head_terms(problem, node, site, settled))):
        return True
    most = far(problem.solver.limits)
    is_integer = site.state.substitution.mode(value) == Mode.INT
    return is_integer and keeps(
        problem, node, site, at, settled, lambda found: [Atom(most - found), Atom(most + found)]
    )


def keeps(
    problem: Problem,
    node: Node,
    site: CallSite,
    at: int,
    bounded: set[Slot],
    claim: Callable[[Linear], list[Atom]],
    inductive: bool = False,
) -> bool:
    """Whether argument `at` of a call meets the claim, given that the integers in the `bounded` slots are bounded.

    With `inductive`, the claim is assumed of the same argument of the heads.
    """
    encoding = problem.transitions(sizes=False).encoding(node, site.state)
    given: list[Formula] = [Atom(_BOUND), *known_at(problem, node, site.state, encoding)]
    for var in variables(*_head_terms(problem, node, site, bounded)):
        if (value := encoding.value(var)) is not None:
            given += [Atom(_BOUND - value), Atom(_BOUND + value)]
    for target, head in zip(node.targets, site.state.heads, strict=True):
        if inductive and target == site.target:
            given += claim(encoding.value_or_unknown(args_of(head)[at]))
    wanted = claim(encoding.value_or_unknown(site.state.substitution.resolve(args_of(site.goal)[at])))
    return problem.solver.implies([*given, *encoding.formulas()], all_of(wanted))
