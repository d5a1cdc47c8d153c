"""Joins the files of a load into one program, in which every call is resolved.

If `main.pl` imports `help.pl`, which defines `p/1`, then a call of `p/1` in either is lowered to `help:p/1`. A file
that cannot be analysed with the others stays out, and its predicates are then unseen.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.ambiguity import doubt_names
from chr2devil.frontend.chr_checks import checked
from chr2devil.frontend.chr_options import compilation
from chr2devil.frontend.doubts import caveats, visible_definitions
from chr2devil.frontend.engine_differences import has_contested_name
from chr2devil.frontend.expansion_hooks import expansion_hooks
from chr2devil.frontend.expansions import has_apply_macros
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.goal_positions import inner_clauses
from chr2devil.frontend.hooks import Hook, hook
from chr2devil.frontend.lowering import Lowering
from chr2devil.frontend.meta_calls import has_dots
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.namespace import Namespace, ir_keys
from chr2devil.frontend.startup import changing_goals, early_goals
from chr2devil.ir.goals import Goal, conjoin
from chr2devil.ir.program import Origin, Program, TypeDefinition, Unit
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import NIL, Term, make, make_list
from chr2devil.syntax.unify import is_variant

_UPDATES = ("assert", "retract", "abolish", "erase")
_DOT_INSIDE = re.compile(r"\.[^\s%]|\\")  # a dot that ends no sentence, or an escape that may spell one


def link(load: Load) -> Program:
    files, modules = list(load.files.values()), load.modules
    main, own, joined = files[0], files[0].contents, _joined(files)
    parts, paths = [file.contents for file in joined], {file.path for file in joined}
    doubt_names(load)
    keys = ir_keys(modules, main.home)
    left_out = {definition for definition in keys if not paths.issuperset(definition.files)}
    may_update = load.goals or load.lacks_a_file or load.may_mention(*_UPDATES)
    may_have_dots = any(_DOT_INSIDE.search(source.text) for source in load.sources)
    names = Namespace(
        modules,
        keys,
        left_out | {found for found in keys if found.is_multifile or (found.is_dynamic and may_update)},
        load.library_modules,
        may_have_apply_macros=has_apply_macros(load) or bool(load.goals or load.lacks_a_file),
        has_dicts=has_dots(load.query, *[sentence.term for sentence in load.sentences if may_have_dots]),
        has_print_hooks=load.has_print_hooks
        or any(hook(module, key, is_own_module=True) is Hook.PRINTING for module, key, _ in visible_definitions(load)),
        is_optimising=load.is_optimising,
        asserted=inner_clauses([load.query, *[text.term for text in (*load.sentences, *load.goals)]])
        if load.may_mention("assert")
        else {},
    )
    lowering = Lowering(names, load.budget.limits)
    texts = [(text, file.home) for file in joined for text in file.contents.rules]
    predicates = {found: names.predicate(found) for found in keys if found not in left_out and not found.is_constraint}
    predicates = dict(sorted(predicates.items(), key=lambda item: item[0].module != main.home))
    hooks = tuple(expansion_hooks(load, predicates))  # before any goal is lowered, since it adds doubts
    exported = load.exported_operators.get(main.home, [])
    program = Program(
        source=main.source,
        unit=Unit(main.home if main.is_module else None, tuple(load.exports.get(main.home, ())), tuple(own.tabled)),
        rules=tuple([lowering.rule(text, number, module) for number, (text, module) in enumerate(texts, 1)]),
        own_rules=len(own.rules),
        constraints={
            keys[found] if (found := modules.definitions.get((file.home, key))) else key: declaration
            for file in joined
            for key, declaration in file.contents.constraints.items()
        },
        clauses={predicate: lowering.clauses(predicate) for found, predicate in predicates.items() if found.clauses},
        linker=lowering,
        operators=own.syntax.operators,
        top_level=Operators([*load.syntax("user").operators.all(), *exported]),
        top_level_flags=load.syntax("user").flags,
        types={key: value for part in parts for key, value in part.types.items()},
        own_constraints=tuple(own.constraints),
        libraries=tuple(load.library_directives),
        modules=frozenset(modules.names),
        origins={key: Origin(found.module, found.key) for found, key in keys.items()},
        hidden=frozenset(key for found, key in keys.items() if modules.resolve(main.home, found.key) is not found),
        flags=load.flags,
        compilation=compilation(parts),
        goal_arguments={predicate: found.goal_arguments for found, predicate in predicates.items() if found.qualified},
        expansion_hooks=hooks,
        dynamic=frozenset(predicate for found, predicate in predicates.items() if found.is_dynamic),
        special=frozenset(
            predicate for found, predicate in predicates.items() if found.is_special or found.is_single_sided
        ),
        single_sided=frozenset(
            predicate for found, predicate in predicates.items() if found.is_single_sided and not found.is_special
        ),
        tables=frozenset(
            predicate
            for found, predicate in predicates.items()
            if found.is_dynamic and may_update and _is_plain(found) and found.key not in modules.doubts
        ),
        directives=_directives(load, main, lowering),
        early_directive=next(early_goals(load), None),
        files=tuple([source.path for source in load.sources]),
        loaded_chr={file.source.path: file.is_module for file in joined[1:] if file.contents.constraints},
        included=tuple(load.included),
        runs_goals=bool(load.goals or load.lacks_a_file),
        may_load_otherwise=load.may_load_otherwise or load.implies_chr or has_contested_name(modules),
        doubts=modules.doubts,
    )
    doubts = [
        *[caveat for source in load.sources for caveat in source.caveats(is_main=source is main.source)],
        *[caveat for file in files for caveat in file.contents.caveats],
        *caveats(load),
        *changing_goals(load, program),
    ]
    notes = [*[note for part in parts for note in part.notes], *modules.notes, *modules.doubts.values()]
    notes[:0] = [note for source in load.sources for note in source.notes if note not in doubts]
    return checked(replace(program, caveats=tuple(dict.fromkeys(doubts)), notes=tuple(dict.fromkeys(notes))), parts)


def _is_plain(found: Definition) -> bool:
    is_hook = hook(found.module, found.key, is_own_module=True) is not Hook.NONE
    return not (is_hook or found.is_multifile or found.is_special or found.is_single_sided or found.qualified)


def _directives(load: Load, file: File, lowering: Lowering) -> tuple[Goal, ...]:
    paths = {source.path for source in (file.source, *file.included)}
    parts: dict[Span, list[Goal]] = {}
    for goal in load.goals:
        if goal.span.path in paths:
            parts.setdefault(goal.span, []).append(lowering.lower(Located.at(goal.term, goal.span), goal.module))
    return tuple([conjoin(goals, goals[0].source) for goals in parts.values()])


def _joined(files: Sequence[File]) -> list[File]:
    """The first file is the one that was asked for."""
    joined, own = [files[0]], files[0].contents
    for file in files[1:]:
        if reason := _clash(file, joined):
            # A file that is no module can replace the program's own predicates.
            complaints = own.notes if file.is_module else own.caveats
            complaints.append(Diagnostic(file.imported_at, f"this file is not analysed: {reason}"))
        else:
            joined.append(file)
    return joined


def _clash(file: File, joined: Sequence[File]) -> str | None:
    theirs = file.contents
    if file.errors:
        return f"it has errors ({file.errors[0]})"
    if theirs.rules and compilation([theirs]).guards_lock != compilation([joined[0].contents]).guards_lock:
        return "its guards are compiled with other options"
    for other in joined:
        for key in theirs.types.keys() & other.contents.types.keys():
            if not is_variant(_as_term(theirs.types[key]), _as_term(other.contents.types[key])):
                return f"the type `{key}` means something else in {other.name}"
    return None


def _as_term(definition: TypeDefinition) -> Term:
    alias = NIL if definition.alias is None else definition.alias
    return make("type", definition.head, alias, make_list(definition.constructors))
