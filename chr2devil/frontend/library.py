"""Reads the Prolog text in the records of built-ins, each when it is first needed.

`member/2` becomes two clauses. A call `once(p)` becomes the body of its macro, `call(p) -> true`.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from chr2devil.builtins.record import Builtin, Clauses, Macro
from chr2devil.errors import Source
from chr2devil.frontend.meta_calls import internal
from chr2devil.frontend.rules import ClauseText
from chr2devil.ir.goals import Predicate
from chr2devil.syntax.located import Located
from chr2devil.syntax.reader import Sentence, Syntax, read_sentences
from chr2devil.syntax.terms import Struct, Term, Var, is_callable, key_of, map_structs, variables


def _sentences(builtin: Builtin, text: str) -> Iterator[ClauseText]:
    for sentence in read_sentences(Source(str(builtin.key), text), Syntax()):
        assert isinstance(sentence, Sentence), sentence
        whole = sentence.located
        head, body = whole.args if whole.is_a(":-", 2) else (whole, whole.here("true"))
        assert is_callable(head.term)
        yield ClauseText(head.term, head, body.instance(map_structs(body.term, _hidden)), sentence.span, whole.term)


def _hidden(struct: Struct) -> Term:
    return Struct(internal(struct.name), tuple([internal(arg) if isinstance(arg, str) else arg for arg in struct.args]))


@cache
def library_clauses(builtin: Builtin) -> Mapping[Predicate, Sequence[ClauseText]]:
    """Of a built-in that is given by clauses, and of the predicates that are local to its record."""
    assert isinstance(builtin.run, Clauses)
    found: dict[Predicate, list[ClauseText]] = {}
    for clause in _sentences(builtin, builtin.run.text):
        found.setdefault(Predicate(str(builtin.key), *key_of(clause.head), is_library=True), []).append(clause)
    return found


@cache
def _macro(builtin: Builtin) -> ClauseText:
    assert isinstance(builtin.run, Macro)
    [clause] = _sentences(builtin, builtin.run.clause)
    return clause


def expand_macro(builtin: Builtin, goal: Located) -> Located:
    clause = _macro(builtin)
    values = {var: goal.here(Var(var.name)) for var in variables(clause.body.term)}
    values |= dict(zip(variables(clause.head), goal.args, strict=True))
    return goal.fill(clause.body.term, values)
