"""What a devil that improvises is told of a rule: the goals of its guard, and the declared types of its variables.

With `c(+list(int))`, the head `c([X|Xs])` has the slots `slot(X, +, int)` and `slot(Xs, +, list(int))`.
"""

from collections.abc import Iterable

from chr2devil.builtins.record import Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.types import NATURAL_TYPES, expand_type, typed_parts
from chr2devil.syntax.terms import Struct, Term, Var, args_of, make, make_list, size_of

_LARGEST_TYPE = 20  # nodes; a type with parameters can mention ever larger ones


def may_try(calls: CallGraph, rule: Rule) -> bool:
    """Drawn values never go to a guard with an unknown call, nor to a rule that touches files or processes."""
    touches = any(Effect.SYSTEM in builtin.effects for builtin in calls.of_rule(rule).builtins)
    return not touches and not calls.reach(rule.guard).unseen


def slots(program: Program, rule: Rule) -> list[Term]:
    """Variables with a declared type come first. The whole arguments follow, for the rest."""
    typed, whole = list[Term](), list[Term]()
    for head in rule.heads:
        declared = program.constraints[head.key]
        for arg, mode, type_ in zip(args_of(head.goal), declared.modes, declared.types, strict=True):
            parts = [part for part in typed_parts(arg, type_, program.types) or () if isinstance(part[0], Var)]
            if mode != "-":
                typed += [make("slot", var, mode, _named(inner, program)) for var, inner in parts]
                whole += [] if parts and isinstance(arg, Var) else [make("slot", arg, mode, "any")]
    return [*typed, *whole]


def constructors(program: Program, slots: Iterable[Term]) -> dict[Term, Term]:
    """Of each type that the slots can lead to."""
    found: dict[Term, Term] = {}
    pending = [args_of(slot)[2] for slot in slots]
    while pending:
        type_ = pending.pop()
        expanded = expand_type(type_, program.types)
        if isinstance(expanded, tuple) and expanded and type_ not in found:
            shapes = [
                Struct(shape.name, tuple([_named(arg, program) for arg in shape.args]))
                if isinstance(shape, Struct)
                else shape
                for shape in expanded
            ]
            found[type_] = make_list(shapes)
            pending += [arg for shape in shapes for arg in args_of(shape)]
    return found


def _named(type_: Term, program: Program) -> Term:
    """An alias of a built-in type gives way to that type."""
    expanded = expand_type(type_, program.types) if size_of(type_) <= _LARGEST_TYPE else "any"
    return type_ if isinstance(expanded, tuple) else "natural" if expanded in NATURAL_TYPES else expanded
