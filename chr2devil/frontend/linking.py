"""Joins the files of a program under one set of names.

A module whose names would be confused with another file's stays out, and its predicates are then unseen.

If `main.pl` imports `help.pl`, which defines `p/1`, then a call of `p/1` in either is lowered to `help:p/1`.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from chr2devil.errors import Diagnostic, Source, Span
from chr2devil.frontend.contents import Contents
from chr2devil.frontend.locate import library_name
from chr2devil.frontend.lowering import Lowering
from chr2devil.frontend.meta_calls import has_dots
from chr2devil.frontend.namespace import Namespace
from chr2devil.ir.goals import Predicate
from chr2devil.ir.miscompiled import lost_variable
from chr2devil.ir.program import Program, Unit
from chr2devil.limits import Limits
from chr2devil.syntax.operators import SYSTEM, Operators
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    Key,
    Term,
    args_of,
    is_a,
    is_callable,
    key_of,
    occurrences,
    subterms,
    variables,
)

_UPDATES = re.compile(r"\b(?:assert[az]?|retract(?:all)?|abolish|erase)\b")
_DOT_INSIDE = re.compile(r"\.[^\s%]|\\")  # a dot that ends no sentence, or an escape that may spell one


@dataclass(eq=False)
class File:
    """One file with its includes. `withheld` are the exports that some import of it leaves out."""

    source: Source
    contents: Contents
    imported_at: Span
    errors: list[Diagnostic] = field(default_factory=list)
    imports: list["File"] = field(default_factory=list)
    withheld: set[Key] = field(default_factory=set)

    @property
    def sentences(self) -> list[tuple[Term, Span]]:
        clauses = [clause for row in self.contents.clauses.values() for clause in row]
        return [(rule.written, rule.span) for rule in self.contents.rules] + [(c.written, c.span) for c in clauses]

    def mentions(self, keys: set[Key]) -> bool:
        """Whether the file may call one of these, directly or through a closure with arguments to come."""
        arities: dict[str, int] = {}
        for key in keys:
            arities[key.name] = max(arities.get(key.name, 0), key.arity)
        goals = [term for term in subterms(*[term for term, _ in self.sentences]) if is_callable(term)] if keys else []
        return any(key_of(goal).arity <= arities.get(key_of(goal).name, -1) for goal in goals)

    @property
    def private(self) -> set[Key]:
        own = self.contents
        return set() if own.module is None else (own.defined - set(own.exports)) | self.withheld

    def unit(self, joined: Sequence["File"], above: frozenset["File"], names: Mapping[Key, Predicate]) -> Unit:
        imports = [
            file.unit(joined, above | {file}, names) for file in self.imports if file in joined and file not in above
        ]
        own = self.contents
        return Unit(
            self.source.path,
            own.module,
            tuple(own.exports),
            tuple(own.chr_terms),
            tuple(own.setup),
            tuple(names[key] for key in dict.fromkeys([*own.clauses, *sorted(own.dynamic)])),
            tuple(imports),
        )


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
    caveats = [caveat for part in parts for caveat in part.caveats]
    if any(library_name(args_of(directive)[0]) in ("yall", "apply_macros") for directive in libraries):
        caveats += [Diagnostic(span, _SHARING) for term, span in sentences if _lambda_shares(term)]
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
        modules,
        has_dicts=may_have_dots and has_dots(*[term for term, _ in sentences]),
        has_print_hooks=any(file.contents.has_print_hooks for file in files),
    )
    lowering = Lowering(names, limits)
    texts = [(text, module) for part, module in homes for text in part.rules]
    rules = [lowering.rule(text, number, module) for number, (text, module) in enumerate(texts, 1)]
    caveats += [Diagnostic(rule.span, _LOST.format(lost[1].name)) for rule in rules if (lost := lost_variable(rule))]
    return Program(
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
        guards_lock=own.guards_lock,
        locks_raise=any(dict(part.options).get("check_guard_bindings") == "error" for part in parts),
        is_optimised=any(part.is_optimised for part in parts),
        dynamic=frozenset(predicates[key] for key in dynamic),
        special=frozenset(predicates[key] for part in parts for key in part.special if key in predicates),
        files=tuple([source.path for source in sources]),
        caveats=tuple(caveats),
        rejections=tuple([rejection for part in parts for rejection in part.rejections]),
        notes=tuple(own.notes),
    )


def _clash(file: File, joined: Sequence[File]) -> str | None:
    theirs = file.contents
    if file.errors:
        return f"it has errors ({file.errors[0]})"
    if theirs.rules and theirs.guards_lock != joined[0].contents.guards_lock:
        return "its guards are compiled with other options"
    for other in joined:
        if shared := theirs.defined & other.contents.defined:
            return f"{min(shared)} is defined in both files"
        if other.mentions(file.private) or (theirs.module is not None and file.mentions(other.private)):
            return "one file uses a name that the other keeps to itself"
    return None


_LOST = (
    "SWI-Prolog miscompiles this rule and loses {}, which a kept head has inside a term and then as an argument; "
    "rename one of the two and compare them with `==` in the guard"
)
_SHARING = (
    "a lambda uses a variable from outside, which it loses when it is compiled; declare it, as in `Var/[X]>>Goal`"
)


def _lambda_shares(sentence: Term) -> bool:
    for term in [term for term in subterms(sentence) if is_a(term, ">>", 2)]:
        parameters = args_of(term)[0]
        declared = variables(args_of(parameters)[0]) if is_a(parameters, "/", 2) else []
        is_lambda = is_a(parameters, "/", 2) or is_a(parameters, CONS, 2) or parameters == NIL
        inside, everywhere = Counter(occurrences(term)), Counter(occurrences(sentence))
        if is_lambda and any(everywhere[var] > count for var, count in inside.items() if var not in declared):
            return True
    return False
