"""What must hold before abstract interpretation can be taken to cover every run.

`c(G) <=> call(G)` may post anything, so no proof about its call sites says that it stops.
"""

from enum import Enum, auto

from chr2devil.builtins.arithmetic import EVALUABLE_ATOMS, EVALUABLE_NAMES
from chr2devil.builtins.integers import gives_integer
from chr2devil.errors import Diagnostic
from chr2devil.ir.goals import Goal, Havoc, UnresolvedCall
from chr2devil.ir.program import Clause, Rule
from chr2devil.ir.traversal import subgoals, terms_in
from chr2devil.kernel.termination.caught_copies import catches_a_copy
from chr2devil.kernel.termination.declared_types import broken_declaration
from chr2devil.kernel.termination.dropped_guards import dropped_guard
from chr2devil.kernel.termination.misjudged_guards import Misjudgement, misjudged_guard
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, is_number, subterms
from chr2devil.values import frozen


class Cause(Enum):
    UNRESOLVED_GOAL = auto()
    POSTING_GUARD = auto()
    WAKING_GUARD = auto()  # in optimised code, it can wake its own constraint again and again, with no rule firing
    HIDDEN_ENTRY = auto()  # it can gain clauses
    COPIED_VARIABLE = auto()  # constraints or frozen goals may be copied with it
    CYCLIC_TERM = auto()  # the program makes one itself, so it is no use to assume that none is made
    POSSIBLE_CYCLE = auto()  # no query is known that makes none
    BROKEN_DECLARATION = auto()
    DROPPED_GUARD = auto()


@frozen
class Obstacle:
    """A cause, the name of the node that has it, and the goal or the predicate in question."""

    cause: Cause | Misjudgement
    node: str = ""
    subject: UnresolvedCall | Key | None = None
    origin: Rule | Clause | None = None  # of the node


def obstacle(fixpoint: Fixpoint) -> Diagnostic | Obstacle | None:
    """What rules out any proof for these rules and entries. A diagnostic is one of the program's caveats."""
    if fixpoint.program.caveats:
        return fixpoint.program.caveats[0]
    may_wake_again = fixpoint.program.compilation.is_optimised and not fixpoint.query_class.any_context
    for node in fixpoint.nodes:
        if node.unresolved:
            return Obstacle(Cause.UNRESOLVED_GOAL, node.name, node.unresolved[0], node.origin)
        if any(site.in_guard and site.state.posted != () for site in node.sites):
            return Obstacle(Cause.POSTING_GUARD, node.name, origin=node.origin)
        if may_wake_again and node.rule and node.tried.binds and node.tried.fresh:
            return Obstacle(Cause.WAKING_GUARD, node.name, origin=node.origin)
    return Obstacle(Cause.HIDDEN_ENTRY, subject=fixpoint.hidden_entries[0]) if fixpoint.hidden_entries else None


def hazard(fixpoint: Fixpoint, solver: Solver) -> Obstacle | None:
    """What rules out a proof for this class of queries, though perhaps not for a narrower one."""
    is_held = any(mode > Mode.GROUND for modes in fixpoint.store.values() for mode in modes)
    delays = any(node.tried.delays or node.fired.delays for node in fixpoint.nodes)
    for node in fixpoint.nodes if not fixpoint.query_class.any_context and (is_held or delays) else ():
        if node.tried.copies or node.fired.copies or catches_a_copy(node, fixpoint):
            return Obstacle(Cause.COPIED_VARIABLE, node.name, origin=node.origin)
    for node in fixpoint.nodes:
        if node.tried.makes_cycle or node.fired.makes_cycle:
            return Obstacle(Cause.CYCLIC_TERM, node.name, origin=node.origin)
    if rule := dropped_guard(fixpoint):
        return Obstacle(Cause.DROPPED_GUARD, rule.name, origin=rule)
    if misjudged := misjudged_guard(fixpoint):
        return Obstacle(misjudged[1], misjudged[0].name, origin=misjudged[0].origin)
    broken = broken_declaration(fixpoint, solver)
    return broken and Obstacle(Cause.BROKEN_DECLARATION, broken[0].name, broken[1], broken[0].origin)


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
    return not any(map(_has_havoc, goals)) and not any(map(is_inexact, subterms(*data)))


def _has_havoc(goal: Goal) -> bool:
    return isinstance(goal, Havoc) or any(map(_has_havoc, subgoals(goal)))


def is_inexact(term: Term) -> bool:
    """Whether it is, or may evaluate to, a number that is no integer, even if its arguments are integers."""
    if isinstance(term, Struct):
        shallow = Struct(term.name, tuple([arg if isinstance(arg, int) else Var() for arg in term.args]))
        return term.name in EVALUABLE_NAMES and not gives_integer(shallow, lambda _: True)
    return term in EVALUABLE_ATOMS or (is_number(term) and not isinstance(term, int))
