"""The processor for duplicate removal: a constraint dies unless it is new or better, and only finitely many are.

    once @ p(X, Y) \\ p(X, Y) <=> true.              % finitely many pairs
    best @ d(X, A) \\ d(X, B) <=> A =< B | true.     % for each X, a value that only falls and has a floor

The constraint then has a finite supply, for all the rules that come after this one.
"""

from dataclasses import replace

from chr2devil.builtins.record import Comparison, Identity, Ordering, Unification
from chr2devil.ir.goals import BuiltinCall, conjuncts
from chr2devil.kernel.rejection import Rejected, require
from chr2devil.kernel.termination.dropped_guards import may_be_left_out
from chr2devil.kernel.termination.finite_values import far, finite_slots, keeps
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Duplicates
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.smt.linear import Atom
from chr2devil.syntax.terms import Key, Var, args_of
from chr2devil.values import frozen

_DIRECTIONS = {"=<": 1, ">=": -1}


@frozen
class Absorption:
    """A rule's terms: the arguments that must be identical, and the one in which the kept constraint is no worse."""

    key: Key
    same: tuple[int, ...]
    better: int | None
    direction: int  # 1 if lower is better


def absorption(node: Node) -> Absorption:
    """Read a rule as one that removes a constraint for which the store has one as good. Raises `Rejected`."""
    rule = node.rule
    if rule is None or [head.kept for head in rule.heads] != [True, False] or node.targets[0] != node.targets[1]:
        raise Rejected("not a simpagation rule on two constraints of one kind")
    require(not rule.heads[1].passive, "a new constraint does not try the rule")
    kept, removed = map(args_of, rule.goals)
    pairs = list(zip(kept, removed, strict=True))
    require(all(isinstance(arg, Var) for arg in (*kept, *removed)), "the heads do not match every constraint")
    require(len(node.variables) == sum(len(set(pair)) for pair in pairs), "a variable stands in two arguments")
    same = [at for at, (old, new) in enumerate(pairs) if old is new]
    better, direction = None, 1
    for test in conjuncts(rule.guard):
        if not isinstance(test, BuiltinCall) or (test.args not in pairs and test.args[::-1] not in pairs):
            raise Rejected("the guard does more than compare the two constraints")
        sign = 1 if test.args in pairs else -1
        at = pairs.index((test.args[::sign][0], test.args[::sign][1]))
        run, is_integer = test.builtin.run, node.head_modes[0][at] == Mode.INT
        relation = run.relation if isinstance(run, Comparison | Ordering) else ""
        if run in (Identity(same=True), Unification()) or (relation == "=:=" and is_integer):
            same.append(at)
        else:
            require(relation in _DIRECTIONS and better is None, "the guard can fail on equal constraints")
            require(is_integer, "the values that improve are not known to be integers")
            better, direction = at, sign * _DIRECTIONS[relation]
    return Absorption(rule.heads[0].key, tuple(same), better, direction)


def add_duplicate_removal(step: Duplicates, problem: Problem) -> Problem:
    [absorber] = problem.nodes([step.absorber])
    terms, fixpoint = absorption(absorber), problem.fixpoint
    require(
        problem.wakes_nothing and fixpoint.keeps_modes(terms.key), "bindings can tell duplicates apart, or hide them"
    )
    require(terms.key not in problem.deduplicated, "the constraint is dealt with already")
    require(not any(site.state.posted != () for site in absorber.sites), "the rule posts constraints")
    assert absorber.rule is not None
    require(not may_be_left_out(absorber.rule, fixpoint.program), "the optimised compiler may leave the rule out")
    heads = fixpoint.consumers[terms.key]
    turn = heads.index((absorber, 1))
    for position, (node, index) in enumerate(heads):
        assert node.rule is not None
        head = node.rule.heads[index]
        if node in problem.alive and node is not absorber:
            if head.kept:
                require(position > turn or head.passive or not node.acts, "a duplicate is used before it is removed")
            else:
                # An earlier rule with one head has had its chance before a constraint survives.
                require(position < turn and len(node.heads) == 1, "a survivor can be removed")
    finite = finite_slots(problem)
    require(all((terms.key, at) in finite for at in terms.same), "there may be endlessly many different values")
    for node, site in fixpoint.producers.get(terms.key, ()):
        if terms.better is not None and node in problem.alive:
            bounded = keeps(
                problem,
                node,
                site,
                terms.better,
                finite,
                lambda v: [Atom(far(problem.solver.limits) + v * terms.direction)],
                inductive=True,
            )
            require(bounded, "the value can improve without end")
    exempt = frozenset(node for node, _ in heads[: turn + 1])
    return replace(problem, deduplicated={**problem.deduplicated, terms.key: exempt})
