"""A devil's rule as text: in the paper's form, and simplified.

    even(Z) ==> X = s(Y), Y = s(Z) | X1 = s(Y1), even(Z) = even(X1).
    even(Z) ==> Z = s(_).

Simplifying projects away the variables that are in no head, and drops what the guard implies.
"""

from collections.abc import Sequence

from chr2devil.builtins.arithmetic import COMPARISONS
from chr2devil.builtins.integers import as_comparison
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.narrowing import Arithmetic
from chr2devil.smt.linear import Atom, Formula, names_in, negation
from chr2devil.smt.projection import eliminate, solve_out
from chr2devil.smt.solver import Solver
from chr2devil.syntax.layout import rule_text
from chr2devil.syntax.terms import Struct, Term, Var, conjoin, is_a, make, make_list, variables
from chr2devil.syntax.unify import Bindings, resolve, unified
from chr2devil.syntax.writer import Writer

_FRAGILE = ("var", "\\+", "\\==", "\\=")


def _paper_body(devil: DevilsRule) -> list[Term]:
    return [*devil.next_guard, make("=", conjoin(devil.taken), conjoin(devil.met)), *devil.supplied]


def _named(devil: DevilsRule, writer: Writer) -> Writer:
    """The names of the paper's form. The user's variables come first, so that it is the copies that get a suffix."""
    named = writer.about(*devil.source.goals, *devil.known, *devil.path.goals, *_paper_body(devil), singletons=True)
    parts = (*devil.taken, *devil.rest, *devil.known, *_paper_body(devil))
    once = {var for var, name in writer.about(*parts).names.items() if name == "_" and var.name.startswith("_")}
    return Writer(writer.operators, {var: "_" if var in once else name for var, name in named.names.items()})


def paper_form(devil: DevilsRule, writer: Writer) -> str:
    return rule_text(_named(devil, writer), devil.taken, devil.rest, devil.known, _paper_body(devil))


def simplified_form(devil: DevilsRule, writer: Writer, fails_at_once: bool | None, solver: Solver) -> str:
    heads = [*devil.taken, *devil.rest]
    visible = variables(*heads)
    guard, bindings = _solve(devil.known, visible, {})
    if bindings is None:
        guard, body = ["false"], list[Term](["false"])
    else:
        guard = _projected(guard, variables(*[resolve(head, bindings) for head in heads]))
        shown = variables(*[resolve(var, bindings) for var in visible])
        body, after = _solve(
            [make("=", make_list(devil.taken), make_list(devil.met)), *devil.next_guard], shown, bindings
        )
        if fails_at_once or after is None:
            body = ["false"]
        else:
            supplied = [resolve(goal, after) for goal in devil.supplied]
            body = _projected(body, [*variables(*[resolve(var, after) for var in shown]), *variables(*supplied)])
            body = [*_not_implied(body, guard, solver), *supplied]
    names = _named(devil, writer).names
    used = writer.about(*heads, *guard, *body).names
    plain = {var: "_" if name == "_" else names.get(var, name) for var, name in used.items()}
    return rule_text(Writer(writer.operators, plain), devil.taken, devil.rest, guard, body)


def _solve(goals: Sequence[Term], visible: list[Var], bindings: Bindings) -> tuple[list[Term], Bindings | None]:
    """The equations, solved for the visible variables, then the other goals; and the bindings, if there are any."""
    others: list[Term] = []
    for goal in goals:
        # A test that a binding can overturn must stay in front of that binding.
        fragile = variables(*[other for other in others if isinstance(other, Struct) and other.name in _FRAGILE])
        if (is_a(goal, "=", 2) or is_a(goal, "==", 2)) and set(fragile).isdisjoint(variables(goal)):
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
    equations: list[Term] = [make("=", var, value) for var in visible if (value := resolve(var, bindings)) is not var]
    return [*equations, *[resolve(goal, bindings) for goal in others]], bindings


def _is_arithmetic(goal: Term) -> bool:
    return isinstance(goal, Struct) and len(goal.args) == 2 and goal.name in (*COMPARISONS, "is")


def _projected(goals: list[Term], visible: list[Var]) -> list[Term]:
    """Hidden variables go if they stand only in linear tests, each time with the factor 1."""
    arithmetic = Arithmetic()
    atoms: dict[int, Atom] = {}
    for at, goal in enumerate(goals):
        formula = arithmetic.formula(goal) if _is_arithmetic(goal) else None
        if isinstance(formula, Atom) and set(formula.expression.names) <= set(arithmetic.terms):
            atoms[at] = formula
    pinned = {*visible, *variables(*[goal for at, goal in enumerate(goals) if at not in atoms])}
    hidden = [name for var, name in arithmetic.names.items() if var not in pinned]
    hidden = [name for name in hidden if all(abs(atom.expression[name]) <= 1 for atom in atoms.values())]
    involved = {at: atom for at, atom in atoms.items() if any(atom.expression[name] for name in hidden)}
    left = solve_out(involved.values(), hidden.__contains__)
    for name in hidden:
        left = eliminate(left, name)
    projected = [as_comparison(atom, arithmetic.terms) for atom in left if atom.expression.terms or not atom.holds({})]
    return [*[goal for at, goal in enumerate(goals) if at not in involved], *projected]


def _not_implied(body: list[Term], guard: list[Term], solver: Solver) -> list[Term]:
    arithmetic = Arithmetic()
    known = [formula for goal in guard if _is_arithmetic(goal) and (formula := arithmetic.formula(goal))]
    settled = variables(*guard)

    def is_implied(goal: Term) -> bool:
        if goal in guard:
            return True
        if (
            not _is_arithmetic(goal)
            or not set(variables(goal)) <= set(settled)
            or not (wanted := arithmetic.formula(goal))
        ):
            return False
        formulas: list[Formula] = [*known, *arithmetic.definitions(), negation(wanted)]
        reals = [] if arithmetic.translator.definitions else names_in(formulas)
        return solver.satisfiable(formulas, reals) is False

    return [goal for goal in dict.fromkeys(body) if not is_implied(goal)]
