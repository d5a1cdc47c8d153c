"""A whole proof of termination, and its check from scratch."""

from dataclasses import dataclass

from chr2devil.builtins.arithmetic import EVALUABLE_ATOMS, EVALUABLE_NAMES
from chr2devil.builtins.integers import gives_integer
from chr2devil.ir.goals import Goal, Havoc
from chr2devil.ir.traversal import subgoals, terms_in
from chr2devil.kernel.rejection import Assumption, Rejected, listed, require
from chr2devil.kernel.termination.declared_types import broken_declaration
from chr2devil.kernel.termination.problem import Problem, Step, Steps
from chr2devil.semantics.abstract.fixpoint import ArgumentPosition, Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Struct, Term, Var, args_of, is_number, key_of, subterms


@dataclass(frozen=True)
class Termination:
    """A confirmed proof: its argument in sentences, and what it assumes."""

    fixpoint: Fixpoint
    argument: tuple[str, ...]
    assumes: tuple[Assumption, ...]


def obstacle(fixpoint: Fixpoint) -> str | None:
    """What rules out any proof in this setting."""
    program = fixpoint.program
    if program.caveats:
        return f"{program.caveats[0].message} ({program.caveats[0].span})"
    for node in fixpoint.nodes:
        if node.unresolved:
            goal = program.writer.write(node.unresolved[0].term)[:60]
            return f"{node.name} calls `{goal}`, which may post any constraint"
        if any(site.in_guard and site.state.posted != () for site in node.sites):
            return f"the guard of {node.name} can post a constraint"
    hidden = fixpoint.hidden_entries
    return f"the entry {hidden[0]} can gain clauses while the program runs" if hidden else None


def hazard(fixpoint: Fixpoint, solver: Solver) -> str | None:
    """What rules out a proof under the assumptions of this setting, though perhaps not under others."""
    effects = {node: (node.tried, node.fired) for node in fixpoint.nodes}
    is_held = any(mode > Mode.GROUND for modes in fixpoint.store.values() for mode in modes)
    if not fixpoint.query_class.any_context and (
        is_held or any(found.delays for pair in effects.values() for found in pair)
    ):
        for node, pair in effects.items():
            if any(found.copies for found in pair):
                return f"{node.name} may copy a variable, and with it the constraints that wait on it"
    return broken_declaration(fixpoint, solver)


def keeps_integers(fixpoint: Fixpoint) -> bool:
    """Whether a program that is given no other number than integers can make no other."""
    program = fixpoint.program
    goals = [
        *[goal for rule in fixpoint.rules for goal in (rule.guard, rule.body)],
        *map(program.entry, fixpoint.query_class.entries),
    ]
    reach = fixpoint.calls.reach(*goals)
    if reach.unseen or reach.unresolved or not all(builtin.keeps_integers for builtin in reach.builtins):
        return False
    clauses = [clause for predicate in reach.predicates for clause in program.linker.clauses(predicate)]
    goals += [clause.body for clause in clauses]
    data = [*[arg for clause in clauses for arg in args_of(clause.head)], *terms_in(*goals)]
    return not any(map(_has_havoc, goals)) and not any(map(_is_inexact, subterms(*data)))


def _has_havoc(goal: Goal) -> bool:
    return isinstance(goal, Havoc) or any(map(_has_havoc, subgoals(goal)))


def _is_inexact(term: Term) -> bool:
    if isinstance(term, Struct):
        shallow = Struct(term.name, tuple([arg if isinstance(arg, int) else Var() for arg in term.args]))
        return term.name in EVALUABLE_NAMES and not gives_integer(shallow, lambda _: True)
    return term in EVALUABLE_ATOMS or (is_number(term) and not isinstance(term, int))


def confirm_termination(fixpoint: Fixpoint, steps: tuple[Step, ...], solver: Solver) -> Termination:
    """Check the steps on a problem of their own, which shares nothing with the search. Raises `Rejected`."""
    if found := obstacle(fixpoint) or hazard(fixpoint, solver):
        raise Rejected(found)
    query_class = fixpoint.query_class
    require(not query_class.all_integers or keeps_integers(fixpoint), "other numbers arise")
    problem = Problem.of(fixpoint, solver)
    start, problem = problem, Steps(steps).apply(problem)
    require(not problem.live, "some rules are left")
    return Termination(fixpoint, tuple(dict.fromkeys(Steps(steps).explain(start))), tuple(_assumptions(problem)))


def _assumptions(problem: Problem) -> list[Assumption]:
    fixpoint, query_class = problem.fixpoint, problem.fixpoint.query_class
    giver = "the context" if query_class.any_context else "the query"
    found = []
    if query_class.all_integers:
        found.append(
            Assumption("integers", f"every number from {giver} is an integer, and no term evaluates to any other")
        )
    if query_class.integers:
        found.append(Assumption("integers", f"{giver} gives integers for {positions_text(query_class.integers)}"))
    if query_class.ground:
        found.append(Assumption("ground", f"{giver} gives ground terms for {positions_text(query_class.ground)}"))
    if problem.assumes_finite_terms:
        found.append(Assumption("finite_terms", "no cyclic term is given or made"))
    unseen = [call.term for node in fixpoint.nodes for call in node.unseen]
    for name in dict.fromkeys(map(key_of, unseen)):
        found.append(Assumption("helper", f"{name}, whose clauses cannot be seen, ends and posts no constraint"))
    return found


def positions_text(positions: frozenset[ArgumentPosition]) -> str:
    keys = sorted({key for key, _ in positions})
    rows = {key: [str(index + 1) for found, index in sorted(positions) if found == key] for key in keys}
    parts = [f"argument{'s' * (len(row) > 1)} {listed(row, len(row))} of {key}" for key, row in rows.items()]
    return listed(parts, len(parts))
