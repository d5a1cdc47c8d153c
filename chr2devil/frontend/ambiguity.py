"""Names whose calls may not mean the clauses that were read. Only a query that reaches one loses its verdict.

After `:- last([a], _).`, SWI-Prolog has loaded the library's `last/2`, and refuses the program's own clauses for it.
"""

from collections import Counter
from functools import cache

from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Span
from chr2devil.frontend.catalogue import is_protected, is_provided, is_system, library_of_module
from chr2devil.frontend.clauses import refused_part
from chr2devil.frontend.expansions import Doubts, clause_compiler, expanded_names, has_apply_macros, mapped_closures
from chr2devil.frontend.files import Load, Text
from chr2devil.frontend.goal_positions import NECKS, asserted_head, called_positions, written_goals
from chr2devil.frontend.hooks import HALTING
from chr2devil.frontend.modules import Definition, Strength
from chr2devil.frontend.startup import NameGraph
from chr2devil.syntax.terms import CallableTerm, Key, Term, args_of, flatten, is_a, is_callable, key_of, subterms
from chr2devil.syntax.writer import Writer

_OF_ERRORS = ("error", "prolog_debug")
_ADDING = ("assert", "asserta", "assertz", "retractall")  # each makes a dynamic predicate of a name that is free


def doubt_names(load: Load) -> None:
    """Adds to the doubts of the load's modules."""
    for find in (
        _refused,
        _miscompiled,
        expanded_names,
        _taken_early,
        _from_unsure_sources,
        _aliased,
        _asserted,
        _declared_early,
        _hidden_exports,
        _given_to_tools,
        _hooked_halts,
        _from_replaced_libraries,
    ):
        for key, span, message in list(find(load)):
            load.modules.doubt(key, span, message)


def _refused(load: Load) -> Doubts:
    meta = load.modules.meta_predicates()
    checks = load.has_chr or "arithmetic" in load.library_modules
    for definition in load.modules.definitions.values():
        for clause, module in definition.clauses:
            part = refused_part(
                clause.head, clause.body.term, checks_functions=checks, is_optimising=load.is_optimising, meta=meta
            )
            if part is not None:
                goal = Writer(load.syntax(module).operators).write(part)[:40]
                yield (
                    definition.key,
                    clause.span,
                    f"SWI-Prolog may drop this whole clause, since it cannot compile `{goal}`",
                )


def _miscompiled(load: Load) -> Doubts:
    compiler = clause_compiler(load, has_layout=True)
    for definition in load.modules.definitions.values():
        for clause, module in [(clause, module) for clause, module in definition.clauses if clause.body.term != "true"]:
            parts = args_of(clause.head), clause.body.term, Writer(load.syntax(module).operators)
            for message in (*compiler.lost_goals(*parts), *compiler.changed_goals(*parts)):
                yield definition.key, clause.span, message


def _declared_early(load: Load) -> Doubts:
    for (module, key), span in load.foreign_declarations.items():
        if module in load.modules.names:
            yield key, span, f"`{key}` is declared here, before its module is there"


def _given_to_tools(load: Load) -> Doubts:
    """A call in the tool's module gets that clause, and not what the module would inherit."""
    own = {key for (_, key), found in load.modules.definitions.items() if not found.is_multifile}
    for key, span in load.tool_clauses.items():
        if key in BUILTINS or key in own:
            yield key, span, f"this gives `{key}` another meaning in the module of a tool"


def _hooked_halts(load: Load) -> Doubts:
    for text in _texts(load) if load.may_mention("at_halt") else ():
        if any(is_callable(term) and key_of(term).name == "at_halt" for term in subterms(text.term)):
            yield from ((key, text.span, "`halt` runs this goal of `at_halt/1`, and may then fail") for key in HALTING)


def _texts(load: Load) -> list[Text]:
    main = next(iter(load.files.values()))
    return [*load.sentences, *load.goals, Text(load.query, load.query, main.home, main.imported_at, load.modules.now())]


def _hidden_exports(load: Load) -> Doubts:
    """A query runs in `user`, which may have something else under a name that the main file exports."""
    home = next(iter(load.files.values())).home
    for key in load.exports.get(home, ()):
        found = load.modules.resolve("user", key)
        if isinstance(found, Definition) and found is not load.modules.resolve(home, key):
            yield key, found.span, f"a query gets this `{key}`, and not the one that `{home}` exports"


def _from_replaced_libraries(load: Load) -> Doubts:
    """The autoloader takes a module `lists` of the program for the library's, and libraries call each other."""
    spans = load.search_paths.over_the_library()
    errors = library_of_module("error")
    # That library calls no other but `debug`.
    spared = errors.exports if errors and not spans and load.modules.names.keys().isdisjoint(_OF_ERRORS) else {}
    for file in load.files.values():
        if file.is_module and (found := library_of_module(file.home)) and found.is_modelled:
            spans.append(Span.at(file.source, 0))
    for span in spans[:1]:
        for key in [key for key in BUILTINS if not (is_system(key) or key.name.startswith("$") or key in spared)]:
            if not all(isinstance(load.modules.resolve(module, key), Definition) for module in load.modules.names):
                yield key, span, "this may take the place of a library, and change what the library's predicates do"


def _contested(load: Load) -> dict[Key, list[Definition]]:
    """The names that have more than one meaning."""
    found: dict[Key, list[Definition]] = {}
    for definition in load.modules.definitions.values():
        found.setdefault(definition.key, []).append(definition)
    imported = {key for (_, key), source in load.modules.imports.items() if source.is_library}
    return {
        key: row
        for key, row in found.items()
        if len(row) > 1 or len(row[0].files) > 1 or key in imported or is_provided(key)
    }


def _taken_early(load: Load) -> Doubts:
    """A name that is called before a module has its own gets the meaning of that moment, and keeps it."""
    contested, last = _contested(load), Counter[Key]()
    for key, row in contested.items():
        last[key] = max(definition.since for definition in row)
    for (_, key), imported in load.modules.imports.items():
        if key in contested and not imported.is_library:
            last[key] = max(last[key], imported.since)
    if not last:
        return
    graph = NameGraph(load)
    uses = [(goal, graph.unread(goal.term), set(last)) for goal in load.goals if not goal.is_late]
    if has_apply_macros(load):  # it looks up the closure of each `maplist`
        inherited = {key for key in last if is_provided(key) or load.modules.resolve("user", key)}
        uses += [(text, list(mapped_closures(text.term)), inherited) for text in load.sentences]
    for text, terms, keys in uses:
        least = dict(sorted({key_of(term) for term in terms}, reverse=True))
        for key in [key for key in sorted(keys) if least.get(key.name, key.arity + 1) <= key.arity] if least else ():
            if text.moment < last[key] and not _is_settled(load, text, key):
                yield key, text.span, f"`{key}` is looked up here, before the program's own definition is there"


def _is_settled(load: Load, text: Text, key: Key) -> bool:
    """Whether the name has one definition, which the module of the text had by then."""
    path = list(load.modules.path(text.module, key, inherits=False))
    is_alone = sum(other == key for _, other in load.modules.definitions) == 1
    return is_alone and bool(path) and all(step.since < text.moment for step in path)


def _from_unsure_sources(load: Load) -> Doubts:
    contested = _contested(load)
    for key, span in load.missed.items():
        if key in contested:
            yield key, span, f"`{key}` means something else if SWI-Prolog does not load this file"
    for (module, key), imported in load.modules.imports.items():
        if imported.strength is Strength.UNSURE:
            inherited = None if module == "user" else load.modules.resolve("user", key)
            is_own = isinstance(load.modules.resolve(module, key), Definition)
            if (is_own and key in contested) or (not is_own and isinstance(inherited, Definition)):
                yield key, imported.span, f"`{key}` means something else until this import has been made"


def _aliased(load: Load) -> Doubts:
    """Under another name, a meta-predicate gets the module that defines it in the place of its caller's."""
    for definition in load.modules.definitions.values():
        if definition.alias_of:
            found = load.modules.resolve(*definition.alias_of)
            is_meta = (
                found.qualified or found.is_transparent
                if isinstance(found, Definition)
                else called_positions(definition.alias_of[1])
            )
            if is_meta:
                yield definition.key, definition.span, f"`{definition.key}` is a meta-predicate under another name"


def _asserted(load: Load) -> Doubts:
    """`assertz(last(_, a))` makes a dynamic predicate, unless the module has its own of that name by then."""
    if not load.may_mention(*_ADDING):
        return
    texts = _texts(load)
    unnamed = cache(lambda: sorted(_data(texts, [*BUILTINS, *[key for _, key in load.modules.definitions]])))
    for text in texts:
        for term in subterms(text.term):
            if is_callable(term) and key_of(term).name in _ADDING:
                head = asserted_head(term)
                for key in [key_of(head)] if is_callable(head) else unnamed():
                    if _may_become_dynamic(load, key, _home(term, text.module)):
                        yield key, text.span, f"this may make `{key}` a dynamic predicate, with another meaning"


def _home(call: CallableTerm, module: str) -> str | None:
    """The module that gets a clause; None if it is named."""
    clause = flatten(args_of(call)[0], *NECKS)[0] if args_of(call) else "true"
    return None if is_a(clause, ":", 2) else module


def _may_become_dynamic(load: Load, key: Key, module: str | None) -> bool:
    modules = load.modules
    if is_protected(key):
        return False
    if module is None:
        return any(_may_become_dynamic(load, key, other) for other in modules.names)
    found = modules.resolve(module, key)
    if not isinstance(found, Definition):
        return found is None and key in BUILTINS
    is_inherited = modules.resolve(module, key, inherits=False) is None
    is_late = any(goal.moment < found.since and not goal.is_late for goal in load.goals)
    return not found.is_dynamic and (is_inherited or is_late)


def _data(texts: list[Text], keys: list[Key]) -> set[Key]:
    """The keys whose names stand anywhere but in the place of a goal."""
    terms = [term for text in texts for term in subterms(text.body, *_head_arguments(text))]
    names = Counter(key_of(term).name for term in terms if is_callable(term))
    bodies = [text.body for text in texts]
    names -= Counter(key_of(goal).name for body in bodies for goal in written_goals(body) if is_callable(goal))
    return {key for key in keys if key.name in names and key.name.isidentifier()}


def _head_arguments(text: Text) -> list[Term]:
    """All of a rule counts."""
    if text.term is text.body:
        return []
    return list(args_of(text.term.args[0])) if is_a(text.term, ":-", 2) else [text.term]
