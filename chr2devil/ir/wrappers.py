"""A program with more entries, each of which only runs one goal: a query, a directive, or a call under a condition.

Every call of `c(N)` with `N >= 0` ends if every call of the wrapper `w(N) :- N >= 0, c(N)` does.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from chr2devil.ir.goals import Goal, Inlined, Predicate, PredicateCall, UnresolvedCall, UnseenCall
from chr2devil.ir.program import Clause, Linker, Program
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Key, Term, Var, is_callable, key_of, make


def wrapped(program: Program, wrappers: Sequence[tuple[Sequence[Var], Goal]]) -> tuple[Program, list[Key]]:
    """Each wrapper has its parameters and its goal, and gets a name that nothing in the program has."""
    taken, name = {key.name for key in (*program.origins, *program.constraints)}, "$query"
    while any(found.startswith(name) for found in taken):
        name += "'"
    clauses = {}
    for number, (parameters, body) in enumerate(wrappers):
        head = make(f"{name}{number}", *parameters)
        predicate = Predicate("the query", *key_of(head), is_library=True)
        clauses[predicate] = Clause(head, body, body.source.span, head, body.source)
    return replace(program, linker=_WrappingLinker(program.linker, clauses)), [predicate.key for predicate in clauses]


class _WrappingLinker:
    def __init__(self, linker: Linker, clauses: Mapping[Predicate, Clause]) -> None:
        self._linker, self._clauses = linker, clauses
        self._predicates = {predicate.key: predicate for predicate in clauses}

    def lower(self, source: Located, module: str) -> Goal:
        if is_callable(source.term) and (predicate := self._predicates.get(key_of(source.term))):
            return PredicateCall(predicate, source.term, source)
        return self._linker.lower(source, module)

    def resolve(self, call: UnseenCall | UnresolvedCall, term: Term) -> Goal:
        return self._linker.resolve(call, term)

    def specialise(self, goal: Inlined, resolve: Callable[[Term], Term]) -> Goal:
        return self._linker.specialise(goal, resolve)

    def definition(self, key: Key, module: str) -> Key | None:
        return self._linker.definition(key, module)

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        return (self._clauses[predicate],) if predicate in self._clauses else self._linker.clauses(predicate)
