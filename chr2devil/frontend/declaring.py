"""The directives that declare: operators, flags, exports and the properties of predicates.

`:- dynamic p/1.` makes `p/1` a definition of the module, and `:- style_check(-singleton).` does nothing to a run.
"""

from collections.abc import Iterator

from chr2devil.errors import Diagnostic
from chr2devil.frontend.catalogue import dialect_operators
from chr2devil.frontend.declarations import indicator
from chr2devil.frontend.directives import Outcome, Site
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.flags import ARITHMETIC_DEFAULTS, RUN_FLAGS, changes_nothing
from chr2devil.frontend.hooks import SEARCH_PATHS
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.rules import Malformed
from chr2devil.syntax.flags import READER_FLAGS, flag_value
from chr2devil.syntax.operators import SHAPES, Operator
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    flatten,
    is_a,
    is_callable,
    is_ground,
    key_of,
    split_list,
    subterms,
)
from chr2devil.syntax.writer import Writer
from chr2devil.values import frozen

_HARMLESS = {
    *[
        Key(name, 1)
        for name in ("encoding", "license", "non_terminal", "noprofile", "public", "style_check", "volatile")
    ],
    Key("license", 2),
}
_PROPERTIES = ("dynamic", "thread_local", "multifile", "discontiguous", "table", "det", "module_transparent")
_STYLES = ("singleton", "discontiguous", "no_effect", "var_branches")
_TABLE_MODES = ("index", "first", "last", "min", "max", "sum", "+", "-")
_TABLE_OPTIONS: frozenset[Term] = frozenset(["variant", "incremental", "dynamic", "shared", "private"])
_QUALIFYING = (":", "^", "//")  # and the integers


@frozen
class Declarations:
    load: Load
    file: File

    def obey(self, goal: CallableTerm, site: Site) -> Outcome | None:
        key, args = key_of(goal), args_of(goal)
        if key in _HARMLESS or (key == ("set_prolog_flag", 2) and self._is_idle(args[0], args[1])):
            return Outcome.SUCCEEDS if _cannot_raise(goal) else Outcome.UNKNOWN
        if key in (("assert", 1), ("asserta", 1), ("assertz", 1), ("nb_setval", 2)):
            return self._add_data(goal, site)
        if (key.name in (*_PROPERTIES, "meta_predicate") and key.arity == 1) or key == ("dynamic", 2):
            return self._declare(goal, site)
        if key not in (("op", 3), ("export", 1), ("set_prolog_flag", 2), ("expects_dialect", 1)) or not is_ground(goal):
            return None
        if site.guess:
            self.load.may_lack_operators = True
            self._doubt(
                Diagnostic(site.guess, f"it cannot be decided without running the file whether `{key}` is called")
            )
        if site.is_skipped:
            return Outcome.UNKNOWN
        match key.name:
            case "op":
                self._add_operators(goal, site)
            case "export":
                exports = [found for _, found, _ in _named(args[0], site.module)]
                self.load.exports.setdefault(site.module, {}).update(dict.fromkeys(filter(None, exports)))
                if None in exports:
                    return Outcome.UNKNOWN
            case "set_prolog_flag":
                return self._set_flag(args[0], args[1], site)
            case _:
                self.emulate(args[0], site)
        return Outcome.SUCCEEDS

    def _add_operators(self, goal: CallableTerm, site: Site) -> None:
        """They go to the module that is being read, even if the goal is called in another."""
        try:
            operators = parse_operators(goal, self.load.source_module, self.file.contents.writer)
        except Malformed:
            if is_a(flatten(args_of(goal)[2], ":")[-1], CONS, 2):
                self._doubt(Diagnostic(site.span, "SWI-Prolog may define some of these operators before it gives up"))
            raise
        for module, operator in operators:
            if module == "system":
                self._doubt(Diagnostic(site.span, "SWI-Prolog may refuse an operator for the module `system`"))
            self.load.add_operators(module, [operator])

    def emulate(self, dialect: Term, site: Site) -> None:
        if isinstance(dialect, str) and (operators := dialect_operators(dialect)) is not None:
            self.load.add_operators(site.module, operators)
            self._doubt(Diagnostic(site.span, f"the emulation of `{dialect}` can rewrite the program while it loads"))

    def _doubt(self, caveat: Diagnostic) -> None:
        self.file.contents.caveats.append(caveat)

    def _is_idle(self, flag: Term, value: Term) -> bool:
        if isinstance(flag, str) and flag in READER_FLAGS:
            return self.load.syntax(self.load.source_module).flags[flag] == flag_value(flag, value)
        return changes_nothing(flag, value)

    def _set_flag(self, flag: Term, value: Term, site: Site) -> Outcome:
        own = self.file.contents
        if isinstance(flag, str) and flag in READER_FLAGS:
            if (known := flag_value(flag, value)) is None:
                message = f"SWI-Prolog refuses this value of `{flag}`, which is one of {', '.join(READER_FLAGS[flag])}"
                own.notes.append(Diagnostic(site.span, message))
                return Outcome.UNKNOWN
            self.load.set_reader_flag(flag, known)
            if flag not in ARITHMETIC_DEFAULTS:
                return Outcome.SUCCEEDS
        if isinstance(flag, str) and isinstance(value, str) and flag in RUN_FLAGS:
            self.load.flags[flag] = value
            own.settings.append((flag, value))
            self.load.is_optimising |= flag == "optimise" and value not in ("false", "off")
            if value not in ("true", "false"):
                return Outcome.UNKNOWN
        elif isinstance(flag, str) and flag in ARITHMETIC_DEFAULTS:
            self.load.flags[flag] = value
            self._doubt(Diagnostic(site.span, f"the flag `{flag}` changes arithmetic"))
        else:
            self._doubt(Diagnostic(site.span, f"the effect of the flag `{own.writer.write(flag)}` is not modelled"))
        return Outcome.SUCCEEDS

    def _add_data(self, goal: CallableTerm, site: Site) -> Outcome:
        module, fact = site.module, args_of(goal)[0]
        while is_a(fact, ":", 2) and isinstance(fact.args[0], str):
            module, fact = fact.args[0], fact.args[1]
        if isinstance(fact, Struct) and key_of(fact) in SEARCH_PATHS and is_ground(fact) and not site.guess:
            if module == "user":
                self.load.search_paths.add(fact, site.span, at_front=key_of(goal).name == "asserta")
            return Outcome.SUCCEEDS
        self.load.add_goal(goal, site.module, site.span, is_late=site.is_late)
        return Outcome.SUCCEEDS if is_a(goal, "nb_setval", 2) and isinstance(goal.args[0], str) else Outcome.UNKNOWN

    def _declare(self, goal: CallableTerm, site: Site) -> Outcome | None:
        name, named = key_of(goal).name, list(_named(args_of(goal)[0], site.module))
        if any(key is None for _, key, _ in named):
            return None
        outcome = Outcome.SUCCEEDS
        for module, key, item in named:
            assert key is not None
            if site.guess and name != "discontiguous":
                message = f"it cannot be decided without running the file whether `{key}` is declared `{name}`"
                self.load.modules.doubt(key, site.guess, message)
            if name == "meta_predicate" and not all(map(_is_meta_mode, args_of(item))):
                self.load.modules.doubt(key, site.span, f"SWI-Prolog may refuse these modes for `{key}`")
                outcome = Outcome.UNKNOWN
            if name not in ("meta_predicate", "table") and indicator(item) is None:
                self.load.modules.doubt(key, site.span, f"SWI-Prolog may refuse this declaration; write `{key}`")
                outcome = Outcome.UNKNOWN
            if name == "table" and indicator(item) is None and not all(isinstance(arg, Var) for arg in args_of(item)):
                self.load.modules.doubt(
                    key, site.span, f"this table joins the answers of `{key}`, which is not modelled"
                )
            if name == "table" and _may_be_refused(args_of(goal)[0], [item for _, _, item in named]):
                self.load.modules.doubt(key, site.span, f"SWI-Prolog may refuse this declaration; write `table {key}`")
            if name == "table" and not _TABLE_OPTIONS.issuperset(_options(goal)):
                self.load.modules.doubt(key, site.span, f"an option of the table for `{key}` is not modelled")
            if name in ("multifile", "dynamic", "discontiguous") and module not in ("user", *self.load.syntaxes):
                self.load.foreign_declarations[module, key] = site.span
                continue  # of a library's hook: it is a clause that matters
            if definition := self.load.modules.define(module, key, site.span):
                _mark(definition, name, item, goal)
                if name in ("table", "meta_predicate"):
                    definition.changed = self.load.modules.now()
            else:
                outcome = Outcome.UNKNOWN
        if name == "table":
            self.file.contents.tabled += [key for module, key, _ in named if key and module == self.file.home]
        return outcome


def _cannot_raise(goal: CallableTerm) -> bool:
    if not is_a(goal, "style_check", 1):
        return False
    items = split_list(goal.args[0])[0] or goal.args
    return all((is_a(item, "-", 1) or is_a(item, "+", 1)) and item.args[0] in _STYLES for item in items)


def _may_be_refused(tables: Term, items: list[Term]) -> bool:
    """`table/1` takes no list, and one mode that it does not know leaves all its predicates without a table."""
    modes = [mode for item in items if indicator(item) is None for mode in args_of(item) if not isinstance(mode, Var)]
    return any(mode not in _TABLE_MODES for mode in modes) or any(is_a(term, CONS, 2) for term in subterms(tables))


def _options(declaration: Term) -> list[Term]:
    return [item for term in subterms(declaration) if is_a(term, "as", 2) for item in flatten(term.args[1], ",")]


def _is_meta_mode(mode: Term) -> bool:
    return 0 <= mode <= 9 if isinstance(mode, int) else mode in (*_QUALIFYING, "+", "-", "?", "*", "++", "--")


def _mark(definition: Definition, name: str, item: Term, goal: Term) -> None:
    match name:
        case "dynamic" | "thread_local":
            definition.is_dynamic = True
        case "multifile":
            definition.is_multifile = True
        case "discontiguous":
            definition.is_discontiguous = True
        case "module_transparent":
            definition.is_transparent = True
        case "meta_predicate":
            modes = list(enumerate(args_of(item)))
            definition.goal_arguments = tuple([at for at, mode in modes if isinstance(mode, int)])
            definition.qualified = tuple([at for at, mode in modes if isinstance(mode, int) or mode in _QUALIFYING])
        case _:
            definition.is_special = True
            definition.is_dynamic |= name == "table" and "dynamic" in subterms(goal)


def _named(term: Term, module: str) -> Iterator[tuple[str, Key | None, Term]]:
    """The predicates in a list or a conjunction, each with its module. None is for an item that names none."""
    for part in flatten(term, ","):
        items, tail = split_list(part)
        if tail == NIL:
            yield from [found for item in items for found in _named(item, module)]
        elif is_a(part, "as", 2):
            yield from _named(part.args[0], module)
        elif is_a(part, ":", 2):
            yield from _named(part.args[1], part.args[0]) if isinstance(part.args[0], str) else [(module, None, part)]
        elif is_a(part, "/", 2) or is_a(part, "//", 2):
            yield module, indicator(part), part
        else:
            yield module, key_of(part) if is_callable(part) else None, part


def parse_operators(goal: Term, module: str, writer: Writer) -> list[tuple[str, Operator]]:
    """Those of a call of `op/3`, each with the module that gets it."""
    priority, shape, names = args_of(goal)
    if not isinstance(priority, int) or not 0 <= priority <= 1200:
        raise Malformed("an operator's priority is an integer from 0 to 1200")
    if not isinstance(shape, str) or shape not in SHAPES:
        raise Malformed(f"an operator's type is one of {', '.join(SHAPES)}")
    if is_a(names, ":", 2) and isinstance(names.args[0], str):
        module, names = names.args[0], names.args[1]
    found = []
    for item in split_list(names)[0] or [names]:
        home, name = item.args if is_a(item, ":", 2) else (module, item)
        if (
            not (isinstance(home, str) and isinstance(name, str))
            or name == ","
            or (name == "|" and (0 < priority < 1001 or len(shape) < 3))
        ):
            raise Malformed(f"`{writer.write(name)}` cannot be made an operator")
        found.append((home, Operator(priority, shape, name)))
    return found
