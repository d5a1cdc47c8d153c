"""The IR as text, one goal a line with its place:

rule r, simplification 2:1
  removed c(N) 2:5
  guard
    builtin N > 0 2:14
  body
    constraint c(N) 2:22
"""

from collections.abc import Callable, Iterator
from typing import assert_never

from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
)
from chr2devil.ir.program import Program, Rule
from chr2devil.ir.traversal import as_term, subgoals, terms_in
from chr2devil.syntax.terms import NIL, Term
from chr2devil.syntax.writer import Writer


def program_text(program: Program) -> str:
    """The rules, and the clauses of the program and of the predicates that lowering made for it."""
    lines = [line for rule in program.rules for line in _rule(rule, program.writer)]
    calls = CallGraph(program)
    reached = calls.reach(*program.rule_goals, *[clause.body for row in program.clauses.values() for clause in row])
    for predicate in dict.fromkeys([*program.clauses, *reached.predicates]):
        for clause in () if predicate.is_library else program.linker.clauses(predicate):
            writer = program.writer.about(clause.head, *terms_in(clause.body), singletons=True)
            lines.append(f"clause {predicate.module}:{writer.write(clause.head)} {_place(clause.span)}")
            lines += _goal(clause.body, writer, "  ")
    return "".join([f"{line}\n" for line in lines])


def _place(span: Span) -> str:
    return f"{span.line}:{span.column}"


def _rule(rule: Rule, writer: Writer) -> Iterator[str]:
    writer = writer.about(*rule.all_variables, singletons=True)
    yield f"rule {rule.name}, {rule.kind} {_place(rule.span)}"
    for head in rule.heads:
        role = ("kept" if head.kept else "removed") + (" passive" if head.passive else "")
        yield f"  {role} {writer.write(head.goal)} {_place(head.source.span)}"
    for title, goal in (("guard", rule.guard), ("body", rule.body)):
        yield f"  {title}"
        yield from _goal(goal, writer, "    ")


def _goal(goal: Goal, writer: Writer, indent: str) -> Iterator[str]:
    yield f"{indent}{_title(goal, writer.write)} {_place(goal.source.span)}"
    for part in subgoals(goal):
        yield from _goal(part, writer, indent + "  ")


def _title(goal: Goal, write: Callable[[Term], str]) -> str:
    match goal:
        case ConstraintCall(_, term):
            return f"constraint {write(term)}"
        case PredicateCall(predicate, term):
            return f"library {write(term)}" if predicate.is_library else f"predicate {predicate.module}:{write(term)}"
        case BuiltinCall():
            return f"builtin {write(as_term(goal))}"
        case UnseenCall(_, term):
            return f"unseen {write(term)}"
        case UnresolvedCall(_, unresolved):
            return f"unresolved {write(unresolved)}"
        case Conjunction(goals):
            return "and" if goals else "true"
        case Disjunction():
            return "or"
        case IfThenElse(soft=soft):
            return "soft if-then-else" if soft else "if-then-else"
        case Negation():
            return "not"
        case Cut():
            return "cut"
        case Inlined(written, _, barrier):
            return f"{'inlined' if barrier else 'transparent'} {write(written)}"
        case AllSolutions(template, _, result):
            free = goal.free(lambda term: term)
            return f"all {write(template)} in {write(result)}" + ("" if free == NIL else f" for each {write(free)}")
        case LambdaCopy(originals, copies, shared):
            return f"copy {write(originals)} to {write(copies)} sharing {write(shared)}"
        case Delayed():
            return "delayed"
        case Approximation():
            return "approximation"
        case Havoc(unknown):
            return f"havoc {write(unknown)}"
    assert_never(goal)
