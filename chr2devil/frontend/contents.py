"""What one file gives the CHR compiler, which takes each file by itself, and what there is to say about the file.

`:- chr_constraint c/1.` adds a declaration and `c(X) <=> p(X).` a rule, each still as terms.
"""

from dataclasses import dataclass, field, replace

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.declarations import parse_constraint, parse_type
from chr2devil.frontend.rules import RuleText, is_rule, parse_rule
from chr2devil.ir.program import Declaration, TypeDefinition
from chr2devil.syntax.located import Located
from chr2devil.syntax.reader import Syntax
from chr2devil.syntax.terms import (
    Key,
    Struct,
    Term,
    comma_list,
    flatten,
    is_a,
    is_callable,
    key_of,
    make,
    split_list,
)
from chr2devil.syntax.writer import Writer
from chr2devil.values import frozen

_DECLARATIONS = ("chr_constraint", "constraints", "chr_type", "chr_option", "chr_preprocessor", "chr_declaration")
_OLD_STYLE = {("constraints", 1), ("chr_type", 1), ("option", 2), ("handler", 1), ("rules", 1)}


def is_chr_declaration(goal: Term) -> bool:
    return isinstance(goal, Struct) and goal.name in _DECLARATIONS


def is_chr_sentence(term: Term) -> bool:
    """Whether the CHR compiler, once it is loaded, takes a sentence that is not a directive."""
    return is_rule(term) or (isinstance(term, Struct) and key_of(term) in _OLD_STYLE)


@frozen
class ChrOption:
    name: Term
    value: Term
    span: Span


@dataclass
class Contents:
    """Filled while a file is read."""

    syntax: Syntax
    rules: list[RuleText] = field(default_factory=list)
    constraints: dict[Key, Declaration] = field(default_factory=dict)
    types: dict[Key, TypeDefinition] = field(default_factory=dict)
    options: list[ChrOption] = field(default_factory=list)
    constraint_spans: dict[Key, Span] = field(default_factory=dict)
    type_texts: list[tuple[Term, Span]] = field(default_factory=list)  # every `chr_type`, as written
    constraint_texts: list[Term] = field(default_factory=list)  # the declaration of each constraint, as written
    tabled: list[Key] = field(default_factory=list)
    settings: list[tuple[str, Term]] = field(default_factory=list)  # each value that it gives a flag of runs
    caveats: list[Diagnostic] = field(default_factory=list)
    rejections: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def writer(self) -> Writer:
        return Writer(self.syntax.operators)

    def add(self, source: Located, span: Span) -> None:
        """A sentence for which `is_chr_sentence` holds."""
        term = source.term
        if is_rule(term):
            rule, rejections = parse_rule(source, len(self.rules) + 1, span, self.writer)
            self.rules.append(rule)
            self.rejections += rejections
        else:
            self.declare(make("chr_option", *term.args) if is_a(term, "option", 2) else term, span)

    def declare(self, goal: Term, span: Span) -> None:
        assert isinstance(goal, Struct)
        args = goal.args
        match key_of(goal):
            case ("chr_constraint" | "constraints", _) if args:
                self._add_constraints(comma_list(args), span)
            case ("chr_type", 1):
                self._add_type(args[0])
                self.type_texts.append((args[0], span))
            case ("chr_option", 2):
                self.options.append(ChrOption(args[0], args[1], span))
            case ("chr_preprocessor" | "chr_declaration", 1):
                self.caveats.append(Diagnostic(span, f"`{goal.name}` changes how the rules are compiled"))

    def finish(self) -> list[Diagnostic]:
        """Apply the old style of declaration, declare what the heads need, and return the errors that are left."""
        declared = list(self.constraints)
        errors = []
        for rule in self.rules:
            for key in [head.key for head in rule.heads]:
                if key in self.constraints:
                    continue
                self.constraints[key] = Declaration.plain(key.arity)
                twin = next((other for other in declared if other.name == key.name), None)
                if twin:
                    errors.append(
                        Diagnostic(rule.span, f"`{key}` is not declared. Hint: `{twin}` is; check the arguments.")
                    )
                else:
                    message = (
                        f"`{key}` is not declared, so SWI-Prolog refuses the rules; add `:- chr_constraint {key}.`"
                    )
                    self.rejections.append(Diagnostic(rule.span, message))
        for option in self.options:
            self._apply_option(option.name, option.value)
        return errors

    def _apply_option(self, name: Term, value: Term) -> None:
        if name == "type_definition" and is_a(value, "type", 2) and is_callable(head := value.args[0]):
            self.types[key_of(head)] = TypeDefinition(head, None, tuple(split_list(value.args[1])[0]))
        elif isinstance(value, Struct) and (key := key_of(value)) in self.constraints:
            if name == "mode":
                modes = tuple([mode if isinstance(mode, str) and mode in ("+", "-") else "?" for mode in value.args])
                self.constraints[key] = replace(self.constraints[key], modes=modes)
            elif name == "type_declaration":
                self.constraints[key] = replace(self.constraints[key], types=value.args)

    def _add_constraints(self, items: Term, span: Span) -> None:
        for item in flatten(items, ","):
            if is_a(item, "#", 2) and (item.args[1] == "stored" or is_a(item.args[1], "default", 1)):
                if item.args[1] != "stored":
                    self.caveats.append(Diagnostic(span, "a `default` annotation calls a goal that no rule shows"))
                item = item.args[0]
            key, declaration = parse_constraint(item, self.writer)
            if key in self.constraints:
                self.rejections.append(Diagnostic(span, f"`{key}` is declared twice, so SWI-Prolog refuses the rules"))
            else:
                self.constraints[key], self.constraint_spans[key] = declaration, span
                self.constraint_texts.append(item)

    def _add_type(self, term: Term) -> None:
        definition = parse_type(term)
        self.types[key_of(definition.head)] = definition
