"""The paper's two conditions on a devil's rule. Each is None where it cannot be decided.

It *fails at once* if `C, B_bi, C', O_B = O_H'` is inconsistent, as for `c(0) <=> c(1)`. *Condition NT* holds if
`C, B_bi` is consistent and implies that `C', O_B = O_H', B_bi'` is, for some values of the new variables, as for
`c(N) <=> N > 0 | M is N + 1, c(M)`. Numbers range over the reals, unless an operator, a type test or a declaration
makes them integers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from chr2devil.builtins.record import INTEGER, Identity
from chr2devil.devils.devils_rules import DevilsRule
from chr2devil.devils.instantiation import atom_names, needed_values, solve_numbers
from chr2devil.devils.narrowing import Arithmetic, Narrower, Narrowing, takes_integers
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Goal
from chr2devil.ir.traversal import as_term, as_terms, instantiate, map_terms
from chr2devil.ir.types import INTEGER_TYPES, expand_type
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.frames import Solve
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.linear import Formula, all_of, any_of, names_in
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Term, Var, args_of, key_of, variables
from chr2devil.syntax.unify import Bindings, resolve

_GUESSES = (0, 1, 2, 3, 5, 7, -1)
_OVER_THE_REALS = ("*", "min", "max", "abs")  # the functions that are not linear, and need no integers


class Conditions:
    def __init__(self, calls: CallGraph, solver: Solver) -> None:
        self.program, self.solver, self.limits = calls.program, solver, solver.limits
        self.compiled, self.narrower = (
            CompiledProgram(calls.program, solver.limits),
            Narrower(calls, solver.limits, solver),
        )

    def fails_at_once(self, devil: DevilsRule) -> bool | None:
        if (answer := self.fails_by_narrowing(devil)) is not None:
            return answer
        goals = [*devil.known, devil.meeting, *devil.next_guard]
        runs = (self._run(goals, values) for values in self._samples(goals, devil, devil.supplied))
        return False if End.SUCCEEDED in (end for end, _ in runs) else None

    def fails_by_narrowing(self, devil: DevilsRule) -> bool | None:
        """True wherever `fails_at_once` is, since samples can only show that a devil's rule does not fail."""
        if _compares_a_new_variable(devil):
            return True
        answer: bool | None = True
        try:
            for narrowing in self.narrower.covering([*devil.known, devil.meeting, *devil.next_guard]):
                consistent = self._consistent(narrowing, devil)
                if consistent:
                    return False
                answer = None if consistent is None else answer
        except Exhausted:
            return None
        return answer

    def nt(self, devil: DevilsRule) -> bool | None:
        if _compares_a_new_variable(devil):
            return False
        following = [devil.meeting, *devil.next_guard]
        following += [instantiate(goal, devil.renaming) for goal in devil.path.before(devil.last)]
        try:
            sources = list(self.narrower.covering(devil.known))
            sources = [source for source in sources if self._consistent(source, devil) is not False]
            answers = {self._extends(source, following, devil) for source in sources}
        except Exhausted:
            sources, answers = [Narrowing(residue=(devil.meeting,))], {None}
        if not sources or False in answers:
            return False
        runs = [self._run(devil.known, values) for values in self._samples(devil.known, devil, [])]
        samples = [bindings for end, bindings in runs if end is End.SUCCEEDED]
        if answers == {True} and (samples or any(self._consistent(source, devil) for source in sources)):
            return True
        return False if any(self._is_dead_end(sample, following, devil) for sample in samples) else None

    def _consistent(self, narrowing: Narrowing, devil: DevilsRule) -> bool | None:
        arithmetic = Arithmetic(self.limits)
        formulas = [*arithmetic.formulas(narrowing), *arithmetic.definitions()]
        answer = self.solver.satisfiable(formulas, self._reals(narrowing, arithmetic, devil))
        return answer if not answer or (arithmetic.complete and not _opaque(narrowing)) else None

    def _reals(self, narrowing: Narrowing, arithmetic: Arithmetic, devil: DevilsRule) -> set[str]:
        whole = [call.args[0] for call in narrowing.residual_builtins if call.builtin.modes == (INTEGER,)]
        for goal in (*devil.source.goals, *devil.next_heads):
            pairs = zip(args_of(goal), self.program.constraints[key_of(goal)].types, strict=True)
            whole += [arg for arg, type_ in pairs if expand_type(type_, self.program.types) in INTEGER_TYPES]
        if any(definition.function not in _OVER_THE_REALS for definition in arithmetic.translator.definitions.values()):
            return set()
        integers = variables(*[narrowing.resolve(term) for term in whole])
        reals = {name for var, name in arithmetic.names.items() if var not in integers}
        return reals | ({made.name for made in arithmetic.translator.definitions.values()} if reals else set())

    def _extends(self, source: Narrowing, following: list[Goal], devil: DevilsRule) -> bool | None:
        """Whether all that meets one narrowing of the source goes on."""
        given = variables(
            *[source.resolve(term) for term in (*devil.taken, *as_terms((*source.tests, *source.residue)))]
        )
        arithmetic, numeric = Arithmetic(self.limits), source.numeric()
        premises = [*arithmetic.formulas(source), *arithmetic.definitions()]
        fixed = {*names_in(premises), *[arithmetic.value_of(var).names[0] for var in given]}
        options, sure, last = [], arithmetic.complete and not _opaque(source), source
        for target in self.narrower.covering(following, Narrowing(source.bindings)):
            images = [target.resolve(var) for var in given]
            changed = [(var, image) for var, image in zip(given, images, strict=True) if image is not var]
            if any(var not in numeric or not (isinstance(image, int) or image in numeric) for var, image in changed):
                continue  # it asks more of a term than the source has shown
            shown = [source.resolve(term) for term in as_terms(source.residue)]
            if any(target.resolve(term) not in shown for term in as_terms(target.residue)):
                sure = False
                continue
            equal = [arithmetic.relation("=:=", var, image) for var, image in changed]
            options.append(all_of([*filter(None, equal), *arithmetic.formulas(target)]))
            last = replace(target, residue=source.residue)
        conclusions: list[Formula] = [any_of(options), *arithmetic.definitions()]
        chosen = [name for name in names_in(conclusions) if name not in fixed]
        reals = self._reals(last, arithmetic, devil) == set(names_in([*premises, *conclusions])) | set(arithmetic.terms)
        answer = bool(options) and self.solver.always_extends(premises, conclusions, chosen, reals)
        return answer if arithmetic.complete and (answer or sure) else None

    def _is_dead_end(self, sample: Bindings, following: list[Goal], devil: DevilsRule) -> bool:
        """Whether the next firing is impossible after this one, of which every value is known."""
        if not devil.supplied and not variables(*[resolve(taken, sample) for taken in devil.taken]):
            return self._run(following, sample)[0] is End.FAILED
        try:
            narrowings = self.narrower.covering(following, Narrowing(sample))
            return all(self._consistent(found, devil) is False for found in narrowings)
        except Exhausted:
            return False

    def _samples(self, goals: Sequence[Goal], devil: DevilsRule, supplied: Sequence[Term]) -> Iterator[Bindings]:
        """Values for the heads, under which the goals may succeed."""
        inputs = variables(*devil.source.goals, *supplied)
        yield {}
        for narrowing in self.narrower.some(goals, self.limits.narrowing_depth, self.limits.condition_narrowings):
            open_ = variables(*[narrowing.resolve(var) for var in inputs])
            numeric = [var for var in open_ if var in narrowing.numeric()]
            others = needed_values(narrowing, [var for var in open_ if var not in numeric], atom_names())
            guesses: list[Bindings] = [
                dict(zip(numeric, row, strict=True))
                for row in islice(product(_GUESSES, repeat=len(numeric)), self.limits.condition_samples)
            ]
            for numbers in [solve_numbers(narrowing, self.solver, Arithmetic(self.limits)) or {}, *guesses]:
                yield {
                    var: value
                    for var in inputs
                    if (value := resolve(narrowing.resolve(var), {**others, **numbers})) is not var
                }

    def _run(self, goals: Sequence[Goal], given: Bindings) -> tuple[End, Bindings]:
        self.solver.budget.tick()
        machine = Machine(self.compiled)
        machine.then(*[Solve(map_terms(goal, lambda term: resolve(term, given)), None, 0) for goal in goals])
        end = machine.run(self.limits.condition_steps)
        return End.UNKNOWN if machine.memory.cyclic else end, {**given, **machine.memory.bindings}


def _compares_a_new_variable(devil: DevilsRule) -> bool:
    """Narrowing takes `==` for `=`, but nothing is identical to a variable that appears there for the first time."""
    seen = set(devil.source.head_variables)
    for goal in devil.known:
        if isinstance(goal, BuiltinCall) and goal.builtin.run == Identity(same=True):
            left, right = [set(variables(side)) - seen for side in goal.args]
            if left != right:
                return True
        seen.update(variables(as_term(goal)))
    return False


def _opaque(narrowing: Narrowing) -> bool:
    """Whether the residue may fail. A test that a variable is a number is met by the arithmetic."""
    return not all(
        takes_integers(goal) and isinstance(narrowing.resolve(goal.args[0]), Var | int) for goal in narrowing.residue
    )
