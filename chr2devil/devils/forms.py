"""A devil's rule as text: in the paper's form, and simplified.

    even(Z) ==> X = s(Y), Y = s(Z) | X1 = s(Y1), even(Z) = even(X1).
    even(Z) ==> Z = s(_).

Simplifying projects away the variables that are in no head, and drops what the guard implies.
"""

from collections.abc import Sequence
from functools import partial

from chr2devil.builtins.integers import as_comparison
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.narrowing import Arithmetic, is_arithmetic, is_equation
from chr2devil.ir.goals import Goal, Negation, builtin_call, is_test, meaning
from chr2devil.ir.traversal import as_term, as_terms, map_terms
from chr2devil.limits import Limits
from chr2devil.smt.linear import Atom, Formula, names_in, negation
from chr2devil.smt.projection import eliminate, solve_out
from chr2devil.smt.solver import Solver
from chr2devil.syntax.layout import rule_text
from chr2devil.syntax.located import Located
from chr2devil.syntax.terms import Term, Var, comma_list, make, variables
from chr2devil.syntax.unify import Bindings, resolve, unified
from chr2devil.syntax.writer import Writer


def _paper_body(devil: DevilsRule) -> list[Term]:
    return [*as_terms(devil.next_guard), make("=", comma_list(devil.taken), comma_list(devil.met)), *devil.supplied]


def _named(devil: DevilsRule, writer: Writer) -> Writer:
    """The names of the paper's form. The user's variables come first, so that it is the copies that get a suffix."""
    named = writer.about(
        *devil.source.goals, *as_terms((*devil.known, *devil.path.goals)), *_paper_body(devil), singletons=True
    )
    parts = (*devil.taken, *devil.rest, *as_terms(devil.known), *_paper_body(devil))
    once = {var for var, name in writer.about(*parts).names.items() if name == "_" and var.name.startswith("_")}
    return Writer(writer.operators, {var: "_" if var in once else name for var, name in named.names.items()})


def paper_form(devil: DevilsRule, writer: Writer) -> str:
    return rule_text(_named(devil, writer), devil.taken, devil.rest, as_terms(devil.known), _paper_body(devil))


def simplified_form(devil: DevilsRule, writer: Writer, fails_at_once: bool | None, solver: Solver) -> str:
    heads = [*devil.taken, *devil.rest]
    visible = variables(*heads)
    known, bindings = _solve(devil.known, visible, {}, devil.meeting.source)
    guard, body = list[Term](["false"]), list[Term](["false"])
    if bindings is not None:
        known = _projected(known, variables(*[resolve(head, bindings) for head in heads]), solver.limits)
        guard, shown = as_terms(known), variables(*[resolve(var, bindings) for var in visible])
        wanted, after = _solve([devil.meeting, *devil.next_guard], shown, bindings, devil.meeting.source)
        if not fails_at_once and after is not None:
            supplied = [resolve(goal, after) for goal in devil.supplied]
            wanted = _projected(wanted, variables(*[resolve(var, after) for var in shown], *supplied), solver.limits)
            body = [*as_terms(_not_implied(wanted, known, solver)), *supplied]
    names = _named(devil, writer).names
    used = writer.about(*heads, *guard, *body).names
    plain = {var: "_" if name == "_" else names.get(var, name) for var, name in used.items()}
    return rule_text(Writer(writer.operators, plain), devil.taken, devil.rest, guard, body)


def _solve(
    goals: Sequence[Goal], visible: list[Var], bindings: Bindings, source: Located
) -> tuple[list[Goal], Bindings | None]:
    """The equations, solved for the visible variables, then the other goals; and the bindings, if there are any."""
    others: list[Goal] = []
    for goal in goals:
        # A test that a binding can overturn must stay in front of that binding.
        fragile = variables(*as_terms(filter(_can_be_overturned, others)))
        if is_equation(goal) and set(fragile).isdisjoint(variables(*goal.args)):
            left, right = sorted(goal.args, key=lambda side: resolve(side, bindings) not in visible)
            if (joined := unified(left, right, bindings)) is None:
                return [], None
            bindings = joined
        else:
            others.append(goal)
    # A visible variable should not be replaced by a hidden one.
    for var in visible:
        if isinstance(value := resolve(var, bindings), Var) and value not in visible:
            bindings = {**{old: new for old, new in bindings.items() if old is not var}, value: var}
    equations = [
        builtin_call(source, "=", var, value) for var in visible if (value := resolve(var, bindings)) is not var
    ]
    return [*equations, *[map_terms(goal, partial(resolve, bindings=bindings)) for goal in others]], bindings


def _can_be_overturned(goal: Goal) -> bool:
    goal = meaning(goal)
    return isinstance(goal, Negation) or (is_test(goal) and not goal.builtin.lasts)


def _projected(goals: list[Goal], visible: list[Var], limits: Limits) -> list[Goal]:
    """Hidden variables go if they stand only in linear tests, each time with the factor 1."""
    arithmetic = Arithmetic(limits)
    atoms: dict[int, Atom] = {}
    for at, goal in enumerate(goals):
        formula = arithmetic.formula(goal) if is_arithmetic(goal) else None
        if isinstance(formula, Atom) and set(formula.expression.names) <= set(arithmetic.terms):
            atoms[at] = formula
    pinned = {*visible, *variables(*[as_term(goal) for at, goal in enumerate(goals) if at not in atoms])}
    hidden = [name for var, name in arithmetic.names.items() if var not in pinned]
    hidden = [name for name in hidden if all(abs(atom.expression[name]) <= 1 for atom in atoms.values())]
    involved = {at: atom for at, atom in atoms.items() if any(atom.expression[name] for name in hidden)}
    left = solve_out(involved.values(), hidden.__contains__)
    for name in hidden:
        left = eliminate(left, name, limits)
    tests = [as_comparison(atom, arithmetic.terms) for atom in left if atom.expression.terms or not atom.holds({})]
    projected = [builtin_call(goals[0].source, test.name, *test.args) for test in tests]
    return [*[goal for at, goal in enumerate(goals) if at not in involved], *projected]


def _not_implied(body: list[Goal], guard: list[Goal], solver: Solver) -> list[Goal]:
    arithmetic = Arithmetic(solver.limits)
    known = [formula for goal in guard if is_arithmetic(goal) and (formula := arithmetic.formula(goal))]
    settled = variables(*as_terms(guard))

    def is_implied(goal: Goal) -> bool:
        if goal in guard:
            return True
        if (
            not is_arithmetic(goal)
            or not set(variables(*goal.args)) <= set(settled)
            or not (wanted := arithmetic.formula(goal))
        ):
            return False
        formulas: list[Formula] = [*known, *arithmetic.definitions(), negation(wanted)]
        reals = [] if arithmetic.translator.definitions else names_in(formulas)
        return solver.satisfiable(formulas, reals) is False

    return [goal for goal in dict.fromkeys(body) if not is_implied(goal)]
