"""A devil's rule made executable: it binds what the next firing needs, and works out numbers for what it supplies.

    a(I, W) \\ a(J, V) <=> I > J, V < W | I > J1, W < W1, a(J1, W1).

becomes the goals `J1 is I - 1, W1 is W + 1`, and then `a(J1, W1)`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from chr2devil.builtins.arithmetic import COMPARISONS
from chr2devil.builtins.integers import as_expression
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.instantiation import atom_names, declared_values, needed_values
from chr2devil.devils.narrowing import Arithmetic, Narrowing
from chr2devil.ir.program import Program
from chr2devil.search.nontermination.unrolling import Chain
from chr2devil.smt.linear import Atom, Linear, variable
from chr2devil.smt.projection import project
from chr2devil.syntax.terms import (
    Goal,
    Struct,
    Term,
    Var,
    args_of,
    conjoin,
    fresh_copies,
    key_of,
    make,
    substitute,
    substitute_goal,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve

_OFFSETS = 6
_MAX_SEARCHED = 2


@dataclass(frozen=True, eq=False)
class Move:
    """After `goals`, the devil adds `supplied`, and the target fires with `values` for its head variables."""

    devil: DevilsRule
    goals: tuple[Term, ...]
    values: tuple[Term, ...]

    @property
    def supplied(self) -> list[Goal]:
        target, met = self.devil.target, [head for _, head in self.devil.pairs]
        values = dict(zip(target.head_variables, self.values, strict=True))
        return [substitute_goal(goal, values) for at, goal in enumerate(target.goals) if at not in met]


def surrender(devil: DevilsRule) -> Move:
    return Move(devil, ("fail",), tuple([devil.renaming[var] for var in devil.target.head_variables]))


def fixed_move(devil: DevilsRule, values: Sequence[Term]) -> Move:
    """A move to the same heads every time."""
    renaming = fresh_copies(variables(*values))
    fresh = [substitute(value, renaming) for value in values]
    equations, passed = _meet(devil, fresh)
    return Move(devil, tuple(equations), tuple([resolve(value, passed) for value in fresh]))


def open_move(devil: DevilsRule, ahead: Chain, program: Program, downwards: bool, eager: bool) -> Move:
    """A move that keeps what it is given. `ahead` shows what the firings that follow will ask for.

    With `eager`, the devil also gives values to the variables that no later firing will take apart.
    """
    narrowing = ahead.narrowing
    template = [narrowing.resolve(value) for value in ahead.values[0]]
    open_, numeric = variables(*template), narrowing.numeric()
    equations, passed = _meet(devil, template)
    atoms = atom_names()
    free = [var for var in open_ if var not in numeric]
    constants = declared_values(program, ahead.heads(0), atoms) | needed_values(narrowing, free, atoms)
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
    evaluated = variables(
        *[goal for goal in devil.known if isinstance(goal, Struct) and goal.name in (*COMPARISONS, "is")]
    )
    known = [var for var in open_ if var in numeric and var in passed and set(variables(passed[var])) <= set(evaluated)]
    unknown = sorted(
        [var for var in open_ if var in numeric and var not in known], key=lambda var: var not in inherited
    )
    goals += _numbers(narrowing, known, unknown, inherited, downwards, _retest(devil, template))
    return Move(
        devil, tuple([resolve(goal, passed) for goal in goals]), tuple([resolve(value, passed) for value in template])
    )


def _meet(devil: DevilsRule, values: Sequence[Term]) -> tuple[list[Term], Bindings]:
    """Make the taken constraints into heads with these values: the equations to run, and what can be passed by name."""
    instance = dict(zip(devil.target.head_variables, values, strict=True))
    pending: list[tuple[Term, Term]] = [
        (goal, substitute(devil.target.goals[head], instance))
        for goal, (_, head) in zip(devil.taken, devil.pairs, strict=True)
    ]
    pending.reverse()
    equations: list[Term] = []
    passed: Bindings = {}
    while pending:
        given, wanted = pending.pop()
        if isinstance(wanted, Var) and wanted not in passed and wanted not in variables(*equations):
            passed[wanted] = given
        elif isinstance(given, Struct) and isinstance(wanted, Struct) and key_of(given) == key_of(wanted):
            pending += zip(given.args[::-1], wanted.args[::-1], strict=True)
        elif given != resolve(wanted, passed):
            equations.append(make("=", given, resolve(wanted, passed)))
    return equations, passed


def _unless_bound(var: Var, goal: Term) -> Term:
    return make(";", make("->", make("var", var), goal), "true")


def _retest(devil: DevilsRule, values: Sequence[Term]) -> Term:
    """The target's guard on these values, binding nothing."""
    rule = devil.target
    instance = fresh_copies(variables(rule.guard)) | dict(zip(rule.head_variables, values, strict=True))
    return make("\\+", make("\\+", substitute(rule.guard, instance)))


def _numbers(
    narrowing: Narrowing, known: list[Var], unknown: list[Var], inherited: set[Var], downwards: bool, retest: Term
) -> list[Term]:
    """Goals that give each unknown in turn the nearest value which the linear tests allow.

    Where there are other tests as well, they try a few values beyond it until the guard holds.
    """
    arithmetic = Arithmetic()
    formulas = arithmetic.formulas(narrowing)
    atoms = [atom for atom in formulas if isinstance(atom, Atom)]
    is_linear = arithmetic.complete and len(atoms) == len(formulas) and not arithmetic.translator.definitions
    searched = [] if is_linear and not narrowing.hints else unknown[-_MAX_SEARCHED:]
    settled = {arithmetic.value_of(var).names[0] for var in known}
    goals = []
    for var in unknown:
        name = arithmetic.value_of(var).names[0]
        settled.add(name)
        bounds = [half for atom in project(atoms, lambda other: other not in settled) for half in atom.halves()]
        sides = {
            sign: [_bound(a, name, arithmetic) for a in bounds if a.expression[name] * sign > 0] for sign in (1, -1)
        }
        sign = -1 if sides[-1] and (downwards or not sides[1]) else 1
        value = sides[sign][0] if sides[sign] else 1
        for other in sides[sign][1:]:
            value = make("max" if sign > 0 else "min", value, other)
        offsets = range(1, _OFFSETS * (var in searched))
        options = [
            make("is", var, value),
            *[make("is", var, make("+" if sign > 0 else "-", value, n)) for n in offsets],
        ]
        goal: Term = options[-1]
        for option in reversed(options[:-1]):
            goal = make(";", option, goal)
        goals.append(_unless_bound(var, goal) if var in inherited else goal)
    return [make("once", conjoin([*goals, retest]))] if searched else goals


def _bound(atom: Atom, name: str, arithmetic: Arithmetic) -> Term:
    """The value of a variable at which an atom just holds."""
    factor = atom.expression[name]
    rest: Linear = atom.expression - variable(name) * factor
    rest = rest if factor < 0 else -rest + (factor - 1)
    value = as_expression(rest, arithmetic.terms)
    return value if abs(factor) == 1 else make("div", value, abs(factor))
