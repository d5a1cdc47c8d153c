"""Reads the query that the user gives, with or without `?-` and the full stop."""

from chr2devil.errors import Diagnostic, InputError, Source, Span
from chr2devil.ir.program import Program
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import CallableTerm, flatten, is_callable, make


def read_query(query: str, program: Program) -> CallableTerm:
    text = query.strip().removeprefix("?-").strip()
    goal = read_term(text, Syntax(program.operators, dict(program.top_level_flags)), "--query")
    if not is_callable(goal):
        raise InputError([Diagnostic(Span.at(Source("--query", text), 0, len(text)), "the query is not a goal")])
    return goal


def query_goals(query: str, program: Program) -> tuple[CallableTerm, ...]:
    return tuple(
        [goal if is_callable(goal) else make("call", goal) for goal in flatten(read_query(query, program), ",")]
    )
