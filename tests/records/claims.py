"""What each field of a record claims of one call. A message begins with the field that is wrong."""

from dataclasses import replace
from itertools import cycle

from chr2devil.builtins.arithmetic import EVALUABLE_ATOMS, EVALUABLE_NAMES
from chr2devil.builtins.integers import gives_integer
from chr2devil.builtins.record import (
    ANY,
    CLOSURE,
    FROM_INPUTS,
    GOAL,
    GROUND,
    IN,
    INTEGER,
    LINKED,
    TRIED,
    Answers,
    Effect,
    Measure,
    Primitive,
    TypeTest,
    measured,
)
from chr2devil.builtins.table import negation_of
from chr2devil.smt.linear import names_in
from chr2devil.syntax.terms import (
    String,
    Struct,
    Var,
    is_ground,
    is_number,
    occurrences,
    size_of,
    split_list,
    substitute,
    subterms,
    variables,
)
from records.oracle import Call

_MANY, _CHARACTERS = 200, 0x110000


def modes_hold(call, run):
    modes = call.record.modes
    has_ground_inputs = all(is_ground(arg) for mode, arg in zip(modes, call.args, strict=True) if mode is IN)
    has_ground_link = any(is_ground(arg) for mode, arg in zip(modes, call.args, strict=True) if mode is LINKED)
    grounded = {GROUND: True, FROM_INPUTS: has_ground_inputs, LINKED: has_ground_link}
    for answer in run.finite_answers:
        for at, (mode, arg) in enumerate(zip(modes, call.answered(answer), strict=True)):
            assert mode is not INTEGER or isinstance(arg, int), f"modes: argument {at} is {arg}"
            assert not grounded.get(mode) or is_ground(arg), f"modes: argument {at} is {arg}"
        values = [answer[call.variables.index(var)] for var in _only_read(call)]
        assert values == variables(*values), f"modes: an input is bound in {call.answered(answer)}"


def _only_read(call):
    """The variables of the inputs that no other argument can reach, not even as a part of the result."""
    pairs, everywhere = list(zip(call.record.modes, call.args, strict=True)), list(occurrences(*call.args))
    results = [arg for mode, arg in pairs if mode in (ANY, FROM_INPUTS, LINKED)]
    if not all(isinstance(arg, Var) and everywhere.count(arg) == 1 for arg in results):
        return []
    reached = variables(*[arg for mode, arg in pairs if mode not in (IN, TRIED)])
    return [var for var in call.variables if var not in reached]


def answers_hold(call, run, oracle):
    answers = call.record.answers
    if answers is Answers.ANY_NUMBER or (call.record.walks_terms and call.cyclic and run.end == "running"):
        return
    if run.end in ("more", "running"):
        run = oracle.run(call, most=_MANY, shown=0, inferences=2_000_000)
    assert run.end != "running", "answers: it does not end"
    assert run.count <= {Answers.NONE: 0, Answers.FINITELY_MANY: _MANY}.get(answers, 1), f"answers: {run.count}"
    assert run.count or run.end == "error" or answers is not Answers.ONE, "answers: it fails"
    if run.end == "more":
        _are_finitely_many(call, oracle)


def _are_finitely_many(call, oracle):
    """A finite domain gives ground answers that differ, and the largest is that of the characters."""
    some = [tuple(answer) for answer in oracle.run(call, most=20, shown=20).finite_answers]
    assert len(set(some)) == 20 and all(is_ground(value) for answer in some for value in answer), "answers: endless"
    if len(call.variables) == 1:
        run = oracle.run(call, most=_CHARACTERS + 1, shown=0, inferences=100 * _CHARACTERS)
        assert run.end == "exhausted", "answers: endless"


def _instances(call, run, later):
    """The arguments of each answer: as they are, and once their variables have the values `later`."""
    for answer in run.finite_answers:
        args = call.answered(answer)
        yield args
        yield tuple(substitute(arg, dict(zip(variables(*args), cycle(later)))) for arg in args)


def sizes_hold(call, run, later):
    for args in _instances(call, run, later) if call.record.sizes else ():
        sizes = {name: _norm(*measured(name), args) for name in names_in(call.record.sizes)}
        known = [atom for atom in call.record.sizes if None not in map(sizes.get, atom.expression.names)]
        assert all(atom.holds(sizes) for atom in known), f"sizes: {args}"


def _norm(measure, at, args):
    """None for the text of a term that the test cannot spell."""
    term = args[at]
    if measure is Measure.TEXT:
        return len(term.text) if isinstance(term, String) else len(str(term)) if isinstance(term, str | int) else None
    return {Measure.VALUE: term, Measure.SIZE: size_of(term), Measure.LENGTH: len(split_list(term)[0])}[measure]


def lasts_holds(call, run, later, oracle):
    for args in _instances(call, run, later) if call.record.lasts else ():
        assert oracle.run(Call(call.record, args)).count, f"lasts: not on {args}"


def negation_holds(call, run, oracle):
    if (opposite := negation_of(call.record)) and "nan" not in subterms(*call.args):
        other = oracle.run(replace(call, record=opposite))
        assert other.end == run.end and (run.end == "error" or bool(other.count) != bool(run.count)), "negation"


def keeps_integers_holds(call, run):
    if call.record.keeps_integers and not any(map(_is_inexact, subterms(*call.args))):
        for answer in run.finite_answers:
            assert not any(map(_is_inexact, subterms(*answer))), f"keeps_integers: {answer}"


def _is_inexact(term):
    if isinstance(term, Struct):
        outline = Struct(term.name, tuple(arg if isinstance(arg, int) else Var() for arg in term.args))
        return term.name in EVALUABLE_NAMES and not gives_integer(outline, lambda _: True)
    return term in EVALUABLE_ATOMS or (is_number(term) and not isinstance(term, int))


def effects_hold(call, run):
    record = call.record
    allowed = {
        "prints": Effect.PRINTS in record.effects,
        "hooks": Effect.PRINT_HOOKS in record.effects,
        "state": Effect.STATE in record.effects,
        # What is lowered copies by the goals that it means, and is held to that with the transfer function.
        "copies": Effect.COPIES in record.effects or not isinstance(record.run, Primitive),
        "calls": bool({GOAL, CLOSURE} & set(record.modes)),
    }
    for effect in sorted(run.effects):
        assert allowed[effect], f"effects: it {effect}"


def type_test_holds(call, run):
    test = call.record.run
    if isinstance(test, TypeTest) and test.numeric and run.count:
        assert is_number(call.args[0]), "run: it takes more than numbers"
