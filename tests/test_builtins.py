"""Holds the model of each built-in against real SWI-Prolog: exactly on the machine, and safely in the flow analysis."""

import random

import pytest
from support import program_of, swipl, term

from chr2devil.builtins.integers import Translator
from chr2devil.builtins.record import Control, Effect, Exit, Macro, Output
from chr2devil.builtins.table import BUILTINS
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall
from chr2devil.ir.queries import QueryClass
from chr2devil.limits import Budget, Limits
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode, mode_of
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.transfer import TransferFunction
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.smt.linear import Atom, variable
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import make_list, split_list, variables
from chr2devil.syntax.unify import is_variant
from chr2devil.syntax.writer import quote

pytestmark = pytest.mark.slow
PROGRAM = program_of("")
VALUES = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "-7",
    "0.5",
    "2.0",
    "-2.5",
    "a",
    "b",
    "inf",
    '"s"',
    "[]",
    "f(a)",
    "f(X)",
    "g(1, Y)",
    "1 + 2",
]
VALUES += [
    "X",
    "Y",
    "Z",
    "_",
    "_",
    "_",
    "[a]",
    "[1, 2]",
    "[2, 1, 2.0]",
    "[a, X]",
    "[a|X]",
    "[b, a, b]",
    "[f, a]",
    "[a|b]",
    "<",
]
FUNCTIONS = [
    "{} + {}",
    "{} - {}",
    "{} * {}",
    "{} / {}",
    "{} // {}",
    "{} rem {}",
    "{} div {}",
    "{} mod {}",
    "-{}",
    "abs({})",
]
FUNCTIONS += ["min({}, {})", "max({}, {})", "sign({})", "{} >> 1", "{} << 2", "{} /\\ 3", "\\ {}", "{} ** 2", "{} ^ 3"]
FUNCTIONS += [
    "truncate({})",
    "round({})",
    "floor({})",
    "ceiling({})",
    "integer({})",
    "gcd({}, {})",
    "{} xor {}",
    "sqrt({})",
]
# Those that have effects, need a library, or answer by chance or by the state of the system are only described.
UNTRIED = [
    "random",
    "random_between",
    "get_time",
    "statistics",
    "gensym",
    "flag",
    "nb_setval",
    "b_setval",
    "nb_getval",
    "b_getval",
    "debug",
    "entailed",
    "{}",
    "#=",
    "#\\=",
    "#<",
    "#>",
    "#=<",
    "#>=",
    "in",
    "ins",
    "all_different",
    "all_distinct",
    "label",
    "labeling",
    ".",
    "find_chr_constraint",
    "current_chr_constraint",
    "$outside",
    "numbervars",
    "dif",
    "term_hash",
    "empty_assoc",
    "get_assoc",
    "put_assoc",
]
KEYS = [
    key
    for key, found in BUILTINS.items()
    if not found.effects & (Effect.SYSTEM | Effect.UNKNOWN)
    and not isinstance(found.run, Output | Exit | Control | Macro)
    and key.name not in UNTRIED
    and key.arity
]
ANSWERS = """
:- forall(member(Name, [solution_sequences, lists, apply, error, ordsets, yall]), use_module(library(Name))).
main :-
    forall(goal(Text),
           ( term_string(Goal, Text), term_variables(Goal, Vars), answers(Goal, Vars, R), write_canonical(R), nl )).
answers(Goal, Vars, Result) :-
    catch(call_with_inference_limit(findall(Vars, limit(4, Goal), All), 20000, Limit), _, All = error),
    ( Limit == inference_limit_exceeded -> Result = running ; cyclic_term(All) -> Result = cyclic ; Result = All ).
"""


def answers_of_swipl(goals, folder):
    script = folder / "goals.pl"
    script.write_text(ANSWERS + "".join(f"goal({quote(goal)}).\n" for goal in goals))
    return [term(line) for line in swipl("main", script).stdout.splitlines()]


def answers_of_machine(goal):
    """The first answers; or how the run ended, if not by running out of them."""
    machine, found = Machine(CompiledProgram(PROGRAM, Limits())), []
    end = machine.solve(PROGRAM.lower(goal), 2_000)
    while end is End.SUCCEEDED and not machine.memory.cyclic:
        found.append(machine.memory.resolve(make_list(variables(goal))))
        end = End.FAILED if len(found) == 4 else machine.solve(PROGRAM.lower("fail"), 2_000)
    return found if end is End.FAILED else End.UNKNOWN if machine.memory.cyclic else end


def assert_agree(goals, folder):
    decided = 0
    for text, theirs in zip(goals, answers_of_swipl(goals, folder), strict=True):
        goal = term(text)
        ours = answers_of_machine(goal)
        if isinstance(ours, list):
            decided += 1
            assert theirs not in ("error", "running"), text
            rows = split_list(theirs)[0]
            assert len(rows) == len(ours) and all(map(is_variant, ours, rows)), text
        elif ours is not End.UNKNOWN:
            assert theirs == ("running" if ours is End.RUNNING else "error"), text
        assert_covered(goal, split_list(theirs)[0], text)
    return decided


def assert_covered(goal, rows, text):
    """Each real answer must fit some state that the walker reaches."""
    if rows and isinstance(PROGRAM.lower(goal), BuiltinCall):
        fixpoint = Fixpoint(CallGraph(PROGRAM), QueryClass((), (), False), Budget(Limits(timeout=600)))
        states = TransferFunction(fixpoint, False).successes(PROGRAM.lower(goal), Substitution())
        for row in rows:
            pairs = list(zip(variables(goal), split_list(row)[0], strict=True))
            assert any(
                all(min(mode_of(value, {}), Mode.ANY) <= state.mode(var) for var, value in pairs) for state in states
            ), text


@pytest.mark.parametrize("seed", range(2))
def test_each_predicate(seed, tmp_path):
    pick = random.Random(seed)
    goals = [
        f"{quote(key.name)}({', '.join(pick.choices(VALUES, k=key.arity))})"
        for key in KEYS
        for _ in range(25 * key.arity**2)
    ]
    assert assert_agree(goals, tmp_path) > len(goals) // 5  # the rest raise errors, or are only described


def test_meta_calls(tmp_path):
    pick = random.Random(0)
    shapes = ["include(integer, {}, {})", "exclude(==(a), {}, {})", "maplist(=({}), {})", "maplist(succ, {}, {})"]
    shapes += [
        "foldl([P, Q, R]>>(R is P + Q), {}, 0, {})",
        "forall(member(E, {}), E = {})",
        "findall(E, member(E, {}), {})",
    ]
    shapes += [
        "setof(E, member(E, {}), {})",
        "once(member({}, {}))",
        "( member(E, {}) *-> E = {} ; true )",
        "ignore({} = {})",
    ]
    lists = ["[]", "[1, a]", "[2, 1, 2]", "[a, b, a]", "[1, 2]", "[X]", "L", "L", "M"]
    goals = [shape.format(*pick.choices(lists, k=2)) for shape in shapes for _ in range(60)]
    assert assert_agree(goals, tmp_path) > len(goals) // 2


def expression(pick, depth, leaves):
    if depth == 0:
        return pick.choice(leaves)
    shape = pick.choice(FUNCTIONS)
    return shape.format(*[f"({expression(pick, pick.randrange(depth), leaves)})" for _ in range(shape.count("{}"))])


def test_arithmetic(tmp_path):
    pick = random.Random(0)
    leaves = ["0", "1", "2", "7", "-1", "-2", "-7", "10", "0.5", "-2.5", "3.0", "100000000000000000001", "a", "_"]
    goals = [f"X is {expression(pick, 3, leaves)}" for _ in range(4_000)]
    assert assert_agree(goals, tmp_path) > 1_000


def test_the_formulas_for_z3_allow_exactly_the_value_that_swipl_gives(tmp_path):
    pick, solver, rows = random.Random(0), Solver(Budget(Limits(timeout=600))), []
    for _ in range(500):
        rows.append((pick.randint(-9, 9), pick.randint(-9, 9), expression(pick, 2, ["A", "B", "A", "B", "2", "-3"])))
    goals = [f"A = {a}, B = {b}, X is {text}" for a, b, text in rows]
    stated = 0
    for (a, b, text), answer in zip(rows, answers_of_swipl(goals, tmp_path), strict=True):
        translator, point = Translator(lambda var: variable(var.name), Limits()), {"A": a, "B": b}
        if answer != "error" and (value := translator.value(term(text))) is not None:
            stated += 1
            wanted = split_list(split_list(answer)[0][0])[0][-1]
            known = [*[Atom(variable(name) - given, "=") for name, given in point.items()], *translator.formulas()]
            assert solver.satisfiable(known) and solver.implies(known, Atom(value - wanted, "=")), text
            for definition in translator.definitions.values():
                definition.compute(point)
            assert value.value(point) == wanted, text
    assert stated > 250
