"""Runs the built-ins of the table on terms that may have holes. What cannot be decided raises `Undefined`."""

from typing import TypeVar

from chr2devil.builtins.arithmetic import (
    COMPARISONS,
    ORDERINGS,
    Raises,
    Undefined,
    as_term,
    compare,
    evaluate,
    standard_order,
)
from chr2devil.builtins.table import TYPE_TESTS, Builtin, Role
from chr2devil.builtins.text import needs_of_format
from chr2devil.frontend.declarations import INTEGER_TYPES, Types, has_type
from chr2devil.ir.program import Declaration
from chr2devil.semantics.concrete.memory import Memory
from chr2devil.semantics.concrete.symbolic import Sort, Symbolic, is_integer, is_surely_ground, is_unbound
from chr2devil.smt.linear import Atom, related
from chr2devil.syntax.terms import NIL, Struct, Term, Var, args_of, is_ground, occurrences, size_of, split_list

T = TypeVar("T")
TESTS = (Role.IDENTITY, Role.COMPARE, Role.ORDER, Role.TYPE)
_SHALLOW = ("functor", "arg", "=..")  # these look no deeper than the top of their arguments


def test(role: Role, goal: Struct, memory: Memory) -> bool:
    """A built-in whose role is one of `TESTS`."""
    if role is Role.IDENTITY:
        return memory.identical(*goal.args) == (goal.name == "==")
    args = [_resolved(arg, memory) for arg in goal.args]
    if role is Role.TYPE:
        return _type_test(goal.name, args[0])
    relation = ORDERINGS.get(goal.name, goal.name)
    if role is Role.ORDER and not _is_symbolic(*args):
        return COMPARISONS[relation](standard_order(*args), 0)
    if role is Role.ORDER and not all(map(is_integer, args)):
        raise Undefined("the order of terms that were generalised")
    if not _is_symbolic(*args):
        return compare(relation, *args)
    assert memory.decisions is not None
    atom = related(
        "=:=" if relation == "=\\=" else relation, *_defined(memory.decisions.translator.sides(*args), memory)
    )
    assert isinstance(atom, Atom)
    return memory.decisions.decide(atom) != (relation == "=\\=")


def calculate(expression: Term, memory: Memory) -> Term:
    expression = _resolved(expression, memory)
    if not _is_symbolic(expression):
        return as_term(evaluate(expression))
    assert memory.decisions is not None
    value = _defined(memory.decisions.translator.value(expression), memory)
    return Symbolic(Sort.INT, value, "N") if value.terms else value.constant


def check_output(goal: Struct, memory: Memory) -> None:
    """Output succeeds, unless its arguments make it raise an error."""
    needs: list[str] | None = {"tab": ["integer"], "put_char": None, "chr_show_store": ["atom"]}.get(goal.name, [])
    args = list(goal.args)
    if goal.name == "format":
        needs = needs_of_format(memory.resolve(args[0]))
        listed, tail = split_list(given := memory.resolve(args[1]) if len(args) == 2 else NIL)
        args = listed if tail == NIL else [given]
        if needs is not None and (len(needs) != len(args) or (isinstance(tail, Symbolic) and not is_integer(tail))):
            needs = None
    if needs is None or not all(
        _type_test(need, _resolved(arg, memory)) for need, arg in zip(needs, args, strict=False) if need
    ):
        raise Undefined(f"{goal.name} with these arguments")


def reduce(builtin: Builtin, goal: Struct, memory: Memory) -> Term:
    """The simpler goal that the table gives for this one."""
    assert builtin.run is not None
    args = [_resolved(arg, memory) for arg in goal.args]
    if any(isinstance(arg, Symbolic) for arg in args) if goal.name in _SHALLOW else _is_symbolic(*args):
        raise Undefined(f"{goal.name} on a term that was generalised")
    return builtin.run(*args)


def check_declaration(goal: Term, declared: Declaration, types: Types, memory: Memory, is_call: bool) -> None:
    """What SWI-Prolog does with a constraint that breaks its declaration depends on how it was compiled."""

    def variable_fits(var: Var, kind: str) -> bool:
        if not isinstance(var, Symbolic):
            return True
        if var.sort is not Sort.INT or kind not in (*INTEGER_TYPES, "number"):
            return False
        return kind in ("int", "number") or (
            memory.decisions is not None and memory.decisions.decide(Atom(var.measure))
        )

    for arg, mode, kind in zip(args_of(goal), declared.modes, declared.types, strict=True):
        if isinstance(arg, int) and kind == "int" and mode != "-":
            continue
        arg = _resolved(arg, memory)
        in_mode = is_surely_ground(arg) if mode == "+" else mode == "?" or not is_call or is_unbound(arg)
        if not (in_mode and has_type(arg, kind, types, variable_fits)):
            raise Undefined("a constraint that breaks its declared modes or types")


def _resolved(term: Term, memory: Memory) -> Term:
    if isinstance(term, int):
        return term
    term = memory.resolve(term)
    memory.work += size_of(term) // 4
    if memory.cyclic and any(var in memory.cyclic for var in occurrences(term)):
        raise Undefined("a built-in on a cyclic term")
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


def _type_test(name: str, term: Term) -> bool:
    if name == "ground" and (is_surely_ground(term) or any(map(is_unbound, occurrences(term)))):
        return is_surely_ground(term)
    subject = split_list(term)[1] if name == "is_list" else term
    if name != "ground" and not isinstance(subject, Symbolic):
        return TYPE_TESTS[name](term)
    if is_integer(subject):
        return TYPE_TESTS[name](0)
    if name in ("var", "nonvar") and is_surely_ground(term):
        return name == "nonvar"
    raise Undefined(f"{name} on a term that was generalised")
