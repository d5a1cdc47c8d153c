"""Reads a file, with what it includes and imports, into a `Program`. Nothing in the file is ever run.

Of `:- use_module(help), main.`, the first goal has `help.pl` read. The second is only noted as one that runs code.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.frontend.conditional_compilation import Conditionals
from chr2devil.frontend.contents import Contents, DirectiveGoal
from chr2devil.frontend.declarations import indicators
from chr2devil.frontend.files import File
from chr2devil.frontend.linking import link
from chr2devil.frontend.locate import LOADERS, library_name, locate, needs_extension, segments
from chr2devil.frontend.rules import Malformed, is_rule
from chr2devil.ir.program import Program
from chr2devil.limits import Budget, allow_deep_terms
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import CHR, SYSTEM, Operator, Operators, library_operators
from chr2devil.syntax.reader import Sentence, Syntax, read_sentences
from chr2devil.syntax.source import read_source
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    Key,
    Struct,
    Term,
    args_of,
    flatten,
    is_a,
    is_callable,
    key_of,
    make,
    split_list,
    subterms,
    variables,
)

_CHR_IMPORT = re.compile(r"^[^%\n]*library\(\s*chr\s*\)", re.MULTILINE)
_MODULE = re.compile(r"^\s*:-\s*module\(", re.MULTILINE)
_CHR_SIGN = re.compile(r"^[^%\n]*(?:\bchr_constraint\b|library\(\s*chr\s*\)|(?<![#<])(?:<=>|==>))", re.MULTILINE)
_WRAPPERS = {("call", 1), ("once", 1), ("ignore", 1), ("catch", 3)}
_SHAPING = ("include", "op", "set_prolog_flag", "dynamic", "table", "multifile", "meta_predicate", "export", *LOADERS)
_SHOWN_ERRORS = 1_000


def may_hold_chr(source: Source) -> bool:
    return _CHR_SIGN.search(source.text) is not None


def declares_chr(source: Source) -> bool:
    """Surer than `may_hold_chr`, which an arrow in any other language satisfies."""
    return _CHR_IMPORT.search(source.text) is not None or "chr_constraint" in source.text


def load(path: str, budget: Budget) -> Program:
    """The program in a file. Raises `InputError` with every error in it."""
    return load_source(read_source(path, budget.limits), budget)


def load_source(source: Source, budget: Budget) -> Program:
    allow_deep_terms()
    project = _Project(budget)
    main = project.read_file(source, None)
    if main.errors:
        raise InputError(main.errors)
    return link(list(project.files.values()), project.sources, list(project.libraries), budget.limits)


class _Project:
    """The files that were read for one program."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.files: dict[str, File] = {}
        self.sources: list[Source] = []
        self.search_paths: list[tuple[str, str]] = []
        self.libraries: dict[Term, None] = {}
        self.open_paths: list[str] = []

    def read_file(self, source: Source, importer: File | None) -> File:
        is_module = _MODULE.search(source.text) is not None
        outer = importer.contents if importer and not (is_module and importer.contents.module) else None
        inherited = outer.syntax.operators if outer else None
        # A file that leaves out the import of library(chr) relies on its being loaded already.
        implied = CHR if may_hold_chr(source) and not _CHR_IMPORT.search(source.text) else ()
        syntax = Syntax(Operators([*(inherited.all() if inherited else SYSTEM), *implied]), limits=self.budget.limits)
        if outer and not is_module:  # the reader's flags belong to the module
            syntax = replace(syntax, flags=outer.syntax.flags)
        file = File(source, Contents(syntax), Span.at(source, 0), importer.home if importer else "user")
        self.files[os.path.realpath(source.path)] = file
        reading = _Reading(self, file)
        reading.read(source)
        reading.initialize()
        file.errors += file.contents.finish()
        return file


class _Reading:
    """One file and its includes, as they are read."""

    def __init__(self, project: _Project, file: File) -> None:
        self.project, self.file, self.contents, self.errors = project, file, file.contents, file.errors
        self.late: list[tuple[Term, Span, Conditionals]] = []  # the goals of `initialization/1`
        self.is_late = False

    def read(self, source: Source) -> None:
        project = self.project
        project.sources.append(source)
        project.open_paths.append(os.path.realpath(source.path))
        conditionals = Conditionals(
            lambda key: key in self.contents.defined,
            lambda spec: library_name(spec) in ("chr", "lists", "apply") or bool(self.locate(spec, source)),
            project.budget.limits,
        )
        for item in read_sentences(source, self.contents.syntax):
            project.budget.tick()
            if len(self.errors) >= _SHOWN_ERRORS:
                self.errors.append(Diagnostic(item.span, f"{_SHOWN_ERRORS:,} errors so far; the rest is not read"))
                break
            if isinstance(item, Sentence):
                try:
                    self.sentence(item.located, item.span, conditionals)
                except Malformed as fault:
                    self.errors.append(Diagnostic(item.span, str(fault)))
            elif conditionals.reading:
                self.errors.append(item)
        self.errors += [Diagnostic(span, "this `:- if` has no `:- endif`") for span in conditionals.unclosed]
        project.open_paths.pop()

    def sentence(self, source: Located, span: Span, conditionals: Conditionals) -> None:
        term = source.term
        directive = term.args[0] if is_a(term, ":-", 1) or is_a(term, "?-", 1) else None
        if directive is not None and conditionals.take(directive, span):
            return
        if guessed := conditionals.guessed:
            self.distrust(term if directive is None else directive, directive is not None, guessed)
        if not conditionals.reading:
            return
        if directive is None:
            self.note_search_path(term, span)
            self.contents.add(source, span)
            return
        self.obey(directive, span, conditionals)

    def initialize(self) -> None:
        self.is_late = True
        for goal, span, conditionals in self.late:
            try:
                self.obey(goal, span, conditionals)
            except Malformed as fault:
                self.errors.append(Diagnostic(span, str(fault)))

    def obey(self, directive: Term, span: Span, conditionals: Conditionals) -> None:
        for goal in flatten(directive, ","):
            key, args = (key_of(goal), args_of(goal)) if is_callable(goal) else (Key("", 0), ())
            if (branch := _taken_branch(goal, conditionals)) is not None:
                self.obey(branch, span, conditionals)
            elif not variables(goal) and conditionals.decide(goal) is False:
                return
            elif key == (":", 2):
                self.obey(args[1], span, conditionals)
            elif key in _WRAPPERS and is_callable(args[0]):
                self.obey(args[0], span, conditionals)
                self.contents.goals += [DirectiveGoal(recovery, span, self.is_late) for recovery in args[2:]]
            elif key.name == "initialization" and args and is_callable(args[0]):
                if args[1:] == ("now",):
                    self.obey(args[0], span, conditionals)
                else:
                    self.late.append((args[0], span, conditionals))
            elif is_a(goal, "include", 1):
                self.include(goal.args[0], span)
            elif isinstance(goal, Struct) and goal.args and goal.name in (*LOADERS, CONS):
                specs = goal if goal.name == CONS else goal.args[0]
                selection = args[1] if key in (("use_module", 2), ("reexport", 2), ("autoload", 2)) else None
                for spec in split_list(specs)[0] or [specs]:
                    self.load(spec, selection, span, reexports=key.name == "reexport")
            else:
                self.contents.declare(goal, span, self.is_late)

    def distrust(self, term: Term, is_directive: bool, condition: Span) -> None:
        """Record that a sentence stands under a condition that could not be decided."""
        name = key_of(term).name if is_callable(term) else ""
        is_library = name in LOADERS and isinstance(term, Struct) and any(map(library_name, term.args[:1]))
        if is_rule(term) or (
            is_directive and not is_library and (name.startswith("chr_") or name in (*_SHAPING, CONS))
        ):
            caveat = Diagnostic(
                condition, "this condition cannot be decided without running the file, and rules hang on it"
            )
            if caveat not in self.contents.caveats:
                self.contents.caveats.append(caveat)
        elif not is_directive:
            head = args_of(term)[0] if name in (":-", "-->", "=>") else term
            for key in [Key(found.name, found.arity + 2 * (name == "-->")) for found in indicators(head)]:
                message = f"this condition cannot be decided without running the file, and `{key}` hangs on it"
                self.contents.guessed[key] = Diagnostic(condition, message)

    def note_search_path(self, term: Term, span: Span) -> None:
        fact = term.args[1] if is_a(term, ":", 2) else term
        if is_a(fact, "library_directory", 1) or is_a(fact, "file_search_path", 2):
            alias, path = "library" if len(fact.args) == 1 else fact.args[0], segments(fact.args[-1])
            if isinstance(alias, str) and path:
                self.project.search_paths.append((alias, os.path.join(os.path.dirname(span.path), path)))

    def locate(self, spec: Term, source: Source) -> str | None:
        return locate(spec, os.path.dirname(source.path), self.project.search_paths)

    def find(self, spec: Term, span: Span) -> str | None:
        """As `locate`, with a warning if SWI-Prolog may come to another file, or to none."""
        path, own = self.locate(spec, span.source), self.contents
        if path and needs_extension(spec, path):
            own.notes.append(Diagnostic(span, f"SWI-Prolog finds {os.path.basename(path)} only if it is named in full"))
        if (
            path
            and isinstance(spec, Struct)
            and len(spec.args) == 1
            and spec.name not in dict(self.project.search_paths)
        ):
            own.caveats.append(Diagnostic(span, f"it is not known where {own.writer.write(spec)} leads"))
        return path

    def include(self, spec: Term, span: Span) -> None:
        path = self.find(spec, span)
        if path is None:
            if spec != make("chr", "chr_op"):
                raise Malformed(f"cannot find the included file {self.contents.writer.write(spec)}")
            self.add_operators(CHR, None)
        elif os.path.realpath(path) in self.project.open_paths:
            raise Malformed(f"{os.path.basename(path)} is being included already: the includes form a cycle")
        elif source := self.open(path):
            self.read(source)

    def open(self, path: str) -> Source | None:
        limits = self.project.budget.limits
        if len(self.project.open_paths) >= limits.include_depth or len(self.project.sources) >= limits.files:
            raise Malformed(f"past the limit of {limits.include_depth} nested files, or {limits.files} in all")
        try:
            return read_source(path, limits)
        except InputError as error:
            self.errors += error.diagnostics
            return None

    def load(self, spec: Term, selection: Term | None, span: Span, reexports: bool) -> None:
        path = self.find(spec, span)
        is_listed = selection is not None and not is_a(selection, "except", 1)
        listed = [key for key in indicators(selection or NIL) if is_listed and key != ("op", 3)]
        self.file.named_imports |= dict.fromkeys(listed, span)
        if selection is not None and any(is_a(term, "as", 2) for term in subterms(selection)):
            self.contents.caveats.append(
                Diagnostic(span, "a predicate that is imported under another name is not followed")
            )
        if path is None:
            if name := library_name(spec):
                self.add_operators(library_operators(name), selection, reexports)
                self.file.imports_whole_library |= not is_listed and name != "chr"
                self.project.libraries[make("use_module", spec, *([] if selection is None else [selection]))] = None
            else:
                self.contents.runs_goals = True
                self.contents.notes.append(Diagnostic(span, f"cannot find the file {self.contents.writer.write(spec)}"))
            return
        file = self.project.files.get(os.path.realpath(path))
        if file is None:
            source = self.open(path)
            if source is None:
                return
            file = self.project.read_file(source, self.file)
            file.imported_at = span
        if file is not self.file and file not in self.file.imports:
            self.file.imports.append(file)
        theirs = file.contents
        if selection is not None:
            is_exception = is_a(selection, "except", 1)
            named = set(indicators(args_of(selection)[0] if is_exception else selection))
            file.withheld |= named if is_exception else set(theirs.exports) - named
        if reexports:
            self.contents.exports += [key for key in theirs.exports if key not in file.withheld]
        operators = theirs.exported_operators if theirs.module else theirs.syntax.operators.all()
        self.add_operators(operators, selection, reexports)

    def add_operators(self, operators: Sequence[Operator], selection: Term | None, reexports: bool = False) -> None:
        """Import operators. An import list takes only those that it names, or all if it has a pattern for them."""
        wanted = None
        if selection is not None and not is_a(selection, "except", 1):
            wanted = [item.args[2] for item in split_list(selection)[0] if is_a(item, "op", 3)]
        for operator in operators:
            if wanted is None or any(name == operator.name or not isinstance(name, str) for name in wanted):
                self.contents.syntax.operators.add(operator)
                self.contents.exported_operators += [operator][:reexports]


def _taken_branch(goal: Term, conditionals: Conditionals) -> Term | None:
    """What is left to run of an if-then-else whose condition can be decided. Earlier goals may bind a variable."""
    choice, otherwise = goal.args if is_a(goal, ";", 2) else (goal, "fail")
    if not is_a(choice, "->", 2) or variables(choice.args[0]):
        return None
    holds = conditionals.decide(choice.args[0])
    return None if holds is None else choice.args[1] if holds else otherwise
