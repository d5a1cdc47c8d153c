"""Makes moves of devil's rules: the devil binds what the next firing needs, and works out numbers for what it supplies.

    a(I, W) \\ a(J, V) <=> I > J, V < W | I > J1, W < W1, a(J1, W1).

becomes the goals `J1 is I - 1, W1 is W + 1`, and then `a(J1, W1)`.
"""

from collections.abc import Sequence

from chr2devil.builtins.integers import as_expression
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.instantiation import atom_names, declared_values, needed_values
from chr2devil.devils.narrowing import Arithmetic, Narrowing, is_arithmetic, takes_integers
from chr2devil.devils.vicious_computation import Move, heads_with
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import as_term, as_terms
from chr2devil.limits import Limits
from chr2devil.search.nontermination.unrolling import Chain
from chr2devil.smt.linear import Atom, Linear, variable
from chr2devil.smt.projection import project
from chr2devil.syntax.terms import Term, Var, args_of, comma_list, fresh_copies, make, make_list, substitute, variables
from chr2devil.syntax.unify import Bindings, match, resolve


def surrender(devil: DevilsRule) -> Move:
    return Move(devil, ("fail",), tuple([devil.renaming[var] for var in devil.target.head_variables]))


def bare_move(devil: DevilsRule) -> Move:
    """A move that only makes the heads meet, and leaves all that the devil supplies open."""
    return fixed_move(devil, devil.target.head_variables)


def fixed_move(devil: DevilsRule, values: Sequence[Term]) -> Move:
    """A move to the same heads every time."""
    renaming = fresh_copies(variables(*values))
    fresh = [substitute(value, renaming) for value in values]
    equations, passed = _meet(devil, fresh)
    return Move(devil, tuple(equations), tuple([resolve(value, passed) for value in fresh]))


def open_move(
    devil: DevilsRule, ahead: Chain, program: Program, limits: Limits, *, downwards: bool = False, eager: bool = False
) -> Move:
    """A move that keeps what it is given. `ahead` shows what the firings that follow will ask for.

    With `eager`, the devil also gives values to the variables that no later firing will take apart.
    """
    narrowing = ahead.narrowing
    template = [narrowing.resolve(value) for value in ahead.values[0]]
    open_, numeric = variables(*template), narrowing.numeric()
    equations, passed = _meet(devil, template)
    atoms = atom_names()
    free = [var for var in open_ if var not in numeric]
    constants = needed_values(narrowing, free, atoms) | declared_values(program, ahead.constraints, atoms, limits)
    if eager:
        handed_on = [arg for goal in ahead.posted for arg in args_of(narrowing.resolve(goal))]
        constants |= {var: next(atoms) for var in free if var not in constants and var not in handed_on}
    inherited = set(variables(*passed, *[arg for equation in equations for arg in args_of(equation)]))
    goals = list(equations)
    for var in [var for var in free if var in constants]:
        if var in inherited:
            goals.append(_unless_bound(var, make("=", var, constants[var])))
        else:
            passed[var] = constants[var]
    evaluated = variables(*as_terms(filter(is_arithmetic, devil.known)))
    known = [var for var in open_ if var in numeric and var in passed and set(variables(passed[var])) <= set(evaluated)]
    unknown = sorted(
        [var for var in open_ if var in numeric and var not in known], key=lambda var: var not in inherited
    )
    goals += _numbers(narrowing, known, unknown, inherited, downwards, _retest(devil, template), limits)
    return Move(
        devil, tuple([resolve(goal, passed) for goal in goals]), tuple([resolve(value, passed) for value in template])
    )


def _meet(devil: DevilsRule, values: Sequence[Term]) -> tuple[list[Term], Bindings]:
    """Make the taken constraints into heads with these values: the equations to run, and what can be passed by name."""
    heads = heads_with(devil.target, values)
    equations: list[Term] = []
    passed: Bindings = {}
    for wanted, given in match(make_list([heads[at] for at in devil.met_heads]), make_list(devil.taken), passed):
        equations.append(make("=", given, substitute(wanted, passed)))
        # A variable that an equation binds stands for itself from here on.
        passed.update({var: var for var in variables(wanted) if var not in passed})
    return equations, {var: value for var, value in passed.items() if value is not var}


def _unless_bound(var: Var, goal: Term) -> Term:
    return make(";", make("->", make("var", var), goal), "true")


def _retest(devil: DevilsRule, values: Sequence[Term]) -> Term:
    """The target's guard on these values, binding nothing."""
    rule = devil.target
    guard = as_term(rule.guard)
    instance = fresh_copies(variables(guard)) | dict(zip(rule.head_variables, values, strict=True))
    return make("\\+", make("\\+", substitute(guard, instance)))


def _numbers(
    narrowing: Narrowing,
    known: list[Var],
    unknown: list[Var],
    inherited: set[Var],
    downwards: bool,
    retest: Term,
    limits: Limits,
) -> list[Term]:
    """Goals that give each unknown in turn the nearest value which the linear tests allow.

    Where there are other tests as well, they try a few values beyond it until the guard holds.
    """
    arithmetic = Arithmetic(limits)
    formulas = arithmetic.formulas(narrowing)
    atoms = [atom for atom in formulas if isinstance(atom, Atom)]
    is_linear = arithmetic.complete and len(atoms) == len(formulas) and not arithmetic.translator.definitions
    searched = [] if is_linear and all(map(takes_integers, narrowing.residue)) else unknown[-limits.searched_numbers :]
    settled = {arithmetic.value_of(var).names[0] for var in known}
    goals = []
    for var in unknown:
        name = arithmetic.value_of(var).names[0]
        settled.add(name)
        bounds = [half for atom in project(atoms, lambda other: other not in settled, limits) for half in atom.halves()]
        sides = {
            sign: [_bound(a, name, arithmetic) for a in bounds if a.expression[name] * sign > 0] for sign in (1, -1)
        }
        sign = -1 if sides[-1] and (downwards or not sides[1]) else 1
        value = sides[sign][0] if sides[sign] else 1
        for other in sides[sign][1:]:
            value = make("max" if sign > 0 else "min", value, other)
        offsets = range(1, limits.move_offsets if var in searched else 1)
        options = [
            make("is", var, value),
            *[make("is", var, make("+" if sign > 0 else "-", value, n)) for n in offsets],
        ]
        goal: Term = options[-1]
        for option in reversed(options[:-1]):
            goal = make(";", option, goal)
        goals.append(_unless_bound(var, goal) if var in inherited else goal)
    return [make("once", comma_list([*goals, retest]))] if searched else goals


def _bound(atom: Atom, name: str, arithmetic: Arithmetic) -> Term:
    """The value of a variable at which an atom just holds."""
    factor = atom.expression[name]
    rest: Linear = atom.expression - variable(name) * factor
    rest = rest if factor < 0 else -rest + (factor - 1)
    value = as_expression(rest, arithmetic.terms)
    return value if abs(factor) == 1 else make("div", value, abs(factor))
