"""Argument filters (Schneider-Kamp, Giesl, Serebrenik and Thiemann): a pure program with some subterms left out.

    build(s(N), cons(_, Xs)) :- build(N, Xs).

gives terms with unbound parts, which have no lasting size. Without argument 1 of `cons/2`, they are ground.

Terms that unify still do once the same positions are `[]` in both. A goal that is left out, be it a cut or a built-in
that ends, only adds derivations, and leaves the others more general. So each endless derivation of the program has one
in the filtered program, on the filtered query.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import assert_never

from chr2devil.builtins.record import Answers, Exit, Unification
from chr2devil.ir.attributes import may_use_attributes
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    builtin_call,
    conjoin,
)
from chr2devil.ir.program import Clause, Linker, Program
from chr2devil.ir.queries import QueryClass
from chr2devil.ir.traversal import map_terms
from chr2devil.semantics.abstract.precision import Position
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import NIL, Key, Struct, Term, args_of, key_of, make, map_structs


def can_be_filtered(calls: CallGraph, queries: QueryClass) -> bool:
    """Whether all that runs is plain clauses, and built-ins that end."""
    goals = [calls.program.entry(key) for key in queries.entries]
    reach = calls.reach(*goals)
    return (
        not queries.any_context
        and not queries.all_integers
        and all(isinstance(goal, PredicateCall) for goal in goals)
        and not may_use_attributes(calls, goals)
        and calls.program.special.isdisjoint(reach.predicates)
        and all(builtin.answers is not Answers.ANY_NUMBER for builtin in reach.builtins)
    )


def filtered(program: Program, positions: frozenset[Position]) -> Program:
    return replace(program, linker=_FilteredLinker(program.linker, positions))


class _FilteredLinker:
    def __init__(self, linker: Linker, positions: frozenset[Position]) -> None:
        self._linker, self._positions = linker, positions
        self._clauses: dict[Predicate, tuple[Clause, ...]] = {}

    def lower(self, source: Located, module: str) -> Goal:
        return self._linker.lower(source, module)

    def resolve(self, call: UnseenCall | UnresolvedCall, term: Term) -> Goal:
        return UnresolvedCall(call.module, term, call.source)

    def specialise(self, goal: Inlined, resolve: Callable[[Term], Term]) -> Goal:
        return goal.body

    def definition(self, key: Key, module: str) -> Key | None:
        return self._linker.definition(key, module)

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        if predicate not in self._clauses:
            self._clauses[predicate] = tuple(map(self._clause, self._linker.clauses(predicate)))
        return self._clauses[predicate]

    def _clause(self, clause: Clause) -> Clause:
        head = make(key_of(clause.head).name, *map(self._term, args_of(clause.head)))
        return replace(clause, head=head, body=map_terms(_pure(clause.body), self._term))

    def _term(self, term: Term) -> Term:
        def change(found: Struct) -> Term:
            args = [NIL if (key_of(found), at) in self._positions else arg for at, arg in enumerate(found.args)]
            return Struct(found.name, tuple(args))

        return map_structs(term, change)


def _pure(goal: Goal) -> Goal:
    source = goal.source
    true, fail = Conjunction((), source), builtin_call(source, "fail")
    match goal:
        case BuiltinCall(builtin):
            return goal if isinstance(builtin.run, Unification) else fail if isinstance(builtin.run, Exit) else true
        case PredicateCall():
            return goal
        case Conjunction(goals):
            return conjoin(map(_pure, goals), source)
        case Disjunction(left, right):
            return Disjunction(_pure(left), _pure(right), source)
        case IfThenElse(condition, then, otherwise):
            return Disjunction(conjoin([_pure(condition), _pure(then)], source), _pure(otherwise or fail), source)
        case Negation(inner) | AllSolutions(_, inner):
            return Disjunction(conjoin([_pure(inner), fail], source), true, source)
        case Inlined(_, inner) | Approximation(inner):
            return _pure(inner)
        case Cut() | LambdaCopy() | Havoc():
            return true
        case ConstraintCall() | UnseenCall() | UnresolvedCall() | Delayed():
            raise ValueError("the program cannot be filtered")
    assert_never(goal)
