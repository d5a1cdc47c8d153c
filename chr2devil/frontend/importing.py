"""The directives that load: `use_module`, `consult` and their kin.

`:- reexport(help, [p/1]).` has `help.pl` read, imports `p/1` by name and exports it again.
"""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import field, replace

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.catalogue import Library
from chr2devil.frontend.directives import Outcome, Site
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.hooks import is_reserved
from chr2devil.frontend.imports import Selection, parse_selection
from chr2devil.frontend.locate import Found, is_aliased, matches
from chr2devil.frontend.modules import Import, Strength
from chr2devil.frontend.rules import ClauseText
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import Operator
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Key,
    Term,
    args_of,
    flatten,
    is_a,
    is_callable,
    is_ground,
    key_of,
    make,
    most_general,
    split_list,
    subterms,
)
from chr2devil.values import frozen

_WILDCARD = re.compile(r"[*?[]")
_FROM_THE_SHELL = re.compile(r"^~|[${]")
_IDLE_OPTIONS = {("silent", 1), ("if", 1), ("check_script", 1)}


@frozen
class Request:
    """What a directive asks for each of its files."""

    site: Site
    selection: Selection = field(default_factory=Selection)
    written: tuple[Term, ...] = ()  # the import list
    needs_module: bool = False
    reexports: bool = False
    is_lazy: bool = False
    expands: bool = False
    reloads: bool = False


@frozen
class Importer:
    """`read` reads a file that is new to the load; it gives None if the file cannot be opened."""

    load: Load
    file: File
    read: Callable[[Found, Request], File | None]

    def obey(self, goal: CallableTerm, site: Site) -> Outcome | None:
        if (request := _request(goal, site)) is None:
            return None
        specs = goal if is_a(goal, CONS, 2) else args_of(goal)[0]
        if not is_ground(specs) or any(is_a(term, CONS, 2) and not _is_list(term.args[1]) for term in subterms(specs)):
            return None
        if _reads_the_input(goal):
            self._doubt(site.span, "this reads clauses from the standard input")
            return Outcome.UNKNOWN
        outcomes = [self._load(spec, inner) for spec, inner in self._each(specs, request)]
        # In a list, an error is printed, and the rest is loaded.
        return outcomes[0] if len(outcomes) == 1 and not is_a(specs, CONS, 2) else Outcome.SUCCEEDS

    def _each(self, spec: Term, request: Request) -> Iterable[tuple[Term, Request]]:
        if is_a(spec, ":", 2) and isinstance(spec.args[0], str):
            return self._each(spec.args[1], replace(request, site=request.site.in_module(spec.args[0])))
        if spec == NIL or is_a(spec, CONS, 2):
            return [found for item in split_list(spec)[0] for found in self._each(item, request)]
        if request.expands and isinstance(spec, str) and _FROM_THE_SHELL.search(spec):
            self._doubt(request.site.span, f"it is not known what `{spec}` expands to")
            return []
        if request.expands and isinstance(spec, str) and _WILDCARD.search(spec):
            paths = matches(spec, os.path.dirname(request.site.span.path))
            return [(os.path.abspath(path), request) for path in paths]
        return [(spec, request)]

    def find(self, spec: Term, site: Site) -> Found | Library | None:
        """With a warning if SWI-Prolog may come to another file, or to none."""
        paths, span = self.load.search_paths, site.span
        found = paths.locate(spec, os.path.dirname(span.path), is_late=site.is_late)
        if is_aliased(spec) and paths.unfollowed and not isinstance(found, Library):
            self._doubt(span, f"it is not known where {self.file.contents.writer.write(spec)} leads")
        if isinstance(found, Found) and found.warning:
            self._note(span, f"{os.path.basename(found.path)} {found.warning}")
        if isinstance(found, Found) and os.path.isfile(os.path.splitext(found.path)[0] + ".qlf"):
            self._doubt(span, f"SWI-Prolog may load the compiled form of {os.path.basename(found.path)} in its place")
        return found

    def _load(self, spec: Term, request: Request) -> Outcome:
        site = request.site
        if is_reserved(site.module) and site.module not in self.load.syntaxes:
            self._doubt(site.span, f"a load into the module `{site.module}` can change what the libraries do")
        found = self.find(spec, site)
        if isinstance(found, Library):
            return self._import_library(found, spec, request)
        if found is None:
            return self._miss(spec, request)
        if site.guess:
            self._doubt(site.guess, "it cannot be decided without running the file whether another file is loaded")
        if site.is_skipped:
            return Outcome.UNKNOWN
        known = self.load.files.get(os.path.realpath(found.path))
        if (file := known or (self._read_lazily if request.is_lazy else self.read)(found, request)) is None:
            return Outcome.UNKNOWN
        self.file.loads_others |= file is not self.file
        if known and (file.contents.rules or not file.is_module):
            self._load_again(file, request)
        if file.is_module:
            exports = self.load.exports.get(file.home, {})
            sources = dict.fromkeys([*exports, *request.selection.keys, *dict(request.selection.renamed)], file.home)
            self._import(exports, sources, self.load.exported_operators.get(file.home, []), request, is_library=False)
        return Outcome.UNKNOWN if found.is_missed or (request.needs_module and not file.is_module) else Outcome.SUCCEEDS

    def _read_lazily(self, found: Found, request: Request) -> File | None:
        """SWI-Prolog reads it at the first call, if ever, so it must leave all that is there as it was."""
        load, modules = self.load, list(self.load.syntaxes)

        def state() -> object:
            definitions = [
                (definition.key, len(definition.clauses), len(definition.files))
                for definition in load.modules.definitions.values()
                if definition.module in modules
            ]
            imports = [place for place in load.modules.imports if place[0] in modules]
            return definitions, imports, list(map(load.snapshot, modules)), dict(load.flags), len(load.goals)

        before, file = state(), self.read(found, request)
        if state() != before:
            self._doubt(request.site.span, "this file does more than define its module, and is loaded only on demand")
        return file

    def _load_again(self, file: File, request: Request) -> None:
        site = request.site
        if not file.is_module and file.home != site.module:
            self._note(site.span, f"{file.name} is no module, and SWI-Prolog has loaded it into `{file.home}` already")
        elif request.reloads and (file.loads_others or file.first_syntax != self.load.snapshot(file.home)):
            self._doubt(site.span, f"{file.name} is loaded again here, and may not mean what it did the first time")
        elif request.reloads:
            for definition in self.load.modules.definitions.values():
                if file.path in definition.files and len(definition.files) > 1:
                    self.load.modules.doubt(definition.key, site.span, f"`{definition.key}` is loaded over again here")

    def _miss(self, spec: Term, request: Request) -> Outcome:
        site, written = request.site, self.file.contents.writer.write(spec)
        self.load.lacks_a_file = True
        if is_a(spec, "library", 1):
            self.load.library_directives[make("use_module", spec, *request.written)] = None
            message = f"{written} does not come with SWI-Prolog, so the program is judged without it"
        else:
            message = f"cannot find the file {written}"
        if not site.guess:
            self._note(site.span, message)
        return Outcome.RAISES if is_a(spec, "library", 1) else Outcome.UNKNOWN

    def _import_library(self, library: Library, spec: Term, request: Request) -> Outcome:
        if not library.is_modelled:
            self._doubt(request.site.span, f"what library({library.name}) does to a program is not modelled")
        if not request.is_lazy:
            self.load.add_library(library)
        self.load.library_directives[make("use_module", spec, *request.written)] = None
        private = dict.fromkeys([*request.selection.keys, *dict(request.selection.renamed)], library.module or "")
        self._import(library.exports, private | dict(library.exports), library.operators, request, is_library=True)
        return Outcome.SUCCEEDS

    def _import(
        self,
        exports: Iterable[Key],
        sources: dict[Key, str],
        operators: Sequence[Operator],
        request: Request,
        *,
        is_library: bool,
    ) -> None:
        load, site, selection = self.load, request.site, request.selection
        if stray := selection.stray(exports):
            self._doubt(site.span, f"there is no export `{stray}` to leave out, so SWI-Prolog gives up this import")
        strength = Strength.WEAK if selection.is_exception else Strength.STRONG
        if site.guess or request.is_lazy:
            strength = Strength.UNSURE
        keys, moment = selection.imported(exports), load.modules.now()
        load.modules.names[site.module] = None
        for key in keys:
            load.modules.add_import(site.module, key, Import(sources[key], is_library, strength, site.span, moment))
        for key, name in selection.renamed:
            keys.append(self._add_alias(key, name, sources[key], site))
        operators = [] if request.is_lazy else selection.operators(operators)
        load.add_operators(site.module, operators)
        if request.reexports:
            load.exports.setdefault(site.module, {}).update(dict.fromkeys(keys))
            load.exported_operators.setdefault(site.module, []).extend(operators)

    def _add_alias(self, key: Key, name: str, source: str, site: Site) -> Key:
        """`p/1 as q` is the clause `q(X) :- source:p(X)`."""
        modules, alias, call = self.load.modules, Key(name, key.arity), most_general(key)
        if definition := modules.define(site.module, alias, site.span):
            head, body = make(name, *args_of(call)), make(":", source, call)
            text = ClauseText(
                head, Located.at(head, site.span), Located.at(body, site.span), site.span, make(":-", head, body)
            )
            modules.supply(definition, self.file.path, site.span)
            definition.clauses.append((text, site.module))
            definition.alias_of = source, key
        if site.guess:
            modules.doubt(
                alias, site.guess, f"it cannot be decided without running the file whether `{alias}` is imported"
            )
        return alias

    def _doubt(self, span: Span, message: str) -> None:
        self.file.contents.caveats.append(Diagnostic(span, message))

    def _note(self, span: Span, message: str) -> None:
        self.file.contents.notes.append(Diagnostic(span, message))


def _request(goal: CallableTerm, site: Site) -> Request | None:
    """None for any other goal, and for options that are not modelled."""
    (name, arity), args = key_of(goal), args_of(goal)
    if (name, arity) in ((CONS, 2), ("consult", 1)):
        return Request(site, expands=True, reloads=True)
    if name == "load_files" and arity in (1, 2):
        options, tail = split_list(args[1] if arity == 2 else NIL)
        is_plain = tail == NIL and all(map(_is_idle, options))
        return Request(site, reloads=True) if is_plain else None
    if (name, arity) == ("ensure_loaded", 1):
        return Request(site)
    if name not in ("use_module", "reexport", "autoload") or arity not in (1, 2):
        return None
    selection = parse_selection(args[1] if arity == 2 else "all")
    if selection is None:
        return None
    return Request(
        site, selection, args[1:], needs_module=True, reexports=name == "reexport", is_lazy=name == "autoload"
    )


def _reads_the_input(goal: CallableTerm) -> bool:
    """Only `consult(user)` and `[user]` do. In a longer list, `user` is a file."""
    is_alone = is_a(goal, "consult", 1) or (is_a(goal, CONS, 2) and goal.args[1] == NIL)
    return is_alone and flatten(args_of(goal)[0], ":")[-1] == "user"


def _is_list(term: Term) -> bool:
    """As far as its first cell shows."""
    return term == NIL or is_a(term, CONS, 2)


def _is_idle(option: Term) -> bool:
    return option == make("imports", "all") or (is_callable(option) and key_of(option) in _IDLE_OPTIONS)
