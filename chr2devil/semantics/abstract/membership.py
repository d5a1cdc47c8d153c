"""Recognises the predicates that look for an item in a list, by their clauses.

The failure of such a call shows that the item is not in the list, which is the heart of a search with a visited list.
"""

from chr2devil.ir.goals import Cut, Predicate, PredicateCall, conjuncts
from chr2devil.ir.program import Program
from chr2devil.syntax.terms import Var, make, make_list
from chr2devil.syntax.unify import is_variant

_X, _XS = Var(), Var()


def is_membership(predicate: Predicate, program: Program) -> bool:
    """Whether it is `memberchk/2`, or has the two clauses of `member/2`, the first of them perhaps with a cut."""
    if predicate.arity != 2 or predicate in program.special or predicate in program.dynamic:
        return False
    if predicate.is_library and predicate.name == "memberchk":
        return True
    clauses = program.linker.clauses(predicate)
    if len(clauses) != 2:
        return False
    (found, onwards), name = clauses, predicate.name
    return (
        is_variant(found.head, make(name, _X, make_list([_X], _XS)))
        and all(isinstance(goal, Cut) for goal in conjuncts(found.body))
        and isinstance(onwards.body, PredicateCall)
        and onwards.body.predicate == predicate
        and is_variant(
            make_list([onwards.head, onwards.body.term]),
            make_list([make(name, _X, make_list([Var()], _XS)), make(name, _X, _XS)]),
        )
    )
