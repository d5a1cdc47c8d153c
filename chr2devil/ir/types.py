"""CHR's declared types, and the terms that belong to them.

With `list(T) ---> [] ; [T|list(T)]`, the term `[1|Xs]` is a `list(int)` if `Xs` is one.
"""

from collections.abc import Callable, Mapping

from chr2devil.ir.program import TypeDefinition
from chr2devil.syntax.terms import (
    Float,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_a,
    is_callable,
    is_number,
    key_of,
    split_list,
    substitute,
    subterms,
)

NATURAL_TYPES = ("natural", "dense_int")
INTEGER_TYPES = ("int", *NATURAL_TYPES)
PLAIN_TYPES = ("any", "float", "number", *INTEGER_TYPES)
# Built in too, for stores that are indexed in a special way.
SPECIAL_TYPES = (
    *[Key("chr_identifier", arity) for arity in (0, 1)],
    *[Key(name, arity) for name in ("chr_constants", "chr_enum") for arity in (1, 2)],
)
Types = Mapping[Key, TypeDefinition]


def is_built_in(type_: Term) -> bool:
    return type_ in PLAIN_TYPES or (is_callable(type_) and key_of(type_) in SPECIAL_TYPES)


def unaliased(type_: Term, types: Types) -> Term | None:
    """The type at the end of a chain of aliases; None if there is no end."""
    for _ in range(len(types) + 1):
        definition = types.get(key_of(type_)) if is_callable(type_) else None
        if definition is None or definition.alias is None:
            return type_
        type_ = substitute(definition.alias, _parameters(definition, type_))
    return None


def _parameters(definition: TypeDefinition, type_: Term) -> dict[Var, Term]:
    pairs = zip(args_of(definition.head), args_of(type_), strict=True)
    return {name: value for name, value in pairs if isinstance(name, Var)}


def expand_type(type_: Term, types: Types) -> str | tuple[Term, ...]:
    """The name of the built-in type that a type stands for, or its constructors."""
    meant = unaliased(type_, types) or "any"
    if is_callable(meant) and (definition := types.get(key_of(meant))):
        values = _parameters(definition, meant)
        return tuple([substitute(constructor, values) for constructor in definition.constructors])
    if is_a(meant, "chr_enum", 1):
        constants = split_list(meant.args[0])[0]
        return "any" if any(isinstance(constant, Struct | Var) for constant in constants) else tuple(constants)
    return meant if isinstance(meant, str) and meant in PLAIN_TYPES else "any"


def is_recursive(type_: Term, types: Types, above: frozenset[Key] = frozenset()) -> bool:
    """Whether its terms can be nested without bound."""
    for key in {key_of(part) for part in subterms(type_) if is_callable(part)} & types.keys():
        alias, constructors = types[key].alias, types[key].constructors
        parts = [arg for constructor in constructors for arg in args_of(constructor)] if alias is None else [alias]
        if key in above or any(is_recursive(part, types, above | {key}) for part in parts):
            return True
    return False


def has_integers(type_: Term, types: Types) -> bool:
    """Whether some of its terms are integers."""
    expanded = expand_type(type_, types)
    return expanded != "float" if isinstance(expanded, str) else any(isinstance(shape, int) for shape in expanded)


def holds_floats(type_: Term, types: Types, above: frozenset[Key] = frozenset()) -> bool:
    """Whether it calls for a float somewhere in its terms."""
    parts = list(subterms(type_))
    return any(part == "float" or isinstance(part, Float) for part in parts) or any(
        holds_floats(inner, types, above | {key})
        for key in ({key_of(part) for part in parts if is_callable(part)} & types.keys()) - above
        for inner in (*types[key].constructors, types[key].alias or "any")
    )


def typed_parts(term: Term, type_: Term, types: Types) -> list[tuple[Term, Term]] | None:
    """The variables and the would-be numbers in a term, with the type that each needs; None for a wrong functor."""
    parts, pending = [], [(term, type_)]
    while pending:
        term, type_ = pending.pop()
        expanded = expand_type(type_, types)
        if isinstance(expanded, tuple) and not isinstance(term, Var):
            shapes = [shape for shape in expanded if _same_functor(shape, term)]
            if not shapes:
                return None
            pending.extend(zip(args_of(term), args_of(shapes[0]), strict=True))
        elif expanded != "any":
            parts.append((term, type_))
    return parts


def has_type(term: Term, type_: Term, types: Types, of_variable: Callable[[Var, str], bool]) -> bool:
    """Whether a term belongs to a type. `of_variable` answers for a variable and the name of its type."""

    def fits(part: Term, wanted: str | tuple[Term, ...]) -> bool:
        if isinstance(part, Var):
            return of_variable(part, wanted if isinstance(wanted, str) else "constructed")
        if wanted in INTEGER_TYPES:
            return isinstance(part, int) and (wanted == "int" or part >= 0)
        return isinstance(part, Float) if wanted == "float" else is_number(part)

    parts = typed_parts(term, type_, types)
    return parts is not None and all(fits(part, expand_type(wanted, types)) for part, wanted in parts)


def _same_functor(left: Term, right: Term) -> bool:
    return key_of(left) == key_of(right) if isinstance(left, Struct) and isinstance(right, Struct) else left == right
