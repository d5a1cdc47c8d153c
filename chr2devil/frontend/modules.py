"""SWI-Prolog's table of modules, filled in the order in which the text is loaded.

After `:- use_module(help).`, a clause for `p/1` overrides the import of `help:p/1`. After `:- use_module(help, [p/1]).`
it is refused. A module sees its own definitions, then its imports, and then what `user` sees.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.catalogue import is_protected
from chr2devil.frontend.rules import ClauseText
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen

# `user` starts with these, as multifile predicates. The first two have clauses of the system.
_FILLED = (Key("file_search_path", 2), Key("prolog_file_type", 2))
_OF_USER = (
    *_FILLED,
    *[Key(name, 1) for name in ("library_directory", "portray", "prolog_list_goal")],
    *[Key(name, 2) for name in ("resource", "message_property", "prolog_load_file", "expand_answer")],
    *[Key(name, 3) for name in ("resource", "exception", "message_hook", "thread_message_hook")],
)


@dataclass(eq=False)
class Definition:
    """A predicate or a constraint of one module. It came to be at the moment `since` of the load."""

    module: str
    key: Key
    span: Span
    since: int
    files: list[str] = field(default_factory=list)  # that gave it clauses or rules; all but the last were overwritten
    clauses: list[tuple[ClauseText, str]] = field(default_factory=list)  # each with the module that its body runs in
    qualified: tuple[int, ...] = ()  # the arguments that `meta_predicate` gives a module
    goal_arguments: tuple[int, ...] = ()  # those of them that are goals or closures
    alias_of: tuple[str, Key] | None = None  # it was imported under another name
    changed: int = -1  # the moment of its last clause, or of a later declaration that changes how it runs
    is_constraint: bool = False
    is_dynamic: bool = False
    is_discontiguous: bool = False
    is_multifile: bool = False
    is_single_sided: bool = False
    is_special: bool = False  # tabled, or declared deterministic
    is_transparent: bool = False

    @property
    def exists(self) -> bool:
        """Whether a call runs it. A declaration such as `meta_predicate` only takes the name."""
        return bool(self.clauses) or self.is_constraint or self.is_dynamic or self.is_discontiguous or self.is_multifile


class Strength(Enum):
    WEAK = auto()  # of a whole module: a definition overrides it
    STRONG = auto()  # by name: a definition is refused
    UNSURE = auto()  # by `autoload`, or by a directive that may not run


@frozen
class Import:
    module: str
    is_library: bool
    strength: Strength
    span: Span
    since: int


class Modules:
    """`doubts` are the names that may not mean what this table says."""

    def __init__(self) -> None:
        self.definitions: dict[tuple[str, Key], Definition] = {}
        self.imports: dict[tuple[str, Key], Import] = {}
        self.overridden: set[tuple[str, Key]] = set()  # the imports that a definition has replaced
        self.names: dict[str, None] = {"user": None}
        self.parents: dict[str, str] = {}  # of the modules that inherit from another than `user`
        self.doubts: dict[Key, Diagnostic] = {}
        self.notes: list[Diagnostic] = []
        self._moments = count()

    def now(self) -> int:
        return next(self._moments)

    def doubt(self, key: Key, span: Span, message: str) -> None:
        self.doubts.setdefault(key, Diagnostic(span, message))

    def meta_predicates(self) -> set[Key]:
        return {definition.key for definition in self.definitions.values() if definition.qualified}

    def define(self, module: str, key: Key, span: Span) -> Definition | None:
        """None if SWI-Prolog refuses it."""
        if found := self.definitions.get((module, key)):
            return found
        if is_protected(key):
            self.notes.append(Diagnostic(span, f"`{key}` is built in, so SWI-Prolog ignores this clause"))
            return None
        if imported := self.imports.get((module, key)):
            if imported.strength is Strength.STRONG:
                message = f"`{key}` is imported by name from `{imported.module}`, so SWI-Prolog refuses this definition"
                self.notes.append(Diagnostic(span, message))
                return None
            if imported.strength is Strength.UNSURE:
                self.doubt(key, span, f"`{key}` may have been imported from `{imported.module}` before this definition")
            if any(name == key and found.module == module for (_, name), found in self.imports.items()):
                message = f"a module that has imported `{key}` from `{module}` keeps that of `{imported.module}`"
                self.doubt(key, span, message)
            del self.imports[module, key]
            self.overridden.add((module, key))
        self.names[module] = None
        found = self.definitions[module, key] = Definition(module, key, span, self.now())
        found.is_multifile = module == "user" and key in _FILLED
        return found

    def supply(self, definition: Definition, file: str, span: Span) -> None:
        """A file is about to give a definition its clauses or rules. That removes those of another file."""
        if file in definition.files:
            return
        if definition.files and definition.is_constraint:
            self.doubt(definition.key, span, f"this overwrites the constraint `{definition.key}` of another file")
        elif definition.files and not definition.is_multifile and _is_of_user(definition.module, definition.key):
            self.doubt(definition.key, span, f"`{definition.key}` is multifile in `user`, so other clauses stay")
        elif definition.files and not definition.is_multifile:
            if definition.qualified or definition.is_transparent or definition.is_special or definition.is_dynamic:
                self.doubt(
                    definition.key, span, f"this may undo the declarations that another file gave `{definition.key}`"
                )
            self.notes.append(
                Diagnostic(span, f"this overwrites the clauses that another file gave `{definition.key}`")
            )
            definition.clauses.clear()
        definition.files.append(file)

    def add_import(self, module: str, key: Key, new: Import) -> None:
        if (module, key) in self.definitions or is_protected(key) or new.module == module:
            return
        if _is_of_user(module, key):
            self.doubt(key, new.span, f"`user` has a `{key}` of its own, which overrides this import")
        old = self.imports.setdefault((module, key), new)
        if (old.module, old.is_library) == (new.module, new.is_library):
            return
        first = self._source(old, key)
        if first is not None and first == self._source(new, key):
            return
        # The first import stays if its predicate exists by now. If not, that depends on more than is modelled.
        if first is None or old.strength is Strength.UNSURE:
            self.doubt(key, new.span, f"`{key}` is imported from both `{old.module}` and `{new.module}`")
        else:
            message = f"`{key}` was imported from `{old.module}`, so SWI-Prolog refuses that of `{new.module}`"
            self.notes.append(Diagnostic(new.span, message))

    def _source(self, imported: Import, key: Key) -> Definition | str | None:
        found = imported if imported.is_library else self.resolve(imported.module, key, inherits=False)
        if isinstance(found, Import):
            return found.module
        return found if found and found.exists else None

    def resolve(self, module: str, key: Key, *, inherits: bool = True) -> Definition | Import | None:
        """The program's definition or the library's. None leaves the name to `system` and the autoloader."""
        for place in self.path(module, key, inherits=inherits):
            if isinstance(place, Definition) or place.is_library:
                return place
        return None

    def path(self, module: str, key: Key, *, inherits: bool = True) -> Iterator[Definition | Import]:
        """The imports that lead from a module to a definition, and that definition."""
        visited = set()
        while module not in visited:
            visited.add(module)
            if definition := self.definitions.get((module, key)):
                yield definition
                return
            if imported := self.imports.get((module, key)):
                yield imported
                if imported.is_library:
                    return
                module = imported.module
            elif inherits:
                module = self.parents.get(module, "user")


def _is_of_user(module: str, key: Key) -> bool:
    return module == "user" and key in _OF_USER
