"""From a term to a clause, and the clauses that SWI-Prolog refuses to compile.

`m:a --> [x]` is a clause for `a/2` of the module `m`. `p :- X is foo + 1` is dropped once CHR is loaded.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from chr2devil.builtins.arithmetic import COMPARISONS
from chr2devil.errors import Span
from chr2devil.frontend.catalogue import is_evaluable
from chr2devil.frontend.grammar import translate_rule
from chr2devil.frontend.inlining import expanded_goals
from chr2devil.frontend.meta_calls import has_dots
from chr2devil.frontend.rules import ClauseText, Malformed
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import (
    CONS,
    DICT,
    NIL,
    Key,
    String,
    Struct,
    Term,
    Var,
    comma_list,
    flatten,
    is_a,
    is_callable,
    is_number,
    key_of,
    make,
    occurrences,
    variables,
)
from chr2devil.syntax.writer import Writer

_INLINED = {(";", 2), ("|", 2), ("\\+", 1), ("$", 1), ("once", 1), ("ignore", 1), ("forall", 2)}
_NO_HEADS = {(",", 2), ("\\", 2), (":-", 1), (":-", 2), ("?-", 1), ("-->", 2)}


class PlacedClause(NamedTuple):
    text: ClauseText
    module: Term  # of the head
    context: Term  # in which the body runs
    is_single_sided: bool


def parse_clause(whole: Located, span: Span, module: Term, writer: Writer) -> PlacedClause:
    is_grammar_rule = whole.is_a("-->", 2)  # under a qualifier, it is a fact of `-->`
    if whole.is_a(":", 2) and whole.args[0].is_a("$source_location", 2):
        whole = whole.args[1]
    while whole.is_a(":", 2):
        module, whole = whole.args[0].term, whole.args[1]
    context, source, body, written = module, whole, whole.here("true"), whole.term
    if is_grammar_rule:
        source, body = translate_rule(*whole.args)
    elif whole.is_a(":-", 2) or whole.is_a("=>", 2):
        source, body = whole.args
        if whole.is_a("=>", 2) and source.is_a(",", 2):
            source, guard = source.args
            body = whole.make(",", guard, body)
    if not whole.is_a("=>", 2) and (function := _dict_function(source, body)):
        source, body = function
        written = make(":-", source.term, body.term)
    while source.is_a(":", 2):
        module, source = source.args[0].term, source.args[1]
        written = make(":-", source.term, body.term)
    if isinstance(source.term, Struct) and not source.term.args:  # `p()` defines `p`
        source = source.here(source.term.name)
    head = source.term
    if not is_callable(head) or (key_of(head) in _NO_HEADS and not (source is whole and whole.is_a("-->", 2))):
        hint = "; a CHR rule needs `<=>` or `==>`" if isinstance(head, Struct) else ""
        raise Malformed(f"`{writer.write(head)[:40]}` cannot be the head of a clause{hint}")
    return PlacedClause(ClauseText(head, source, body, span, written), module, context, whole.is_a("=>", 2))


def _dict_function(head: Located, body: Located) -> tuple[Located, Located] | None:
    """`D.f(X) := V :- Body` is `f(X, D, V) :- Body`. Functions in `V` are evaluated after the body."""
    if not head.is_a(":=", 2):
        return None
    call, value = head.args
    module, call = call.args if call.is_a(":", 2) else (None, call)
    if not (call.is_a(".", 2) and isinstance(call.args[1].term, Struct)):
        return None
    if has_dots(value.term):
        result = value.here(Var("Value"))
        value, body = result, body.make(",", body, value.make("=", result, value))
    receiver, function = call.args
    head = head.make(call.args[1].term.name, *function.args, receiver, value)
    return head if module is None else head.make(":", module, head), body


def refused_part(
    head: Term, body: Term, *, checks_functions: bool, is_optimising: bool, meta: Collection[Key] = ()
) -> Term | None:
    """A goal for which SWI-Prolog may raise an error while it compiles the clause, and so drop the whole of it.

    library(arithmetic) `checks_functions`. The flag `optimise` does too, and refuses a new variable in an expression.
    `meta` are the program's own meta-predicates.
    """
    if body == "true":
        return None
    for module, goal, seen in _in_order(body, frozenset(variables(head))):
        if not isinstance(module, str | Var) or not (is_callable(goal) or isinstance(goal, Var)) or _is_dict(goal):
            return goal
        lone = [var for var in (module, goal) if isinstance(var, Var) and var not in seen]
        if is_optimising:
            lone += [var for var in variables(*_evaluated(goal)) if var not in seen]
        # Only where it is optimised is a first occurrence enough, since a goal can get its value in another branch.
        if any(is_optimising or list(occurrences(body)).count(var) == 1 for var in lone):
            return goal
    for goal in expanded_goals(body, meta) if checks_functions or is_optimising else ():
        if not all(_is_expression(term, is_optimising) for term in _evaluated(goal)):
            return goal
    return None


def _is_dict(term: Term) -> bool:
    return isinstance(term, Struct) and term.name == DICT


def _in_order(body: Term, seen: frozenset[Var], module: Term = "user") -> Iterator[tuple[Term, Term, frozenset[Var]]]:
    """Each compiled goal with its qualifier, and the variables that occur before it and not just in another branch."""
    for goal in flatten(body, ",", "->", "*->"):
        if is_a(goal, ":", 2):
            yield from _in_order(goal.args[1], seen, goal.args[0])
        elif is_a(goal, "@", 2):
            yield from _in_order(goal.args[0], seen, goal.args[1])
        elif isinstance(goal, Struct) and key_of(goal) in _INLINED:
            for branch in [comma_list(goal.args)] if goal.name not in (";", "|") else flatten(goal, ";", "|"):
                yield from _in_order(branch, seen, module)
        else:
            yield module, goal, seen
        seen = seen.union(variables(goal))


def _evaluated(goal: Term) -> tuple[Term, ...]:
    if not isinstance(goal, Struct) or len(goal.args) != 2:
        return ()
    return goal.args[1:] if goal.name == "is" else goal.args if goal.name in COMPARISONS else ()


def _is_expression(term: Term, is_optimising: bool) -> bool:
    pending = [term]
    while pending:
        term = pending.pop()
        if isinstance(term, String) and len(term.text) == 1:
            continue
        if isinstance(term, Var) or is_number(term) or is_a(term, ".", 2):
            continue
        if is_a(term, CONS, 2) and term.args[1] == NIL and (isinstance(term.args[0], str | int) or not is_optimising):
            continue
        if not is_callable(term) or not is_evaluable(key_of(term)) or (isinstance(term, Struct) and not term.args):
            return False
        if isinstance(term, Struct):
            pending += term.args[:1] if key_of(term) == Key("roundtoward", 2) else term.args
    return True
