"""Puts moments side by side, unifies their terms, and says in linear arithmetic what is then known."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from chr2devil.builtins.arithmetic import COMPARISONS, ORDERINGS, Undefined, compare, standard_order
from chr2devil.builtins.integers import Translator, gives_integer
from chr2devil.semantics.abstract.earlier_guards import EarlierGuard
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, mode_of, outcome
from chr2devil.semantics.abstract.nodes import AbstractState
from chr2devil.semantics.abstract.transfer import cannot_be_evaluated
from chr2devil.smt.horn import Use
from chr2devil.smt.linear import FALSE, Atom, Formula, Junction, Linear, all_of, negation, related, variable
from chr2devil.smt.projection import tidy
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    Struct,
    Term,
    Var,
    args_of,
    is_ground,
    key_of,
    occurrences,
    size_of,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, resolve

SizeRelations = Mapping[CallPattern, Sequence[Formula]]
_MAX_CASES = 12


def size_name(index: int) -> str:
    return f"s{index}"


class Encoding:
    """Add the moments, unify, and then ask. Every statement is about one instant, the latest among the moments."""

    def __init__(self) -> None:
        self.possible = True
        self.cyclic = False  # it is impossible only because terms are finite
        self._bindings: Bindings = {}
        self._modes: dict[Var, Mode] = {}
        self.facts: list[Fact] = []
        self._earlier_guards: list[tuple[EarlierGuard, Term]] = []
        self._names: dict[tuple[str, Term], str] = {}
        self._translator = Translator(lambda var: self._name("i", var) if self.mode(var) <= Mode.EXPR else None)

    def add(self, state: AbstractState, fixed: Mode, earlier_guards: Iterable[EarlierGuard] = ()) -> None:
        """Take in what a moment knows. Terms up to the kind `fixed` have not changed since."""
        self._modes.update(state.modes)
        self.facts += [fact for fact in state.facts if fact.level <= fixed]
        self._earlier_guards += [(earlier_guard, state.heads[earlier_guard.head]) for earlier_guard in earlier_guards]

    def unify(self, left: Term, right: Term) -> None:
        try:
            made = disagreements(left, right, self._bindings)
        except Cyclic:
            made, self.cyclic = None, True
        self.possible &= made is not None
        for var, _ in made or ():
            mode, value = self._modes.get(var, Mode.FREE), self.resolve(var)
            self.possible &= mode != Mode.INT or isinstance(value, Var | int)
            if isinstance(value, Var) or (mode == Mode.EXPR and gives_integer(value, lambda _: True)):
                self._modes.update({inner: min(mode, self._modes.get(inner, Mode.FREE)) for inner in variables(value)})

    def resolve(self, term: Term) -> Term:
        return resolve(term, self._bindings)

    def mode(self, term: Term) -> Mode:
        # By now another rule, or the context, may have bound a variable that was free.
        return min(mode_of(self.resolve(term), self._modes), Mode.ANY)

    def value(self, term: Term) -> Linear | None:
        """The integer that a term evaluates to, if it is known to be one."""
        return self._translator.value(self.resolve(term))

    def value_or_unknown(self, term: Term) -> Linear:
        return self.value(term) or self._name("u", self.resolve(term))

    def size(self, term: Term) -> Linear:
        """The number of nodes in a finite term."""
        term = self.resolve(term)
        total: dict[str, int] = {}
        for var in occurrences(term):
            if self.mode(var) != Mode.INT:
                name = self._name("z", var).names[0]
                total[name] = total.get(name, 0) + 1
        return Linear.of(total, size_of(term) - sum(total.values()))

    def rank(self, term: Term) -> Linear:
        """The place of a ground term in the standard order. Unlike a value, it is no use as a measure."""
        return self._name("r", self.resolve(term))

    def returned_calls(self) -> list[Use[CallPattern]]:
        """The helpers that have succeeded, with the sizes of their arguments."""
        return [
            Use(fact.helper, {size_name(index): self.size(arg) for index, arg in enumerate(fact.goal.args)})
            for fact in self.facts
            if fact.helper
        ]

    def formulas(self, relations: SizeRelations | None = None) -> list[Formula]:
        """All that is known. Ask for values and sizes first: what defines them is included."""
        if not self.possible:
            return [FALSE]
        found = [formula for fact in self.facts if not fact.helper and (formula := self._state(fact.goal))]
        found += [
            formula for earlier_guard, head in self._earlier_guards if (formula := self._negated(earlier_guard, head))
        ]
        if relations:
            found += [formula for use in self.returned_calls() for formula in use.of(relations)]
        sizes = [Atom(variable(name) - 1) for (prefix, _), name in self._names.items() if prefix == "z"]
        return [*found, *self._translator.formulas(), *sizes, *self._known_ranks()]

    def _name(self, prefix: str, term: Term) -> Linear:
        return variable(self._names.setdefault((prefix, term), f"{prefix}{len(self._names)}"))

    def _known_ranks(self) -> list[Formula]:
        known = [
            (term, variable(name)) for (prefix, term), name in self._names.items() if prefix == "r" and is_ground(term)
        ]
        found = []
        for (left, first), (right, second) in combinations(known[:8], 2):
            try:
                found.append(related("<" if standard_order(left, right) < 0 else ">", first, second))
            except Undefined:
                continue
        return found

    def _state(self, test: Struct, exactly: bool = False) -> Formula | None:
        """A formula that follows from a test, or with `exactly` one that is equivalent to it; None if there is none."""
        resolved = self.resolve(test)
        assert isinstance(resolved, Struct)
        name, args = resolved.name, resolved.args
        if name in COMPARISONS and len(args) == 2:
            if not exactly and cannot_be_evaluated(Struct("-", args), lambda _: False):
                return FALSE
            sides = self._translator.sides(*args)
            return _concrete(name, *args) if sides is None else related(name, *sides)
        integers = len(args) == 2 and all(self.mode(arg) == Mode.INT for arg in args)
        if integers and name in (*ORDERINGS, "==", "\\=="):
            relation = {**ORDERINGS, "==": "=:=", "\\==": "=\\="}[name]
            return related(relation, self.value_or_unknown(args[0]), self.value_or_unknown(args[1]))
        if name in ORDERINGS and len(args) == 2:
            return None if exactly else related(ORDERINGS[name], self.rank(args[0]), self.rank(args[1]))
        known = outcome(resolved, {var: self.mode(var) for var in variables(resolved)})
        return None if known is None else all_of([]) if known else FALSE

    def _negated(self, earlier_guard: EarlierGuard, head: Term) -> Formula | None:
        """That the earlier rule does not apply, if it can be said exactly when it does."""
        values: Bindings = {}
        tests: list[Term] = []
        arguments = [
            arg if fixed else Var() for arg, fixed in zip(args_of(self.resolve(head)), earlier_guard.fixed, strict=True)
        ]
        pending = [
            (pattern, arg)
            for pattern, arg in zip(earlier_guard.patterns, arguments, strict=True)
            if pattern is not None
        ]
        while pending:
            pattern, term = pending.pop()
            if isinstance(pattern, Var) and pattern not in values:
                values[pattern] = term
            elif isinstance(pattern, Struct):
                if not isinstance(term, Struct) or key_of(term) != key_of(pattern):
                    return None
                pending.extend(zip(pattern.args, term.args, strict=True))
            else:
                tests.append(Struct("==", (substitute(pattern, values), term)))
        for test in earlier_guard.tests:
            if not isinstance(test, Struct) or not set(variables(test)) <= set(values):
                return None
            # Identical terms unify; other terms are not known to.
            tests.append(substitute(Struct("==", test.args) if key_of(test) == ("=", 2) else test, values))
        conditions = [self._state(test, exactly=True) for test in tests if isinstance(test, Struct)]
        exact = [condition for condition in conditions if condition is not None]
        return negation(all_of(exact)) if len(exact) == len(conditions) else None


def _concrete(relation: str, left: Term, right: Term) -> Formula | None:
    try:
        return (
            (all_of([]) if compare(relation, left, right) else FALSE) if is_ground(left) and is_ground(right) else None
        )
    except Undefined:
        return None


def cases(formulas: Sequence[Formula], solver: Solver) -> list[list[Atom]]:
    """Conjunctions of atoms that cover every integer solution. What is not linear, or makes too many, is left out."""
    choices = sorted([_disjuncts(formula, True) for formula in formulas], key=len)
    certain = tidy([atom for choice in choices if len(choice) == 1 for atom in choice[0]])
    if any(not choice for choice in choices) or solver.refutes(certain):
        return []
    found = [certain]
    for choice in [choice for choice in choices if len(choice) > 1]:
        split = []
        for atoms in found:
            joined = [case for option in choice if (case := tidy([*atoms, *option])) != [FALSE]]
            split += [atoms] if atoms in joined else [case for case in joined if not solver.refutes(case)]
        found = split if len(split) <= _MAX_CASES else found
    return found


def _disjuncts(formula: Formula, positive: bool) -> list[list[Atom]]:
    if isinstance(formula, Atom):
        return [[formula]] if positive else [[opposite] for opposite in formula.opposites()]
    if not isinstance(formula, Junction):
        return [[]]
    if formula.connective == "not":
        return _disjuncts(formula.parts[0], not positive)
    parts = [_disjuncts(part, positive) for part in formula.parts]
    if (formula.connective == "or") == positive:
        return [option for part in parts for option in part]
    found: list[list[Atom]] = [[]]
    for part in parts:
        found = [[*atoms, *option] for atoms in found for option in part] if len(found) * len(part) <= 64 else found
    return found
