"""Instantiation: values for the variables that a narrowing leaves open.

With the test `N > 0` and the residue `is_list(Xs)`, the solver gives `N = 1`, and the record's example `Xs = []`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count

from chr2devil.builtins.record import Identity, Ordering, TypeTest
from chr2devil.devils.narrowing import Arithmetic, Narrowing
from chr2devil.ir.goals import BuiltinCall, builtin_call
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import as_term, as_terms
from chr2devil.ir.types import INTEGER_TYPES, NATURAL_TYPES, expand_type, typed_parts
from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom, Formula, any_of
from chr2devil.smt.solver import Solver, Undecided
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Float,
    Struct,
    Term,
    Var,
    args_of,
    is_a,
    key_of,
    most_general,
    subterms,
    variables,
)
from chr2devil.syntax.unify import Bindings, unified

_RANGES = ((0, 3), (-9, 9))  # in which numbers are preferred


def atom_names() -> Iterator[str]:
    return (f"{'abcdfgh'[index % 7]}{index // 7 or ''}" for index in count())


def solve_numbers(
    narrowing: Narrowing, solver: Solver, arithmetic: Arithmetic, wishes: Sequence[Formula] = (), reals: bool = False
) -> Bindings | None:
    """Small numbers for which the narrowing's tests hold. With `reals`, short decimals may be among them."""
    formulas = [*arithmetic.formulas(narrowing), *wishes]
    for call in [call for call in narrowing.residual_builtins if isinstance(call.builtin.run, Ordering | Identity)]:
        # An order is easiest to meet on numbers. A `\==` is the solver's business only if its terms are numbers.
        numbers = variables(*call.args) if isinstance(call.builtin.run, Ordering) else arithmetic.names
        if all(isinstance(arg, int) or arg in numbers for arg in call.args):
            formulas += filter(None, [arithmetic.formula(call)])
    formulas += _disequations(narrowing, arithmetic)
    unknowns = [arithmetic.value_of(var) for var in narrowing.numeric()]
    formulas += arithmetic.definitions()
    if not unknowns and not formulas:
        return {}
    names = set() if not reals or arithmetic.translator.definitions else set(arithmetic.terms)
    small = [[Atom(u - low) for u in unknowns] + [Atom(-u + high) for u in unknowns] for low, high in _RANGES]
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


def _disequations(narrowing: Narrowing, arithmetic: Arithmetic) -> Iterator[Formula]:
    """For each `\\=` whose sides can differ only in numbers. Other variables get different atoms later."""
    numeric = narrowing.numeric()
    for left, right in narrowing.disequations:
        pairs = (unified(left, right, {}) or {}).items()
        if pairs and all(isinstance(side, int) or side in numeric for pair in pairs for side in pair):
            yield any_of([formula for pair in pairs if (formula := arithmetic.relation("=\\=", *pair))])


def _number(value: Fraction) -> Term:
    return int(value) if value.denominator == 1 else Float(float(value))


def list_tails(*terms: Term) -> set[Term]:
    """A variable among these is best given the empty list, where others get an atom."""
    return {term.args[1] for term in subterms(*terms) if is_a(term, CONS, 2) and isinstance(term.args[1], Var)}


def needed_values(narrowing: Narrowing, open_: Sequence[Var], atoms: Iterator[str]) -> Bindings:
    """Values for those of the open variables that the residue needs to be bound."""
    values: Bindings = {}
    for goal in narrowing.residue:
        example = None
        if isinstance(goal, BuiltinCall):
            builtin = goal.builtin
            if isinstance(builtin.run, Identity) or (isinstance(builtin.run, TypeTest) and not builtin.lasts):
                continue
            if isinstance(builtin.run, TypeTest) and builtin.examples and not isinstance(builtin.examples[0][0], str):
                example = builtin.examples[0][0]
        for var in variables(term := narrowing.resolve(as_term(goal))):
            if var in open_ and var not in values:
                values[var] = NIL if var in list_tails(term) else next(atoms) if example is None else example
    return {var: value for var, value in values.items() if var not in narrowing.unbound()}


def with_declared_types(
    narrowing: Narrowing, heads: Sequence[CallableTerm], program: Program, limits: Limits
) -> Narrowing:
    """Tells the narrowing the types of the variables that its tests and its residue are about.

    With `c(+natural)`, the head `c(X)` and the residue `X \\= Y`, it gets `integer(X)` and `X >= 0`.
    """
    if not (goals := (*narrowing.tests, *narrowing.residue)):
        return narrowing
    typed = [
        pair for head in heads for pair in zip(args_of(head), program.constraints[key_of(head)].types, strict=True)
    ]
    typed, source, done = [(arg, type_) for arg, type_ in typed if type_ != "any"], goals[0].source, set[Term]()
    for _ in range(limits.type_depth if typed else 0):
        wanted = set(variables(*map(narrowing.resolve, as_terms(goals)))) - set(narrowing.unbound()) - done
        parts = [
            part for arg, type_ in typed for part in typed_parts(narrowing.resolve(arg), type_, program.types) or ()
        ]
        if not (open_ := {var: expand_type(type_, program.types) for var, type_ in parts if var in wanted}):
            break
        done |= open_.keys()
        for at, (var, expanded) in enumerate(open_.items()):
            if expanded in (*INTEGER_TYPES, "number"):
                bounds = [builtin_call(source, ">=", var, 0)] if expanded in NATURAL_TYPES else []
                residue = (*narrowing.residue, builtin_call(source, "integer", var))
                narrowing = replace(narrowing, tests=(*narrowing.tests, *bounds), residue=residue)
            elif isinstance(expanded, tuple) and expanded:
                # Variables take the simplest constructors in turn, so that they differ where they can.
                least = min(len(args_of(shape)) for shape in expanded)
                shapes = [shape for shape in expanded if len(args_of(shape)) == least]
                shape = shapes[at % len(shapes)]
                value = most_general(key_of(shape)) if isinstance(shape, Struct) else shape
                narrowing = narrowing.unified(var, value) or narrowing
    return narrowing


def declared_values(program: Program, goals: Sequence[CallableTerm], atoms: Iterator[str], limits: Limits) -> Bindings:
    """Values of the right types for the variables in `+` arguments."""
    values: Bindings = {}
    for goal in goals:
        if declared := program.constraints.get(key_of(goal)):
            for arg, mode, type_ in zip(args_of(goal), declared.modes, declared.types, strict=True):
                if mode == "+":
                    give_type(arg, type_, program, values, atoms, limits.type_depth)
    return values


def give_type(term: Term, type_: Term, program: Program, values: Bindings, atoms: Iterator[str], depth: int) -> None:
    """Add to `values` the simplest value of its type for each variable of the term."""
    expanded = expand_type(type_, program.types)
    if isinstance(expanded, str):
        for var in variables(term):
            plain: Term = (
                0 if expanded in (*INTEGER_TYPES, "number") else Float(0.5) if expanded == "float" else next(atoms)
            )
            values.setdefault(var, plain)
        return
    if isinstance(term, Var) and term not in values and expanded and depth > 0:
        shape = min(expanded, key=lambda constructor: len(args_of(constructor)))
        parts = [Var() for _ in args_of(shape)]
        for part, inner in zip(parts, args_of(shape), strict=True):
            give_type(part, inner, program, values, atoms, depth - 1)
        values[term] = (
            Struct(shape.name, tuple([values.get(part, "a") for part in parts])) if isinstance(shape, Struct) else shape
        )
    for shape in expanded if isinstance(term, Struct) else ():
        if isinstance(shape, Struct) and isinstance(term, Struct) and key_of(shape) == key_of(term):
            for arg, inner in zip(term.args, shape.args, strict=True):
                give_type(arg, inner, program, values, atoms, depth - 1)
