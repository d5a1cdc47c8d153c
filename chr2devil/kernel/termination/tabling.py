"""The processor for tabled predicates that build no terms (Datalog).

    :- table path/2.      path(X, Z) :- path(X, Y), edge(Y, Z).      path(X, Y) :- edge(X, Y).

Each call and each answer is then made of the program's constants and of parts of the first call. Finitely many of them
differ, and tabling works on each once. A predicate without a table that takes part still needs a proof of its own.
"""

from chr2devil.builtins.record import Exit, Unification
from chr2devil.ir.goals import BuiltinCall, Conjunction, Disjunction, Goal, IfThenElse, Inlined, Negation, PredicateCall
from chr2devil.ir.traversal import subgoals
from chr2devil.kernel.rejection import require
from chr2devil.kernel.termination.problem import Problem
from chr2devil.kernel.termination.steps import Tabling
from chr2devil.semantics.abstract.modes import CallPattern
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.syntax.terms import Struct, Term, args_of, most_general


def is_tabled_datalog(problem: Problem, node: Node) -> bool:
    program, pattern = problem.fixpoint.program, node.targets[0]
    if not isinstance(pattern, CallPattern) or pattern.predicate.module != program.module:
        return False
    if pattern.predicate.key not in program.unit.tabled or pattern.predicate not in program.special:
        return False
    reach = problem.fixpoint.calls.reach(program.lower(most_general(pattern.predicate.key)))
    clauses = [clause for predicate in reach.predicates for clause in program.linker.clauses(predicate)]
    return pattern.predicate in reach.predicates and all(
        _are_flat(args_of(clause.head)) and _builds_nothing(clause.body) for clause in clauses
    )


def _builds_nothing(goal: Goal) -> bool:
    if isinstance(goal, PredicateCall):
        return _are_flat(args_of(goal.term))
    if isinstance(goal, BuiltinCall):
        run = goal.builtin.run
        return goal.builtin.is_test or isinstance(run, Exit) or (isinstance(run, Unification) and _are_flat(goal.args))
    is_control = isinstance(goal, Conjunction | Disjunction | IfThenElse | Negation | Inlined)
    return is_control and all(map(_builds_nothing, subgoals(goal)))


def _are_flat(args: tuple[Term, ...]) -> bool:
    return not any(isinstance(arg, Struct) and not arg.ground for arg in args)


def remove_tabled(step: Tabling, problem: Problem) -> Problem:
    nodes = problem.nodes(step.nodes)
    # The clauses that stay live are all that the problem knows of bindings which wake rules.
    require(not problem.fixpoint.has_attributes or not any(node.fired.binds for node in nodes), "it may wake a goal")
    require(all(is_tabled_datalog(problem, node) for node in nodes), "the predicate may have endlessly many answers")
    return problem.without(nodes)
