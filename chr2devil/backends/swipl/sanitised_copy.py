"""A sanitised copy of a program for the engine: the rules and clauses as they were read, without the directives.

So nothing runs while it loads, and the engine sees the same text whatever the file's encoding was.

Of `:- initialization(main). c <=> c.`, it keeps the rule alone.
"""

from collections.abc import Collection
from dataclasses import dataclass

from chr2devil.backends.swipl.process import Engine
from chr2devil.builtins.record import Effect
from chr2devil.frontend.locate import library_name
from chr2devil.ir.callgraph import CallGraph, Reach
from chr2devil.ir.goals import Predicate, UnresolvedCall
from chr2devil.ir.program import Clause, Program, Rule, Unit
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.terms import Key, Struct, Term, Var, args_of, is_a, key_of, make, make_list
from chr2devil.syntax.writer import Writer

_WRITER = Writer(Operators())
# These define predicates and nothing else when they load.
_SAFE_LIBRARIES = ("lists", "apply", "yall", "ordsets", "assoc", "pairs", "aggregate", "clpfd", "clpr", "clpq", "dif")
_SAFE_OPTIONS = ("debug", "optimize", "check_guard_bindings", "mode", "type_declaration", "type_definition")
_HOOKS = (
    "attr_unify_hook",
    "portray",
    "exception",
    "message_hook",
    "prolog_load_file",
    "file_search_path",
    "expand_query",
)


@dataclass(frozen=True)
class CopyOptions:
    """`predicates` are the only ones to load, unless the program is `trusted`."""

    trusted: bool
    counts: bool = False  # have each rule report its firings
    predicates: Collection[Predicate] = ()
    runs_setup: bool = True  # the directives that only add data


def danger(calls: CallGraph, reach: Reach) -> UnresolvedCall | Key | None:
    """A goal that could touch files, processes or the network. For unseen goals, the engine is asked if they exist."""
    program = calls.program
    if reach.unresolved:
        return reach.unresolved[0]
    own = {predicate.key for predicate in (*program.clauses, *program.dynamic)}
    risky = [builtin.key for builtin in reach.builtins if Effect.SYSTEM in builtin.effects]
    risky += [key_of(call.term) for call in reach.unseen if key_of(call.term) in own]
    risky += [
        predicate.key
        for predicate in reach.predicates
        if predicate.name in _HOOKS or (predicate in program.special and program.unit.setup)
    ]
    return risky[0] if risky else None


def load_copy(program: Program, engine: Engine, options: CopyOptions) -> None:
    """Ask the engine to load the program."""
    rules = {id(rule.written): rule for rule in program.rules}
    paths: dict[str, str] = {}
    wanted: list[Term] = []

    def write(unit: Unit, module: str) -> str:
        if unit.path in paths:
            return paths[unit.path]
        module = unit.module or module
        predicates = [found for found in unit.predicates if options.trusted or found in options.predicates]
        defined = {*program.constraints, *[predicate.key for predicate in predicates]}
        exports = make_list([make("/", *key) for key in unit.exports if key in defined])
        directives = [make("module", module, exports)] if unit.module else []
        directives.append(make("use_module", make("library", "chr")))
        for directive in program.libraries:
            name = library_name(args_of(directive)[0])
            if name != "chr" and (
                options.trusted or args_of(directive)[0] in [make("library", safe) for safe in _SAFE_LIBRARIES]
            ):
                directives.append(make("catch", directive, Var(), "true"))
        directives += [make("ensure_loaded", write(other, module)) for other in unit.imports]
        directives += [make("set_prolog_flag", flag, value) for flag, value in program.flags.items()]
        directives += [make("dynamic", make("/", *found.key)) for found in unit.predicates if found in program.dynamic]
        directives += [goal for goal in unit.setup if options.trusted and is_a(goal, "table", 1)]
        terms: list[Term] = [make(":-", directive) for directive in directives]
        for term in unit.chr_terms:
            if options.counts and id(term) in rules:
                terms.append(_counting(term, rules[id(term)]))
            elif options.trusted or not _is_unsafe_option(term):
                terms.append(term)
        terms += [_as_clause(clause) for predicate in predicates for clause in program.clauses.get(predicate, ())]
        terms += [make(":-", goal) for goal in unit.setup if options.runs_setup and not is_a(goal, "table", 1)]
        heads = [head.key for term in unit.chr_terms if id(term) in rules for head in rules[id(term)].heads]
        wanted.extend(make(":", module, make("/", *key)) for key in heads[:1])
        text = "".join([f"{_WRITER.sentence(term)}\n" for term in terms])
        paths[unit.path] = path = engine.put(f"program{len(paths)}.pl", text)
        return path

    main = write(program.unit, "user")
    engine.send(make("load", main, make_list(wanted)))


def _as_clause(clause: Clause) -> Term:
    """A fact by itself could be taken for something else, such as a declaration."""
    return make(":-", clause.head, "true") if clause.written is clause.head else clause.written


def _is_unsafe_option(term: Term) -> bool:
    return is_a(term, ":-", 1) and is_a(option := term.args[0], "chr_option", 2) and option.args[0] not in _SAFE_OPTIONS


def _counting(term: Term, rule: Rule) -> Term:
    assert isinstance(term, Struct)
    left, right = term.args
    if term.name == "pragma":
        return make("pragma", _counting(left, rule), right)
    if term.name == "@":
        return make("@", left, _counting(right, rule))
    count = make(":", "chr2devil_engine", make("fired", -rule.number, make_list(rule.goals)))
    return make(term.name, left, make("|", rule.guard.source.term, make(",", count, rule.body.source.term)))
