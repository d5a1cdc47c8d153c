"""The clauses of `term_expansion/2` whose effect the analysis can work out. Until it has, each is a caveat.

    term_expansion(safe_api, Clauses) :- ...      safe_api.

Such a hook of a module sees only that module's text, and here it is called only once all else has been read.
"""

from collections.abc import Iterator, Mapping

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.files import Load
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.rules import ClauseText
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import TOOL_MODULES, ExpansionHook
from chr2devil.syntax.terms import Key, args_of, is_callable, is_ground, key_of, subterms

HOOK = Key("term_expansion", 2)
_ENDS = ("begin_of_file", "end_of_file")


def expansion_caveat(key: Key, span: Span) -> Diagnostic:
    return Diagnostic(span, f"`{key}` can rewrite the program while it loads")


def rewrites_only_facts(text: ClauseText, module: str) -> bool:
    """Whether a clause is for the hook of a module, and matches just one plain fact."""
    if key_of(text.head) != HOOK or module in ("user", "system") or not is_callable(pattern := args_of(text.head)[0]):
        return False
    return is_ground(pattern) and key_of(pattern).name.isidentifier() and key_of(pattern).name not in (*_ENDS, "pragma")


def expansion_hooks(load: Load, predicates: Mapping[Definition, Predicate]) -> Iterator[ExpansionHook]:
    """Adds a doubt on each name whose facts are rewritten."""
    modules = load.modules
    if load.goals or load.has_chr or HOOK in modules.doubts:
        return
    for hook in [found for found in predicates if found.key == HOOK and _stands_alone(found, load)]:
        for text, _ in hook.clauses:
            pattern = args_of(text.head)[0]
            assert is_callable(pattern)
            facts = modules.definitions.get((hook.module, key_of(pattern)))
            moments = [max(found.since, found.changed) for found in modules.definitions.values() if found is not facts]
            moments += [found.since for found in modules.imports.values() if found.module != hook.module]
            if facts and facts.since > max(moments):
                modules.doubt(facts.key, text.span, f"`{HOOK}` rewrites the facts of `{facts.key}`")
                yield ExpansionHook(predicates[hook], pattern, expansion_caveat(HOOK, text.span))


def _stands_alone(hook: Definition, load: Load) -> bool:
    """Whether no other module can inherit the hook or read what it makes, and it fails quietly on other sentences.

    While it runs, `user` has not yet imported the module's exports, so nothing may name `user`.
    """
    return (
        not (hook.alias_of or hook.is_single_sided or hook.is_special or hook.qualified or hook.is_transparent)
        and {*[file.home for file in load.files.values()], *[text.module for text in load.sentences]} == {hook.module}
        and hook.module not in TOOL_MODULES
        and set(TOOL_MODULES).isdisjoint(subterms(*[text.body for text in load.sentences]))
        and all(found.module == hook.module or not found.clauses for found in load.modules.definitions.values())
        and "user" not in subterms(*[text.term for text in load.sentences])
    )
