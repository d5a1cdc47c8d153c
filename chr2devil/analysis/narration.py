"""Tells how a loop goes: its first turns, and what recurs."""

from collections.abc import Callable, Sequence

from chr2devil.builtins.integers import as_comparison, as_expression
from chr2devil.devils.vicious_computation import TURN
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_term
from chr2devil.kernel.certificates import Lasso
from chr2devil.kernel.rejection import listed
from chr2devil.report.results import Turn
from chr2devil.semantics.concrete.machine import Firing, Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.states import State
from chr2devil.semantics.concrete.symbolic import Sort
from chr2devil.smt.linear import Atom, Formula, Multiple
from chr2devil.syntax.layout import goals_text
from chr2devil.syntax.terms import Term, key_of, make, size_of
from chr2devil.syntax.writer import Writer

_TURNS = 12
_STEPS = 3_000
_WIDTH = 160
_SORTS = {Sort.INT: "an integer", Sort.EXPR: "an integer expression", Sort.GROUND: "a ground term", Sort.ANY: "a term"}


def clipped(text: str) -> str:
    return text if len(text) <= _WIDTH else text[: _WIDTH - 3] + "..."


def first_turns(
    compiled: CompiledProgram, query: Goal, shown: Callable[[Rule], bool] = lambda _: True
) -> tuple[Turn, ...]:
    """Constraints whose names start with `$` belong to the devil's game, and are left out."""
    machine = Machine(compiled, lenient=True)
    seen: list[tuple[Rule, list[Term], list[Term]]] = []

    def note(firing: Firing) -> None:
        if len(seen) < _TURNS and shown(firing.rule):
            stored = sorted(
                [found for row in machine.memory.store.values() for found in row], key=lambda found: found.number
            )
            heads, others = [
                [machine.memory.resolve(found.goal) for found in row if not found.key.name.startswith("\0")]
                for row in (firing.heads, [found for found in stored if found not in firing.heads][-12:])
            ]
            if sum(map(size_of, (*heads, *others))) < 2_000:
                seen.append((firing.rule, heads, others))

    machine.on_firing = note
    machine.solve(query, _STEPS)
    writer = compiled.program.writer.about(
        as_term(query), *[term for _, heads, others in seen for term in (*heads, *others)], singletons=True
    )
    return tuple(
        Turn(
            rule.name,
            rule.span.line,
            clipped(goals_text(writer, heads)),
            clipped(goals_text(writer, others)),
            rule.number % 2 == 0 and TURN in compiled.program.constraints,
        )
        for rule, heads, others in seen
    )


def recurrence(loop: Lasso, writer: Writer) -> str:
    """The state that comes back, as a phrase that follows "the run"."""
    at = next(iter(loop.recurrent))[0]
    state = loop.states[at]
    writer = writer.about(*state.terms, singletons=True)
    stored = [goal for row in state.store.values() for goal in row]
    text = f"comes back to {clipped(writer.write(state.goals[0], 999))}"
    text += f" with {clipped(goals_text(writer, stored))} in the store" if stored else ""
    conditions = [row for (found, _), row in loop.recurrent.items() if found == at]
    common = [formula for formula in conditions[0] if all(formula in row for row in conditions)]
    notes = [*_sorts(state, writer), *_conditions(state, common, writer)]
    text += f", where {listed(notes, 5)}" if notes else ""
    text += "".join(
        [f", where {writer.write(var)} = {writer.write(value)} is cyclic" for var, value in state.cyclic.items()][:1]
    )
    if len(state.goals) > 1:
        text += ", on backtracking"
    if state.summaries:
        text += f", while {listed([str(key_of(goal)) for goal in state.summaries])} piles up"
    return text


def _sorts(state: State, writer: Writer) -> list[str]:
    by_sort: dict[Sort, list[str]] = {}
    for symbolic in state.symbolic_variables:
        if symbolic in writer.names:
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
    for formula in formulas:
        if isinstance(formula, Atom | Multiple) and set(formula.expression.names) <= set(terms):
            if isinstance(formula, Atom):
                goals.append(as_comparison(formula, terms))
            else:
                goals.append(make("=:=", make("mod", as_expression(formula.expression, terms), formula.modulus), 0))
    return [writer.write(goal) for goal in goals]
