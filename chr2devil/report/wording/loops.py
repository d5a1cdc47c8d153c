"""How a loop goes: its query, its first turns, and the state that recurs.

A lasso becomes "comes back to c(N), where N is an integer and N =< -1".
"""

from collections.abc import Hashable, Sequence
from itertools import chain

from chr2devil.analysis.verdicts import Turn
from chr2devil.builtins.integers import as_comparison, as_expression
from chr2devil.ir.goals import Predicate
from chr2devil.ir.program import Program
from chr2devil.kernel.certificates import Lasso
from chr2devil.kernel.failure_slice import REFUSAL
from chr2devil.report.results import TurnReport
from chr2devil.report.wording.phrases import clipped, listed
from chr2devil.semantics.concrete.occurrences import ClauseNumber
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import TOWER, Sort
from chr2devil.semantics.concrete.towers import filled
from chr2devil.smt.linear import Atom, Formula, Multiple
from chr2devil.smt.projection import tidy
from chr2devil.syntax.layout import goals_text
from chr2devil.syntax.terms import (
    Key,
    Struct,
    Term,
    Var,
    args_of,
    comma_list,
    flatten,
    is_callable,
    key_of,
    make,
    map_structs,
)
from chr2devil.syntax.writer import Writer

_SORTS = {
    Sort.INT: "an integer",
    Sort.EXPR: "an integer expression",
    Sort.FLOAT: "a float",
    Sort.GROUND: "a ground term",
    Sort.ANY: "a term",
}


def query_text(query: Term, program: Program) -> str:
    goals = ["fail" if goal == REFUSAL else top_level_goal(goal, program) for goal in flatten(query, ",")]
    return Writer(program.top_level).about(query).write(comma_list(goals))


def top_level_goal(goal: Term, program: Program) -> Term:
    """For the top level, which does not see what a module keeps to itself."""
    module, goal = program.unit.module, program.in_source_names(goal)
    visible = (*program.unit.exports, Key("=", 2), Key(":", 2))
    return goal if module is None or not is_callable(goal) or key_of(goal) in visible else make(":", module, goal)


def turn_reports(turns: Sequence[Turn], start: Sequence[Term], writer: Writer) -> list[TurnReport]:
    """`start` are the terms whose variables keep their names."""
    writer = writer.about(*start, *[term for turn in turns for term in (*turn.heads, *turn.others)], singletons=True)
    return [
        TurnReport(
            turn.rule.name,
            turn.rule.span,
            clipped(goals_text(writer, turn.heads)),
            clipped(goals_text(writer, turn.others)),
        )
        for turn in turns
    ]


def recurring_state(lasso: Lasso) -> tuple[int, State]:
    """The one by which a lasso is told, and its number."""
    at = next(iter(lasso.recurrent))[0]
    return at, lasso.states[at]


def recurrence(lasso: Lasso, writer: Writer) -> str:
    """The state that comes back, as a phrase that follows "the run"."""
    at, state = recurring_state(lasso)
    towers: dict[Term, Var] = {}

    def named(term: Struct) -> Term:
        return towers.setdefault(term, Var("T")) if term.name == TOWER else term

    call, *stored = [map_structs(goal, named) for goal in (state.goals[0], *chain(*state.store.values()))]
    writer = writer.about(call, *stored, *state.terms, singletons=True)
    text = f"comes back to {clipped(writer.write(call, 999))}"
    if isinstance(state.callee, Predicate) and state.callee.is_library and str(state.callee) != str(state.callee.key):
        return f"goes on for ever inside {state.callee}{', on backtracking' if len(state.goals) > 1 else ''}"
    text += f" with {clipped(goals_text(writer, stored))} in the store" if stored else ""
    conditions = [row for (found, _), row in lasso.recurrent.items() if found == at]
    common: list[Formula] = [*state.bounds]
    common += [formula for formula in conditions[0] if all(formula in row for row in conditions)]
    common = [
        *tidy([part for part in common if isinstance(part, Atom)]),
        *[part for part in common if not isinstance(part, Atom)],
    ]
    notes = [_tower(name, term, writer) for term, name in towers.items()]
    notes += [*_sorts(state, writer), *_conditions(state, common, writer)]
    text += f", where {listed(notes, 5)}" if notes else ""
    text += "".join(
        [f", where {writer.write(var)} = {writer.write(value)} is cyclic" for var, value in state.cyclic.items()][:1]
    )
    if len(state.goals) > 1:
        text += ", on backtracking"
    if state.summaries:
        text += f", while {listed([str(key_of(goal)) for goal in state.summaries])} piles up"
    known = [
        f"{name} = {clipped(writer.write(value, 699))}" for name, value in state.shared.items() if isinstance(name, str)
    ]
    text += f", with the global {listed(known)}" if known else ""
    if any(found.towers for found in lasso.states):
        text += "; this holds for terms of every depth"
    if lasso.lemmas:
        callees = listed(dict.fromkeys(str(lemma.state.callee) for lemma in lasso.lemmas))
        text += f", and what comes of calling {callees} is shown by induction"
    return text


def _tower(name: Var, term: Term, writer: Writer) -> str:
    layer, height, base = args_of(term)
    text = writer.about(shape := filled(layer, "...")).write(shape, 999)
    return f"{writer.write(name)} is {text} nested {writer.write(height)} times around {writer.write(base, 999)}"


def slice_text(dropped: Sequence[ClauseNumber], program: Program) -> str:
    """What a failure slice leaves out, as a phrase that goes before "the run"."""
    predicate = dropped[0][0]
    if predicate not in program.clauses:
        return f"whatever is done with each answer of {predicate} can only fail, and after that"
    lines = list(
        dict.fromkeys(str(program.clauses[found][at].span.line) for found, at in dropped if found == predicate)
    )
    clauses = "clause" if len(dropped) == 1 else "clauses"
    where = f"line{'s' if len(lines) > 1 else ''} {listed(lines)}"
    return f"whatever follows from the {clauses} of {predicate} on {where} can only fail, and after that"


def _sorts(state: State, writer: Writer) -> list[str]:
    by_sort: dict[Sort, list[str]] = {}
    heights = [found.args[1] for found in state.towers]
    for symbolic in state.symbolic_variables:
        if symbolic in writer.names and symbolic not in heights:
            by_sort.setdefault(symbolic.sort, []).append(writer.names[symbolic])
    return [
        f"{listed(names)} {'is' if len(names) == 1 else 'are each'} {_SORTS[sort]}" for sort, names in by_sort.items()
    ]


def _conditions(state: State, formulas: Sequence[Formula], writer: Writer) -> list[str]:
    terms: dict[str, Term] = {
        symbolic.measure.names[0]: make("size", symbolic) if symbolic.sort is Sort.GROUND else symbolic
        for symbolic in state.symbolic_variables
        if symbolic in writer.names
    }
    goals: list[Term] = []
    distinct: dict[Hashable, Formula] = {}
    for formula in formulas:
        distinct.setdefault(_remainders(formula), formula)
    for formula in distinct.values():
        if isinstance(formula, Atom | Multiple) and set(formula.expression.names) <= set(terms):
            if isinstance(formula, Atom):
                goals.append(as_comparison(formula, terms))
            else:
                goals.append(make("=:=", make("mod", as_expression(formula.expression, terms), formula.modulus), 0))
    return [writer.write(goal) for goal in goals]


def _remainders(formula: Formula) -> Hashable:
    """The same for `(N - 2) mod 6 =:= 0` and `(-N - 4) mod 6 =:= 0`, of which one is enough."""
    if not isinstance(formula, Multiple):
        return formula
    return formula.modulus, frozenset(
        (side.constant % formula.modulus, *[(name, factor % formula.modulus) for name, factor in side.terms])
        for side in (formula.expression, -formula.expression)
    )
