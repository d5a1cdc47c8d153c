"""Symbolic variables, and the decisions of one path of a symbolic execution.

With a symbolic integer `N`, the test `N > 0` gives two paths: one with the condition `N >= 1`, one with `N =< 0`.
"""

from enum import Enum, auto
from typing import TypeGuard

from chr2devil.builtins.integers import Translator
from chr2devil.smt.linear import FALSE, TRUE, Atom, Linear, constant, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Struct, Term, Var, occurrences, size_of


class Sort(Enum):
    INT = auto()
    EXPR = auto()  # a ground term that evaluates to an integer
    FLOAT = auto()  # a finite one
    GROUND = auto()
    ANY = auto()


class Symbolic(Var):
    """Stands for any term of a sort, and is never bound. `measure` is its value, or for `GROUND` its size."""

    __slots__ = ("measure", "sort")

    def __init__(self, sort: Sort, measure: Linear, name: str = "_") -> None:
        super().__init__(name)
        self.sort, self.measure = sort, measure

    @staticmethod
    def named(sort: Sort, name: str) -> "Symbolic":
        return Symbolic(sort, variable(name), "N" if sort in (Sort.INT, Sort.EXPR, Sort.FLOAT) else "T")

    @staticmethod
    def unknown(sort: Sort = Sort.ANY) -> "Symbolic":
        """A term with no measure."""
        return Symbolic(sort, constant(0))


TOWER = "\0tower"  # see `towers`


def is_unbound(term: Term) -> bool:
    return type(term) is Var


def is_integer(term: Term) -> bool:
    return isinstance(term, int) or (isinstance(term, Symbolic) and term.sort is Sort.INT)


def is_float(term: Term) -> bool:
    return isinstance(term, Symbolic) and term.sort is Sort.FLOAT


def is_unknown(term: Term) -> bool:
    return isinstance(term, Symbolic) and term.sort is Sort.ANY


def is_tower(term: Term) -> TypeGuard[Struct]:
    return isinstance(term, Struct) and term.name == TOWER


def has_tower(*terms: Term) -> bool:
    """The height of a tower is symbolic, so none is ground."""
    pending = list(terms)
    while pending:
        if isinstance(term := pending.pop(), Struct) and not term.ground:
            if term.name == TOWER:
                return True
            pending += term.args
    return False


def is_surely_ground(term: Term) -> bool:
    return all(isinstance(var, Symbolic) and var.sort is not Sort.ANY for var in occurrences(term))


def symbolic_size(term: Term) -> Linear | None:
    if has_tower(term):
        return None
    total = constant(size_of(term))
    for var in occurrences(term):
        if not isinstance(var, Symbolic) or var.sort in (Sort.EXPR, Sort.ANY):
            return None
        total += var.measure - 1 if var.sort is Sort.GROUND else 0
    return total


class Decisions:
    """Makes the decisions in `script`, then always the first possible one; `others` gets scripts for the rest."""

    def __init__(self, solver: Solver, script: tuple[int, ...] = ()) -> None:
        self._solver, self._script, self.limits = solver, script, solver.limits
        self._made: list[int] = []
        self.conditions: list[Atom] = []
        self.forks = False  # some decision was about an outcome that the symbolic variables do not determine
        self.others: list[tuple[int, ...]] = []
        self.translator = Translator(
            lambda var: var.measure if isinstance(var, Symbolic) and var.sort in (Sort.INT, Sort.EXPR) else None,
            solver.limits,
        )

    def either(self) -> bool:
        """An outcome that is not known. One path takes it to be true, and another false."""
        self.forks = True
        if len(self._made) < len(self._script):
            self._made.append(self._script[len(self._made)])
        else:
            self.others.append((*self._made, 1))
            self._made.append(0)
        return self._made[-1] == 0

    def decide(self, atom: Atom) -> bool:
        options = [option.tightened() for option in (atom, *atom.opposites())]
        for index, option in enumerate(options):
            if option == TRUE or option in self.conditions:
                return index == 0
        if len(self._made) < len(self._script):
            chosen = self._script[len(self._made)]
        else:
            known = [*self.conditions, *self.translator.formulas()]
            possible = [
                at
                for at, option in enumerate(options)
                if option != FALSE and not self._solver.refutes([*known, option])
            ]
            chosen, *rest = possible or [0]
            self.others += [(*self._made, other) for other in rest]
        self._made.append(chosen)
        self.conditions.append(options[chosen])
        return chosen == 0
