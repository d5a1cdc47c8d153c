"""What the witness takes over from the user's file: operators, imports and helper clauses, and no other directive.

For `c(X) <=> small(X) | c(X)`, that is the clauses of `small/1` and all that they call.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from chr2devil.builtins.record import Described
from chr2devil.frontend.declarations import indicators
from chr2devil.frontend.locate import library_name
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import as_terms
from chr2devil.syntax.operators import CHR, SYSTEM, Operator, Operators
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Struct,
    Term,
    args_of,
    is_a,
    is_callable,
    key_of,
    map_structs,
    subterms,
)

# What the witness exports, what the referee calls, and what the CHR compiler's code calls, as far as SWI-Prolog lets a
# program redefine it. A constraint or predicate of the user's with one of these names is renamed.
_RESERVED = {
    Key(name, arity)
    for arity, names in (
        (0, ("vicious",)),
        (1, ("ignore",)),
        (2, ("b_getval", "b_setval", "nb_getval", "nb_setval", "nb_current", "del_attr")),
        (2, ("existence_error", "forall", "format", "memberchk", "must_be")),
        (3, ("vicious", "copy_term", "flag", "format", "get_attr", "put_attr", "nb_setarg", "setarg")),
        (4, ("vicious",)),
    )
    for name in names
}
# The compiler's code calls this too. A predicate of that name is the usual one, and keeps it for closures to find.
_MEMBER = Key("member", 2)
_STANDARD = Operators()


@dataclass(frozen=True)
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
    helpers = [tuple([clause.written for clause in program.clauses[predicate]]) for predicate in predicates]
    inner = calls.reach(*[clause.body for predicate in predicates for clause in program.clauses[predicate]])
    wanted = {*reach.constraints, *inner.constraints, *map(key_of, heads)}
    terms = subterms(*as_terms(goals), *heads, *[clause for row in helpers for clause in row])
    names = {key_of(term).name for term in terms if is_callable(term)}
    # A library can define a goal that is not seen, or give a built-in that is only described its meaning.
    needs_libraries = reach.unseen or reach.unresolved or any(builtin.run == Described() for builtin in reach.builtins)
    specs = [args_of(directive)[0] for directive in program.libraries if needs_libraries]
    tabled = [key for goal in program.unit.setup if is_a(goal, "table", 1) for key in indicators(goal.args[0])]
    return Carried(
        tuple([op for op in program.operators.all() if op.name in names and op.name not in _STANDARD]),
        tuple(dict.fromkeys(spec for spec in specs if library_name(spec) not in ("chr", "lists", "apply"))),
        tuple(sorted(predicate.key for predicate in program.dynamic if predicate.name in names)),
        tuple([key for key in tabled if program.predicates.get(key) in predicates]),
        tuple(helpers),
        tuple([key for key in program.constraints if key in wanted or reach.unresolved]),
    )


def operators_of(carried: Carried) -> Operators:
    """The user's operators may add to the standard ones here, but not change them."""
    return Operators([*SYSTEM, *CHR, *carried.operators])


def renamed_key(key: Key, program: Program) -> Key:
    is_own = key in program.constraints or key in program.predicates
    clashes = key in program.constraints if key == _MEMBER else is_own and key in _RESERVED
    return Key(f"users_{key.name}", key.arity) if clashes else key


def relocated(term: Term, program: Program) -> Term:
    """A term of the user's, for use in the witness's module."""

    def change(struct: Struct) -> Term:
        if is_a(struct, ":", 2) and struct.args[0] in program.modules and is_callable(struct.args[1]):
            return struct.args[1]
        return Struct(renamed_key(key_of(struct), program).name, tuple([atom(arg) for arg in struct.args]))

    def atom(arg: Term) -> Term:
        return renamed_key(Key(arg, 0), program).name if isinstance(arg, str) else arg

    return atom(map_structs(term, change))
