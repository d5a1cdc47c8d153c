"""Caveats that show only once all is read: what makes the whole of the program that runs differ from its text.

Compiled rules call `member/2`, so a program's own `member/2` that is not the usual one changes what they do.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import product

from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.chr_options import compilation
from chr2devil.frontend.clauses import refused_part
from chr2devil.frontend.expansions import clause_compiler
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.hooks import Hook, hook, is_message_hook
from chr2devil.frontend.library import library_clauses
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.rules import RuleText
from chr2devil.frontend.type_hooks import only_tests
from chr2devil.ir.miscompiled import cleaned
from chr2devil.syntax.terms import (
    Key,
    Term,
    Var,
    args_of,
    comma_items,
    comma_list,
    flatten,
    is_a,
    make,
    make_list,
)
from chr2devil.syntax.unify import Bindings, is_variant, resolve, unify

# The code that the CHR compiler writes calls these without naming their module.
_CALLED_BY_RULES = {
    *[
        Key(name, 2)
        for name in ("b_getval", "b_setval", "del_attr", "memberchk", "nb_current", "nb_getval", "nb_setval")
    ],
    *[Key(name, 3) for name in ("get_attr", "put_attr", "setarg", "term_variables")],
    *[Key(f"{verb}_{table}", 3) for verb in ("lookup", "insert", "delete") for table in ("ht", "iht")],
    *[Key(f"{verb}_{table}", arity) for verb, arity in (("new", 1), ("value", 2)) for table in ("ht", "iht")],
    *[Key(name, 4) for name in ("lookup_ht1", "lookup_ht2", "insert_ht", "insert_ht1", "delete_ht1")],
    Key("delete_first_ht", 3),
    Key("term_hash", 2),
    Key("attr_unify_hook", 2),
    Key("attach_increment", 2),
}
_MEMBER = Key("member", 2)  # called to find partners
_WHEN = Key("when", 2)  # to check types
_APPEND = Key("append", 3)  # to join what waits on two variables that can take only atomic values
# The names that the compiler gives to its own predicates, such as `attach_c___1`.
_GENERATED = re.compile(r"___\d|^chr |^\$(?:chr_|dynamic_type_check|enumerate_constraints|\w+_(?:history|production))")
_CALLED_BY_TABLES = re.compile(r"initialization/2|(?:start_\w*tabling|\$\w*(?:tabl|tbl|wrap)\w*)/\d+")
_CYCLIC = "the data of CHR is cyclic, so under the flag `occurs_check` these rules may fail, or not be compiled"


def caveats(load: Load) -> Iterator[Diagnostic]:
    yield from _captured_names(load)
    yield from _captured_by_tables(load)
    yield from _refused_rules(load)
    yield from _miscompiled_rules(load)
    yield from _shared_modules(load)
    settings = [setting for file in load.files.values() for setting in file.contents.settings]
    if any(flag == "occurs_check" and value != "false" for flag, value in settings):
        yield from (Diagnostic(rule.span, _CYCLIC) for file in load.files.values() for rule in file.contents.rules[:1])
    yield from _borrowed_hooks(load)
    for found in [found for found in load.modules.definitions.values() if found.key.name.startswith("__aux_")]:
        yield Diagnostic(found.span, f"goal expansion makes names such as `{found.key}`, and may call this; rename it")
    for clause, module in load.type_hooks:
        if not only_tests(clause, module, load.modules):
            yield Diagnostic(clause.span, "this clause for `has_type/2` can change what another module does")


def _borrowed_hooks(load: Load) -> Iterator[Diagnostic]:
    """A hook can also be a constraint, or come by an import."""
    for module, key, definition in visible_definitions(load):
        kind = hook(module, key, is_own_module=True)
        is_borrowed = definition.module != module or definition.alias_of or definition.is_constraint
        is_active = kind is Hook.EXPANSION or (kind is Hook.PRINTING and is_message_hook(key))
        if kind is Hook.UNMODELLED or (is_active and is_borrowed):
            yield Diagnostic(definition.span, f"`{key}` is a hook in `{module}`, and can change what runs")


def visible_definitions(load: Load) -> Iterator[tuple[str, Key, Definition]]:
    """Those with clauses or rules, for each module that defines or imports one."""
    for module, key in [*load.modules.definitions, *load.modules.imports]:
        found = load.modules.resolve(module, key, inherits=False)
        if isinstance(found, Definition) and (found.clauses or found.is_constraint):
            yield module, key, found


def _captured_names(load: Load) -> Iterator[Diagnostic]:
    for file in [file for file in load.files.values() if file.contents.rules]:
        generated = [key for _, key in load.modules.definitions if _GENERATED.search(key.name)]
        for key in sorted([*_CALLED_BY_RULES, *_called_at_times(file), *generated]):
            found = load.modules.resolve(file.home, key)
            if isinstance(found, Definition) and not _is_usual(found, key):
                yield Diagnostic(
                    found.span, f"compiled rules call `{key}`, and would get this program's own; rename it"
                )
            elif key in load.modules.doubts and not isinstance(found, Definition):
                yield load.modules.doubts[key]


def _captured_by_tables(load: Load) -> Iterator[Diagnostic]:
    visible = list(visible_definitions(load))
    if any(found.is_special for _, _, found in visible):
        for _, key, found in visible:
            if _CALLED_BY_TABLES.fullmatch(str(key)):
                yield Diagnostic(found.span, f"`table` calls `{key}`, and may get this program's own; rename it")


def _called_at_times(file: File) -> Iterator[Key]:
    declared = file.contents.constraints.values()
    arguments = [pair for found in declared for pair in zip(found.modes, found.types, strict=True)]
    if any(len(rule.heads) > 1 for rule in file.contents.rules):
        yield _MEMBER
    if any(type_ != "any" for _, type_ in arguments):
        yield _WHEN
    if any(mode == "-" or (mode == "?" and type_ != "any") for mode, type_ in arguments):
        yield _APPEND


def _refused_rules(load: Load) -> Iterator[Diagnostic]:
    meta = load.modules.meta_predicates()
    for own in [file.contents for file in load.files.values()]:
        for rule in own.rules:
            heads, body = make_list([head.goal for head in rule.heads]), make(",", rule.guard.term, rule.body.term)
            part = refused_part(heads, body, checks_functions=True, is_optimising=load.is_optimising, meta=meta)
            if part is not None:
                goal = own.writer.write(part)[:40]
                yield Diagnostic(
                    rule.span, f"SWI-Prolog may drop the code of this rule, since it cannot compile `{goal}`"
                )


def _miscompiled_rules(load: Load) -> Iterator[Diagnostic]:
    """The clause for an active constraint has that constraint's arguments."""
    parts = [file.contents for file in load.files.values()]
    compiler, is_optimised = clause_compiler(load, has_layout=False), compilation(parts).is_optimised
    for own, rule in [(part, rule) for part in parts for rule in part.rules]:
        heads, body = [head.goal for head in rule.heads], make(",", rule.guard.term, rule.body.term)
        messages = [
            *[found for goal in (body, cleaned(body)) for found in compiler.changed_goals(heads, goal, own.writer)],
            *[
                found
                for arguments, start in _openings(rule, is_optimised=is_optimised)
                for found in compiler.lost_goals(arguments, start, own.writer)
            ],
        ]
        yield from (Diagnostic(rule.span, message) for message in messages[:1])


def _openings(rule: RuleText, *, is_optimised: bool) -> Iterator[tuple[Sequence[Term], Term]]:
    """The arguments and first goals that a rule's clauses may have.

    Optimised code may drop the tests of a guard, and go straight to the body if there are no partners. The compiler may
    also make one variable of two that are unified.
    """
    guard = comma_items(cleaned(rule.guard.term))
    starts = [guard]
    if is_optimised:
        body = comma_items(cleaned(rule.body.term)) if len(rule.heads) == 1 else []
        starts += [[*[goal for goal in guard if is_a(goal, "=", 2)], *body]]
    for goals in starts:
        aliases = Bindings()
        for goal in [goal for goal in goals if is_a(goal, "=", 2) and all(isinstance(arg, Var) for arg in goal.args)]:
            unify(goal.args[0], goal.args[1], aliases)
        for head, bindings in product(rule.heads, [{}, aliases] if aliases else [{}]):
            yield args_of(resolve(head.goal, bindings)), resolve(comma_list(goals), bindings)


def _shared_modules(load: Load) -> Iterator[Diagnostic]:
    compiled: dict[str, File] = {}
    for file in load.files.values():
        if file.is_module and file.home in load.library_modules:
            yield Diagnostic(Span.at(file.source, 0), f"a library that is loaded has the module `{file.home}` too")
        other = compiled.setdefault(file.home, file) if file.contents.constraints else file
        modes = [mode for part in (file, other) for found in part.contents.constraints.values() for mode in found.modes]
        if other is not file and set(modes) - {"+"}:
            message = (
                f"{other.name} has rules in this module too, and SWI-Prolog keeps the code that wakes only one set"
            )
            yield Diagnostic(file.imported_at, message)


def _is_usual(definition: Definition, key: Key) -> bool:
    """Whether these are the clauses in the record, once disjunctions are split and leading unifications are done."""
    found = []
    for clause, _ in definition.clauses:
        for branch in flatten(clause.body.term, ";"):
            goals, bindings = [goal for goal in flatten(branch, ",") if goal != "true"], Bindings()
            while goals and is_a(goals[0], "=", 2) and unify(args_of(goals[0])[0], args_of(goals[0])[1], bindings):
                goals.pop(0)
            found.append(resolve(make_list([clause.head, *goals]), bindings))
    if key not in (_MEMBER, _APPEND):
        return False
    [texts] = library_clauses(BUILTINS[key]).values()
    usual = [make_list([text.head, *[goal for goal in [text.body.term] if goal != "true"]]) for text in texts]
    is_static = not (
        definition.is_dynamic or definition.is_multifile or definition.is_special or definition.is_single_sided
    )
    return is_static and len(found) == len(usual) and all(map(is_variant, found, usual))
