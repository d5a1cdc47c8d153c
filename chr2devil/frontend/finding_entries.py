"""Finds the entries that the author gave: exports, the goals of directives, examples, and the roots of the call graph.

    % ?- total([1, 2], Sum).
    total(Xs, Sum) :- sum_list(Xs, Sum).      show :- total([3], Sum), print(Sum).

has the entries `total(?, -)`, from the example, and `show/0`, which nothing calls.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from chr2devil.builtins.record import Output
from chr2devil.errors import Source
from chr2devil.frontend.argument_roles import ArgumentRoles
from chr2devil.frontend.argument_types import ArgumentTypes
from chr2devil.frontend.catalogue import calls_an_argument
from chr2devil.frontend.comments import ModeLine, comments, mode_directives, mode_lines, shown_queries
from chr2devil.frontend.roots import Roots
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.entries import ANYTHING, FRESH, ArgumentMode, ModedGoal
from chr2devil.ir.entry_points import EntryPoint, EntryPoints, Example, Provenance
from chr2devil.ir.goals import (
    AllSolutions,
    BuiltinCall,
    Call,
    ConstraintCall,
    Goal,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import calls_in, subgoals, terms_in
from chr2devil.limits import Budget
from chr2devil.syntax.reader import Syntax
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    is_callable,
    key_of,
    occurrences,
    subterms,
    variables,
)

_Modes = tuple[ArgumentMode, ...]


class _Query(NamedTuple):
    origin: Provenance
    goal: Goal
    has_placeholders: bool

    @property
    def calls(self) -> Example:
        return tuple(calls_in(self.goal))

    @property
    def passes_collected_answers(self) -> bool:
        """In `findall(X, p(X), Xs), q(Xs)`, the calls alone do not show that `Xs` is bound."""
        pending, results = [self.goal], list[Term]()
        while pending:
            if isinstance(goal := pending.pop(), AllSolutions):
                results.append(goal.result)
            pending += subgoals(goal)
        own = [
            call for call in self.calls if not isinstance(call, BuiltinCall) or not isinstance(call.builtin.run, Output)
        ]
        return not set(variables(*results)).isdisjoint(variables(*terms_in(*own)))


class EntryFinder:
    def __init__(self, program: Program, budget: Budget) -> None:
        self._program, self._budget, self._roles = program, budget, ArgumentRoles(program)
        self._comments: dict[Source, list[str]] = {}
        self._mode_lines: dict[Source, list[ModeLine]] = {}

    def find(self) -> EntryPoints:
        program = self._program
        exported = [key for key in program.unit.exports if key in program.constraints or key in program.predicates]
        origins = dict.fromkeys(exported, Provenance.EXPORT)
        for query in self._queries:
            for key in self._called(query.calls):
                origins.setdefault(key, query.origin)
        if not exported:
            roots = Roots(CallGraph(program))
            origins |= dict.fromkeys(roots.predicates(list(origins)), Provenance.ROOT)
            if program.constraints.keys() >= origins.keys():
                alone = dict.fromkeys(roots.of_rules_alone(), Provenance.CONSTRAINT)
                origins = alone | origins
            else:
                origins |= dict.fromkeys(roots.needed_constraints(list(origins)), Provenance.CONSTRAINT)
        points = [point for key, origin in origins.items() for point in self._points(key, origin)]
        return EntryPoints(tuple(points), self.examples, are_found=True)

    @cached_property
    def examples(self) -> tuple[Example, ...]:
        """The queries that the author shows, but for those with a variable that stands for any value."""
        examples = [query.calls for query in self._queries if not self._is_schema(query)]
        return tuple([calls for calls in examples if self._called(calls)][: self._budget.limits.examples])

    @cached_property
    def _queries(self) -> list[_Query]:
        program, limits = self._program, self._budget.limits
        syntax = Syntax(program.operators, dict(program.top_level_flags), limits)
        texts = self._comments_of(program.source) if "?-" in program.source.text else []
        shown = islice((query for text in texts for query in shown_queries(text, syntax)), limits.read_examples)
        queries = [_Query(Provenance.DIRECTIVE, goal, has_placeholders=False) for goal in program.directives]
        for goal, placeholders in shown:
            self._budget.tick()
            queries.append(_Query(Provenance.EXAMPLE, program.lower(goal), has_placeholders=bool(placeholders)))
        return queries

    def _comments_of(self, source: Source) -> list[str]:
        if source not in self._comments:
            self._comments[source] = comments(source) if "%" in source.text or "/*" in source.text else []
        return self._comments[source]

    def _called(self, calls: Sequence[Call]) -> list[Key]:
        """The program's own predicates and constraints, also where they are closures."""
        program, keys, seen, pending = self._program, list[Key](), set[Predicate](), list(reversed(calls))
        while pending:
            match pending.pop():
                case ConstraintCall(key):
                    keys.append(key)
                case PredicateCall(predicate) if predicate in program.clauses:
                    keys.append(predicate.key)
                case PredicateCall(predicate) if predicate not in seen:
                    seen.add(predicate)
                    pending += calls_in(*[clause.body for clause in program.linker.clauses(predicate)])
                case UnseenCall(_, term) if key_of(term) in program.predicates:
                    keys.append(key_of(term))
                case UnseenCall(_, term) | UnresolvedCall(_, term) if is_callable(term):
                    keys += self._handed_to(term)
        return keys

    def _handed_to(self, goal: CallableTerm) -> list[Key]:
        """What a library's meta-predicate may call. The `main/0` of library(main) calls the program's `main/1`."""
        if goal != "main" and not calls_an_argument(key_of(goal)):
            return []
        named = [key_of(term) for term in subterms(goal) if is_callable(term)]
        own = [*self._program.predicates, *self._program.constraints]
        return [key for key in own if any(key.name == name and key.arity >= arity for name, arity in named)]

    def _is_schema(self, query: _Query) -> bool:
        """In `?- count(N).` the variable is no output if the clauses read it as a number: it stands for one."""
        return (
            query.has_placeholders
            or query.passes_collected_answers
            or any(
                self._roles.is_evaluated_first(call.predicate, at)
                for call, modes in _fresh_arguments(query.calls)
                for at, mode in enumerate(modes)
                if mode == FRESH and call.predicate in self._program.clauses
            )
        )

    def _points(self, key: Key, origin: Provenance) -> Iterator[EntryPoint]:
        """One for each way in which it is shown to be called."""
        if key in self._program.constraints:
            yield EntryPoint(key, origin)
            return
        predicate, roles = self._program.predicates[key], self._roles
        unbound = [roles.must_be_unbound(predicate, at) for at in range(key.arity)]
        lines = {line.modes: line.signs for line in self._documented(predicate)}
        for modes in self._shown(predicate, list(lines)) or ([] if lines else [(ANYTHING,) * key.arity]):
            lines.setdefault(modes, ("",) * key.arity)
        for modes, signs in lines.items():
            usage = [
                replace(
                    self._types.usage(predicate, at),
                    may_be_output=sign == "?" or (not sign and roles.is_output(predicate, at)),
                    is_goal=at in self._program.goal_arguments.get(predicate, ()),
                )
                for at, sign in enumerate(signs)
            ]
            modes = tuple(
                [FRESH if must and mode == ANYTHING else mode for mode, must in zip(modes, unbound, strict=True)]
            )
            yield EntryPoint(ModedGoal(key.name, modes) if set(modes) - {ANYTHING} else key, origin, tuple(usage))

    @cached_property
    def _types(self) -> ArgumentTypes:
        return ArgumentTypes(self._program, self._budget)

    def _documented(self, predicate: Predicate) -> list[ModeLine]:
        source = self._program.clauses[predicate][0].span.source
        if predicate.arity and source not in self._mode_lines:
            documented = [line for text in self._comments_of(source) for line in mode_lines(text)]
            self._mode_lines[source] = [*mode_directives(source), *documented]
        return [line for line in self._mode_lines.get(source, ()) if line.key == predicate.key]

    def _shown(self, predicate: Predicate, documented: Sequence[_Modes]) -> list[_Modes]:
        """The modes of the calls in examples that no documented mode admits."""
        types = self._program.types
        return [
            modes
            for example in self.examples
            for call, modes in _fresh_arguments(example)
            if call.predicate == predicate
            and not any(
                all(
                    shown == FRESH
                    if mode == FRESH
                    else mode.admits(arg, types) or (isinstance(arg, Var) and shown != FRESH)
                    for mode, shown, arg in zip(row, modes, args_of(call.term), strict=True)
                )
                for row in documented
            )
        ]


def _fresh_arguments(example: Example) -> Iterator[tuple[PredicateCall, _Modes]]:
    """Each call of a predicate, with `-` for each variable that is new there."""
    seen: set[Var] = set()
    for call in example:
        counts = Counter(occurrences(*terms_in(call)))
        if isinstance(call, PredicateCall):
            fresh = [isinstance(arg, Var) and arg not in seen and counts[arg] == 1 for arg in args_of(call.term)]
            yield call, tuple([FRESH if is_fresh else ANYTHING for is_fresh in fresh])
        seen.update(counts)
