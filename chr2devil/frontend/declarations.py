"""Declarations of constraints and types, and what they allow."""

from collections.abc import Callable, Mapping

from chr2devil.frontend.rules import Malformed
from chr2devil.ir.program import Declaration, TypeDefinition
from chr2devil.syntax.terms import (
    Float,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    flatten,
    is_a,
    is_goal,
    is_number,
    key_of,
    split_list,
    substitute,
)
from chr2devil.syntax.writer import Writer

INTEGER_TYPES = ("int", "natural", "dense_int")
_MAX_ARITY = 1024
Types = Mapping[Key, TypeDefinition]


def indicator(term: Term) -> Key | None:
    """The predicate that `name/arity` or `name//arity` stands for."""
    if is_a(term, "/", 2) or is_a(term, "//", 2):
        name, arity = term.args
        if isinstance(name, str) and isinstance(arity, int) and 0 <= arity <= _MAX_ARITY:
            return Key(name, arity + 2 * (term.name == "//"))
    return None


def indicators(term: Term) -> list[Key]:
    """The predicates in a list or conjunction such as `dynamic/1` takes."""
    found = []
    for part in flatten(term, ","):
        for item in split_list(part)[0] or [part]:
            if is_a(item, "as", 2) or is_a(item, ":", 2):
                found += indicators(item.args[item.name == ":"])
            elif key := indicator(item):
                found.append(key)
            elif is_goal(item):
                found.append(key_of(item))
    return found


def parse_constraint(term: Term, writer: Writer) -> tuple[Key, Declaration]:
    """One item of `chr_constraint`: `name/arity`, or a term of modes and types."""
    if is_a(term, "/", 2) and (key := indicator(term)):
        return key, Declaration.plain(key.arity)
    if is_goal(term):
        pairs = [_mode_and_type(arg) for arg in args_of(term)]
        if all(mode in ("+", "-", "?") for mode, _ in pairs):
            return key_of(term), Declaration(tuple([mode for mode, _ in pairs]), tuple([kind for _, kind in pairs]))
    raise Malformed(f"`{writer.write(term)[:60]}` declares no constraint; write `name/2` or `name(+int, ?)`")


def _mode_and_type(term: Term) -> tuple[str, Term]:
    if isinstance(term, Struct) and len(term.args) == 1:
        return term.name, term.args[0]
    return term if isinstance(term, str) else "", "any"


def parse_type(term: Term) -> TypeDefinition:
    if (is_a(term, "==", 2) or is_a(term, "--->", 2)) and is_goal(head := term.args[0]):
        if term.name == "==":
            return TypeDefinition(head, term.args[1], ())
        return TypeDefinition(head, None, tuple(flatten(term.args[1], ";")))
    if is_goal(term):
        return TypeDefinition(term, "any", ())
    raise Malformed("a type is defined by `name == other` or `name ---> one ; two`")


def expand_type(kind: Term, types: Types) -> str | tuple[Term, ...]:
    """The name of the built-in type that a type stands for, or its constructors."""
    for _ in range(len(types) + 1):
        definition = types.get(key_of(kind)) if is_goal(kind) else None
        if definition is None:
            break
        pairs = zip(args_of(definition.head), args_of(kind), strict=True)
        values = {name: value for name, value in pairs if isinstance(name, Var)}
        if definition.alias is None:
            return tuple([substitute(constructor, values) for constructor in definition.constructors])
        kind = substitute(definition.alias, values)
    return kind if isinstance(kind, str) and kind in (*INTEGER_TYPES, "float", "number") else "any"


def typed_parts(term: Term, kind: Term, types: Types) -> list[tuple[Term, Term]] | None:
    """The variables and the would-be numbers in a term, with the type that each needs; None for a wrong functor."""
    parts, pending = [], [(term, kind)]
    while pending:
        term, kind = pending.pop()
        expanded = expand_type(kind, types)
        if isinstance(expanded, tuple) and not isinstance(term, Var):
            shapes = [shape for shape in expanded if _same_functor(shape, term)]
            if not shapes:
                return None
            pending.extend(zip(args_of(term), args_of(shapes[0]), strict=True))
        elif expanded != "any":
            parts.append((term, kind))
    return parts


def has_type(term: Term, kind: Term, types: Types, of_variable: Callable[[Var, str], bool]) -> bool:
    """Whether a term belongs to a type. `of_variable` answers for a variable and the name of its type."""

    def fits(part: Term, wanted: str | tuple[Term, ...]) -> bool:
        if isinstance(part, Var):
            return of_variable(part, wanted if isinstance(wanted, str) else "constructed")
        if wanted in INTEGER_TYPES:
            return isinstance(part, int) and (wanted == "int" or part >= 0)
        return isinstance(part, Float) if wanted == "float" else is_number(part)

    parts = typed_parts(term, kind, types)
    return parts is not None and all(fits(part, expand_type(wanted, types)) for part, wanted in parts)


def _same_functor(left: Term, right: Term) -> bool:
    return key_of(left) == key_of(right) if isinstance(left, Struct) and isinstance(right, Struct) else left == right
