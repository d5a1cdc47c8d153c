"""Grammar rules as clauses: `a --> [x], b` is `a(S0, S) :- S0 = [x|S1], b(S1, S)`."""

from chr2devil.frontend.rules import Malformed
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import CONS, NIL, String, Term, Var, is_callable, key_of, make_list, split_list


def extend(goal: Located, *extra: Located | Term) -> Located | None:
    """The goal with more arguments, as `call/N` adds them. None if its functor is not known."""
    if goal.is_a(":", 2):
        module, inner = goal.args
        extended = extend(inner, *extra)
        return extended and goal.make(":", module, extended)
    return goal.make(key_of(goal.term).name, *goal.args, *extra) if is_callable(goal.term) else None


def translate_rule(head: Located, body: Located) -> tuple[Located, Located]:
    start, middle, end = Var("S0"), Var("S1"), Var("S")
    if head.is_a(",", 2):
        head, pushback = head.args
        goals = body.make(",", translate_body(body, start, middle), translate_body(pushback, end, middle))
    else:
        goals = translate_body(body, start, end)
    if (extended := extend(head, start, end)) is None:
        raise Malformed("the head of a grammar rule must be a nonterminal")
    return extended, goals


def translate_body(body: Located, start: Located | Term, end: Located | Term) -> Located:
    """Raises `Malformed`."""
    term = body.term
    if isinstance(term, Var):
        return body.make("phrase", body, start, end)
    if isinstance(term, String):
        body = body.here(make_list([ord(character) for character in term.text]))
    if split_list(body.term)[1] == NIL:
        return body.make("=", start, _terminals(body, end))
    if body.is_a(CONS, 2) and isinstance(split_list(body.term)[1], Var):
        return body.make("$append", body, end, start)
    if body.is_a(CONS, 2) or not is_callable(term):
        raise Malformed("a grammar rule holds nonterminals, proper lists, strings and `{}` goals")
    args, same = body.args, body.make("=", start, end)
    match key_of(term):
        case ("{}", 0):
            return same
        case ("{}", 1):
            return body.make(",", args[0], same)
        case ("!", 0):
            return body.make(",", body, same)
        case ("\\+", 1):
            return body.make(",", body.make("\\+", translate_body(args[0], start, Var())), same)
        case (":", 2):
            return body.make(":", args[0], translate_body(args[1], start, end))
        case ("," | "->" | "*->" as name, 2):
            middle = Var("S")
            return body.make(name, translate_body(args[0], start, middle), translate_body(args[1], middle, end))
        case (";" | "|", 2):
            return body.make(";", translate_body(args[0], start, end), translate_body(args[1], start, end))
    return body.make(key_of(term).name, *args, start, end)


def _terminals(items: Located, tail: Located | Term) -> Located | Term:
    for item in reversed(items.items()):
        tail = items.make(CONS, item, tail)
    return tail
