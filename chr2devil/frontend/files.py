"""The state of a load: the files that were read, and what they have done so far.

After `:- use_module(help), main.`, `help.pl` is among the `files`, and `main` among the `goals`.
"""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.frontend.catalogue import Library
from chr2devil.frontend.contents import Contents
from chr2devil.frontend.locate import LOADERS, SearchPaths
from chr2devil.frontend.modules import Modules
from chr2devil.frontend.rules import ClauseText
from chr2devil.limits import Budget
from chr2devil.syntax.flags import PROCESS_FLAGS
from chr2devil.syntax.operators import SYSTEM, Operator, Operators
from chr2devil.syntax.reader import Syntax
from chr2devil.syntax.terms import Key, Struct, Term, is_callable, key_of, subterms

_SPELLING_ESCAPE = re.compile(r"\\[x0-7uUzc\n]")


@dataclass(eq=False)
class File:
    """One file with its includes. Its text goes into the module `home`, which with `is_module` is its own."""

    source: Source
    contents: Contents
    imported_at: Span
    home: str
    is_module: bool
    first_syntax: object = None  # a snapshot, from before it was read
    loads_others: bool = False
    errors: list[Diagnostic] = field(default_factory=list)
    included: list[Source] = field(default_factory=list)

    @property
    def name(self) -> str:
        return os.path.basename(self.source.path)

    @property
    def path(self) -> str:
        return os.path.realpath(self.source.path)


class Text(NamedTuple):
    """A clause, a rule or the goal of a directive, and the moment of the load at which it is compiled or run."""

    term: Term
    body: Term  # with the guard, for a rule
    module: str
    span: Span
    moment: int
    is_late: bool = False  # it runs once all has been read


@dataclass
class Load:
    budget: Budget
    query: Term = "true"  # that is asked once all is loaded; it can change clauses as a goal of the program can
    may_imply_chr: bool = True
    files: dict[str, File] = field(default_factory=dict)  # by real path, with the one that was asked for first
    sources: list[Source] = field(default_factory=list)
    included: dict[str, None] = field(default_factory=dict)
    open_paths: list[str] = field(default_factory=list)
    modules: Modules = field(default_factory=Modules)
    exports: dict[str, dict[Key, None]] = field(default_factory=dict)
    exported_operators: dict[str, list[Operator]] = field(default_factory=dict)
    syntaxes: dict[str, Syntax] = field(default_factory=dict)
    source_module: str = "user"  # the one that is being read, whose flags a goal sets from any module
    search_paths: SearchPaths = field(default_factory=SearchPaths)
    library_directives: dict[Term, None] = field(default_factory=dict)
    library_modules: set[str] = field(default_factory=set)  # that are loaded
    flags: dict[str, Term] = field(default_factory=dict)
    sentences: list[Text] = field(default_factory=list)
    goals: list[Text] = field(default_factory=list)
    missed: dict[Key, Span] = field(default_factory=dict)  # defined in text that SWI-Prolog would not load
    foreign_declarations: dict[tuple[str, Key], Span] = field(default_factory=dict)  # for a module that was not there
    local_operators: dict[tuple[str, str], set[str]] = field(default_factory=dict)  # the modules that have their own
    with_chr_operators: set[str] = field(default_factory=set)  # modules that really have them
    implies_chr: bool = False  # some text is CHR, and does not import the library
    lacks_a_file: bool = False
    is_optimising: bool = False
    has_print_hooks: bool = False
    tool_clauses: dict[Key, Span] = field(default_factory=dict)  # for the modules of tools; they are left out
    type_hooks: list[tuple[ClauseText, str]] = field(default_factory=list)  # for `error:has_type/2`, with their modules
    has_expansion: bool = False  # a clause for a hook that rewrites terms or goals
    may_load_otherwise: bool = False  # in the engine
    may_lack_operators: bool = False  # a directive that was not followed may have defined some

    @property
    def has_chr(self) -> bool:
        return self.implies_chr or "chr" in self.library_modules

    def may_mention(self, *words: str) -> bool:
        """A quick test, which is false only if no name in the program holds one of the words."""
        if any(word in source.text for source in self.sources for word in words):
            return True
        has_escapes = any(_SPELLING_ESCAPE.search(source.text) for source in self.sources)
        terms = subterms(self.query, *[text.term for text in (*self.sentences, *self.goals) if has_escapes])
        return any(word in key_of(term).name for term in terms if is_callable(term) for word in words)

    def syntax(self, module: str) -> Syntax:
        """A new module starts with the operators of `user`, and with its own flags at their defaults."""
        if module not in self.syntaxes:
            inherited = SYSTEM if module == "user" else self.syntax("user").operators.all()
            self.syntaxes[module] = Syntax(Operators(inherited), limits=self.budget.limits)
            self.syntaxes[module].flags |= {flag: self.syntaxes["user"].flags[flag] for flag in PROCESS_FLAGS}
        return self.syntaxes[module]

    def set_reader_flag(self, flag: str, value: str) -> None:
        for syntax in self.syntaxes.values() if flag in PROCESS_FLAGS else [self.syntax(self.source_module)]:
            syntax.flags[flag] = value

    def snapshot(self, module: str) -> object:
        """Two are equal if a text is read alike."""
        return self.syntax(module).operators.all(), dict(self.syntax(module).flags), self.is_optimising

    def add_operators(self, module: str, operators: Iterable[Operator]) -> None:
        """Those of `user` show in every module that has none of its own with that name and position."""
        is_global = module in ("user", "system")
        self.syntax("user" if is_global else module)
        for operator in operators:
            owners = self.local_operators.setdefault((operator.name, operator.shape.replace("y", "x")), set())
            if is_global:
                for syntax in self.syntaxes.values():
                    if not any(self.syntaxes[owner] is syntax for owner in owners):
                        syntax.operators.add(operator)
            else:
                self.syntaxes[module].operators.add(operator)
                if self.syntaxes[module] is not self.syntaxes["user"]:  # as it is for a unit of tests
                    owners.add(module)
            if operator.name in ("<=>", "==>"):
                self.with_chr_operators.add("user" if is_global else module)

    def add_library(self, library: Library) -> None:
        self.library_modules.update(library.loads)

    def add_goal(self, term: Term, module: str, span: Span, *, is_late: bool = False) -> None:
        names = {key_of(part).name for part in subterms(term) if isinstance(part, Struct)}
        self.may_lack_operators |= not names.isdisjoint(("op", *LOADERS))
        self.goals.append(Text(term, term, module, span, self.modules.now(), is_late))
