"""What the sentences of one file declare and define. Loading other files is the business of `loader`.

`:- chr_constraint c/1.` adds a declaration, `c(X) <=> p(X).` a rule and `p(a).` a clause, each still as terms.
"""

from dataclasses import dataclass, field, replace

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.declarations import indicators, parse_constraint, parse_type
from chr2devil.frontend.flags import ARITHMETIC_DEFAULTS, RUN_FLAGS, changes_nothing
from chr2devil.frontend.grammar import translate_rule
from chr2devil.frontend.namespace import is_protected
from chr2devil.frontend.rules import ClauseText, Malformed, RuleText, is_rule, parse_rule
from chr2devil.ir.program import Declaration, TypeDefinition
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import SHAPES, Operator
from chr2devil.syntax.reader import Syntax
from chr2devil.syntax.terms import (
    Key,
    Struct,
    Term,
    args_of,
    comma_list,
    flatten,
    is_a,
    is_callable,
    key_of,
    make,
    split_list,
    subterms,
)
from chr2devil.syntax.writer import Writer

EXPANSIONS = {Key(name, arity) for name in ("term_expansion", "goal_expansion") for arity in (2, 4)}
_PRINT_HOOKS = ("portray", "message_hook", "message", "error_message", "thread_message_hook", "attr_portray_hook")
_DECLARATIONS = [
    "module",
    "op",
    "chr_constraint",
    "constraints",
    "chr_type",
    "chr_option",
    "dynamic",
    "thread_local",
    "multifile",
    "table",
    "encoding",
    "discontiguous",
    "style_check",
    "set_prolog_flag",
    "meta_predicate",
    "public",
    "license",
    "export",
]
# Modules whose hooks only serve tools, or print messages.
_TOOL_MODULES = ("prolog", "license", "sandbox", "prolog_colour", "prolog_edit", "pldoc", "check", "prolog_clause")
_NO_HEADS = {(",", 2), ("\\", 2), (":-", 1), (":-", 2), ("?-", 1), ("-->", 2)}
_INERT = ("handler", "rules")


@dataclass(frozen=True)
class DirectiveGoal:
    """A goal that runs while the file loads, or, if it `is_late`, once it has been read."""

    term: Term
    span: Span
    is_late: bool


@dataclass(frozen=True)
class ChrOption:
    name: Term
    value: Term
    span: Span


@dataclass
class Contents:
    """Filled while a file is read."""

    syntax: Syntax
    module: str | None = None
    exports: list[Key] = field(default_factory=list)
    exported_operators: list[Operator] = field(default_factory=list)
    rules: list[RuleText] = field(default_factory=list)
    constraints: dict[Key, Declaration] = field(default_factory=dict)
    types: dict[Key, TypeDefinition] = field(default_factory=dict)
    options: list[ChrOption] = field(default_factory=list)
    constraint_spans: dict[Key, Span] = field(default_factory=dict)
    type_texts: list[tuple[Term, Span]] = field(default_factory=list)  # every `chr_type`, as written
    clauses: dict[Key, list[ClauseText]] = field(default_factory=dict)
    chr_terms: list[Term] = field(default_factory=list)
    setup: list[Term] = field(default_factory=list)
    flags: dict[str, Term] = field(default_factory=dict)
    dynamic: set[Key] = field(default_factory=set)
    unseen: set[Key] = field(default_factory=set)
    special: set[Key] = field(default_factory=set)
    guessed: dict[Key, Diagnostic] = field(default_factory=dict)  # have clauses under an undecided condition
    meta_arguments: dict[Key, tuple[list[int], Span]] = field(default_factory=dict)
    goals: list[DirectiveGoal] = field(default_factory=list)
    is_optimising: bool = False
    has_print_hooks: bool = False
    runs_goals: bool = False  # some directive does, and so may change a dynamic predicate
    foreign: set[Key] = field(default_factory=set)  # given clauses in another module, which may be inherited from
    caveats: list[Diagnostic] = field(default_factory=list)
    rejections: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def writer(self) -> Writer:
        return Writer(self.syntax.operators)

    @property
    def defined(self) -> set[Key]:
        return {*self.constraints, *self.clauses, *self.dynamic}

    def add(self, source: Located, span: Span) -> None:
        """A sentence that is not a directive."""
        term = source.term
        if is_rule(term):
            rule, rejections = parse_rule(source, len(self.rules) + 1, span, self.writer)
            self.rules.append(rule)
            self.rejections += rejections
            self.chr_terms.append(term)
        elif is_a(term, "constraints", 1) or is_a(term, "chr_type", 1):
            self.declare(term, span)
        elif is_a(term, "option", 2):
            self.declare(make("chr_option", *term.args), span)
        elif not (isinstance(term, Struct) and term.name in _INERT and len(term.args) == 1):
            self._add_clause(source, span)

    def declare(self, goal: Term, span: Span, is_late: bool = False) -> None:
        """A directive that loads no file. Those that only run something are kept in `goals`."""
        if not is_callable(goal):
            raise Malformed("a directive must be a goal")
        args = args_of(goal)
        self.runs_goals |= key_of(goal).name not in _DECLARATIONS
        match key_of(goal):
            case ("module", 2 | 3) if isinstance(args[0], str):
                self.module = args[0]
                for item in split_list(args[1])[0]:
                    if is_a(item, "op", 3):
                        self.exported_operators += self.add_operators(*item.args)
                    else:
                        self.exports += indicators(item)
            case ("export", 1):
                self.exports += [key for key in indicators(args[0]) if key not in self.exports]
            case ("meta_predicate", 1):
                self._add_meta_predicates(args[0], span)
            case ("op", 3):
                self.add_operators(*args)
            case ("chr_constraint" | "constraints", _) if args:
                self._add_constraints(comma_list(args), span)
            case ("chr_type", 1):
                self._add_type(args[0])
                self.type_texts.append((args[0], span))
                self.chr_terms.append(make(":-", goal))
            case ("chr_option", 2):
                self.options.append(ChrOption(args[0], args[1], span))
                self.chr_terms.append(make(":-", goal))
            case ("chr_preprocessor" | "chr_declaration", 1):
                self.caveats.append(Diagnostic(span, f"`{key_of(goal).name}` changes how the rules are compiled"))
            case ("dynamic" | "thread_local", 1 | 2):
                self.dynamic.update(indicators(args[0]))
            case ("multifile", 1):
                self.unseen.update(indicators(args[0]))
            case ("table", 1):
                self.special.update(indicators(args[0]))
                if any(is_a(term, "lattice", 1) or is_a(term, "po", 1) for term in subterms(goal)):
                    self.caveats.append(Diagnostic(span, "this table calls a predicate to join its answers"))
                self.setup.append(goal)
            case ("assert" | "asserta" | "assertz", 1) | ("nb_setval", 2):
                self.setup.append(goal)
                self.goals.append(DirectiveGoal(goal, span, is_late=True))
            case ("set_prolog_flag", 2) if isinstance(args[0], str):
                self._set_flag(args[0], args[1], span)
            case ("arithmetic_function" | "format_predicate", _):
                self.caveats.append(
                    Diagnostic(span, f"`{key_of(goal).name}` makes built-ins call the program's own code")
                )
            case key if key.name not in _DECLARATIONS or key.name == "set_prolog_flag":
                self.goals.append(DirectiveGoal(goal, span, is_late))

    def _set_flag(self, flag: str, value: Term, span: Span) -> None:
        if flag in self.syntax.flags and isinstance(value, str):
            self.syntax.flags[flag] = value
        elif flag in RUN_FLAGS and isinstance(value, str):
            self.flags[flag] = value
            self.is_optimising |= flag == "optimise" and value not in ("false", "off")
        elif flag in ARITHMETIC_DEFAULTS and not changes_nothing(flag, value):
            self.flags[flag] = value
            self.caveats.append(Diagnostic(span, f"the flag `{flag}` changes arithmetic"))
        elif not changes_nothing(flag, value):
            self.caveats.append(Diagnostic(span, f"the effect of the flag `{flag}` is not modelled"))

    def _add_meta_predicates(self, heads: Term, span: Span) -> None:
        for item in [item for part in flatten(heads, ",") for item in split_list(part)[0] or [part]]:
            if is_callable(head := item.args[1] if is_a(item, ":", 2) else item):
                modes = enumerate(args_of(head))
                qualified = [at for at, mode in modes if isinstance(mode, int) or mode in (":", "^", "//")]
                self.meta_arguments[key_of(head)] = qualified, span

    def add_operators(self, priority: Term, shape: Term, names: Term) -> list[Operator]:
        if not isinstance(priority, int) or not 0 <= priority <= 1200:
            raise Malformed("an operator's priority is an integer from 0 to 1200")
        if not isinstance(shape, str) or shape not in SHAPES:
            raise Malformed(f"an operator's type is one of {', '.join(SHAPES)}")
        added = []
        for item in split_list(names)[0] or [names]:
            name = item.args[1] if is_a(item, ":", 2) else item
            if not isinstance(name, str) or name == "," or (name == "|" and (0 < priority < 1001 or len(shape) < 3)):
                raise Malformed(f"`{self.writer.write(name)}` cannot be made an operator")
            added.append(Operator(priority, shape, name))
            self.syntax.operators.add(added[-1])
        return added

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
                    self.chr_terms.insert(0, make(":-", make("chr_constraint", make("/", *key))))
        for option in self.options:
            self._apply_option(option.name, option.value)
        for key in [key for key in self.clauses if key in self.constraints]:
            self.caveats.append(
                Diagnostic(self.clauses.pop(key)[0].span, f"`{key}` is a constraint and has clauses too")
            )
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
        plain = []
        for item in flatten(items, ","):
            if is_a(item, "#", 2) and (item.args[1] == "stored" or is_a(item.args[1], "default", 1)):
                if item.args[1] != "stored":
                    self.caveats.append(Diagnostic(span, "a `default` annotation calls a goal that no rule shows"))
                item = item.args[0]
            if any(is_a(term, "chr_enum", 2) for term in subterms(item)):
                self.caveats.append(Diagnostic(span, "the handler of a `chr_enum` type is a goal that no rule shows"))
            key, declaration = parse_constraint(item, self.writer)
            if key in self.constraints:
                self.rejections.append(Diagnostic(span, f"`{key}` is declared twice, so SWI-Prolog refuses the rules"))
            else:
                self.constraints[key], self.constraint_spans[key] = declaration, span
                plain.append(item)
        if plain:
            self.chr_terms.append(make(":-", make("chr_constraint", comma_list(plain))))

    def _add_type(self, term: Term) -> None:
        definition = parse_type(term)
        self.types[key_of(definition.head)] = definition

    def _add_clause(self, whole: Located, span: Span) -> None:
        module = None
        if whole.is_a(":", 2):
            module, whole = whole.args[0].term, whole.args[1]
        source, body, written, single_sided = whole, whole.here("true"), whole.term, whole.is_a("=>", 2)
        if whole.is_a("-->", 2):
            source, body = translate_rule(*whole.args)
        elif whole.is_a(":-", 2) or single_sided:
            source, body = whole.args
            if single_sided and source.is_a(",", 2):
                source, guard = source.args
                body = whole.make(",", guard, body)
        if source.is_a(":", 2):
            module, source = source.args[0].term, source.args[1]
            written = make(":-", source.term, body.term)
        if isinstance(source.term, Struct) and not source.term.args:  # `p()` defines `p`
            source = source.here(source.term.name)
        head = source.term
        if not is_callable(head) or key_of(head) in _NO_HEADS:
            hint = "; a CHR rule needs `<=>` or `==>`" if isinstance(head, Struct) else ""
            raise Malformed(f"`{self.writer.write(head)[:40]}` cannot be the head of a clause{hint}")
        key = key_of(head)
        self.has_print_hooks |= key.name in _PRINT_HOOKS and (key.name != "message" or module == "prolog")
        if key in EXPANSIONS:
            self.caveats.append(Diagnostic(span, f"`{key}` can rewrite the program while it loads"))
        elif is_protected(key):
            self.notes.append(Diagnostic(span, f"`{key}` is built in, so SWI-Prolog ignores this clause"))
        elif module in (None, self.module or "user"):
            self.clauses.setdefault(key, []).append(ClauseText(head, source, body, span, written))
            if single_sided:
                self.special.add(key)
        elif module in ("user", "system"):
            self.foreign.add(key)
        elif module not in _TOOL_MODULES and key.name not in _PRINT_HOOKS:
            self.caveats.append(Diagnostic(span, f"this clause for `{key}` can change what another module does"))
