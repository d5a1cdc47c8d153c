"""Runs a built-in by its record, on terms that may be symbolic. What cannot be decided raises `Undefined`.

On a symbolic integer `N`, the test `N > 0` is a decision that splits the run, and `M is N - 1` makes another one.
"""

from typing import TypeVar

from chr2devil.builtins.arithmetic import (
    COMPARISONS,
    EXACT_FLOATS,
    Raises,
    Undefined,
    compare,
    evaluate,
    number_term,
    standard_order,
)
from chr2devil.builtins.record import (
    Args,
    Builtin,
    Depth,
    Equation,
    Function,
    Identity,
    Ordering,
    Output,
    Test,
    TypeTest,
)
from chr2devil.builtins.table import BUILTINS
from chr2devil.ir.program import Declaration
from chr2devil.ir.types import INTEGER_TYPES, Types, has_type
from chr2devil.semantics.concrete.memory import Memory
from chr2devil.semantics.concrete.symbolic import (
    Sort,
    Symbolic,
    has_tower,
    is_float,
    is_integer,
    is_surely_ground,
    is_tower,
    is_unbound,
)
from chr2devil.semantics.concrete.towers import HOLE, opened
from chr2devil.smt.linear import Atom, related
from chr2devil.syntax.terms import (
    NIL,
    Float,
    Key,
    Term,
    Var,
    args_of,
    is_a,
    is_ground,
    occurrences,
    size_of,
    split_list,
)

T = TypeVar("T")


def test(builtin: Builtin, args: Args, memory: Memory) -> bool:
    run = builtin.run
    assert isinstance(run, Test)
    if isinstance(run, Identity):
        return memory.identical(*args) == run.same
    if isinstance(run, TypeTest) and memory.has_towers and run.depth is not Depth.WHOLE:
        return _passes(run, _uncovered(args[0], run.depth, memory))
    terms = [resolved(arg, memory) for arg in args]
    if isinstance(run, TypeTest):
        return _passes(run, terms[0])
    left, right = terms
    if not _is_symbolic(left, right):
        if isinstance(run, Ordering):
            return COMPARISONS[run.relation](standard_order(left, right), 0)
        return compare(run.relation, left, right, memory.limits)
    if isinstance(run, Ordering) and not (is_integer(left) and is_integer(right)):
        raise Undefined("the order of symbolic terms")
    if memory.decisions is None:
        raise Undefined("comparing a value that is not known")
    differs = run.relation == "=\\="
    atom = related(
        "=:=" if differs else run.relation, *_defined(memory.decisions.translator.sides(left, right), memory)
    )
    assert isinstance(atom, Atom)
    return memory.decisions.decide(atom) != differs


def calculate(expression: Term, memory: Memory) -> Term:
    expression = resolved(expression, memory)
    if not _is_symbolic(expression):
        return number_term(evaluate(expression, memory.limits))
    if _stays_finite(expression):
        return Symbolic.unknown(Sort.FLOAT)
    if memory.decisions is None:
        raise Undefined("evaluating a value that is not known")
    value = _defined(memory.decisions.translator.value(expression), memory)
    return Symbolic(Sort.INT, value, "N") if value.terms else value.constant


def _stays_finite(expression: Term) -> bool:
    """A symbolic float with numbers added to it that are too small to round it up to infinity."""
    if is_a(expression, "+", 2) or is_a(expression, "-", 2):
        left, right = expression.args
        return (_stays_finite(left) and _is_small(right)) or (_is_small(left) and _stays_finite(right))
    return is_float(expression)


def _is_small(term: Term) -> bool:
    return isinstance(term, int | Float) and abs(term if isinstance(term, int) else term.value) < EXACT_FLOATS


def check_output(run: Output, args: Args, memory: Memory) -> None:
    """Output succeeds, unless its arguments make it raise an error."""
    needs = [] if run.needs is None else run.needs(tuple([memory.resolve(arg) for arg in args]))
    if run.needs is not None and memory.has_towers and has_tower(*map(memory.resolve, args)):
        raise Undefined("output of a tower")
    if needs is None or not all(test(BUILTINS[Key(name, 1)], (term,), memory) for name, term in needs):
        raise Undefined("output on these arguments")


def answers(run: Function, args: Args, memory: Memory) -> list[Equation]:
    terms = tuple([resolved(arg, memory) for arg in args])
    looked_at = [split_list(arg)[1] for arg in terms] if run.shallow else list(occurrences(*terms))
    if any(isinstance(term, Symbolic) for term in looked_at):
        raise Undefined("a built-in on a symbolic term")
    return run.solve(terms, memory.limits)


def check_declaration(goal: Term, declared: Declaration, types: Types, memory: Memory, is_call: bool) -> None:
    """What SWI-Prolog does with a constraint that breaks its declaration depends on how it was compiled."""

    def variable_fits(var: Var, type_: str) -> bool:
        if not isinstance(var, Symbolic):
            return True
        if var.sort is Sort.FLOAT:
            return type_ in ("float", "number")
        if var.sort is not Sort.INT or type_ not in (*INTEGER_TYPES, "number"):
            return False
        return type_ in ("int", "number") or (
            memory.decisions is not None and memory.decisions.decide(Atom(var.measure))
        )

    for arg, mode, type_ in zip(args_of(goal), declared.modes, declared.types, strict=True):
        if isinstance(arg, int) and type_ == "int" and mode != "-":
            continue
        if type_ == "any" and mode == "+" and memory.has_towers and is_surely_ground(memory.resolve(arg)):
            continue
        arg = resolved(arg, memory)
        in_mode = is_surely_ground(arg) if mode == "+" else mode == "?" or not is_call or is_unbound(arg)
        if not (in_mode and has_type(arg, type_, types, variable_fits)):
            raise Undefined("a constraint that breaks its declared modes or types")


def resolved(term: Term, memory: Memory) -> Term:
    if isinstance(term, int):
        return term
    term = memory.resolve(term)
    memory.work += size_of(term) // 4
    if memory.cyclic and any(var in memory.cyclic for var in occurrences(term)):
        raise Undefined("a built-in on a cyclic term")
    if memory.has_towers and has_tower(term):
        raise Undefined("a built-in on a tower")
    return term


def _is_symbolic(*terms: Term) -> bool:
    return not all(map(is_ground, terms)) and any(isinstance(var, Symbolic) for var in occurrences(*terms))


def _defined(value: T | None, memory: Memory) -> T:
    """What was just translated, on the path where it divides by nothing that is zero."""
    assert memory.decisions is not None
    translator = memory.decisions.translator
    if value is None:
        raise Undefined("arithmetic that is not over integers")
    while translator.divisors:
        if memory.decisions.decide(Atom(translator.divisors.pop(0), "=")):
            raise Raises("division by zero")
    return value


def _uncovered(term: Term, depth: Depth, memory: Memory) -> Term:
    """A term on which a type test says the same, with no tower where it looks."""
    assert memory.decisions is not None
    term = memory.resolve(term)
    while is_tower(subject := split_list(term)[1] if depth is Depth.LIST_CELLS else term):
        layer, _, base = subject.args
        is_cells = depth is Depth.LIST_CELLS and split_list(layer)[1] == HOLE
        term = base if is_cells else opened(subject, NIL, memory.decisions)[0]
    if any(var in memory.cyclic for var in occurrences(term)):
        raise Undefined("a built-in on a cyclic term")
    return term


def _passes(run: TypeTest, term: Term) -> bool:
    if run.depth is Depth.WHOLE:
        if is_surely_ground(term) or any(map(is_unbound, occurrences(term))):
            return run.passes(NIL if is_surely_ground(term) else Var())
    else:
        subject = split_list(term)[1] if run.depth is Depth.LIST_CELLS else term
        if not isinstance(subject, Symbolic):
            return run.passes(term)
        if is_float(subject):
            return run.passes(Float(0.5))
        if is_integer(subject) or (run.by_binding and is_surely_ground(subject)):
            return run.passes(0)
    raise Undefined("a type test on a symbolic term")
