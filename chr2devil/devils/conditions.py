"""The paper's two conditions on a devil's rule. Each is None where it cannot be decided.

It fails at once if `C, B_bi, C', O_B = O_H'` is inconsistent. Condition NT holds if `C, B_bi` is consistent and implies
that `C', O_B = O_H', B_bi'` is, for some values of the new variables. Numbers range over the reals, unless an operator,
a type test or a declaration makes them integers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.instantiation import atom_names, needed_values, solve_numbers
from chr2devil.devils.narrowing import Arithmetic, Narrowing, narrow, some
from chr2devil.frontend.declarations import INTEGER_TYPES, expand_type
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End
from chr2devil.smt.linear import Formula, all_of, any_of, names_in
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import (
    Struct,
    Term,
    Var,
    args_of,
    conjoin,
    is_a,
    key_of,
    make,
    make_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, resolve

_GUESSES = (0, 1, 2, 3, 5, 7, -1)
_MAX_SAMPLES = 16
_STEPS = 2_000


class Conditions:
    def __init__(self, compiled: CompiledProgram, solver: Solver) -> None:
        self.compiled, self.calls, self.solver = compiled, compiled.calls, solver

    def fails_at_once(self, devil: DevilsRule) -> bool | None:
        goals = [*devil.known, _meeting(devil), *devil.next_guard]
        if _compares_a_new_variable(devil):
            return True
        try:
            answers = {self._consistent(narrowing, devil) for narrowing in narrow(self.calls, goals, Narrowing(), 0)}
        except Exhausted:
            answers = {None}
        if answers <= {False}:
            return True
        runs = (self._run(resolve(conjoin(goals), values)) for values in self._samples(goals, devil, devil.supplied))
        return False if True in answers or End.SUCCEEDED in (end for end, _ in runs) else None

    def nt(self, devil: DevilsRule) -> bool | None:
        if _compares_a_new_variable(devil):
            return False
        following = [_meeting(devil), *devil.next_guard]
        following += [substitute(goal, devil.renaming) for goal in devil.path.before(devil.last)]
        try:
            sources = list(narrow(self.calls, devil.known, Narrowing(), 0))
            sources = [source for source in sources if self._consistent(source, devil) is not False]
            answers = {self._extends(source, following, devil) for source in sources}
        except Exhausted:
            sources, answers = [Narrowing(hints=("?",))], {None}
        if not sources or False in answers:
            return False
        runs = [
            self._run(resolve(conjoin(devil.known), values), values) for values in self._samples(devil.known, devil, [])
        ]
        samples = [bindings for end, bindings in runs if end is End.SUCCEEDED]
        if answers == {True} and (samples or any(self._consistent(source, devil) for source in sources)):
            return True
        return False if any(self._is_dead_end(sample, following, devil) for sample in samples) else None

    def _consistent(self, narrowing: Narrowing, devil: DevilsRule) -> bool | None:
        arithmetic = Arithmetic()
        formulas = [*arithmetic.formulas(narrowing), *arithmetic.definitions()]
        answer = self.solver.satisfiable(formulas, self._reals(narrowing, arithmetic, devil))
        return answer if not answer or (arithmetic.complete and not _opaque(narrowing)) else None

    def _reals(self, narrowing: Narrowing, arithmetic: Arithmetic, devil: DevilsRule) -> set[str]:
        whole: list[Term] = [hint for hint in narrowing.hints if is_a(hint, "integer", 1)]
        program = self.calls.program
        for goal in (*devil.source.goals, *devil.next_heads):
            kinds = program.constraints[key_of(goal)].types
            pairs = zip(args_of(goal), kinds, strict=True)
            whole += [make("integer", arg) for arg, kind in pairs if expand_type(kind, program.types) in INTEGER_TYPES]
        if any(
            definition.function not in ("*", "min", "max", "abs")
            for definition in arithmetic.translator.definitions.values()
        ):
            return set()
        integers = variables(*[narrowing.resolve(goal) for goal in whole])
        reals = {name for var, name in arithmetic.names.items() if var not in integers}
        return reals | ({made.name for made in arithmetic.translator.definitions.values()} if reals else set())

    def _extends(self, source: Narrowing, following: list[Term], devil: DevilsRule) -> bool | None:
        """Whether all that meets one sketch of the source goes on."""
        given = variables(*[source.resolve(term) for term in (*devil.taken, *source.tests, *source.hints)])
        arithmetic, numeric = Arithmetic(), source.numeric()
        premises = [*arithmetic.formulas(source), *arithmetic.definitions()]
        fixed = {*names_in(premises), *[arithmetic.value_of(var).names[0] for var in given]}
        options, sure, last = [], arithmetic.complete and not _opaque(source), source
        for target in narrow(self.calls, following, Narrowing(source.bindings), 0):
            images = [target.resolve(var) for var in given]
            changed = [(var, image) for var, image in zip(given, images, strict=True) if image is not var]
            if any(var not in numeric or not (isinstance(image, int) or image in numeric) for var, image in changed):
                continue  # it asks more of a term than the source has shown
            shown = [source.resolve(hint) for hint in source.hints]
            if any(target.resolve(hint) not in shown for hint in target.hints):
                sure = False
                continue
            equal = [arithmetic.formula(make("=:=", var, image)) for var, image in changed]
            options.append(all_of([*filter(None, equal), *arithmetic.formulas(target)]))
            last = replace(target, hints=source.hints)
        conclusions: list[Formula] = [any_of(options), *arithmetic.definitions()]
        chosen = [name for name in names_in(conclusions) if name not in fixed]
        reals = self._reals(last, arithmetic, devil) == set(names_in([*premises, *conclusions])) | set(arithmetic.terms)
        answer = bool(options) and self.solver.always_extends(premises, conclusions, chosen, reals)
        return answer if arithmetic.complete and (answer or sure) else None

    def _is_dead_end(self, sample: Bindings, following: list[Term], devil: DevilsRule) -> bool:
        """Whether the next firing is impossible after this one, of which every value is known."""
        goal = resolve(conjoin(following), sample)
        if not devil.supplied and not variables(*[resolve(taken, sample) for taken in devil.taken]):
            return self._run(goal)[0] is End.FAILED
        try:
            return all(self._consistent(found, devil) is False for found in narrow(self.calls, [goal], Narrowing(), 0))
        except Exhausted:
            return False

    def _samples(self, goals: Sequence[Term], devil: DevilsRule, supplied: Sequence[Term]) -> Iterator[Bindings]:
        """Values for the heads, under which the goals may succeed."""
        inputs = variables(*devil.source.goals, *supplied)
        yield {}
        for narrowing in some(narrow(self.calls, goals, Narrowing(), 3), 3):
            open_ = variables(*[narrowing.resolve(var) for var in inputs])
            numeric = [var for var in open_ if var in narrowing.numeric()]
            others = needed_values(narrowing, [var for var in open_ if var not in numeric], atom_names())
            guesses: list[Bindings] = [
                dict(zip(numeric, row, strict=True))
                for row in islice(product(_GUESSES, repeat=len(numeric)), _MAX_SAMPLES)
            ]
            for numbers in [solve_numbers(narrowing, self.solver, Arithmetic()) or {}, *guesses]:
                yield {
                    var: value
                    for var in inputs
                    if (value := resolve(narrowing.resolve(var), {**others, **numbers})) is not var
                }

    def _run(self, goal: Term, given: Bindings | None = None) -> tuple[End, Bindings]:
        self.solver.budget.tick()
        machine = Machine(self.compiled)
        end = machine.solve(goal, _STEPS)
        return End.UNKNOWN if machine.memory.cyclic else end, {**(given or {}), **machine.memory.bindings}


def _compares_a_new_variable(devil: DevilsRule) -> bool:
    """A sketch takes `==` for `=`, but nothing is identical to a variable that appears there for the first time."""
    seen = set(devil.source.head_variables)
    for goal in devil.known:
        if is_a(goal, "==", 2) and set(variables(goal.args[0])) - seen != set(variables(goal.args[1])) - seen:
            return True
        seen.update(variables(goal))
    return False


def _meeting(devil: DevilsRule) -> Term:
    return make("=", make_list(devil.taken), make_list(devil.met))


def _opaque(narrowing: Narrowing) -> bool:
    """Whether some hint may fail. A test that a variable is a number is met by the arithmetic."""
    hints = [narrowing.resolve(hint) for hint in narrowing.hints]
    return not all(
        isinstance(h, Struct) and h.name in ("integer", "number") and isinstance(h.args[0], Var | int) for h in hints
    )
