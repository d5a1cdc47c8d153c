"""Reads declarations: `gcd/1`, `gcd(+int)` and `colour ---> red ; green`."""

from chr2devil.frontend.rules import Malformed
from chr2devil.ir.program import Declaration, TypeDefinition
from chr2devil.syntax.terms import Key, Struct, Term, args_of, flatten, is_a, is_callable, key_of, split_list
from chr2devil.syntax.writer import Writer

_LARGEST_ARITY = 1024  # of a predicate in SWI-Prolog


def indicator(term: Term) -> Key | None:
    """The predicate that `name/arity` or `name//arity` stands for."""
    if is_a(term, "/", 2) or is_a(term, "//", 2):
        name, arity = term.args
        if isinstance(name, str) and isinstance(arity, int) and 0 <= arity <= _LARGEST_ARITY:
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
            elif is_callable(item):
                found.append(key_of(item))
    return found


def parse_constraint(term: Term, writer: Writer) -> tuple[Key, Declaration]:
    """One item of `chr_constraint`: `name/arity`, or a term of modes and types."""
    if is_a(term, "/", 2) and (key := indicator(term)):
        return key, Declaration.plain(key.arity)
    if is_callable(term):
        pairs = [_mode_and_type(arg) for arg in args_of(term)]
        if all(mode in ("+", "-", "?") for mode, _ in pairs):
            return key_of(term), Declaration(tuple([mode for mode, _ in pairs]), tuple([type_ for _, type_ in pairs]))
    raise Malformed(f"`{writer.write(term)[:60]}` declares no constraint; write `name/2` or `name(+int, ?)`")


def _mode_and_type(term: Term) -> tuple[str, Term]:
    if isinstance(term, Struct) and len(term.args) == 1:
        return term.name, term.args[0]
    return term if isinstance(term, str) else "", "any"


def parse_type(term: Term) -> TypeDefinition:
    if (is_a(term, "==", 2) or is_a(term, "--->", 2)) and is_callable(head := term.args[0]):
        if term.name == "==":
            return TypeDefinition(head, term.args[1], ())
        return TypeDefinition(head, None, tuple(flatten(term.args[1], ";")))
    if is_callable(term):
        return TypeDefinition(term, None, ())
    raise Malformed("a type is defined by `name == other` or `name ---> one ; two`")
