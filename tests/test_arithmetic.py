"""Evaluation, and the formulas that state it to z3, against SWI-Prolog's own arithmetic."""

import pytest
from hypothesis import assume, example, given, reject, settings
from hypothesis import strategies as st
from records.oracle import Call, started
from support import far_budget, swipl, term

from chr2devil.builtins.arithmetic import (
    CLOSED_FUNCTIONS,
    EVALUABLE_ATOMS,
    EVALUABLE_NAMES,
    INTEGER_FUNCTIONS,
    ROUNDINGS,
    Raises,
    Undefined,
    cannot_be_evaluated,
    evaluate,
    number_term,
)
from chr2devil.builtins.integers import Translator, gives_integer
from chr2devil.builtins.table import BUILTINS
from chr2devil.limits import Exhausted, Limits
from chr2devil.smt.linear import Atom, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Float, Key, Var, make, split_list, substitute, subterms

pytestmark = pytest.mark.slow
A, B = Var("A"), Var("B")
WHOLE_FUNCTIONS = [*CLOSED_FUNCTIONS, *INTEGER_FUNCTIONS, *ROUNDINGS, ("**", 2), ("^", 2)]
LARGE = [10**20 + 1, 2**63 - 1, -(2**63)]
SMALL = st.integers(-9, 9)


def expressions(functions, leaves, depth):
    operands = leaves if depth == 1 else leaves | expressions(functions, leaves, depth - 1)
    return st.one_of([st.builds(make, st.just(name), *[operands] * arity) for name, arity in functions])


def decided_value(expression):
    """None for an error."""
    try:
        return number_term(evaluate(expression, Limits()))
    except Raises:
        return None
    except (Undefined, Exhausted):
        reject()


@pytest.fixture(scope="module")
def value_in_swipl(tmp_path_factory):
    """None for an error."""
    with started(tmp_path_factory.mktemp("swipl"), []) as oracle:

        def value(expression):
            answers = oracle.run(Call(BUILTINS[Key("is", 2)], (Var("Value"), expression))).answers
            return answers[0][0] if answers else None

        yield value


@settings(max_examples=1_000)
@given(
    expression=expressions(
        [*WHOLE_FUNCTIONS, ("/", 2), ("float", 1), ("sqrt", 1)],
        SMALL | st.sampled_from([*map(Float, (0.5, -2.5, 3.0, 0.0, -0.0, 2.0**63, 1e300)), *LARGE, "a", A]),
        depth=2,
    )
)
def test_evaluation_gives_the_value_or_the_error_that_swipl_gives(expression, value_in_swipl):
    # Each part has to be decided, since SWI-Prolog may begin with any, and an absurd shift ends its process.
    ours, *_ = [decided_value(part) for part in subterms(expression)]
    assert ours == value_in_swipl(expression)
    assert ours is None or not cannot_be_evaluated(expression, lambda _: True)
    assert ours is None or isinstance(ours, int) or not gives_integer(expression, lambda _: False)


@settings(max_examples=300)
@given(expression=expressions(WHOLE_FUNCTIONS, st.sampled_from([A, B, 2, 3, -3]), depth=2), a=SMALL, b=SMALL)
@example(expression=make("mod", A, B), a=7, b=-2)
@example(expression=make("//", A, B), a=-7, b=2)
def test_the_formulas_for_z3_allow_exactly_the_value_that_swipl_gives(expression, a, b, value_in_swipl):
    translator, point = Translator(lambda var: variable(var.name), Limits()), {"A": a, "B": b}
    value = translator.value(expression)
    assume(value is not None)
    wanted = value_in_swipl(substitute(expression, {A: a, B: b}))
    assume(wanted is not None)
    known = [*[Atom(variable(name) - number, "=") for name, number in point.items()], *translator.formulas()]
    solver = Solver(far_budget())
    assert solver.satisfiable(known) and solver.implies(known, Atom(value - wanted, "="))
    for definition in translator.definitions.values():
        definition.compute(point)
    assert value.value(point) == wanted


def test_all_that_swipl_can_evaluate_is_known_to_be_evaluable():
    goal = "findall(N/A, ( current_arithmetic_function(F), functor(F, N, A) ), All), write_canonical(All)"
    functions = [function.args for function in split_list(term(swipl(goal).stdout))[0]]
    assert {name for name, _ in functions} - EVALUABLE_NAMES == set()
    assert {name for name, arity in functions if arity == 0} - EVALUABLE_ATOMS == set()
