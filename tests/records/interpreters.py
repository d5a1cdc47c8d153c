"""Holds the two interpreters against a real run: the machine exactly, and the transfer function safely."""

from functools import cache

from support import program_of

from chr2devil.builtins.record import CLOSURE, GOAL, Effect
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.queries import QueryClass
from chr2devil.limits import Budget, Limits
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import Mode, mode_of
from chr2devil.semantics.abstract.substitution import Substitution
from chr2devil.semantics.abstract.transfer import TransferFunction
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import Symbolic
from chr2devil.syntax.terms import Struct, Var, comma_list, key_of, make, make_list, substitute, variables
from chr2devil.syntax.unify import is_variant, match
from records import callees
from records.oracle import SHOWN

_ENDS = {End.SUCCEEDED: "more", End.FAILED: "exhausted", End.ERROR: "error", End.RUNNING: "running"}


@cache
def models():
    """The callees, for the machine and for the transfer function. Both remember the records that they met."""
    program = program_of(callees.TEXT + "called.\n")
    summaries = _Summaries(CallGraph(program), QueryClass((), (), any_context=False), Budget.untimed(Limits()))
    return CompiledProgram(program, Limits()), summaries


def _lowered(goal):
    return models()[0].program.lower(goal)


def run_on_machine(call, steps):
    """The first answers, and how the run ended: None if the machine does not decide that."""
    machine, answers = Machine(models()[0]), []
    knots = [make("=", var, make_list(["a"], var)) for var in call.cyclic]
    end = machine.solve(_lowered(comma_list([*knots, make("call", call.goal)])), steps)
    while end is End.SUCCEEDED:
        values = machine.memory.resolve(make_list(call.variables))
        answers.append(None if any(var in machine.memory.cyclic for var in variables(values)) else values)
        if len(answers) == SHOWN:
            break
        end = machine.solve(_lowered("fail"), steps)
    return answers, None if machine.outgrew_limits else _ENDS.get(end)


def machine_agrees(call, run, oracle):
    answers, end = run_on_machine(call, 300)
    # The two count their work differently, so one that seems to run for ever alone gets much longer.
    if end == "running" and (run.end != "running" or len(answers) < run.count):
        answers, end = run_on_machine(call, 20_000)
    if run.end == "running" and (end not in (None, "running") or len(answers) > run.count):
        run = oracle.run(call, inferences=2_000_000)
    assert end in (None, run.end), f"run: the machine ends with {end}, and SWI-Prolog with {run.end}"
    assert len(answers) <= run.count if end is None else len(answers) == run.count, "run: the number of answers"
    for ours, theirs in zip(answers, run.answers, strict=False):
        same = ours is theirs if None in (ours, theirs) else _is_answer(ours, make_list(theirs))
        assert same, f"run: the machine answers {ours}, and SWI-Prolog {theirs}"


def _is_answer(ours, real):
    """A value that the machine does not know, such as the time, may be any."""
    values = {}
    list(match(ours, real, values))
    return is_variant(
        substitute(ours, {var: value for var, value in values.items() if isinstance(var, Symbolic)}), real
    )


class _Summaries(Fixpoint):
    """Works out the summary of a predicate when a goal from outside first asks for it."""

    def call(self, *call):
        super().call(*call)
        if self._work.current is None:
            self._iterate()
        return super().call(*call)


def transfer_covers(call, run, hidden):
    """Each real answer fits an abstract one. Of the arguments at the `hidden` positions, only a mode is given."""
    if call.cyclic:
        return
    modes, args = dict.fromkeys(call.held, Mode.OLD), list(call.args)
    for at, arg in enumerate(call.args):
        if at in hidden and not isinstance(arg, Var) and call.record.modes[at] not in (GOAL, CLOSURE):
            modes |= {var: Mode.ANY for var in variables(arg) if var not in call.held}
            args[at] = Var(f"Hidden{at}")
            modes[args[at]] = mode_of(arg, modes)
    transfer = TransferFunction(models()[1], locked=False)
    states = transfer.successes(_lowered(make(call.record.name, *args)), Substitution(modes=modes))
    effects = transfer.effects
    if transfer.unresolved or transfer.unseen or effects.cyclic:
        return
    assert states or not run.count, "transfer: it finds no answer"
    may_copy = effects.copies or Effect.COPIES in call.record.effects
    assert may_copy or "copies" not in run.effects, "effects: attributes are copied"
    for answer in run.finite_answers:
        real = make_list(call.answered(answer))
        assert any(_fits(real, make_list(args), state) for state in states), f"transfer: nothing covers {real}"
        held = [value for var, value in zip(call.variables, answer, strict=True) if var in call.held]
        assert effects.binds or held == variables(*held), f"transfer: a held variable is bound in {real}"


def _fits(real, abstract, state):
    values = {}
    if any(True for _ in match(state.resolve(abstract), real, values)):
        return False
    return all(
        isinstance(value, Var) if state.mode(var) == Mode.FREE else _tightest(value) <= state.mode(var)
        for var, value in values.items()
    ) and all(has_type(value, state.type(var)) for var, value in values.items())


def has_type(term, type_):
    if type_.is_any or isinstance(term, Var):
        return type_.is_any
    if not isinstance(term, Struct):
        return type_.has_atomic(term)
    arguments = type_.arguments(key_of(term))
    return arguments is not None and all(map(has_type, term.args, arguments))


def _tightest(value):
    return min(mode_of(value, {}), Mode.OLD)
