"""Names whose calls may not mean the clauses that were read. Only a query that reaches one loses its verdict.

After `:- last([a], _).`, SWI-Prolog has loaded the library's `last/2`, and refuses the program's own clauses for it.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache

from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Span
from chr2devil.frontend.catalogue import is_protected, is_provided
from chr2devil.frontend.clauses import refused_part
from chr2devil.frontend.files import Load, Text
from chr2devil.frontend.goal_positions import asserted_head, called_positions, written_goals
from chr2devil.frontend.modules import Definition, Strength
from chr2devil.frontend.startup import NameGraph
from chr2devil.syntax.terms import CallableTerm, Key, Struct, Term, flatten, is_callable, key_of, subterms
from chr2devil.syntax.writer import Writer

_Found = Iterator[tuple[Key, Span, str]]
_ADDING = ("assert", "asserta", "assertz", "retractall")  # each makes a dynamic predicate of a name that is free
# Libraries that CHR loads replace these goals, whatever the program defines. Records say so of some more.
_MACROS = {
    *[Key(name, 3) for name in ("arg1", "call_dcg", "forall", "wrap_in_functor")],
    *[Key(f"chr {verb}_mutable", 2) for verb in ("create", "get", "update")],
    Key("chr default_store", 1),
    *[Key("maplist", arity) for arity in range(6, 12)],
}
_OPTIMISED_AWAY = {Key("debug", 3), Key("debugging", 1), Key("assertion", 1), Key("assume", 1)}


def doubt_names(load: Load) -> None:
    """Adds to the doubts of the load's modules."""
    for find in (_refused, _expanded, _taken_early, _from_unsure_sources, _aliased, _asserted):
        for key, span, message in list(find(load)):
            load.modules.doubt(key, span, message)


def _refused(load: Load) -> _Found:
    checks = load.has_chr or "arithmetic" in load.library_modules
    for definition in load.modules.definitions.values():
        for clause, module in definition.clauses:
            part = refused_part(
                clause.head, clause.body.term, checks_functions=checks, is_optimising=load.is_optimising
            )
            if part is not None:
                goal = Writer(load.syntax(module).operators).write(part)[:40]
                yield (
                    definition.key,
                    clause.span,
                    f"SWI-Prolog may drop this whole clause, since it cannot compile `{goal}`",
                )


def _expanded(load: Load) -> _Found:
    macros = (_MACROS if load.has_chr or "apply_macros" in load.library_modules else set()) | (
        _OPTIMISED_AWAY if load.is_optimising else set()
    )
    for definition in load.modules.definitions.values():
        if definition.key in macros:
            yield (
                definition.key,
                definition.span,
                f"a library replaces calls of `{definition.key}` as they are compiled; rename it",
            )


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


def _taken_early(load: Load) -> _Found:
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
    if load.has_chr or "apply_macros" in load.library_modules:  # it looks up the closure of each `maplist`
        inherited = {key for key in last if is_provided(key) or load.modules.resolve("user", key)}
        uses += [(text, list(_mapped(text.term)), inherited) for text in load.sentences]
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


def _mapped(sentence: Term) -> Iterator[CallableTerm]:
    for term in subterms(sentence):
        if isinstance(term, Struct) and term.name == "maplist" and len(term.args) > 1:
            yield from filter(is_callable, flatten(term.args[0], ":")[-1:])


def _from_unsure_sources(load: Load) -> _Found:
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


def _aliased(load: Load) -> _Found:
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


def _asserted(load: Load) -> _Found:
    """`assertz(last(_, a))` makes a predicate that hides the library's."""
    texts = [*load.sentences, *load.goals]
    if not any(name in source.text for source in load.sources for name in ("assert", "retractall")):
        return
    unnamed = cache(lambda: sorted(_data(texts)))
    for text in texts:
        for term in subterms(text.term):
            if is_callable(term) and key_of(term).name in _ADDING:
                head = asserted_head(term)
                for key in [key_of(head)] if is_callable(head) else unnamed():
                    if key in BUILTINS and not is_protected(key) and load.modules.resolve(text.module, key) is None:
                        yield key, text.span, f"this may make `{key}` a dynamic predicate, which hides the library's"


def _data(texts: list[Text]) -> set[Key]:
    """The built-ins whose names stand anywhere but in the place of a goal."""
    names = Counter(key_of(term).name for text in texts for term in subterms(text.term) if is_callable(term))
    bodies = [text.body for text in texts]
    names -= Counter(key_of(goal).name for body in bodies for goal in written_goals(body) if is_callable(goal))
    return {key for key in BUILTINS if key.name in names and key.name.isidentifier()}
