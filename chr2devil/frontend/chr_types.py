"""The CHR compiler's static check of types: of the definitions, the declarations, and the constraints in each rule.

Under `c(+int)` it refuses the head `c(a)`, and the body `c(N - 1)`. It looks at the heads, and at the constraints that
are conjuncts of the body; it does not look inside a disjunction, or at a guard.
"""

from collections.abc import Iterator

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.contents import Contents
from chr2devil.frontend.rules import RuleText
from chr2devil.ir.types import PLAIN_TYPES, has_type, is_built_in, unaliased
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_a,
    is_callable,
    is_ground,
    key_of,
    split_list,
    substitute,
)

# One variable can have two built-in types only if they are in one of these rows.
_NESTED = (("number", "float"), ("number", "int", "natural", "dense_int"))


class _IllTyped(Exception):
    def __init__(self, span: Span, reason: str) -> None:
        self.diagnostic = Diagnostic(span, reason)


def type_errors(part: Contents) -> list[Diagnostic]:
    """A fault in the types themselves hides those in the rules, which may only follow from it."""
    found = [*_of_definitions(part)] or [*_of_declarations(part)]
    for rule in () if found else part.rules:
        try:
            _RuleCheck(part).check(rule)
        except _IllTyped as error:
            found.append(error.diagnostic)
    return found


def _of_definitions(part: Contents) -> Iterator[Diagnostic]:
    seen: dict[Key, bool] = {}  # whether it is an alias
    for text, span in part.type_texts:
        is_alias = is_a(text, "==", 2)
        head = args_of(text)[0] if is_alias or is_a(text, "--->", 2) else text
        if not is_callable(head):
            continue
        name = part.writer.write(head)
        # Aliases for different instances of one name, such as `t(int)` and `t(float)`, can stand side by side.
        is_instance = is_alias and not all(isinstance(arg, Var) for arg in args_of(head))
        if key_of(head) in seen and not (is_instance and seen[key_of(head)]):
            yield Diagnostic(span, f"the type `{name}` is defined twice")
        elif is_alias and isinstance(args_of(text)[1], Var):
            yield Diagnostic(span, f"the type `{name}` is an alias of a variable")
        elif is_alias and not is_instance and unaliased(head, part.types) is None:
            yield Diagnostic(span, f"the type `{name}` is an alias of itself")
        seen[key_of(head)] = is_alias


def _of_declarations(part: Contents) -> Iterator[Diagnostic]:
    declared = [(key, part.constraints[key].types, span) for key, span in part.constraint_spans.items()]
    for option in part.options:
        if (
            option.name == "type_declaration"
            and is_callable(option.value)
            and key_of(option.value) not in part.constraints
        ):
            declared.append((key_of(option.value), args_of(option.value), option.span))
    for key, types, span in declared:
        for type_ in types:
            meant = unaliased(type_, part.types) or type_
            if not is_ground(type_):
                yield Diagnostic(span, f"the declaration of `{key}` has a variable in a type")
            elif not (is_built_in(meant) or (is_callable(meant) and key_of(meant) in part.types)):
                yield Diagnostic(span, _undefined(meant, part))


def _undefined(type_: Term, part: Contents) -> str:
    hint = " (the type of integers is `int`)" if type_ == "integer" else ""
    return f"the type `{part.writer.write(type_)}` is neither built in nor defined by `chr_type`{hint}"


class _RuleCheck:
    def __init__(self, part: Contents) -> None:
        self._part, self._write = part, part.writer.write
        self._types: dict[Var, list[Term]] = {}

    def check(self, rule: RuleText) -> None:
        for goal in [*[head.source for head in rule.heads], *rule.body.flatten(",")]:
            if not is_callable(goal.term):
                break  # the compiler's check gives up at a variable
            if declared := self._part.constraints.get(key_of(goal.term)):
                pending = list(zip(goal.args, declared.types, strict=True))
                while pending:
                    pending += self._check(*pending.pop())

    def _check(self, source: Located, written: Term) -> list[tuple[Located, Term]]:
        """Check the outside of a term, and return its arguments with their types."""
        term, types = source.term, self._part.types
        type_ = written if is_built_in(written) else unaliased(written, types)
        if type_ is None or type_ == "any" or isinstance(type_, Var):
            return []
        if isinstance(term, Var):
            self._check_variable(source, term, type_)
            return []
        if is_built_in(type_):
            if _fits(term, type_):
                return []
        elif not is_callable(type_) or key_of(type_) not in types:
            raise _IllTyped(source.span, _undefined(type_, self._part))
        else:
            definition = types[key_of(type_)]
            pairs = zip(args_of(definition.head), args_of(type_), strict=True)
            values = {name: value for name, value in pairs if isinstance(name, Var)}
            for constructor in definition.constructors:
                if _functor(shape := substitute(constructor, values)) == _functor(term):
                    return list(zip(source.args, args_of(shape), strict=True))
        raise _IllTyped(source.span, f"`{self._write(term)[:40]}` is not of the declared type `{self._write(written)}`")

    def _check_variable(self, source: Located, var: Var, type_: Term) -> None:
        if is_built_in(type_) and isinstance(type_, Struct):
            return
        # The compiler compares built-in types with built-in ones, and defined types with defined ones.
        for other in self._types.setdefault(var, []):
            agree = other == type_ or any(other in row and type_ in row for row in _NESTED)
            if is_built_in(other) == is_built_in(type_) and not agree:
                both = f"`{self._write(other)}` and `{self._write(type_)}`"
                raise _IllTyped(source.span, f"`{var.name}` cannot have both the types {both}")
        self._types[var].append(type_)


def _fits(term: Term, type_: Term) -> bool:
    if is_a(type_, "chr_enum", 1):
        return not is_ground(term) or term in split_list(type_.args[0])[0]
    return type_ not in PLAIN_TYPES or has_type(term, type_, {}, lambda _var, _type: True)


def _functor(term: Term) -> Key | Term:
    return key_of(term) if isinstance(term, Struct) else term
