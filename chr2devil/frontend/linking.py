"""Joins the files of a program under one set of names.

A module whose names would be confused with another file's stays out, and its predicates are then unseen.

If `main.pl` imports `help.pl`, which defines `p/1`, then a call of `p/1` in either is lowered to `help:p/1`.
"""

import re
from collections.abc import Sequence

from chr2devil.errors import Diagnostic, Source
from chr2devil.frontend.ambiguity import ambiguous_names
from chr2devil.frontend.chr_checks import checked
from chr2devil.frontend.chr_options import compilation
from chr2devil.frontend.doubts import caveats
from chr2devil.frontend.files import File
from chr2devil.frontend.lowering import Lowering
from chr2devil.frontend.meta_calls import has_dots
from chr2devil.frontend.namespace import Namespace
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program
from chr2devil.limits import Limits
from chr2devil.syntax.operators import SYSTEM, Operators
from chr2devil.syntax.terms import Key, Term

_UPDATES = re.compile(r"\b(?:assert[az]?|retract(?:all)?|abolish|erase)\b")
_DOT_INSIDE = re.compile(r"\.[^\s%]|\\")  # a dot that ends no sentence, or an escape that may spell one


def link(files: Sequence[File], sources: Sequence[Source], libraries: Sequence[Term], limits: Limits) -> Program:
    """The first file is the one that was asked for."""
    main, own = files[0], files[0].contents
    joined, unseen = [main], set[Key]()
    for file in files[1:]:
        if reason := _clash(file, joined):
            unseen |= file.contents.defined - file.private - own.defined
            # A file that is no module can replace the program's own predicates.
            complaints = own.notes if file.contents.module else own.caveats
            complaints.append(Diagnostic(file.imported_at, f"this file is not analysed: {reason}"))
        else:
            joined.append(file)
    parts = [file.contents for file in joined]
    dynamic = frozenset(key for part in parts for key in part.dynamic)
    if any(_UPDATES.search(source.text) for source in sources) or any(file.contents.runs_goals for file in files):
        unseen |= dynamic
    sentences = [sentence for file in joined for sentence in file.sentences]
    may_have_dots = any(_DOT_INSIDE.search(source.text) for source in sources)
    doubts, ambiguous = list(caveats(joined, libraries)), ambiguous_names(joined)
    unseen = unseen.union(*[part.unseen for part in parts], *[file.contents.foreign - own.defined for file in files])
    modules = [part.module or own.module or "user" for part in parts]
    homes = list(zip(parts, modules, strict=True))
    predicates = {key: Predicate(module, *key) for part, module in homes for key in (*part.clauses, *part.dynamic)}
    constraints = {key: value for part in parts for key, value in part.constraints.items()}
    names = Namespace(
        constraints,
        predicates,
        {predicates[key]: texts for part in parts for key, texts in part.clauses.items()},
        unseen,
        ambiguous,
        modules,
        has_dicts=may_have_dots and has_dots(*[term for term, _ in sentences]),
        has_print_hooks=any(file.contents.has_print_hooks for file in files),
        is_optimising=any(file.contents.is_optimising for file in files),
    )
    lowering = Lowering(names, limits)
    texts = [(text, module) for part, module in homes for text in part.rules]
    rules = [lowering.rule(text, number, module) for number, (text, module) in enumerate(texts, 1)]
    program = Program(
        source=main.source,
        unit=main.unit(joined, frozenset([main]), predicates),
        rules=tuple(rules),
        own_rules=len(own.rules),
        constraints=constraints,
        clauses={predicate: lowering.clauses(predicate) for predicate in names.clauses},
        linker=lowering,
        operators=own.syntax.operators,
        top_level=own.syntax.operators if own.module is None else Operators([*SYSTEM, *own.exported_operators]),
        reads_strings=own.module is not None or own.syntax.flags["double_quotes"] == "string",
        types={key: value for part in parts for key, value in part.types.items()},
        own_constraints=tuple(own.constraints),
        libraries=tuple(libraries),
        modules=frozenset(modules),
        flags={key: value for part in parts for key, value in part.flags.items()},
        compilation=compilation(parts),
        dynamic=frozenset(predicates[key] for key in dynamic),
        special=frozenset(predicates[key] for part in parts for key in part.special if key in predicates),
        files=tuple([source.path for source in sources]),
        caveats=tuple(doubts),
        notes=tuple(dict.fromkeys([*own.notes, *ambiguous.values()])),
    )
    return checked(program, parts)


def _clash(file: File, joined: Sequence[File]) -> str | None:
    theirs = file.contents
    if file.errors:
        return f"it has errors ({file.errors[0]})"
    if theirs.rules and compilation([theirs]).guards_lock != compilation([joined[0].contents]).guards_lock:
        return "its guards are compiled with other options"
    for other in joined:
        if shared := theirs.defined & other.contents.defined:
            return f"{min(shared)} is defined in both files"
        if other.mentioned(file.private) or (theirs.module is not None and file.mentioned(other.private)):
            return "one file uses a name that the other keeps to itself"
    return None
