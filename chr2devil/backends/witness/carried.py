"""What the witness takes over from the user's file: operators, imports and helper clauses, and no other directive.

For `c(X) <=> small(X) | c(X)`, that is the clauses of `small/1` and all that they call.
"""

from collections.abc import Sequence

from chr2devil.backends.witness.renaming import Renaming
from chr2devil.builtins.record import Described
from chr2devil.frontend.locate import library_name
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.ir.traversal import as_terms
from chr2devil.syntax.operators import CHR, SYSTEM, Operator, Operators
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    args_of,
    is_callable,
    key_of,
    subterms,
)
from chr2devil.values import frozen

_STANDARD = Operators()


@frozen
class Carried:
    operators: tuple[Operator, ...]
    libraries: tuple[Term, ...]
    dynamic: tuple[Key, ...]
    tabled: tuple[Key, ...]
    helpers: tuple[tuple[Term, ...], ...]  # the clauses of each predicate
    constraints: tuple[Key, ...]


def carry(calls: CallGraph, goals: Sequence[Goal], heads: Sequence[CallableTerm]) -> Carried:
    program = calls.program
    reach = calls.reach(*goals)
    called = {*reach.predicates, *[program.predicates.get(key_of(call.term)) for call in reach.unseen]}
    predicates = [predicate for predicate in program.clauses if predicate in called or reach.unresolved]
    names_in_witness = Renaming(program)
    helpers = [
        tuple([names_in_witness.clause(clause, predicate) for clause in program.clauses[predicate]])
        for predicate in predicates
    ]
    inner = calls.reach(*[clause.body for predicate in predicates for clause in program.clauses[predicate]])
    wanted = {*reach.constraints, *inner.constraints, *map(key_of, heads)}
    terms = subterms(*as_terms(goals), *heads, *[clause for row in helpers for clause in row])
    names = {key_of(term).name for term in terms if is_callable(term)}
    # A library can define a goal that is not seen, or give a built-in that is only described its meaning.
    needs_libraries = reach.unseen or reach.unresolved or any(builtin.run == Described() for builtin in reach.builtins)
    specs = [args_of(directive)[0] for directive in program.libraries if needs_libraries]
    return Carried(
        tuple([op for op in program.operators.all() if op.name in names and op.name not in _STANDARD]),
        tuple(dict.fromkeys(spec for spec in specs if library_name(spec) not in ("chr", "lists", "apply"))),
        tuple(sorted(predicate.key for predicate in program.dynamic if predicate.name in names)),
        tuple([key for key in program.unit.tabled if program.predicates.get(key) in predicates]),
        tuple(helpers),
        tuple([key for key in program.constraints if key in wanted or reach.unresolved]),
    )


def operators_of(carried: Carried) -> Operators:
    """The user's operators may add to the standard ones here, but not change them."""
    return Operators([*SYSTEM, *CHR, *carried.operators])
