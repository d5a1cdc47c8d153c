"""Takes the sentences of one file and its includes, in order, as SWI-Prolog's compiler does.

`p(a).` goes to the definition of `p/1` in the file's module, a rule to its `Contents`, and a directive is followed.
"""

import os
from collections.abc import Callable

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.frontend.catalogue import Library, is_protected
from chr2devil.frontend.clauses import parse_clause, refused_part
from chr2devil.frontend.conditional_compilation import Conditionals, Conditions
from chr2devil.frontend.contents import is_chr_declaration, is_chr_sentence
from chr2devil.frontend.declarations import indicators
from chr2devil.frontend.declaring import Declarations, parse_operators
from chr2devil.frontend.directives import Directives, Site
from chr2devil.frontend.engine_differences import may_load_otherwise
from chr2devil.frontend.expansion_hooks import expansion_caveat, rewrites_only_facts
from chr2devil.frontend.files import File, Load, Text
from chr2devil.frontend.hooks import SEARCH_PATHS, Hook, hears_the_system, hook
from chr2devil.frontend.importing import Importer
from chr2devil.frontend.locate import LOADERS, Found
from chr2devil.frontend.plunit import Units
from chr2devil.frontend.rules import ClauseText, Malformed
from chr2devil.frontend.type_hooks import HAS_TYPE
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import CHR
from chr2devil.syntax.reader import Sentence, read_sentences
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    Key,
    Struct,
    Term,
    args_of,
    is_a,
    is_callable,
    is_ground,
    key_of,
    make,
    split_list,
    subterms,
)

_SHOWN_ERRORS = 1_000


class Reading:
    """`open_source` gives the text of an included file, or None after an error."""

    def __init__(
        self, load: Load, file: File, importer: Importer, open_source: Callable[[str, Span], Source | None]
    ) -> None:
        self._load, self._file, self._own, self._importer, self._open = load, file, file.contents, importer, open_source
        self._declarations = Declarations(load, file)
        self._directives = Directives(load, file, [importer, self._declarations], self._decide)
        self._units = Units(load, file)
        self._has_header = False
        self._has_chr = False

    @property
    def _module(self) -> str:
        return self._units.module

    @property
    def _is_rewritten(self) -> bool:
        """Whether a hook, or library(plunit), may have made something else of a clause."""
        return self._load.has_expansion or self._module != self._file.home

    def read(self, source: Source, *, is_missed: bool) -> None:
        """With `is_missed`, SWI-Prolog would not load this text."""
        load, errors = self._load, self._file.errors
        load.sources.append(source)
        load.open_paths.append(os.path.realpath(source.path))
        conditionals = Conditionals(self._condition)
        for item in read_sentences(source, self._own.syntax):
            load.budget.tick()
            if len(errors) >= _SHOWN_ERRORS:
                errors.append(Diagnostic(item.span, f"{_SHOWN_ERRORS:,} errors so far; the rest is not read"))
                break
            if isinstance(item, Sentence):
                try:
                    self._sentence(item.located, item.span, conditionals, is_missed)
                except Malformed as fault:
                    self._complain(Diagnostic(item.span, str(fault)), conditionals, is_unsure=load.has_expansion)
            else:
                self._complain(item, conditionals, is_unsure=load.may_lack_operators)
        for span in conditionals.overrun:
            self._doubt(span, "this branch comes after `:- else`, and it is not modelled when SWI-Prolog takes it")
        errors += [Diagnostic(span, "this `:- if` has no `:- endif`") for span in conditionals.unclosed]
        load.open_paths.pop()

    def _complain(self, fault: Diagnostic, conditionals: Conditionals, *, is_unsure: bool) -> None:
        """Text that SWI-Prolog may skip or read otherwise is no error, but leaves the program in doubt."""
        if conditionals.guessed or (conditionals.reading and is_unsure):
            self._own.caveats.append(fault)
        elif conditionals.reading:
            self._file.errors.append(fault)

    def finish(self, *, is_main: bool) -> None:
        """The rules are compiled at the end of the file, and then the goals of `initialization/1` run."""
        load, file, own = self._load, self._file, self._own
        self._units.finish()
        file.errors += own.finish()
        if file.is_module and not self._has_header:
            self._doubt(Span.at(file.source, 0), "a module declaration under a false condition is not modelled")
        load.sentences += [
            Text(rule.written, make(",", rule.guard.term, rule.body.term), file.home, rule.span, load.modules.now())
            for rule in own.rules
        ]
        for key in own.constraints:
            span = own.constraint_spans.get(key) or own.rules[0].span
            if definition := load.modules.define(file.home, key, span):
                if definition.clauses or definition.is_dynamic or definition.is_special or definition.is_constraint:
                    own.caveats.append(
                        Diagnostic(definition.span, f"`{key}` is a constraint and has another definition too")
                    )
                definition.is_constraint, definition.clauses, definition.files = True, [], [file.path]
            elif not is_protected(key):
                own.caveats.append(Diagnostic(span, f"the constraint `{key}` has the name of an imported predicate"))
        self._directives.has_ended = True
        for goal, site in self._directives.late:
            # It looks beside the file that is being read by now, which is the one that has loaded this one.
            folders = {os.path.dirname(os.path.realpath(path)) for path in (site.span.path, *load.open_paths[-1:])}
            if len(folders) > 1 and _may_load(goal):
                self._doubt(site.span, "it is not modelled in which folder a goal of `initialization` looks for a file")
            try:
                self._directives.obey(goal, Site(site.module, site.span, site.guess, site.is_skipped, is_late=is_main))
            except Malformed as fault:
                file.errors.append(Diagnostic(site.span, str(fault)))

    def _sentence(self, source: Located, span: Span, conditionals: Conditionals, is_missed: bool) -> None:
        term = source.term
        directive = term.args[0] if is_a(term, ":-", 1) or is_a(term, "?-", 1) else None
        if directive is not None and not is_chr_declaration(directive):
            self._load.may_load_otherwise |= may_load_otherwise(directive) or is_a(term, "?-", 1)
        if is_a(term, ":-", 1) and conditionals.take(term.args[0], span):
            return
        site = Site(self._module, span, conditionals.guessed, is_skipped=not conditionals.reading)
        if site.is_skipped and not site.guess:
            return
        self._units.watch(term, span)
        if directive is not None and is_chr_declaration(directive) and is_a(term, ":-", 1):
            if self._takes_chr(site):
                self._own.declare(directive, span)
        elif is_a(term, "?-", 1) and is_a(term.args[0], "include", 1):
            self._directives.obey(term.args[0], site)
        elif directive is not None:
            self._directive(directive, site, is_missed)
        elif is_chr_sentence(term) and self._load.has_chr:
            if self._takes_chr(site):
                self._own.add(source, span)
        else:
            self._clause(source, site, is_missed)

    def _takes_chr(self, site: Site) -> bool:
        load = self._load
        if site.guess:
            self._doubt(site.guess, "this condition cannot be decided without running the file, and rules hang on it")
        if self._module != self._file.home:
            self._doubt(site.span, "rules within a unit of tests are not modelled")
        if not (
            self._has_chr or ("chr" in load.library_modules and load.with_chr_operators & {"user", self._file.home})
        ):
            message = "SWI-Prolog refuses the rules unless `:- use_module(library(chr)).` comes before them"
            self._own.rejections.append(Diagnostic(site.span, message))
        self._has_chr = True
        return not site.is_skipped

    def _directive(self, goal: Term, site: Site, is_missed: bool) -> None:
        key, args = key_of(goal) if is_callable(goal) else None, args_of(goal)
        if key in (("module", 2), ("module", 3)):
            self._header(args, site)
        elif key == ("include", 1):
            self._include(args[0], site, is_missed)
        elif key in (("begin_tests", 1), ("begin_tests", 2)) and not site.is_skipped:
            self._units.begin(args, site)
        elif key == ("end_tests", 1) and not site.is_skipped:
            self._units.end(args[0], site)
        else:
            self._directives.obey(goal, site)

    def _header(self, args: tuple[Term, ...], site: Site) -> None:
        """One that comes too late still shows which ways in the author meant."""
        load, home = self._load, self._file.home
        if site.guess:
            self._doubt(
                site.guess, "this condition cannot be decided without running the file, and the module hangs on it"
            )
        if self._has_header or not self._file.is_module:
            self._own.notes.append(
                Diagnostic(site.span, "SWI-Prolog ignores a module declaration that is not the first term")
            )
        elif isinstance(args[0], str) and args[0] != home:
            self._doubt(site.span, "a choice between module declarations is not modelled")
        self._has_header = True
        for item in split_list(args[1])[0]:
            if is_a(item, "op", 3):
                for module, operator in parse_operators(item, home, self._own.writer):
                    load.add_operators(module, [operator])
                    load.exported_operators.setdefault(home, []).append(operator)
            else:
                load.exports.setdefault(home, {}).update(dict.fromkeys(indicators(item)))
        for dialects in args[2:]:
            for dialect in split_list(dialects)[0] if dialects == NIL or is_a(dialects, CONS, 2) else [dialects]:
                self._declarations.emulate(dialect, site)

    def _include(self, spec: Term, site: Site, is_missed: bool) -> None:
        load = self._load
        if site.guess:
            self._doubt(
                site.guess, "this condition cannot be decided without running the file, and an include hangs on it"
            )
        if site.is_skipped:
            return
        found = self._importer.find(spec, site)
        if isinstance(found, Library) and found.name == "chr/chr_op":
            load.add_operators(site.module, CHR)
        elif not isinstance(found, Found):
            raise Malformed(f"cannot find the included file {self._own.writer.write(spec)}")
        elif os.path.realpath(found.path) in load.open_paths:
            raise Malformed(f"{os.path.basename(found.path)} is being included already: the includes form a cycle")
        elif source := self._open(found.path, site.span):
            load.included[os.path.realpath(found.path)] = None
            self.read(source, is_missed=is_missed or found.is_missed)

    def _clause(self, source: Located, site: Site, is_missed: bool) -> None:
        load, span = self._load, site.span
        if source.term == NIL or source.is_a(CONS, 2):
            self._doubt(span, "SWI-Prolog takes a list here as clauses, which is not modelled")
            return
        text, module, context, is_single_sided = parse_clause(source, span, site.module, self._own.writer)
        if not (isinstance(module, str) and isinstance(context, str)):
            raise Malformed("a module's name is an atom")
        key = key_of(text.head)
        if key == ("?=>", 2):
            self._doubt(span, "SWI-Prolog takes `?=>` as a clause for its left side, which is not modelled")
        if key == ("|", 2):
            self._doubt(span, "`call/N` runs this clause where a body would run a disjunction, which is not modelled")
        if key == ("-->", 2):
            message = "SWI-Prolog does not translate a grammar rule that is qualified as a whole; qualify its head"
            self._own.notes.append(Diagnostic(span, message))
        if not self._is_plain(text, module, context, site):
            return
        if site.guess:
            load.modules.doubt(
                key, site.guess, f"this condition cannot be decided without running the file, and `{key}` hangs on it"
            )
        if site.is_skipped or (definition := load.modules.define(module, key, span)) is None:
            return
        load.modules.supply(definition, self._file.path, span)
        if definition.clauses and is_single_sided != definition.is_single_sided:
            load.modules.doubt(key, span, f"SWI-Prolog refuses a mix of `=>` and `:-` clauses for `{key}`")
        definition.is_single_sided |= is_single_sided
        definition.clauses.append((text, context))
        definition.changed = load.modules.now()
        load.modules.names[context] = None
        load.sentences.append(
            Text(make(":-", text.head, text.body.term), text.body.term, context, span, load.modules.now())
        )
        if is_missed:
            load.missed[key] = self._file.imported_at

    def _is_plain(self, text: ClauseText, module: str, context: str, site: Site) -> bool:
        """Whether a clause belongs to the program. If it is for a hook, what it can do is recorded."""
        load, key = self._load, key_of(text.head)
        is_own = module in load.syntaxes
        kind = hook(module, key, is_own_module=is_own)
        if kind is Hook.EXPANSION:
            load.has_expansion = True
            self._own.caveats.append(expansion_caveat(key, site.span))
            return is_own and rewrites_only_facts(text, module)
        elif kind is Hook.UNMODELLED and (module, key) == HAS_TYPE:
            load.type_hooks.append((text, context))
        elif kind is Hook.UNMODELLED or (kind is Hook.PRINTING and hears_the_system(text.head)):
            self._doubt(site.span, f"this clause for `{key}` can change what another module does")
        elif kind is Hook.TOOL:
            load.tool_clauses.setdefault(key, site.span)
        elif kind is Hook.PRINTING:
            load.has_print_hooks = True
            load.add_goal(text.body.term, context, site.span)  # loading prints messages too
        elif key in SEARCH_PATHS and module == "user":
            if isinstance(text.head, Struct) and is_ground(text.head) and text.body.term == "true" and not site.guess:
                load.search_paths.add(text.head, site.span, at_front=False)
            else:
                load.search_paths.unfollowed = site.span
                load.add_goal(text.body.term, context, site.span)
        return kind is Hook.NONE or (kind is Hook.PRINTING and is_own)

    def _condition(self, goal: Term, span: Span) -> bool | None:
        site = Site(self._module, span)
        holds = self._conditions(site).decide(goal)
        if holds is None:
            self._load.add_goal(goal, site.module, span)
        return holds

    def _decide(self, goal: Term, site: Site) -> bool | None:
        """An earlier goal of the directive may have bound a variable."""
        return self._conditions(site).decide(goal) if is_ground(goal) else None

    def _conditions(self, site: Site) -> Conditions:
        def is_defined(key: Key) -> bool:
            found = self._load.modules.definitions.get((site.module, key))
            if found is None or key in self._load.modules.doubts or self._is_rewritten:
                return False
            return any(
                refused_part(text.head, text.body.term, checks_functions=True, is_optimising=self._load.is_optimising)
                is None
                for text, _ in found.clauses
            )

        def source_exists(spec: Term) -> bool | None:
            if self._load.modules.resolve(site.module, Key("exists_source", 1)):
                return None
            found = self._load.search_paths.locate(spec, os.path.dirname(site.span.path), is_late=site.is_late)
            if isinstance(found, Library):
                return found.is_modelled or None  # the others are not in every installation
            return True if found and not found.warning else None

        return Conditions(is_defined, source_exists, self._load.budget.limits)

    def _doubt(self, span: Span, message: str) -> None:
        self._own.caveats.append(Diagnostic(span, message))


def _may_load(goal: Term) -> bool:
    return any(is_callable(term) and key_of(term).name in (*LOADERS, CONS) for term in subterms(goal))
