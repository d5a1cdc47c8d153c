"""Whether a proof that measures terms can do without the assumption that no term is cyclic.

    len([], 0).      len([_|Xs], N) :- len(Xs, M), N is M + 1.

The entry `len(+, ?)` gives a finite first argument. The second may be cyclic, but the proof does not measure it.

Abstract interpretation finds a term ground because it was given so, is written so, is atomic or has been evaluated, or
was unified with or built from ground terms. So if the ground terms of the query are finite, all are, unless a built-in
such as `ground/1` vouches for one. A proof that speaks of the sizes of ground terms alone then speaks of true sizes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from chr2devil.builtins.record import GROUND, Builtin, Comparison, Depth, Evaluation, Measure, TypeTest, measured
from chr2devil.ir.types import is_recursive
from chr2devil.kernel.rejection import reject_unknown
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import (
    Duplicates,
    Exchange,
    FiniteUnfolding,
    Infeasible,
    InterargumentRelations,
    NoEndlessChain,
    ShortChains,
    Step,
    Tabling,
    Unreachable,
    ValueInvariants,
    WeightedNorm,
    Weights,
)
from chr2devil.kernel.theorems import Termination
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern, Mode, mode_of
from chr2devil.smt.linear import Atom, names_in

_WHOLE_TERM = (Measure.SIZE, Measure.WEIGHT)  # the norms that a cyclic item of a list makes infinite


def without_needless_finiteness(theorem: Termination) -> Termination:
    """The same theorem, without `finite_terms` if all that it needs to be finite is shown to be."""
    if not theorem.finite_terms or not theorem.derivation or theorem.queries.any_context:
        return theorem
    last = theorem.derivation[-1].after
    is_shown = (
        not replace(last, uses_sizes=False).assumes_finite_terms
        and _ground_is_finite(last.fixpoint)
        and _type_checks_see_ground_terms(last.fixpoint)
        and _builtins_relate_ground_terms(last.fixpoint)
        and all(_measures_ground_terms(applied.step, applied.before) for applied in theorem.derivation)
    )
    return replace(theorem, finite_terms=not is_shown)


def _ground_is_finite(fixpoint: Fixpoint) -> bool:
    """A named `+` rules out a cyclic term. A declared `+` does not, nor does the assumption `ground`."""
    queries, program = fixpoint.query_class, fixpoint.program
    given = all(
        (named is not None and named.sign == "+") or fixpoint.given_mode(key, at, named) != Mode.GROUND
        for key in queries.entries
        for call in queries.calls_of(key)
        for at, named in enumerate(call)
    )
    reach = fixpoint.calls.reach(*program.rule_goals, *map(program.entry, queries.entries))
    # A goal that is known only when it is called may be any built-in.
    return given and not (reach.unresolved or reach.unseen or any(map(_may_vouch_for_a_cycle, reach.builtins)))


def _may_vouch_for_a_cycle(builtin: Builtin) -> bool:
    run = builtin.run
    is_atomic_test = isinstance(run, TypeTest) and run.depth is Depth.FUNCTOR
    return GROUND in builtin.modes and not (is_atomic_test or isinstance(run, Comparison | Evaluation))


def _type_checks_see_ground_terms(fixpoint: Fixpoint) -> bool:
    program = fixpoint.program
    return all(
        mode <= Mode.GROUND or not is_recursive(type_, program.types)
        for key, modes in fixpoint.store.items()
        for mode, type_ in zip(modes, program.constraints[key].types, strict=True)
    )


def _builtins_relate_ground_terms(fixpoint: Fixpoint) -> bool:
    return all(
        _are_about_ground(fact.callee.sizes, [mode_of(arg, state.modes) for arg in fact.args])
        for node in fixpoint.nodes
        for state in (*node.entries, *node.exits, *[site.state for site in node.sites])
        for fact in state.facts
        if isinstance(fact.callee, Builtin) and fact.callee.sizes
    )


def _measures_ground_terms(step: Step, problem: Problem) -> bool:
    fixpoint = problem.fixpoint
    match step:
        case NoEndlessChain():
            return not step.sizes or all(
                node.entry_modes[norm.index_of_variable] <= Mode.GROUND
                or (norm.measure not in _WHOLE_TERM and node.entry_types[norm.index_of_variable].list_depth > 0)
                for node in problem.nodes(step.group)
                for norm in problem.transitions(sizes=True).norms(node)
            )
        case Weights():
            return all(
                (target.modes if isinstance(target, CallPattern) else fixpoint.store[target])[at] <= Mode.GROUND
                for target, at in step.weights
                if at is not None
            )
        case InterargumentRelations():
            return all(
                (found := fixpoint.on_success(pattern)) is None or _are_about_ground(atoms, found.modes)
                for pattern, atoms in step.relations.items()
            )
        case Infeasible() | Unreachable() | ShortChains() | FiniteUnfolding():
            return True
        case Tabling() | Duplicates() | Exchange() | ValueInvariants() | WeightedNorm():
            return True
    reject_unknown(step)


def _are_about_ground(atoms: Iterable[Atom], modes: Sequence[Mode]) -> bool:
    norms = map(measured, names_in(tuple(atoms)))
    return all(measure not in _WHOLE_TERM or modes[at] <= Mode.GROUND for measure, at in norms)
