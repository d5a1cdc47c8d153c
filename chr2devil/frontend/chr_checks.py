"""What the CHR compiler makes of a program's declarations, options and rules, once all of it is read.

It refuses `c(+integer)`, which is a rejection. It miscompiles a rule with the kept head `p(f(X), X)` and a partner,
which is a caveat.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from chr2devil.errors import Diagnostic
from chr2devil.frontend.catalogue import is_protected
from chr2devil.frontend.chr_options import doubted_options, refused_options
from chr2devil.frontend.chr_types import type_errors
from chr2devil.frontend.contents import Contents
from chr2devil.frontend.declarations import indicator, parse_constraint
from chr2devil.ir.miscompiled import bound_branch, captured_branch, cuts_early, lost_variable
from chr2devil.ir.program import Program
from chr2devil.ir.types import SPECIAL_TYPES, expand_type, is_built_in
from chr2devil.syntax.terms import (
    NIL,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    flatten,
    is_a,
    is_callable,
    key_of,
    subterms,
)

_LOST = (
    "SWI-Prolog miscompiles this rule and loses {}, which a kept head has inside a term and then as an argument; "
    "rename one of the two and compare them with `==` in the guard"
)


def checked(program: Program, parts: Sequence[Contents]) -> Program:
    """The program with the compiler's caveats and rejections. Each part is one file, which is compiled by itself."""
    caveats = [
        Diagnostic(rule.span, _LOST.format(lost[1].name)) for rule in program.rules if (lost := lost_variable(rule))
    ]
    rejections: list[Diagnostic] = []
    for part in parts:
        caveats += [
            *doubted_options(part, parts),
            *_doubted_types(part),
            *_declared_again(part),
            *_miscompiled_control(part),
        ]
        faults = [
            *refused_options(part),
            *type_errors(part),
            *_reserved_names(part),
            *_shared_histories(part),
            *_empty_compounds(part),
        ]
        rejections += part.rejections
        rejections += [Diagnostic(fault.span, f"{fault.message}, so SWI-Prolog refuses the rules") for fault in faults]
    return replace(program, caveats=(*program.caveats, *caveats), rejections=tuple(dict.fromkeys(rejections)))


def _miscompiled_control(part: Contents) -> Iterator[Diagnostic]:
    for rule in part.rules:
        if var := bound_branch(rule.guard.term, rule.body.term):
            yield Diagnostic(rule.span, f"SWI-Prolog miscompiles a variable before `;`; write `call({var.name})`")
        if (branch := captured_branch(rule.guard.term, rule.body.term)) is not None:
            message = f"SWI-Prolog compiles the branch `{part.writer.write(branch)[:40]}` as part of an if-then-else"
            yield Diagnostic(rule.span, f"{message}; put it in `call/1`")
        if cuts_early(rule.guard.term):
            yield Diagnostic(rule.span, "if this guard fails after its cut, the constraint may fail too; use `once/1`")


def _empty_compounds(part: Contents) -> Iterator[Diagnostic]:
    for rule in part.rules:
        for term in [term for term in subterms(rule.written) if isinstance(term, Struct) and not term.args][:1]:
            yield Diagnostic(rule.span, f"the CHR compiler cannot take `{part.writer.write(term)}` apart")


def _reserved_names(part: Contents) -> Iterator[Diagnostic]:
    for key, span in part.constraint_spans.items():
        if is_protected(key):
            yield Diagnostic(span, f"`{key}` is built in and cannot be a constraint")


def _shared_histories(part: Contents) -> Iterator[Diagnostic]:
    """The compiler compares their heads before it has recorded any, so they never agree."""
    first: dict[Term, Term] = {}
    for rule in part.rules:
        for name, marks in [args_of(pragma) for pragma in rule.pragmas if is_a(pragma, "history", 2)]:
            if name in first and (first[name], marks) != (NIL, NIL):
                yield Diagnostic(rule.span, "two rules can share a history only if it ranges over no heads")
            first[name] = marks


def _doubted_types(part: Contents) -> Iterator[Diagnostic]:
    written = [(type_, span) for key, span in part.constraint_spans.items() for type_ in part.constraints[key].types]
    for text, span in [*written, *part.type_texts]:
        for type_ in [term for term in subterms(text) if is_callable(term) and key_of(term) in SPECIAL_TYPES]:
            if expand_type(type_, {}) == "any":
                yield Diagnostic(span, f"the effect of the type `{key_of(type_).name}` is not modelled")
    for text, span in part.type_texts:
        head = args_of(text)[0] if is_a(text, "==", 2) or is_a(text, "--->", 2) else text
        parameters = args_of(head)
        constructors = flatten(args_of(text)[1], ";") if is_a(text, "--->", 2) else []
        if is_built_in(head):
            yield Diagnostic(span, f"`{part.writer.write(head)}` is a built-in type, and SWI-Prolog mixes up the two")
        elif len({arg for arg in parameters if isinstance(arg, Var)}) < len(parameters):
            yield Diagnostic(span, "a type whose parameters are not distinct variables is not modelled")
        elif any(isinstance(constructor, Var) for constructor in constructors):
            yield Diagnostic(span, "a variable cannot be a constructor of a type")


def _declared_again(part: Contents) -> Iterator[Diagnostic]:
    """Of two declarations of modes the compiler takes the first, where a reader would take the last."""
    given: dict[tuple[Term, Key], tuple[Term, ...]] = {}
    for key, declared in [parse_constraint(item, part.writer) for item in part.constraint_texts if not indicator(item)]:
        given["mode", key], given["type_declaration", key] = declared.modes, declared.types
    for option in [option for option in part.options if option.name in ("mode", "type_declaration")]:
        value = option.value
        if isinstance(value, Struct) and given.setdefault((option.name, key_of(value)), value.args) != value.args:
            yield Diagnostic(option.span, f"this contradicts another declaration of `{key_of(value)}`")
