"""Runs goals on terms that are not known yet, to find terms for which they would succeed (narrowing).

A sketch is a guess that still has to be tried on the machine, unless it is `exact`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from chr2devil.builtins.arithmetic import COMPARISONS, ORDERINGS, Undefined
from chr2devil.builtins.integers import Translator
from chr2devil.builtins.table import Role
from chr2devil.frontend.lowering import COPY, Meaning
from chr2devil.ir.callgraph import CallGraph
from chr2devil.limits import Exhausted
from chr2devil.semantics.abstract.modes import outcome
from chr2devil.semantics.abstract.transfer import OPPOSITES, cannot_be_evaluated
from chr2devil.smt.linear import FALSE, Formula, Linear, related, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    Float,
    Struct,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_a,
    is_goal,
    key_of,
    make,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve, unified

_FUEL = 600
_STEP_COST = 120
_Goals = tuple[Term, int, "_Goals"] | None  # a goal, how much deeper its helpers may be unfolded, and the rest


@dataclass(frozen=True)
class Narrowing:
    """`tests` are comparisons and `is` goals. `hints` are the other goals that were not solved."""

    bindings: Bindings = field(default_factory=dict)
    tests: tuple[Struct, ...] = ()
    hints: tuple[Term, ...] = ()

    def resolve(self, term: Term) -> Term:
        return resolve(term, self.bindings)

    def unified(self, left: Term, right: Term) -> "Narrowing | None":
        bindings = unified(left, right, self.bindings)
        return None if bindings is None else replace(self, bindings=bindings)

    def numeric(self) -> list[Var]:
        """The variables that have to be numbers."""
        typed = [
            hint for hint in self.hints if isinstance(hint, Struct) and hint.name in ("integer", "number", *ORDERINGS)
        ]
        return variables(*[self.resolve(goal) for goal in (*self.tests, *typed)])

    def is_absurd(self) -> bool:
        """Whether a test must raise an error or a type test fail, whatever the variables become."""
        for test in self.tests:
            left, right = [self.resolve(arg) for arg in test.args]
            if cannot_be_evaluated(make("-", left, right), lambda _: False) or (
                test.name == "is" and isinstance(left, Struct)
            ):
                return True
        types = [self.resolve(hint) for hint in self.hints if isinstance(hint, Struct) and len(hint.args) == 1]
        lasting = [hint for hint in types if isinstance(hint, Struct) and hint.name not in ("var", "\\+", "ground")]
        return any(not isinstance(hint.args[0], Var) and outcome(hint, {}) is False for hint in lasting)


class Arithmetic:
    """The tests of sketches as formulas. Every variable is taken for a number."""

    def __init__(self) -> None:
        self.names: dict[Var, str] = {}
        self.translator = Translator(self.value_of)
        self.complete = True  # no test has been left out

    def value_of(self, var: Var) -> Linear:
        return variable(self.names.setdefault(var, f"n{len(self.names)}"))

    def formula(self, test: Term) -> Formula | None:
        assert isinstance(test, Struct)
        relation = ORDERINGS.get(test.name, "=:=" if test.name == "is" else test.name)
        left, right = [self.translator.value(arg) for arg in test.args]
        if left is None or right is None:
            self.complete = False
            return None
        return related(relation, left, right)

    def formulas(self, narrowing: Narrowing, tests: Sequence[Struct] | None = None) -> list[Formula]:
        if narrowing.is_absurd():
            return [FALSE]
        chosen = narrowing.tests if tests is None else tests
        return [formula for test in chosen if (formula := self.formula(narrowing.resolve(test))) is not None]

    def definitions(self) -> list[Formula]:
        nonzero = [related("=\\=", divisor, Linear()) for divisor in self.translator.divisors]
        return [*self.translator.formulas(), *nonzero]

    @property
    def terms(self) -> dict[str, Term]:
        return {name: var for var, name in self.names.items()}


def narrow(
    calls: CallGraph, goals: Sequence[Term], narrowing: Narrowing, depth: int, solver: Solver | None = None
) -> Iterator[Narrowing]:
    """Ways for the goals to succeed, with recursive helpers unfolded `depth` times.

    With depth 0 those helpers become hints, and then the sketches together cover every way. The work
    counts towards the allowance of `solver`. Raises `Exhausted`.
    """
    rest: _Goals = None
    for goal in reversed(goals):
        rest = (goal, depth, rest)
    pending = [(rest, narrowing)]
    for _ in range(_FUEL + 4 * len(goals)):
        if not pending:
            return
        rest, narrowing = pending.pop()
        if rest is None:
            yield narrowing
        else:
            if solver is not None:
                solver.charge(_STEP_COST + 20 * (len(narrowing.tests) + len(narrowing.hints)) + len(narrowing.bindings))
            pending += reversed(list(_expand(calls, rest, narrowing, depth == 0)))
    raise Exhausted("there are too many ways through a guard")


def _expand(
    calls: CallGraph, goals: tuple[Term, int, _Goals], narrowing: Narrowing, covering: bool
) -> Iterator[tuple[_Goals, Narrowing]]:
    written, depth, rest = goals
    resolver = calls.resolver
    goal = resolver.simplify(narrowing.resolve(written))
    meaning, args = resolver.meaning(goal), args_of(goal)
    name = key_of(goal).name if is_goal(goal) else ""
    hinted = replace(narrowing, hints=(*narrowing.hints, goal))
    if meaning is Meaning.CONTROL and name in (",", "->", "*->", "call", COPY):
        for arg in reversed([make("=", *args)] if name == COPY else args):
            rest = (arg, depth, rest)
        yield rest, narrowing
    elif meaning is Meaning.CONTROL and name == ";":
        is_conditional = is_a(args[0], "->", 2) or is_a(args[0], "*->", 2)
        yield (args[0], depth, rest), narrowing
        yield (make("\\+", args_of(args[0])[0]) if is_conditional else "true", depth, (args[1], depth, rest)), narrowing
    elif name == "\\+" and (opposite := _opposite(args[0])) is not None:
        yield (opposite, depth, rest), narrowing
    elif meaning is Meaning.CLAUSES and is_goal(goal) and not (covering and calls.is_recursive(key_of(goal))):
        depth -= calls.is_recursive(key_of(goal))
        for clause in resolver.clauses(key_of(goal)) if depth >= 0 else ():
            renaming = fresh_copies(variables(clause.head, clause.body))
            if entered := narrowing.unified(goal, substitute(clause.head, renaming)):
                yield (substitute(clause.body, renaming), depth, rest), entered
    elif meaning is Meaning.BUILTIN:
        yield from _builtin(calls, goal, depth, rest, narrowing, hinted)
    else:
        yield rest, narrowing if meaning is Meaning.CONSTRAINT else hinted


def _opposite(goal: Term) -> Term | None:
    if isinstance(goal, Struct) and len(goal.args) == 2 and goal.name in OPPOSITES:
        return Struct(OPPOSITES[goal.name], goal.args)
    if is_a(goal, ",", 2) and isinstance(first := goal.args[0], Struct) and first.name in COMPARISONS:
        return make(";", make("\\+", first), make("\\+", goal.args[1]))
    return None


def _builtin(
    calls: CallGraph, goal: Term, depth: int, rest: _Goals, narrowing: Narrowing, hinted: Narrowing
) -> Iterator[tuple[_Goals, Narrowing]]:
    builtin = calls.resolver.builtin(goal)
    if builtin.role in (Role.FAIL, Role.ERROR):
        return
    if builtin.role is Role.OUTPUT:
        yield rest, narrowing
    elif not isinstance(goal, Struct):
        yield rest, hinted
    elif builtin.role is Role.UNIFY or goal.name == "==":
        if same := narrowing.unified(*goal.args):
            yield rest, same
    elif builtin.role in (Role.COMPARE, Role.IS):
        if not (tested := replace(narrowing, tests=(*narrowing.tests, goal))).is_absurd():
            yield rest, tested
    elif goal.name == "functor" and all(isinstance(arg, Var) for arg in goal.args[:2]) and depth > 0:
        shapes = [
            make("=", make("-", *goal.args), make("-", *parts)) for parts in ((make("f", Var()), "f", 1), ("a", "a", 0))
        ]
        yield from (((shape, depth, rest), narrowing) for shape in shapes)
    elif goal.name in ("=..", "functor") and not isinstance(goal.args[0], Var) and builtin.run is not None:
        try:
            yield (builtin.run(*goal.args), depth, rest), narrowing
        except Undefined:
            yield rest, hinted
    elif not (goal.name == "\\==" and goal.args[0] == goal.args[1]) and not hinted.is_absurd():
        yield rest, hinted


def some(narrowings: Iterator[Narrowing], most: int) -> list[Narrowing]:
    """The first few, or as many as come before the limit on work."""
    found: list[Narrowing] = []
    try:
        while len(found) < most and (narrowing := next(narrowings, None)) is not None:
            found.append(narrowing)
    except Exhausted:
        pass
    return found


def numbers_in(terms: Sequence[Term]) -> list[Term]:
    """The numbers among the terms that are small enough to be ordinary."""
    return [term for term in terms if isinstance(term, Float) or (isinstance(term, int) and abs(term) < 10**12)]
