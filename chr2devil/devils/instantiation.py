"""Gives values to the variables that a sketch leaves open."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count

from chr2devil.builtins.arithmetic import ORDERINGS
from chr2devil.devils.narrowing import Arithmetic, Narrowing
from chr2devil.frontend.declarations import INTEGER_TYPES, expand_type
from chr2devil.ir.program import Program
from chr2devil.smt.linear import Atom, Formula
from chr2devil.smt.solver import Solver, Undecided
from chr2devil.syntax.terms import NIL, Float, Goal, String, Struct, Term, Var, args_of, key_of, make, variables
from chr2devil.syntax.unify import Bindings

_BY_TEST: Mapping[str, Term] = {"float": Float(0.5), "string": String("a"), "is_list": NIL, "compound": make("f", "a")}
_NO_VALUE = ("var", "\\==")


def atom_names() -> Iterator[str]:
    return (f"{'abcdfgh'[index % 7]}{index // 7 or ''}" for index in count())


def solve_numbers(
    narrowing: Narrowing, solver: Solver, arithmetic: Arithmetic, wishes: Sequence[Formula] = (), reals: bool = False
) -> Bindings | None:
    """Small numbers for which the sketch's tests hold. With `reals`, short decimals may be among them."""
    formulas = [*arithmetic.formulas(narrowing), *wishes]
    for hint in [narrowing.resolve(hint) for hint in narrowing.hints]:
        if (
            isinstance(hint, Struct)
            and hint.name in (*ORDERINGS, "\\==")
            and len(hint.args) == 2
            and all(
                isinstance(arg, int) or arg in arithmetic.names or (isinstance(arg, Var) and hint.name != "\\==")
                for arg in hint.args
            )
        ):
            formulas += filter(None, [arithmetic.formula(Struct("=\\=", hint.args) if hint.name == "\\==" else hint)])
    unknowns = [arithmetic.value_of(var) for var in narrowing.numeric()]
    formulas += arithmetic.definitions()
    if not unknowns and not formulas:
        return {}
    names = set() if not reals or arithmetic.translator.definitions else set(arithmetic.terms)
    small = [[Atom(u - low) for u in unknowns] + [Atom(-u + high) for u in unknowns] for low, high in ((0, 3), (-9, 9))]
    try:
        values = solver.solve(formulas, names)
        for bounds in small if values is not None else ():
            if (smaller := solver.solve([*formulas, *bounds], names)) is not None:
                values = smaller
                break
    except Undecided:
        return None
    return (
        None
        if values is None
        else {var: _number(values.get(name, Fraction(0))) for var, name in arithmetic.names.items()}
    )


def _number(value: Fraction) -> Term:
    return int(value) if value.denominator == 1 else Float(float(value))


def needed_values(narrowing: Narrowing, open_: Sequence[Var], atoms: Iterator[str]) -> Bindings:
    """Values for those of the open variables that a hint needs to be bound."""
    values: Bindings = {}
    for hint in [narrowing.resolve(hint) for hint in narrowing.hints]:
        if isinstance(hint, Struct) and hint.name not in _NO_VALUE:
            for var in variables(hint):
                if var in open_ and var not in values:
                    values[var] = _BY_TEST.get(hint.name) or (0 if hint.name in ("integer", "number") else next(atoms))
    unbound = [
        narrowing.resolve(hint.args[0]) for hint in narrowing.hints if isinstance(hint, Struct) and hint.name == "var"
    ]
    return {var: value for var, value in values.items() if var not in unbound}


def declared_values(program: Program, goals: Sequence[Goal], atoms: Iterator[str]) -> Bindings:
    """Values of the right types for the variables in `+` arguments."""
    values: Bindings = {}
    for goal in goals:
        if declared := program.constraints.get(key_of(goal)):
            for arg, mode, kind in zip(args_of(goal), declared.modes, declared.types, strict=True):
                if mode == "+":
                    _give_type(arg, kind, program, values, atoms, 0)
    return values


def _give_type(term: Term, kind: Term, program: Program, values: Bindings, atoms: Iterator[str], depth: int) -> None:
    expanded = expand_type(kind, program.types)
    if isinstance(expanded, str):
        for var in variables(term):
            plain: Term = (
                0 if expanded in (*INTEGER_TYPES, "number") else Float(0.5) if expanded == "float" else next(atoms)
            )
            values.setdefault(var, plain)
        return
    if isinstance(term, Var) and term not in values and expanded and depth < 8:
        shape = min(expanded, key=lambda constructor: len(args_of(constructor)))
        parts = [Var() for _ in args_of(shape)]
        for part, inner in zip(parts, args_of(shape), strict=True):
            _give_type(part, inner, program, values, atoms, depth + 1)
        values[term] = (
            Struct(shape.name, tuple([values.get(part, "a") for part in parts])) if isinstance(shape, Struct) else shape
        )
    for shape in expanded if isinstance(term, Struct) else ():
        if isinstance(shape, Struct) and isinstance(term, Struct) and key_of(shape) == key_of(term):
            for arg, inner in zip(term.args, shape.args, strict=True):
                _give_type(arg, inner, program, values, atoms, depth + 1)
