"""Built-ins that the machine runs in part: clocks, `format/3`, `dif/2` and the constraint solvers.

`3 #< 5` is a test on integers. In `X in 1..9, X #\\= Y`, the variable becomes a symbolic term, which stands for an
integer or a variable of clpfd, and the run goes on both as if the constraint holds and as if it fails. Neither raises
an error, and a propagation that never ends is a loop as well.
"""

from collections.abc import Callable
from itertools import combinations

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.builtins.output import formatted
from chr2devil.builtins.record import Args, Builtin, Model
from chr2devil.builtins.table import BUILTINS
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.memory import Memory
from chr2devil.semantics.concrete.symbolic import Symbolic, is_integer, is_unbound
from chr2devil.syntax.terms import NIL, Key, String, Struct, Term, Var, flatten, is_a, key_of, split_list, variables

_SCALARS, _PAIRS = ("cputime", "inferences", "process_cputime"), ("runtime", "walltime", "real_time")
_SUMS = (("+", 2), ("-", 2), ("-", 1), ("*", 2))
_FUNCTIONS = (*_SUMS, ("abs", 1), ("min", 2), ("max", 2))
_REAL_RELATIONS = {"=": "=:=", "=:=": "=:=", "=\\=": "=\\=", "<": "<", ">": ">", "=<": "=<", ">=": ">="}
_SMALL = 1_000  # clpr compares up to a tolerance, and computes in floats
_ORDERS, _DIRECTIONS = ("leftmost", "ff", "ffc", "min", "max"), ("up", "down")


class Models:
    """`unify` is the machine's, which wakes constraints. `either` gives an outcome that is not known."""

    def __init__(self, memory: Memory, unify: Callable[[Term, Term], bool], either: Callable[[], bool]) -> None:
        self._memory, self._unify, self._either = memory, unify, either

    def run(self, builtin: Builtin, args: Args) -> bool:
        memory = self._memory
        if builtin.model is Model.DIFFERENCE:
            return memory.differ(*args)
        args = tuple([execution.resolved(arg, memory) for arg in args])
        match builtin.model:
            case Model.READING:
                return self._read(args[0])
            case Model.STATISTICS if args[0] in _SCALARS:
                return self._read(args[1])
            case Model.STATISTICS if args[0] in _PAIRS:
                items, tail = split_list(args[1])
                rest = [tail] if tail != NIL or len(items) != 2 else []
                if len(items) <= 2:
                    return all(map(self._read, [*items, *rest]))
            case Model.TEXT if (text := formatted(*args[1:])) is not None and isinstance(sink := args[0], Struct):
                if key_of(sink) in (("atom", 1), ("string", 1)) and is_unbound(sink.args[0]):
                    return self._unify(sink.args[0], text if sink.name == "atom" else String(text))
            case Model.REAL_RELATIONS:
                return all(map(self._real_relation, flatten(args[0], ",")))
            case Model.DOMAIN | Model.DOMAINS if is_a(args[1], "..", 2) and all(map(is_integer, args[1].args)):
                return self._within([args[0]] if builtin.model is Model.DOMAIN else _items(args[0]), *args[1].args)
            case Model.DISTINCT:
                items = _items(args[0])
                if all(map(is_integer, items)):
                    return all(self._test("=\\=", *pair) for pair in combinations(items, 2))
                return self._post(items, is_finite=False)
            case Model.LABELING if all(is_integer(item) or self._is_bounded(item) for item in _items(args[-1])):
                options = _items(args[0]) if len(args) == 2 else []
                counts = [sum(option in kind for option in options) for kind in (_ORDERS, _DIRECTIONS)]
                if max(counts) <= 1 and sum(counts) == len(options):
                    return all(map(is_integer, _items(args[-1]))) or self._post([], is_finite=True)
            case None if builtin.on_integers is not None:
                return self._relation(builtin.on_integers, *args)
        raise Undefined("a built-in on these arguments")

    def _read(self, result: Term) -> bool:
        result = self._memory.resolve(result)
        if not self._is_plain(result):
            raise Undefined("a reading that may not fit")
        return self._unify(result, Symbolic.unknown())

    def _is_plain(self, term: Term) -> bool:
        memory = self._memory
        return is_unbound(term) and not any(term in marks for marks in (memory.attached, memory.held, memory.locked))

    def _is_bounded(self, term: Term) -> bool:
        return isinstance(term, Var) and self._memory.domains.get(term, False)

    def _test(self, relation: str, left: Term, right: Term) -> bool:
        return execution.test(BUILTINS[Key(relation, 2)], (left, right), self._memory)

    def _real_relation(self, goal: Term) -> bool:
        if isinstance(goal, Struct) and goal.name in _REAL_RELATIONS and len(goal.args) == 2:
            leaves = [leaf for side in goal.args for leaf in _leaves(side, _SUMS[:3])]
            if all(isinstance(leaf, int) and abs(leaf) < _SMALL for leaf in leaves):
                return self._test(_REAL_RELATIONS[goal.name], *goal.args)
        raise Undefined("a constraint on anything but small integers")

    def _relation(self, relation: str, left: Term, right: Term) -> bool:
        sides = [_leaves(side, _FUNCTIONS) for side in (left, right)]
        is_known = [all(map(is_integer, leaves)) for leaves in sides]
        if all(is_known):
            return self._test(relation, left, right)
        for result, expression, is_given in ((left, right, is_known[1]), (right, left, is_known[0])):
            if relation == "=:=" and is_given and is_unbound(result):
                return self._unify(result, execution.calculate(expression, self._memory))
        return self._post([*sides[0], *sides[1]], is_finite=False)

    def _within(self, items: list[Term], low: Term, high: Term) -> bool:
        if all(map(is_integer, items)):
            return all(self._test("=<", low, item) and self._test("=<", item, high) for item in items)
        self._require_domains(items)
        return self._test("=<", low, high) and self._post(items, is_finite=True)

    def _require_domains(self, terms: list[Term]) -> None:
        memory = self._memory
        if not all(is_integer(term) or term in memory.domains or self._is_plain(term) for term in terms):
            raise Undefined("a constraint on a term that may be no integer")
        if memory.watches_unknown_terms() or any(memory.locked.values()) or memory.differences:
            raise Undefined("a constraint that may wake others")

    def _post(self, terms: list[Term], is_finite: bool) -> bool:
        memory = self._memory
        self._require_domains(terms)
        holds = self._either()
        for var in variables(*[term for term in terms if not is_integer(term)]):
            value = Symbolic.unknown() if is_unbound(var) else var
            memory.set(memory.domains, value, is_finite or self._is_bounded(var))
            self._unify(var, value)
        return holds


def _items(term: Term) -> list[Term]:
    items, tail = split_list(term)
    if tail != NIL:
        raise Undefined("a term that is no proper list")
    return items


def _leaves(term: Term, functions: tuple[tuple[str, int], ...]) -> list[Term]:
    if isinstance(term, Struct) and key_of(term) in functions:
        return [leaf for arg in term.args for leaf in _leaves(arg, functions)]
    return [term]
