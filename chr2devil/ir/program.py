"""A CHR program as frozen values: rules, clauses and declarations, with every call in them resolved.

`r @ a(X) \\ b(X) <=> X > 0 | p(X)` is a `Rule` with two `Head`s, a `BuiltinCall` as its guard and a `PredicateCall` as
its body.
"""

from collections.abc import Callable, Mapping
from dataclasses import field
from functools import cached_property
from typing import NamedTuple, Protocol

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.ir.compilation import Compilation
from chr2devil.ir.goals import Goal, Inlined, Predicate, UnresolvedCall, UnseenCall, conjoin
from chr2devil.ir.traversal import instantiate, terms_in
from chr2devil.syntax.flags import default_flags
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_callable,
    key_of,
    make,
    most_general,
    substitute_callable,
    variables,
)
from chr2devil.syntax.writer import Writer
from chr2devil.values import frozen

# Only tools call the hooks in these modules.
TOOL_MODULES = ("license", "sandbox", "prolog_colour", "prolog_edit", "pldoc", "check", "prolog_clause")


@frozen
class Head:
    goal: CallableTerm
    kept: bool
    passive: bool
    source: Located = field(compare=False, repr=False)

    @cached_property
    def key(self) -> Key:
        return key_of(self.goal)


@frozen(eq=False)
class Rule:
    """A CHR rule. `heads` are in the order written, so kept heads come first."""

    name: str
    number: int
    span: Span
    heads: tuple[Head, ...]
    guard: Goal
    body: Goal
    keeps_history: bool = True  # False under a `no_history` or `history` pragma
    written: Term = "true"
    module: str = "user"

    @property
    def kind(self) -> str:
        kept = {head.kept for head in self.heads}
        return "simpagation" if len(kept) == 2 else "propagation" if True in kept else "simplification"

    @property
    def goals(self) -> tuple[CallableTerm, ...]:
        return tuple([head.goal for head in self.heads])

    @cached_property
    def head_variables(self) -> list[Var]:
        return variables(*self.goals)

    @cached_property
    def all_variables(self) -> list[Var]:
        return variables(*self.goals, *terms_in(self.guard, self.body))

    @cached_property
    def order(self) -> list[int]:
        """The positions of the heads in the order in which SWI-Prolog tries them: removed before kept."""
        return sorted(range(len(self.heads)), key=lambda index: self.heads[index].kept)


@frozen(eq=False)
class Clause:
    """A Prolog clause. `written` is the term in the file, which differs for a grammar rule. `source` is the head's."""

    head: CallableTerm
    body: Goal
    span: Span
    written: Term
    source: Located

    @cached_property
    def variables(self) -> list[Var]:
        return variables(self.head, *terms_in(self.body))

    def renamed(self) -> tuple[CallableTerm, Goal]:
        """The head and the body, with new variables."""
        renaming = fresh_copies(self.variables)
        return substitute_callable(self.head, renaming), instantiate(self.body, renaming)


class Origin(NamedTuple):
    """The module that defines a constraint or a predicate, and its name there."""

    module: str
    key: Key


class Linker(Protocol):
    """The frontend's side of a program: what can be lowered only when it is needed. The answers never change."""

    def lower(self, source: Located, module: str) -> Goal:
        """The goal that a term is, in a module."""

    def resolve(self, call: UnseenCall | UnresolvedCall, term: Term) -> Goal:
        """What a call is, now that its term is known to be this instance. A cut in it is local to it."""

    def specialise(self, goal: Inlined, resolve: Callable[[Term], Term]) -> Goal:
        """The goal's body, or one that means the same and makes use of what its variables are known to be."""

    def definition(self, key: Key, module: str) -> Key | None:
        """The key of the program's own constraint or predicate that a name means in a module, if there is one."""

    def clauses(self, predicate: Predicate) -> tuple[Clause, ...]:
        """Of the program, of a built-in, or of a predicate that was made for a closure."""


@frozen
class Declaration:
    """For each argument of a constraint its mode (`+`, `-` or `?`) and its type."""

    modes: tuple[str, ...]
    types: tuple[Term, ...]

    @staticmethod
    def plain(arity: int) -> "Declaration":
        return Declaration(("?",) * arity, ("any",) * arity)

    @cached_property
    def restricts(self) -> bool:
        return self != Declaration.plain(len(self.modes))


@frozen
class TypeDefinition:
    """`head == alias`, or `head ---> constructors`."""

    head: CallableTerm
    alias: Term | None
    constructors: tuple[Term, ...]


@frozen(eq=False)
class Unit:
    """What the main file and its includes declare. `module` is None if it has no module header."""

    module: str | None
    exports: tuple[Key, ...]
    tabled: tuple[Key, ...]


@frozen(eq=False)
class ExpansionHook:
    """A clause of a module's own `term_expansion/2` that rewrites only one fact, at the end of the load."""

    hook: Predicate
    pattern: CallableTerm
    caveat: Diagnostic


@frozen(eq=False)
class Program:
    """A file with everything that it includes, and the local files that it imports."""

    source: Source
    unit: Unit
    rules: tuple[Rule, ...]  # the file's own first
    own_rules: int
    constraints: Mapping[Key, Declaration]  # in order of declaration
    clauses: Mapping[Predicate, tuple[Clause, ...]]
    linker: Linker
    operators: Operators
    top_level: Operators = field(default_factory=Operators)  # the operators in force after consulting the file
    top_level_flags: Mapping[str, str] = field(default_factory=default_flags)  # and the reader's flags
    types: Mapping[Key, TypeDefinition] = field(default_factory=dict)
    own_constraints: tuple[Key, ...] = ()
    libraries: tuple[Term, ...] = ()  # the directives that import them
    modules: frozenset[str] = frozenset({"user"})  # qualifiers that lead to this program
    origins: Mapping[Key, Origin] = field(default_factory=dict)  # a name that two modules use is changed in one
    hidden: frozenset[Key] = frozenset()  # defined, but not seen from the file's own module
    flags: Mapping[str, Term] = field(default_factory=dict)  # Prolog flags that change how goals run
    compilation: Compilation = field(default_factory=Compilation)
    goal_arguments: Mapping[Predicate, tuple[int, ...]] = field(default_factory=dict)  # by `meta_predicate`
    dynamic: frozenset[Predicate] = frozenset()
    special: frozenset[Predicate] = frozenset()  # tabled or single-sided: not run as plain clauses
    single_sided: frozenset[Predicate] = frozenset()  # those of them that are plain `=>` rules
    tables: frozenset[Predicate] = (
        frozenset()
    )  # dynamic ones that are changed, and that only the program has clauses for
    directives: tuple[Goal, ...] = ()  # what each directive of the file and its includes leaves to be run
    early_directive: Diagnostic | None = None  # one that runs on code which the rest of the load changes
    files: tuple[str, ...] = ()  # every file that was read
    loaded_chr: Mapping[str, bool] = field(default_factory=dict)  # other files with CHR: is each a module?
    included: tuple[str, ...] = ()  # the real paths of those that were read by `include`
    runs_goals: bool = False  # while it loads, besides declarations
    may_load_otherwise: bool = False  # the engine may come to other clauses than a top level
    doubts: Mapping[Key, Diagnostic] = field(default_factory=dict)  # why the calls of a name are left unresolved
    caveats: tuple[Diagnostic, ...] = ()  # why the program that runs may not be the one that was read
    expansion_hooks: tuple[ExpansionHook, ...] = ()  # each with its caveat among those
    rejections: tuple[Diagnostic, ...] = ()  # why SWI-Prolog does not compile the rules as they stand
    notes: tuple[Diagnostic, ...] = ()

    @property
    def path(self) -> str:
        return self.source.path

    @property
    def module(self) -> str:
        """In which queries run."""
        return self.unit.module or "user"

    @property
    def rule_goals(self) -> list[Goal]:
        return [goal for rule in self.rules for goal in (rule.guard, rule.body)]

    def rule(self, number: int) -> Rule:
        if not 0 < number <= len(self.rules):
            raise IndexError(number)
        return self.rules[number - 1]

    def lower(self, query: Term) -> Goal:
        """A goal that is not in the source, as the program's own module sees it. It may also call what is hidden."""
        source = Located.at(query, Span(self.source, 0, 0))
        if not self.hidden:
            return self.linker.lower(source, self.module)
        return conjoin([self.linker.lower(part, self._home(part.term)) for part in source.flatten(",")], source)

    def _home(self, goal: Term) -> str:
        return self.origins[key_of(goal)].module if is_callable(goal) and key_of(goal) in self.hidden else self.module

    def in_source_names(self, goal: Term) -> Term:
        """A goal of a query as SWI-Prolog knows it: one that is hidden gets its module, and its name there."""
        if not is_callable(goal) or key_of(goal) not in self.hidden:
            return goal
        module, key = self.origins[key_of(goal)]
        return make(":", module, make(key.name, *args_of(goal)))

    def entry(self, key: Key) -> Goal:
        """The most general call of an entry."""
        return self.lower(most_general(key))

    @cached_property
    def predicates(self) -> Mapping[Key, Predicate]:
        """Those that have clauses in the source."""
        return {predicate.key: predicate for predicate in self.clauses}

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*self.rejections, *self.caveats, *self.notes)

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.operators)

    @cached_property
    def occurrences(self) -> Mapping[Key, list[tuple[Rule, int]]]:
        """For each constraint in some head, the heads that it can fill, passive or not, in SWI-Prolog's order."""
        found: dict[Key, list[tuple[Rule, int]]] = {}
        for rule in self.rules:
            for index in rule.order:
                found.setdefault(rule.heads[index].key, []).append((rule, index))
        return found

    def named(self, name: str) -> list[Rule]:
        """The file's own rules of this name. The Nth rule also answers to `rule_N`."""
        own = self.rules[: self.own_rules]
        return [rule for rule in own if rule.name == name] or [rule for rule in own if name == f"rule_{rule.number}"]

    @property
    def default_entries(self) -> tuple[Key, ...]:
        exported = tuple([key for key in self.unit.exports if key in self.constraints])
        return exported or self.own_constraints or tuple([key for key in self.constraints if key not in self.hidden])
