"""A proof of termination as sentences.

The step `Duplicates(once)` becomes "once removes each duplicate e/2 before it is used, and only finitely many differ".
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import assert_never

from chr2devil.builtins.record import Access
from chr2devil.kernel.termination.chains import chosen_heads
from chr2devil.kernel.termination.duplicates import absorption
from chr2devil.kernel.termination.exchange import exchangers
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import (
    Duplicates,
    Exchange,
    FiniteUnfolding,
    Infeasible,
    InterargumentRelations,
    NoEndlessChain,
    ShortChains,
    Tabling,
    Unreachable,
    ValueInvariants,
    WeightedNorm,
    Weights,
)
from chr2devil.kernel.termination.transition_graph import Refined
from chr2devil.kernel.theorems import Applied, Termination
from chr2devil.report.wording.phrases import counted, listed
from chr2devil.report.wording.rankings import atoms_text, refinement_text
from chr2devil.semantics.abstract.modes import target_key
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.semantics.abstract.precision import Position
from chr2devil.smt.linear import FALSE
from chr2devil.syntax.terms import CONS


def argument(theorem: Termination) -> tuple[str, ...]:
    """A step that only tidies up has no sentence."""
    lines = [line for applied in theorem.derivation[:1] for line in _filter(applied.before)]
    return tuple(dict.fromkeys([*lines, *[line for applied in theorem.derivation for line in _step(applied)]]))


def _filter(problem: Problem) -> Iterator[str]:
    if places := sorted(problem.fixpoint.precision.left_out):
        yield f"leave out {listed(map(_position, places))}, which the recursion does not need"
    if (precision := problem.fixpoint.precision).unfolds_recursion:
        calls = f"call of {listed(sorted(set(map(str, precision.focus))))}" if precision.focus else "recursive call"
        yield f"each {calls} is unfolded once, so that a step is two calls"


def _position(place: Position) -> str:
    functor, at = place
    return f"the {('items', 'tail')[at]} of a list" if functor == (CONS, 2) else f"argument {at + 1} of {functor}"


def _norm(step: WeightedNorm) -> str:
    parts = [
        f"{_position(place)} {times} times" if times else f"not {_position(place)}"
        for place, times in step.factors.items()
    ]
    return f"the weight of a term counts its compound terms, but {listed(parts)}"


def _step(applied: Applied) -> Iterator[str]:
    step, problem, after = applied
    match step:
        case Infeasible(nodes):
            if names := _recursive_rules(problem, problem.nodes(nodes)):
                if problem.fixpoint.query_class.any_context:
                    yield f"{names} cannot get past its guard and the built-ins that follow"
                elif Access.REMOVES_CLAUSE in [
                    found.access for node in problem.nodes(nodes) for found in node.builtins
                ]:
                    yield f"{names} retracts a clause each time, and none is added"
                else:
                    yield f"{names} cannot keep firing: an earlier rule takes the constraint, or the tests fail"
        case Unreachable(nodes):
            yield from _unreachable(problem, problem.nodes(nodes))
        case NoEndlessChain():
            yield from _chains(step, problem, after.refined)
        case ShortChains(group, length):
            names = listed(node.name for node in problem.nodes(group))
            yield f"every chain through {names} fails within {counted(length, 'step')}"
        case FiniteUnfolding(group):
            names = listed(node.name for node in problem.nodes(group))
            yield f"the program's own data lead through {names} to finitely many calls, none of which comes again"
        case Tabling(nodes):
            names = listed(node.name for node in problem.nodes(nodes))
            yield f"the table of {names} has finitely many calls and answers, since no clause builds a term"
        case Weights():
            yield from _weights(step, problem)
        case Duplicates(absorber):
            yield _duplicates(*problem.nodes([absorber]))
        case Exchange(key, factors, sign):
            what, way = " times ".join([f"argument {at + 1}" for at in factors]), "raises" if sign > 0 else "lowers"
            names = listed(node.name for node in exchangers(problem, key))
            yield f"{names} only moves values about, and each firing {way} the sum of {what} over all {key}"
        case ValueInvariants():
            yield from _invariants(step, problem)
        case WeightedNorm():
            yield _norm(step)
        case InterargumentRelations():
            pass
        case _:
            assert_never(step)


def _recursive_rules(problem: Problem, nodes: Iterable[Node]) -> str:
    return listed(node.name for node in nodes if node.rule and problem.fixpoint.calls.cycle_of(node.rule))


def _unreachable(problem: Problem, nodes: Sequence[Node]) -> Iterator[str]:
    by_reason: dict[tuple[str, str], list[str]] = {}
    for node in nodes:
        if _recursive_rules(problem, [node]):
            by_reason.setdefault(_why_unreachable(problem, node), []).append(node.name)
        problem = problem.without([node])
    return (f"{before} {listed(names)} {after}" for (before, after), names in by_reason.items())


def _why_unreachable(problem: Problem, node: Node) -> tuple[str, str]:
    """The words before and after the node's name."""
    if problem.fixpoint.query_class.any_context:
        return "what", "adds cannot lead to another firing of it"
    if used := [node.targets[head] for head in node.removed if problem.has_finite_supply(node, head)]:
        return "each firing of", f"uses up one of finitely many {used[0]}"
    if not chosen_heads(problem, node, {}):
        return "that leaves", "finitely many constraints to fire on"
    return "nothing that keeps being added can match", "and pass its guard"


def _chains(step: NoEndlessChain, problem: Problem, refined: Sequence[Refined]) -> list[str]:
    group, write = problem.nodes(step.group), problem.fixpoint.program.writer.write
    lines = [line for found in refined for line in refinement_text(found, problem)]
    first, *rest = dict.fromkeys(lines or [f"no query leads into the cycle of {listed(node.name for node in group)}"])
    chosen = [node for node in group if node.id in step.choice and len(node.heads) > 1]
    followed = listed(f"{write(node.heads[step.choice[node.id]])} in {node.name}" for node in chosen)
    return [f"follow the removed {followed}: {first}" if followed else first, *rest]


def _weights(step: Weights, problem: Problem) -> Iterator[str]:
    parts = []
    for (target, index), weight in step.weights.items():
        key = target_key(target)
        what = f"the number of {key}" if index is None else f"the size of argument {index + 1} of every {key}"
        parts.append(what if weight == 1 else f"{weight} times {what}")
    strict = [node for node in problem.live if node.id in step.strict]
    if all(node.rule for node in strict) and not _recursive_rules(problem, strict):
        return
    total, names = " plus ".join(parts) or "the store", listed(node.name for node in strict)
    if step.nested:
        yield f"passive heads start nothing, and {total} falls from each firing of {names} to the next one inside it"
    else:
        yield f"{total} falls at each firing of {names}, and no rule that is left raises it"


def _duplicates(absorber: Node) -> str:
    terms, name = absorption(absorber), absorber.name
    if terms.better is None:
        return f"{name} removes each duplicate {terms.key} before it is used, and only finitely many differ"
    way = "falls and has a floor" if terms.direction > 0 else "rises and has a ceiling"
    return (
        f"{name} lets a new {terms.key} through only if it is better: "
        f"argument {terms.better + 1} {way}, for each of finitely many keys"
    )


def _invariants(step: ValueInvariants, problem: Problem) -> Iterator[str]:
    rows = [(problem.fixpoint.by_id[node], atoms) for (node, _), atoms in step.invariants.items()]
    texts = [
        f"{atoms_text(atoms, node)} in {node.name}"
        for node, atoms in rows
        if atoms and FALSE not in atoms and node in problem.alive
    ]
    if texts:
        yield f"every run from the entries keeps {'; '.join([*texts[:2], 'and more'] if texts[2:] else texts)}"
