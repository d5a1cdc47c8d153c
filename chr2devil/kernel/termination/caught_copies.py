"""Whether `catch/3` may hand the program a copy of a variable, with the constraints and frozen goals that wait on it.

    catch(atom_length(f(X), _), error(type_error(_, f(Y)), _), true), Y = 1

An error holds a copy of its culprit, so this wakes what waits on `X`, and leaves it waiting. The culprit can be any
term in the store. A ball that is only printed does no harm; and `throw/1` is known to copy.
"""

from collections import Counter
from collections.abc import Sequence

from chr2devil.builtins.record import Effect
from chr2devil.ir.goals import BuiltinCall, Goal
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_terms, calls_in
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.nodes import Node
from chr2devil.syntax.terms import Struct, Term, Var, args_of, is_a, is_callable, key_of, occurrences, subterms


def catches_a_copy(node: Node, fixpoint: Fixpoint) -> bool:
    """In the node itself, or in a predicate that it calls."""
    origin, linker = node.origin, fixpoint.program.linker
    heads, goals = (
        (origin.goals, [origin.guard, origin.body]) if isinstance(origin, Rule) else ((origin.head,), [origin.body])
    )
    reach = fixpoint.calls.reach(*goals)
    callees = [*reach.predicates, *(fixpoint.program.clauses if reach.unresolved else ())]
    clauses = [clause for callee in callees for clause in linker.clauses(callee)]
    return _uses_a_ball(heads, goals) or any(_uses_a_ball([clause.head], [clause.body]) for clause in clauses)


def _uses_a_ball(heads: Sequence[Term], goals: Sequence[Goal]) -> bool:
    terms = [*heads, *as_terms(goals)]
    catches = [term for term in subterms(*terms) if is_callable(term) and key_of(term).name == "catch"]
    if not catches:
        return False
    printed = [arg for call in calls_in(*goals) if isinstance(call, BuiltinCall) and _prints(call) for arg in call.args]
    uses = Counter(occurrences(*terms)) - Counter(occurrences(*printed))
    for catch in catches:
        if not is_a(catch, "catch", 3):
            return True  # a closure, whose ball is not known
        ball = catch.args[1]
        takes_errors = isinstance(ball, Var) or is_a(ball, "error", 2)
        if takes_errors and (any(uses[var] > 1 for var in occurrences(ball)) or _may_bind_the_culprit(ball)):
            return True
    return False


def _prints(call: BuiltinCall) -> bool:
    return bool(call.builtin.effects & (Effect.PRINTS | Effect.PRINT_HOOKS))


def _may_bind_the_culprit(ball: Term) -> bool:
    """It is the last argument of the first part, as in `error(type_error(integer, Culprit), _)`."""
    formal = args_of(ball)[0] if isinstance(ball, Struct) else ball
    return any(not isinstance(culprit, Var) for culprit in args_of(formal)[-1:])
