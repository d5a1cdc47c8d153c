"""Names that the goal and term expansion of a modelled library may give another meaning.

`maplist(p, Xs)` is compiled to an auxiliary predicate that is named after `p`. A module that inherits one of that name
from `user` makes none of its own, and so calls the `p/1` of `user`.
"""

from collections import Counter
from collections.abc import Iterator

from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Span
from chr2devil.frontend.catalogue import autoloaded
from chr2devil.frontend.clause_faults import Compiler
from chr2devil.frontend.files import Load, Text
from chr2devil.frontend.inlining import OPTIMISED_AWAY
from chr2devil.frontend.modules import Definition, Import
from chr2devil.frontend.startup import NameGraph
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    CallableTerm,
    Key,
    Struct,
    Term,
    args_of,
    flatten,
    is_a,
    is_callable,
    key_of,
    occurrences,
    split_list,
    subterms,
    variables,
)
from chr2devil.syntax.writer import Writer

Doubts = Iterator[tuple[Key, Span, str]]
# Libraries that CHR loads replace these goals, whatever the program defines. Records say so of some more.
MACROS = {
    *[Key(name, 3) for name in ("arg1", "call_dcg", "forall", "wrap_in_functor")],
    *[Key(f"chr {verb}_mutable", 2) for verb in ("create", "get", "update")],
    Key("chr default_store", 1),
    *[Key("maplist", arity) for arity in range(6, 12)],
}
# library(clpfd) replaces these where they are its own at the time.
_OF_CLPFD = [Key(name, 2) for name in ("in", "#=", "#>=", "#=<", "#>", "#<")]
# Directives that expand to clauses or declarations.
_GENERATORS = ("record", "persistent", "lazy_list_iterator", "json_object", "html_meta")
_SHARING = (
    "a lambda uses a variable from outside, which it loses when it is compiled; declare it, as in `{Var}/[X]>>Goal`"
)


def expanded_names(load: Load) -> Doubts:
    for find in (
        _replaced,
        _replaced_by_clpfd,
        _generated,
        _compiled_lambdas,
        _miscompiled_lambdas,
        _inherited_auxiliaries,
    ):
        yield from find(load)


def has_apply_macros(load: Load) -> bool:
    return load.has_chr or "apply_macros" in load.library_modules


def clause_compiler(load: Load, *, has_layout: bool) -> Compiler:
    """In text that still has its layout, `phrase((a | b), Xs)` is left alone because of its parentheses."""
    bars = [Key("|", 4)] if not has_layout or any("'|'" in source.text for source in load.sources) else []
    return Compiler(
        has_macros=has_apply_macros(load) and load.may_mention("maplist", "phrase", "call_dcg", "#=", ".."),
        is_optimising=load.is_optimising,
        meta=load.modules.meta_predicates(),
        stray_calls=[Key("\\+", 3), Key("{}", 2), *bars],
    )


def mapped_closures(sentence: Term) -> Iterator[CallableTerm]:
    """Also of a `maplist` that is a closure itself."""
    for term in _maplists(sentence):
        yield from filter(is_callable, flatten(term.args[0], ":")[-1:])


def _maplists(sentence: Term) -> list[Struct]:
    return [term for term in subterms(sentence) if isinstance(term, Struct) and term.name == "maplist" and term.args]


def _replaced(load: Load) -> Doubts:
    macros = (MACROS if has_apply_macros(load) else set()) | (set(OPTIMISED_AWAY) if load.is_optimising else set())
    for definition in load.modules.definitions.values():
        is_lambda = definition.key.name in (">>", "/") and definition.key.arity >= 2
        if definition.key in macros or (is_lambda and _has_yall(load)):
            message = f"a library replaces calls of `{definition.key}` as they are compiled; rename it"
            yield definition.key, definition.span, message


def _replaced_by_clpfd(load: Load) -> Doubts:
    """A later definition does not get the calls before it. `X in 0..9` becomes a call of `between/3`."""
    modules, between = load.modules, Key("between", 3)
    if "clpfd" not in load.library_modules:
        return
    for module in modules.names:
        found = modules.resolve(module, between)
        if isinstance(found, Definition) and isinstance(modules.resolve(module, _OF_CLPFD[0]), Import):
            yield _OF_CLPFD[0], found.span, "library(clpfd) compiles `in/2` to a call of this `between/3`; rename it"
        for key in _OF_CLPFD:
            path = list(modules.path(module, key))
            inherited = modules.resolve("user", key)
            had_it = isinstance(inherited, Import) or not modules.overridden.isdisjoint([(module, key), ("user", key)])
            if had_it and path and isinstance(path[-1], Definition):
                since = max(step.since for step in path)
                for text in load.sentences:
                    is_early = text.module == module and (text.moment < since or text.span == path[-1].span)
                    if is_early and any(
                        is_callable(term) and key_of(term).name == key.name for term in subterms(text.body)
                    ):
                        yield key, text.span, f"this gets the `{key}` of library(clpfd), and not the later definition"


def _generated(load: Load) -> Doubts:
    """`:- record point(x)` makes `point_x/2`, `is_point/1` and others, each with `point` among its words."""
    for goal in load.goals:
        if isinstance(goal.term, Struct) and goal.term.name in _GENERATORS and goal.term.args:
            items = [flatten(item, ":")[-1] for item in flatten(goal.term.args[0], ",")]
            words = [f"_{key_of(item).name}_" for item in items if is_callable(item)]
            for key in [*[key for _, key in load.modules.definitions], *BUILTINS]:
                if any(word in f"_{key.name}_" for word in words):
                    yield key, goal.span, f"this directive may add clauses or modes for `{key}`"


def _has_yall(load: Load) -> bool:
    """Whether library(yall) may be there before the text ends. Unrolling `maplist` on a written list loads it."""
    if "yall" in load.library_modules:
        return True
    graph = NameGraph(load)
    early = [key_of(term) for goal in load.goals if not goal.is_late for term in graph.unread(goal.term)]
    if any(key.name == ">>" or ((library := autoloaded(key)) and "yall" in library.loads) for key in early):
        return True
    calls = [call for text in load.sentences for call in _maplists(text.term)] if has_apply_macros(load) else []
    return any(all(is_a(arg, CONS, 2) for arg in call.args[1:]) for call in calls if call.args[1:])


def _lambdas(sentence: Term) -> list[Struct]:
    found = [term for term in subterms(sentence) if isinstance(term, Struct) and term.name == ">>" and term.args[1:]]
    return [term for term in found if is_a(term.args[0], "/", 2) or is_a(term.args[0], CONS, 2) or term.args[0] == NIL]


def _compiled_lambdas(load: Load) -> Doubts:
    text = next((text for text in load.sentences if _shares(text.term)), None) if load.may_mention(">>") else None
    if text and _has_yall(load):
        yield from ((key, text.span, _SHARING) for key in BUILTINS if key.name == ">>")


def _miscompiled_lambdas(load: Load) -> Doubts:
    """A lambda becomes a clause, whose arguments are its free variables and then its parameters."""
    if not load.may_mention(">>"):
        return
    compiler = clause_compiler(load, has_layout=False)
    for text in load.sentences:
        for term in _lambdas(text.term):
            *free, parameters = flatten(term.args[0], "/")
            arguments = [*variables(*free), *split_list(parameters)[0]]
            parts = arguments, term.args[1], Writer(load.syntax(text.module).operators)
            messages = [*compiler.lost_goals(*parts), *compiler.changed_goals(*parts)]
            if messages and _has_yall(load):
                message = f"a lambda here becomes a clause, and {messages[0]}"
                yield from ((key, text.span, message) for key in BUILTINS if key.name == ">>")


def _shares(sentence: Term) -> bool:
    for term in _lambdas(sentence):
        declared = variables(args_of(term.args[0])[0]) if is_a(term.args[0], "/", 2) else []
        inside, everywhere = Counter(occurrences(*term.args[:2])), Counter(occurrences(sentence))
        if any(everywhere[var] > count for var, count in inside.items() if var not in declared):
            return True
    return False


def _inherited_auxiliaries(load: Load) -> Doubts:
    modules = load.modules
    if len(modules.names) < 2 or not (has_apply_macros(load) or _has_yall(load)):
        return
    for parent in dict.fromkeys(["user", *modules.parents.values()]):
        made = {name for text in load.sentences if text.module == parent for name in _closure_names(text)}
        heirs = [text for text in load.sentences if made and text.module != parent]
        for text in [text for text in heirs if parent == "user" or text.module in modules.parents]:
            names = made & _closure_names(text)
            for module, key in [*modules.definitions, *modules.imports] if names else ():
                is_own = module == text.module and key.name in names
                if is_own and _meaning(load, module, key) != _meaning(load, parent, key):
                    message = f"a closure on `{key}` is compiled here and in `{parent}`, and both get one meaning"
                    yield key, text.span, message


def _meaning(load: Load, module: str, key: Key) -> object:
    found = load.modules.resolve(module, key)
    library = autoloaded(key) if found is None else None
    return library.exports.get(key) if library else found.module if found else None


def _closure_names(text: Text) -> set[str]:
    closures = [*mapped_closures(text.term), *subterms(*_lambdas(text.term))]
    return {key_of(term).name for term in closures if is_callable(term)}
