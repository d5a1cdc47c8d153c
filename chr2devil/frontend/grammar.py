"""Grammar rules as clauses: `a --> [x], b` is `a(S0, S) :- S0 = [x|S1], b(S1, S)`."""

from chr2devil.frontend.rules import Malformed
from chr2devil.syntax.terms import (
    NIL,
    Goal,
    String,
    Struct,
    Term,
    Var,
    args_of,
    conjoin,
    is_a,
    is_goal,
    key_of,
    make,
    make_list,
    split_list,
)


def extend(goal: Goal, *extra: Term) -> Goal:
    """The goal with more arguments, as `call/N` adds them."""
    if is_a(goal, ":", 2) and is_goal(inner := goal.args[1]):
        return make(":", goal.args[0], extend(inner, *extra))
    return make(key_of(goal).name, *args_of(goal), *extra)


def translate_rule(head: Term, body: Term) -> tuple[Goal, Term]:
    start, middle, end = Var("S0"), Var("S1"), Var("S")
    if is_a(head, ",", 2):
        head, pushback = head.args
        goals = conjoin([translate_body(body, start, middle), translate_body(pushback, end, middle)])
    else:
        goals = translate_body(body, start, end)
    if not is_goal(head):
        raise Malformed("the head of a grammar rule must be a nonterminal")
    return extend(head, start, end), goals


def translate_body(body: Term, start: Term, end: Term) -> Term:
    if isinstance(body, Var):
        return make("phrase", body, start, end)
    if isinstance(body, String):
        body = make_list([ord(character) for character in body.text])
    items, tail = split_list(body)
    if tail == NIL:
        return make("=", start, make_list(items, end))
    if items or not is_goal(body):
        raise Malformed("a grammar rule holds nonterminals, proper lists, strings and `{}` goals")
    same = make("=", start, end)
    if body in ("!", "{}") or is_a(body, "{}", 1):
        return conjoin([*(args_of(body) or (["!"] if body == "!" else [])), same])
    if is_a(body, "\\+", 1):
        return conjoin([make("\\+", translate_body(body.args[0], start, Var())), same])
    if isinstance(body, Struct) and len(body.args) == 2:
        left, right = body.args
        if body.name in (",", "->", "*->"):
            middle = Var("S")
            return make(body.name, translate_body(left, start, middle), translate_body(right, middle, end))
        if body.name in (";", "|"):
            return make(";", translate_body(left, start, end), translate_body(right, start, end))
    return extend(body, start, end)
