"""Encodes abstract states in linear arithmetic, over the values and the norms of their terms.

Take `N > 0, M is N - 1` at a call `c(M)`, and `K > 5` where the next firing has the head `c(K)`. Once the call is
unified with the head, the formulas are `N > 0`, `M = N - 1` and `M > 5`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from typing import assert_never

from chr2devil.builtins.arithmetic import Undefined, cannot_be_evaluated, compare, standard_order
from chr2devil.builtins.integers import Translator, gives_integer
from chr2devil.builtins.record import Args, Builtin, Comparison, Identity, Measure, Ordering, Unification, measured
from chr2devil.builtins.table import BUILTINS
from chr2devil.limits import Limits
from chr2devil.semantics.abstract.earlier_guards import EarlierGuard
from chr2devil.semantics.abstract.mismatches import demands_of
from chr2devil.semantics.abstract.modes import ABSENT, MISMATCH, CallPattern, Fact, Mode, mode_of, outcome
from chr2devil.semantics.abstract.nodes import AbstractState
from chr2devil.semantics.abstract.precision import Position
from chr2devil.semantics.abstract.substitution import variable_type
from chr2devil.semantics.abstract.term_types import EMPTY, TermType, type_of
from chr2devil.smt.horn import Use
from chr2devil.smt.linear import (
    FALSE,
    Atom,
    Formula,
    Junction,
    Linear,
    all_of,
    constant,
    names_in,
    negation,
    related,
    variable,
)
from chr2devil.smt.projection import tidy
from chr2devil.syntax.terms import (
    CONS,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_a,
    is_ground,
    key_of,
    occurrences,
    size_of,
    split_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, Cyclic, disagreements, match, resolve

SizeRelations = Mapping[CallPattern, Sequence[Formula]]
Refuter = Callable[[list[Atom]], bool]  # true only of atoms that have no integer solution
Factors = Mapping[Position, int]  # of the weighted norm; 1 where none is given
# The prefixes of the unknown norms of variables, which differ from the letters of the measures.
_SIZE, _WEIGHT, _LENGTH, _CELLS, _TEXT, _UNVISITED = "z", "y", "n", "o", "p", "q"
_IDENTICAL = BUILTINS[Key("==", 2)]


class Encoding:
    """Add the states, unify, and then ask. Every statement is about one instant, the latest among the states."""

    def __init__(self, limits: Limits, factors: Factors | None = None) -> None:
        self._limits, self._factors = limits, factors or {}
        self.possible = True
        self.cyclic = False  # it is impossible only because terms are finite
        self._bindings: Bindings = {}
        self._modes: dict[Var, Mode] = {}
        self._types: dict[Var, TermType] = {}
        self.facts: list[Fact] = []
        self.finite: list[Var] = []  # these take only finitely many values in the whole run
        self._earlier_guards: list[tuple[EarlierGuard, Term]] = []
        self._names: dict[tuple[str, Term], str] = {}
        self._translator = Translator(lambda var: self._name("i", var) if self.mode(var) <= Mode.EXPR else None, limits)

    def add(self, state: AbstractState, fixed: Mode, earlier_guards: Iterable[EarlierGuard] = ()) -> None:
        """Take in what a state knows. Terms up to the mode `fixed` have not changed since."""
        self._modes.update(state.modes)
        self._types.update(state.substitution.types)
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
            self.possible &= var not in self._types or self.type(value).meet(self._types[var]) != EMPTY
            if isinstance(value, Var) or (mode == Mode.EXPR and gives_integer(value, lambda _: True)):
                self._modes.update({inner: min(mode, self._modes.get(inner, Mode.FREE)) for inner in variables(value)})

    def resolve(self, term: Term) -> Term:
        return resolve(term, self._bindings)

    def mode(self, term: Term) -> Mode:
        # By now another rule, or the context, may have bound a variable that was free.
        return min(mode_of(self.resolve(term), self._modes), Mode.ANY)

    def type(self, term: Term) -> TermType:
        return type_of(self.resolve(term), lambda var: variable_type(var, self._modes, self._types))

    def value(self, term: Term) -> Linear | None:
        """The integer that a term evaluates to, if it is known to be one."""
        return self._translator.value(self.resolve(term))

    def value_or_unknown(self, term: Term) -> Linear:
        return self.value(term) or self._name("u", self.resolve(term))

    def size(self, term: Term) -> Linear:
        """The term-size norm: the number of nodes in a finite term."""
        term = self.resolve(term)
        total: dict[str, int] = {}
        for var in occurrences(term):
            if self.mode(var) != Mode.INT:
                name = self._name(_SIZE, var).names[0]
                total[name] = total.get(name, 0) + 1
        return Linear.of(total, size_of(term) - sum(total.values()))

    def weight(self, term: Term) -> Linear:
        total, pending = constant(0), [(self.resolve(term), 1)]
        while pending:
            term, times = pending.pop()
            if isinstance(term, Struct):
                total += times
                factors = [self._factors.get((key_of(term), at), 1) for at in range(len(term.args))]
                pending += [(arg, times * factor) for arg, factor in zip(term.args, factors, strict=True) if factor]
            elif isinstance(term, Var) and self.mode(term) != Mode.INT:
                total += self._name(_WEIGHT, term) * times
        return total

    def length(self, term: Term) -> Linear:
        items, tail = split_list(self.resolve(term))
        return (self._name(_LENGTH, tail) if isinstance(tail, Var) else constant(0)) + len(items)

    def measure(self, measure: Measure, term: Term) -> Linear:
        match measure:
            case Measure.VALUE:
                return self.value_or_unknown(term)
            case Measure.SIZE:
                return self.size(term)
            case Measure.WEIGHT:
                return self.weight(term)
            case Measure.LENGTH:
                return self.length(term)
            case Measure.CELLS:
                items, tail = split_list(self.resolve(term))
                return sum(map(self.length, items), self._name(_CELLS, tail) if isinstance(tail, Var) else constant(0))
            case Measure.TEXT:
                return self._name(_TEXT, self.resolve(term))
            case Measure.UNVISITED:
                return self._name(_UNVISITED, self.resolve(term))
        assert_never(measure)

    def readings(self, names: Iterable[str], args: Args) -> dict[str, Linear]:
        """Such as `l1`, the length of the second argument."""
        return {name: self.measure(measure, args[at]) for name in names for measure, at in [measured(name)]}

    def rank(self, term: Term) -> Linear:
        """The place of a ground term in the standard order. Unlike a value, it is no use as a measure."""
        return self._name("r", self.resolve(term))

    def returned_calls(self, relations: SizeRelations) -> list[Use[CallPattern]]:
        """The predicates that have succeeded, with the norms of their arguments of which these relations speak."""
        return [
            Use(fact.callee, self.readings(names_in(relations[fact.callee]), fact.args))
            for fact in self.facts
            if isinstance(fact.callee, CallPattern) and fact.callee in relations
        ]

    def formulas(self, relations: SizeRelations | None = None) -> list[Formula]:
        """All that is known. Ask for values and sizes first: what defines them is included.

        With `relations`, the size relations of predicates and built-ins are used, which assumes finite terms.
        """
        if not self.possible:
            return [FALSE]
        builtins = [(fact.callee, fact) for fact in self.facts if isinstance(fact.callee, Builtin)]
        found = [formula for test, fact in builtins if (formula := self._test(test, fact.args, fact.negated))]
        found += [
            formula for earlier_guard, head in self._earlier_guards if (formula := self._negated(earlier_guard, head))
        ]
        for builtin, fact in builtins:
            atoms = [atom for atom in builtin.sizes if relations is not None or _is_on_values(atom)]
            found += [atom.substitute(self.readings(atom.expression.names, fact.args)) for atom in atoms]
        if relations:
            found += [formula for use in self.returned_calls(relations) for formula in use.of(relations)]
        found += [formula for fact in self.facts if fact.callee is MISMATCH and (formula := self._mismatch(fact))]
        found += self._visits()
        return [*found, *self._translator.formulas(), *self._ranges(), *self._known_ranks()]

    def _mismatch(self, fact: Fact) -> Formula | None:
        equations = demands_of(fact, self.resolve)
        if equations is None or any(self.mode(side) != Mode.INT for equation in equations for side in equation):
            return None
        same = [related("=:=", self.value_or_unknown(var), self.value_or_unknown(value)) for var, value in equations]
        return negation(all_of(same)) if same else FALSE

    def _visits(self) -> list[Formula]:
        """A list with one more item leaves no more terms unvisited; and fewer, if it is one of them and is new."""
        absent = {tuple(map(self.resolve, fact.args)) for fact in self.facts if fact.callee is ABSENT}
        finite = set(variables(*map(self.resolve, self.finite)))
        found: list[Formula] = []
        for term in [term for prefix, term in self._names if prefix == _UNVISITED]:
            for _ in range(self._limits.visited_cells):
                if not is_a(term, CONS, 2):
                    break
                item, rest = term.args
                is_new = (item, rest) in absent and all(
                    var in finite or self.type(var).is_finite for var in variables(item)
                )
                found.append(Atom(self._name(_UNVISITED, rest) - self._name(_UNVISITED, term) - int(is_new)))
                term = rest
        return found

    def _ranges(self) -> list[Formula]:
        """Of each norm that has been asked for, and of each integer by its type."""
        least = {_SIZE: 1, _WEIGHT: 0, _LENGTH: 0, _CELLS: 0, _TEXT: 0, _UNVISITED: 0}
        found: list[Formula] = [
            Atom(variable(name) - least[prefix]) for (prefix, _), name in self._names.items() if prefix in least
        ]
        for var, type_ in self._types.items():
            term = self.resolve(var)
            if type_.is_integer and type_.integers and ("i", term) in self._names:
                (low, high), value = type_.integers, self._name("i", term)
                found += [] if low is None else [Atom(value - low)]
                found += [] if high is None else [Atom(-value + high)]
            elif type_.list_depth and not type_.constants and (_LENGTH, term) in self._names:
                found.append(Atom(self._name(_LENGTH, term) - 1))
        return list(dict.fromkeys(found))

    def _name(self, prefix: str, term: Term) -> Linear:
        return variable(self._names.setdefault((prefix, term), f"{prefix}{len(self._names)}"))

    def _known_ranks(self) -> list[Formula]:
        known = [
            (term, variable(name)) for (prefix, term), name in self._names.items() if prefix == "r" and is_ground(term)
        ]
        found = []
        for (left, first), (right, second) in combinations(known[: self._limits.ordered_terms], 2):
            try:
                found.append(related("<" if standard_order(left, right) < 0 else ">", first, second))
            except Undefined:
                continue
        return found

    def _test(self, test: Builtin, written: Args, negated: bool = False, exactly: bool = False) -> Formula | None:
        """A formula that follows from a test, or with `exactly` one that is equivalent to it; None if there is none."""
        run, args = test.run, tuple([self.resolve(arg) for arg in written])
        if isinstance(run, Comparison):
            if not exactly and any(map(cannot_be_evaluated, args)):
                return FALSE
            sides = self._translator.sides(*args)
            return self._concrete(run.relation, *args) if sides is None else related(run.relation, *sides)
        if isinstance(run, Ordering | Identity) and all(self.mode(arg) == Mode.INT for arg in args):
            relation = run.relation if isinstance(run, Ordering) else "=:=" if run.same else "=\\="
            return related(relation, self.value_or_unknown(args[0]), self.value_or_unknown(args[1]))
        if isinstance(run, Ordering):
            return None if exactly else related(run.relation, self.rank(args[0]), self.rank(args[1]))
        known = outcome(test, args, {var: self.mode(var) for var in variables(*args)})
        return None if known is None else all_of([]) if known != negated else FALSE

    def _concrete(self, relation: str, left: Term, right: Term) -> Formula | None:
        if is_ground(left) and is_ground(right):
            with suppress(Undefined):
                return all_of([]) if compare(relation, left, right, self._limits) else FALSE
        return None

    def _negated(self, guard: EarlierGuard, head: Term) -> Formula | None:
        """That the earlier rule does not apply, if it can be said exactly when it does."""
        values: Bindings = {}
        for var, type_ in guard.read:
            values[var] = read = Var()
            self._modes[read], self._types[read] = Mode.INT, type_
        tests: list[tuple[Builtin, Args]] = []
        for pattern, arg, is_fixed in zip(guard.patterns, args_of(self.resolve(head)), guard.fixed, strict=True):
            for wanted, found in () if pattern is None else match(pattern, arg if is_fixed else Var(), values):
                if isinstance(wanted, Struct):
                    return None
                tests.append((_IDENTICAL, (substitute(wanted, values), found)))
        for call in guard.tests:
            if not set(variables(*call.args)) <= set(values):
                return None
            # Identical terms unify; other terms are not known to.
            test = _IDENTICAL if isinstance(call.builtin.run, Unification) else call.builtin
            tests.append((test, tuple([substitute(arg, values) for arg in call.args])))
        conditions = [self._test(test, args, exactly=True) for test, args in tests]
        exact = [condition for condition in conditions if condition is not None]
        return negation(all_of(exact)) if len(exact) == len(conditions) else None


def _is_on_values(atom: Atom) -> bool:
    return all(measured(name)[0] is Measure.VALUE for name in atom.expression.names)


def cases(formulas: Sequence[Formula], refutes: Refuter, limits: Limits) -> list[list[Atom]]:
    """Conjunctions of atoms that cover every integer solution. What is not linear, or makes too many, is left out."""
    choices = sorted([_disjuncts(formula, limits, positive=True) for formula in formulas], key=len)
    certain = tidy([atom for choice in choices if len(choice) == 1 for atom in choice[0]])
    if any(not choice for choice in choices) or refutes(certain):
        return []
    found = [certain]
    for choice in [choice for choice in choices if len(choice) > 1]:
        split = []
        for atoms in found:
            joined = [case for option in choice if (case := tidy([*atoms, *option])) != [FALSE]]
            split += [atoms] if atoms in joined else [case for case in joined if not refutes(case)]
        found = split if len(split) <= limits.cases else found
    return found


def _disjuncts(formula: Formula, limits: Limits, positive: bool) -> list[list[Atom]]:
    if isinstance(formula, Atom):
        return [[formula]] if positive else [[opposite] for opposite in formula.opposites()]
    if not isinstance(formula, Junction):
        return [[]]
    if formula.connective == "not":
        return _disjuncts(formula.parts[0], limits, not positive)
    parts = [_disjuncts(part, limits, positive) for part in formula.parts]
    if (formula.connective == "or") == positive:
        return [option for part in parts for option in part]
    found: list[list[Atom]] = [[]]
    for part in parts:
        if len(found) * len(part) <= limits.disjuncts:
            found = [[*atoms, *option] for atoms in found for option in part]
    return found
