"""Guesses the types of arguments from their use, by unification, as in Hindley-Milner type inference.

    total([], 0).      total([Row|Rows], Sum) :- member(X, Row), total(Rows, Rest), Sum is Rest + X.

The first argument is a list of lists of numbers. The program's own predicates have one type each, and those of the
library get a new one at each call. Prolog has no types, so a clash is no error, and the result is only a guess.
"""

from collections import defaultdict
from collections.abc import Sequence

from chr2devil.builtins.record import Comparison, Evaluation, Identity, Unification
from chr2devil.ir.entry_points import Usage
from chr2devil.ir.goals import BuiltinCall, ConstraintCall, Goal, Predicate, PredicateCall
from chr2devil.ir.program import Clause, Program
from chr2devil.ir.traversal import calls_in
from chr2devil.ir.types import PLAIN_TYPES, expand_type
from chr2devil.limits import Budget
from chr2devil.syntax.terms import CONS, NIL, Key, Term, Var, args_of, is_a, is_number, split_list, variables

_DEEPEST = 3  # lists in lists


class _Type:
    """A node of a union-find structure. It is a list if it has an `item`."""

    def __init__(self) -> None:
        self.parent: _Type = self
        self.item: _Type | None = None
        self.is_number = False
        self.values: dict[Term, None] = {}

    def root(self) -> "_Type":
        node = self
        while node.parent is not node:
            node.parent = node.parent.parent
            node = node.parent
        return node

    def items(self) -> "_Type":
        root = self.root()
        root.item = root.item or _Type()
        return root.item


_Signatures = dict[Key | Predicate, list[_Type]]
_Scope = defaultdict[Var, _Type]


class ArgumentTypes:
    def __init__(self, program: Program, budget: Budget) -> None:
        self._program, self._budget = program, budget
        names: list[Key | Predicate] = [*program.constraints, *program.clauses]
        self._own: _Signatures = {name: [_Type() for _ in range(name.arity)] for name in names}
        for key, declared in program.constraints.items():
            for type_, written in zip(self._own[key], declared.types, strict=True):
                self._declare(type_, written)
        for predicate, clauses in program.clauses.items():
            self._clauses(clauses, self._own[predicate], {})
        for rule in program.rules:
            scope: _Scope = defaultdict(_Type)
            for head in rule.heads:
                self._pass(args_of(head.goal), self._own[head.key], scope)
            for goal in (rule.guard, rule.body):
                self._body(goal, scope, {})

    def usage(self, name: Predicate | Key, at: int) -> Usage:
        name = self._program.predicates.get(name, name) if isinstance(name, Key) else name
        chain = [self._own[name][at].root()]
        while (item := chain[-1].item) and len(chain) <= _DEEPEST:
            if item.root() in chain:  # lists and other terms are nested in each other to any depth
                return Usage(1)
            chain.append(item.root())
        return Usage(len(chain) - 1, chain[-1].is_number, tuple(chain[-1].values))

    def _declare(self, type_: _Type, written: Term) -> None:
        for _ in range(_DEEPEST):
            expanded = expand_type(written, self._program.types)
            if isinstance(expanded, str):
                type_.root().is_number |= expanded in PLAIN_TYPES and expanded != "any"
                return
            if not (cells := [shape for shape in expanded if is_a(shape, CONS, 2)]):
                return
            type_, written = type_.items(), cells[0].args[0]

    def _clauses(self, clauses: Sequence[Clause], signature: list[_Type], library: _Signatures) -> None:
        for clause in clauses:
            self._budget.tick()
            scope: _Scope = defaultdict(_Type)
            self._pass(args_of(clause.head), signature, scope)
            self._body(clause.body, scope, library)

    def _body(self, body: Goal, scope: _Scope, library: _Signatures) -> None:
        """`library` holds the library's predicates that this body is a part of."""
        for call in calls_in(body):
            if isinstance(call, ConstraintCall):
                self._pass(args_of(call.term), self._own[call.key], scope)
            elif isinstance(call, PredicateCall):
                self._pass(args_of(call.term), self._signature(call.predicate, library), scope)
            elif isinstance(call, BuiltinCall):
                self._builtin(call, scope, is_own=not library)

    def _signature(self, predicate: Predicate, library: _Signatures) -> list[_Type]:
        if predicate in self._own or predicate in library:
            return (library if predicate in library else self._own)[predicate]
        signature = [_Type() for _ in range(predicate.arity)]
        if len(library) < self._budget.limits.typed_library_depth:
            self._clauses(self._program.linker.clauses(predicate), signature, library | {predicate: signature})
        return signature

    def _builtin(self, call: BuiltinCall, scope: _Scope, *, is_own: bool) -> None:
        """The library also compares terms of different types, to rule out odd calls."""
        builtin = call.builtin
        if isinstance(builtin.run, Comparison | Evaluation):
            for var in variables(*call.args):
                scope[var].root().is_number = True
        elif isinstance(builtin.run, Unification) or (is_own and isinstance(builtin.run, Identity)):
            self._pass(call.args, [_Type()] * len(call.args), scope)
        elif builtin.examples:
            for arg, shown in zip(call.args, zip(*builtin.examples, strict=True), strict=True):
                if isinstance(arg, Var) and not builtin.is_test and all(is_a(term, CONS, 2) for term in shown):
                    scope[arg].items()

    def _pass(self, args: Sequence[Term], types: Sequence[_Type], scope: _Scope) -> None:
        for term, type_ in zip(args, types, strict=True):
            items, rest = split_list(term)
            if items or rest == NIL:
                self._pass(items, [type_.items()] * len(items), scope)
            if isinstance(rest, Var):
                self._unify(scope[rest], type_)
            elif rest != NIL:
                root = type_.root()
                root.is_number |= is_number(rest)
                if len(root.values) < self._budget.limits.argument_values:
                    root.values[rest] = None

    def _unify(self, left: _Type, right: _Type) -> None:
        while (left := left.root()) is not (right := right.root()):
            right.parent = left
            left.is_number |= right.is_number
            left.values = dict.fromkeys([*left.values, *right.values][: self._budget.limits.argument_values])
            if left.item is None or right.item is None:
                left.item = left.item or right.item
                return
            left, right = left.item, right.item
