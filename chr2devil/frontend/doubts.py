"""Caveats: what can make the whole of the program that runs differ from the one that was read.

`:- initialization(setup).` is one if `setup` sets a flag or loads a file, and none if it only computes and prints.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from chr2devil.builtins.record import Effect
from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic
from chr2devil.frontend.contents import EXPANSIONS, DirectiveGoal
from chr2devil.frontend.files import File
from chr2devil.frontend.flags import changes_nothing
from chr2devil.frontend.locate import LOADERS, library_name
from chr2devil.frontend.rules import ClauseText
from chr2devil.syntax.terms import (
    CONS,
    NIL,
    Key,
    Term,
    Var,
    args_of,
    flatten,
    is_a,
    is_callable,
    key_of,
    make,
    make_list,
    occurrences,
    subterms,
    variables,
)
from chr2devil.syntax.unify import Bindings, is_variant, resolve, unify

_REDEFINING = {record.name for record in BUILTINS.values() if Effect.REDEFINES in record.effects}
_HOOKS = {key.name for key in EXPANSIONS}
# These count only while text is still to be read.
_DECLARING = {("op", 3), ("dynamic", 1), ("table", 1), ("multifile", 1), ("meta_predicate", 1), ("export", 1)}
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
}
_MEMBER = Key("member", 2)  # called to find partners
# After any other library, lambdas may be compiled: library(clpfd), for one, loads library(yall).
_WITHOUT_LAMBDAS = """aggregate apply assoc basics chr clpq clpr debug dif error gensym high_order lists main option
    ordsets pairs random rbtrees readutil solution_sequences statistics strings time ugraphs when"""
_SHARING = (
    "a lambda uses a variable from outside, which it loses when it is compiled; declare it, as in `Var/[X]>>Goal`"
)


def caveats(files: Sequence[File], libraries: Sequence[Term]) -> Iterator[Diagnostic]:
    for file in files:
        yield from file.contents.caveats
    yield from _goals_that_redefine(files)
    yield from _captured_names(files)
    if any(library_name(args_of(directive)[0]) not in _WITHOUT_LAMBDAS.split() for directive in libraries):
        yield from (
            Diagnostic(span, _SHARING) for file in files for term, span in file.sentences if _lambda_shares(term)
        )


def _goals_that_redefine(files: Sequence[File]) -> Iterator[Diagnostic]:
    """A directive is taken to reach every clause whose name it holds, and so on from there."""
    bodies: dict[str, list[Term]] = {}
    for own in [file.contents for file in files if any(file.contents.goals for file in files)]:
        for key, clauses in own.clauses.items():
            bodies.setdefault(key.name, []).extend(clause.written for clause in clauses)
        for rule in own.rules:
            for head in rule.heads:
                bodies.setdefault(head.key.name, []).append(rule.written)
    goals = [goal for file in files for goal in file.contents.goals]
    for is_late in (False, True):
        unread = dict(bodies)
        for goal in [goal for goal in goals if goal.is_late == is_late]:
            pending = [goal.term]
            while pending:
                for term in filter(is_callable, subterms(pending.pop())):
                    name = key_of(term).name
                    pending += unread.pop(name, ())
                    if _redefines(term, goal) and not any(key_of(term) in file.contents.defined for file in files):
                        yield Diagnostic(goal.span, f"this directive may change the program through `{name}`")
                        pending = []
                        break


def _redefines(term: Term, goal: DirectiveGoal) -> bool:
    assert is_callable(term)
    key, args = key_of(term), args_of(term)
    if (key == ("set_prolog_flag", 2) and changes_nothing(*args)) or (key, args) == (("expects_dialect", 1), ("swi",)):
        return False
    if key.name in LOADERS and args and library_name(args[0]):
        return False
    return key.name in _REDEFINING or key.name in _HOOKS or (key in _DECLARING and not goal.is_late)


def _captured_names(files: Sequence[File]) -> Iterator[Diagnostic]:
    for file in [file for file in files if file.contents.rules]:
        has_partners = any(len(rule.heads) > 1 for rule in file.contents.rules)
        for own in [other.contents for other in files if other.contents.module in (None, file.contents.module)]:
            for key in sorted(own.defined & {*_CALLED_BY_RULES, *[_MEMBER][:has_partners]}):
                clauses = own.clauses.get(key, [])
                if not (key == _MEMBER and key not in own.dynamic and _is_plain_member(clauses)):
                    span = clauses[0].span if clauses else file.contents.rules[0].span
                    yield Diagnostic(span, f"compiled rules call `{key}`, and would get this program's own; rename it")


def _is_plain_member(clauses: Sequence[ClauseText]) -> bool:
    """Whether these are the two usual clauses, once disjunctions are split and leading unifications are done."""
    found = []
    for clause in clauses:
        for branch in flatten(clause.body.term, ";"):
            goals, bindings = [goal for goal in flatten(branch, ",") if goal != "true"], Bindings()
            while goals and is_a(goals[0], "=", 2) and unify(args_of(goals[0])[0], args_of(goals[0])[1], bindings):
                goals.pop(0)
            found.append(resolve(make_list([clause.head, *goals]), bindings))
    item, rest = Var(), Var()
    usual = [
        make_list([make("member", item, make(CONS, item, Var()))]),
        make_list([make("member", item, make(CONS, Var(), rest)), make("member", item, rest)]),
    ]
    return len(found) == len(usual) and all(map(is_variant, found, usual))


def _lambda_shares(sentence: Term) -> bool:
    for term in [term for term in subterms(sentence) if is_a(term, ">>", 2)]:
        parameters = args_of(term)[0]
        declared = variables(args_of(parameters)[0]) if is_a(parameters, "/", 2) else []
        is_lambda = is_a(parameters, "/", 2) or is_a(parameters, CONS, 2) or parameters == NIL
        inside, everywhere = Counter(occurrences(term)), Counter(occurrences(sentence))
        if is_lambda and any(everywhere[var] > count for var, count in inside.items() if var not in declared):
            return True
    return False
