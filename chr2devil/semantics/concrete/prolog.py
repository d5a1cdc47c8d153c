"""The Prolog half of the machine: SLD resolution with cuts, in SWI-Prolog's order, on a stack of frames.

For `p(X), X > 1` with the facts `p(1). p(2).`, it leaves a choice point for the second clause, fails on `1 > 1`,
undoes the binding and resumes there. A goal that it does not model ends the run as `UNKNOWN`.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple, assert_never

from chr2devil.builtins.arithmetic import Raises, Undefined
from chr2devil.builtins.record import (
    Access,
    Args,
    Builtin,
    Clauses,
    Comparison,
    Control,
    Described,
    Evaluation,
    Exit,
    Function,
    Identity,
    Macro,
    Model,
    Ordering,
    Output,
    TypeTest,
    Unification,
)
from chr2devil.errors import Span
from chr2devil.ir.goals import (
    AllSolutions,
    Approximation,
    BuiltinCall,
    Conjunction,
    ConstraintCall,
    Cut,
    Delayed,
    Disjunction,
    Goal,
    Havoc,
    IfThenElse,
    Inlined,
    LambdaCopy,
    Negation,
    Predicate,
    PredicateCall,
    UnresolvedCall,
    UnseenCall,
    conjoin,
    conjuncts,
)
from chr2devil.ir.program import Clause
from chr2devil.ir.traversal import calls_in
from chr2devil.limits import Exhausted, LimitReached
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.frames import (
    Again,
    Catching,
    Commit,
    Continuation,
    CutTo,
    Disable,
    Equations,
    Fail,
    Frame,
    Gather,
    Lock,
    NextClause,
    Retract,
    Search,
    Solve,
    StoreFrame,
    Succeed,
    Unknown,
    instance,
    push,
    takes_overflow,
)
from chr2devil.semantics.concrete.memory import Memory, Suspension
from chr2devil.semantics.concrete.models import Models
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.shared_state import SharedState, changes_tables, uses_shared_state
from chr2devil.semantics.concrete.symbolic import (
    Decisions,
    Sort,
    Symbolic,
    has_tower,
    is_surely_ground,
    is_tower,
    is_unbound,
)
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    comma_items,
    fresh_copies,
    is_a,
    is_callable,
    key_of,
    make,
    make_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings, walk

NEVER = sys.maxsize
_WORK_PER_STEP = 8


class End(Enum):
    SUCCEEDED = auto()
    FAILED = auto()
    ERROR = auto()
    UNKNOWN = auto()  # the run met something that is not modelled
    RUNNING = auto()  # still going at the limit
    STOPPED = auto()  # by the watcher


class Choice(NamedTuple):
    mark: int
    resume: Continuation | None  # None once a soft cut has dropped it
    calls: int  # how many had been made


class CallRecord(NamedTuple):
    """A call of a constraint or a predicate, and what happened between the call before and this one."""

    key: Key | Predicate
    continuation: Continuation | None
    lowest: int  # the least depth of the continuation
    oldest: int  # the `calls` of the oldest choice point that was resumed
    firings: int


class Pending(NamedTuple):
    """A call that is about to be made."""

    goal: ConstraintCall | PredicateCall
    values: Bindings | None

    @property
    def callee(self) -> Key | Predicate:
        return self.goal.key if isinstance(self.goal, ConstraintCall) else self.goal.predicate


class _Stop(Exception):
    pass


class _Thrown(Raises):
    def __init__(self, ball: Term) -> None:
        self.ball = ball


class _Halted(Raises):
    """No `catch/3` goes on after it."""


class OutOfSteps(Exception):
    """The limit on steps was reached in the middle of one."""


class PrologMachine(ABC):
    """`watcher` sees each call before it is made, and can stop the run.

    With `lenient`, a goal that is not modelled is taken to succeed, and recorded in `guessed`. So is one whose
    outcome a symbolic run would leave open, and `forked` is then the number of calls before the first.
    """

    def __init__(self, compiled: CompiledProgram, decisions: Decisions | None = None, lenient: bool = False) -> None:
        self.compiled, self.linker, self.lenient = compiled, compiled.program.linker, lenient
        self.memory = Memory(compiled.limits, decisions)
        self.memory.allows_cycles = compiled.program.flags.get("occurs_check", "false") == "false"
        self.continuation: Continuation | None = None
        self.choices: list[Choice] = []
        self.log: list[CallRecord] = []
        self.watcher: Callable[[Pending], bool] | None = None
        self.shortcut: Callable[[Pending], bool | None] | None = None  # may make a call in its place
        self.guessed: Term | None = None
        self.resolved: dict[Span, Goal] = {}  # what the unresolved call at each place last turned out to be
        self.forked: int | None = None
        self.shared = SharedState(compiled, self.memory)
        self.obstacle: LimitReached | Undefined | None = None  # what ended the run, other than the limit on steps
        self.fired = self.limit = 0
        self.lowest, self.oldest = NEVER, NEVER
        self._steps, self._has_caught = 0, False

    @property
    def steps(self) -> int:
        return self._steps + self.memory.work // _WORK_PER_STEP

    def then(self, *frames: Frame) -> bool:
        """Do these next, in this order."""
        for frame in reversed(frames):
            self.continuation = push(frame, self.continuation)
        return True

    def otherwise(self, frame: Frame) -> int:
        """Leave a choice point, and return how many there were before."""
        self.choices.append(Choice(self.memory.mark, push(frame, self.continuation), len(self.log)))
        return len(self.choices) - 1

    def run(self, limit: int) -> End:
        self.limit = limit
        try:
            while (current := self.continuation) is not None:
                self._steps += 1
                if self._steps + self.memory.work // _WORK_PER_STEP > limit:
                    return End.RUNNING
                frame, self.continuation, depth = current
                if depth <= self.lowest:
                    self.lowest = depth - 1
                try:
                    goes_on = self._solve(*frame) if type(frame) is Solve else self._resume(frame)
                except Raises as raised:
                    goes_on = self._catch(raised)
                if not goes_on and not self._backtrack():
                    return End.FAILED
        except _Stop:
            return End.STOPPED
        except OutOfSteps:
            return End.RUNNING
        except Exhausted as exhausted:
            self.obstacle = exhausted.reached
            return End.RUNNING
        except Undefined as undefined:
            self.obstacle = undefined
            return End.ERROR if isinstance(undefined, Raises) else End.UNKNOWN
        return End.SUCCEEDED

    def redo(self, limit: int) -> End:
        """After an answer, look for the next."""
        return self.run(limit) if self._backtrack() else End.FAILED

    @abstractmethod
    def post(self, key: Key, goal: CallableTerm) -> bool: ...

    @abstractmethod
    def wake(self, holders: list[Suspension]) -> list[Frame]: ...

    @abstractmethod
    def resume_store(self, frame: StoreFrame) -> bool: ...

    @abstractmethod
    def look_up(self, pattern: Term) -> list[Term]: ...

    @property
    def survives_overflow(self) -> bool:
        """Whether a `catch/3` that is running would take that error."""
        rest = self.continuation if self._has_caught else None
        while rest is not None:
            self.memory.work += 1
            if isinstance(rest.frame, Catching) and takes_overflow(rest.frame.catcher):
                return True
            rest = rest.rest
        return False

    @property
    def outgrew_limits(self) -> bool:
        """Whether a term or a number grew too large, so that more steps would not take the run further."""
        return isinstance(self.obstacle, LimitReached)

    def _resume(self, frame: Frame) -> bool:
        match frame:
            case Search() | Commit() | Lock():
                return self.resume_store(frame)
            case NextClause(goal, clauses, start, is_single_sided):
                return self._clauses(goal, clauses, start, is_single_sided)
            case CutTo(barrier):
                del self.choices[barrier:]
            case Fail():
                return False
            case Succeed() | Catching():
                pass
            case Unknown():
                raise Undefined("answers that are not known")
            case Again(changes):
                return changes != self.shared.changes and self._resume(Unknown())
            case Retract():
                if (found := self.shared.next_to_retract(frame)) is None:
                    return False
                if found[1].facts:
                    self.otherwise(found[1])
                return self.unify(frame.pattern, found[0])
            case Equations([first, *others]):
                if others:
                    self.otherwise(Equations(others))
                return self.unify(*first)
            case Equations():
                return False
            case Disable(choice):
                self.choices[choice] = self.choices[choice]._replace(resume=None)
            case Gather(bag, term, finished):
                if finished:
                    return self.unify(term, make_list(bag))
                bag.append(self._copy(term))
                self.shared.changes += 1
                return False
            case Solve():
                return self._solve(*frame)
            case _:
                assert_never(frame)
        return True

    def unify(self, left: Term, right: Term) -> bool:
        wakes = self.memory.unify(left, right)
        if not wakes:
            return wakes is not None
        # A lock may raise an error instead of failing, and an optimised guard may have none.
        if None in wakes and (
            self.compiled.program.compilation.is_optimised or self.compiled.program.compilation.locks_raise
        ):
            self._guess("a guard that binds")
        return self.then(*[f for found in wakes for f in ([Fail()] if found is None else self.wake(found))])

    def _backtrack(self) -> bool:
        while self.choices:
            choice = self.choices.pop()
            if choice.resume is not None:
                self.memory.undo(choice.mark)
                self.continuation, self.oldest = choice.resume, min(self.oldest, choice.calls)
                return True
        return False

    def _solve(self, goal: Goal, values: Bindings | None, barrier: int, start: int) -> bool:
        here = len(self.choices)
        match goal:
            case Conjunction(goals):
                if start + 2 < len(goals):
                    return self.then(Solve(goals[start], values, barrier), Solve(goal, values, barrier, start + 1))
                return self.then(*[Solve(part, values, barrier) for part in goals[start:]])
            case BuiltinCall(builtin, args):
                return self._builtin(builtin, tuple([instance(arg, values) for arg in args]))
            case ConstraintCall() | PredicateCall():
                return self._call(Pending(goal, values))
            case IfThenElse(condition, then, otherwise, soft):
                self.otherwise(Fail() if otherwise is None else Solve(otherwise, values, barrier))
                commit = Disable(here) if soft else CutTo(here)
                return self.then(Solve(condition, values, here + 1), commit, Solve(then, values, barrier))
            case Disjunction(left, right):
                self.otherwise(Solve(right, values, barrier))
                return self.then(Solve(left, values, barrier))
            case Negation(inner):
                self.otherwise(Succeed())
                return self.then(Solve(inner, values, here + 1), CutTo(here), Fail())
            case Cut():
                del self.choices[barrier:]
                return True
            case Inlined(term, Approximation(Disjunction(inner, Conjunction([Havoc(ball), *rest])))) if is_a(
                term, "catch", 3
            ):
                recovery = Solve(conjoin(rest, goal.source), values, here)
                catcher = walk(instance(ball, values), self.memory.bindings)
                catching = Catching(catcher, recovery, self.memory.mark, len(self.log))
                self._has_caught = True
                return self.then(Solve(inner, values, here), catching)
            case Inlined(term, body, is_barrier):
                if self.compiled.tables and is_a(term, ":", 2) and _may_change_tables(body):
                    raise Undefined("a change to the clauses of another module")
                return self.then(Solve(body, values, here if is_barrier else barrier))
            case UnseenCall() | UnresolvedCall():
                return self._late_call(goal, self.memory.resolve(instance(goal.term, values)))
            case AllSolutions(template, inner, result):
                if not is_surely_ground(goal.free(lambda term: self.memory.resolve(instance(term, values)))):
                    return self._guess(goal.source.term)
                bag: list[Term] = []
                self.otherwise(Gather(bag, instance(result, values), finished=True))
                return self.then(
                    Solve(inner, values, here + 1), Gather(bag, instance(template, values), finished=False)
                )
            case LambdaCopy(originals, copies, shared):
                # Whether a lambda shares or copies a bound variable depends on how it was compiled.
                copy = self._copy(instance(originals, values), instance(shared, values))
                return self.unify(instance(copies, values), copy)
            case Approximation(inner):
                return self._guess(goal.source.term) and self.then(Solve(inner, values, here))
            case Delayed() | Havoc():
                return self._guess(goal.source.term)
        assert_never(goal)

    def _call(self, pending: Pending) -> bool:
        goal, term = pending.goal, instance(pending.goal.term, pending.values)
        assert is_callable(term)
        program = self.compiled.program
        if pending.callee in program.special and pending.callee not in program.single_sided:
            return self._guess(term)
        self.log.append(CallRecord(pending.callee, self.continuation, self.lowest, self.oldest, self.fired))
        self.lowest, self.oldest = NEVER, NEVER
        if self.watcher is not None and self.watcher(pending):
            raise _Stop
        if self.shortcut is not None and (succeeds := self.shortcut(pending)) is not None:
            return succeeds
        if isinstance(goal, ConstraintCall):
            return self.post(goal.key, term)
        return self._clauses(term, self.compiled.clauses(goal.predicate), 0, goal.predicate in program.single_sided)

    def _late_call(self, call: UnseenCall | UnresolvedCall, term: Term) -> bool:
        if self.memory.has_towers and has_tower(term):
            raise Undefined("a tower in a goal that is worked out")
        goal = self.linker.resolve(call, term)
        if not isinstance(goal, UnseenCall | UnresolvedCall):
            self.resolved[call.source.span] = goal
            return self.then(Solve(goal, None, len(self.choices)))
        if isinstance(goal.term, Var):
            raise Raises("an unbound goal") if is_unbound(goal.term) else Undefined("a symbolic goal")
        tables = self.compiled.tables
        if is_callable(goal.term) and key_of(goal.term) in tables and goal.module == self.compiled.program.module:
            equations, are_all = self.shared.known_answers(goal.term)
            if not are_all and not equations:
                return self._guess(goal.term)
            if not are_all:
                self.otherwise(Unknown())
            return self.then(Equations(equations))
        return self._guess(goal.term)

    def _catch(self, raised: Raises) -> bool:
        """Go on with the recovery of the innermost `catch/3` that takes it. The ball of an error is not known.

        SWI-Prolog picks the catcher before it undoes any binding, so `catch((E = a, throw(b)), E, true)` lets `b` pass.
        """
        rest, ball = self.continuation, raised.ball if isinstance(raised, _Thrown) else Symbolic.unknown()
        while rest is not None and not isinstance(raised, _Halted):
            if isinstance(frame := rest.frame, Catching) and self._takes(frame, ball):
                if _is_thrown_again(ball):
                    raise Undefined("a ball that goes on after its recovery")
                self.memory.undo(frame.mark)
                self.lowest, self.oldest = min(self.lowest, rest.depth - 1), min(self.oldest, frame.calls)
                del self.choices[frame.recovery.barrier :]
                self.continuation = push(frame.recovery, rest.rest)
                return self._takes(frame, ball) and self.unify(frame.catcher, ball)
            rest = rest.rest
        raise raised

    def _takes(self, frame: Catching, ball: Term) -> bool:
        if any(var in self.memory.attached for var in variables(self.memory.resolve(frame.catcher))):
            raise Undefined("a catcher that constraints hold")
        return self.memory.unifies(frame.catcher, ball)

    def _either(self) -> bool:
        if self.memory.decisions is not None:
            return self.memory.decisions.either()
        if not self.lenient:
            raise Undefined("an outcome that is not known")
        self.forked = len(self.log) if self.forked is None else self.forked
        return True

    def _guess(self, goal: Term) -> bool:
        if not self.lenient:
            raise Undefined("a goal that is not modelled")
        self.guessed = goal if self.guessed is None else self.guessed
        return True

    def _copy(self, term: Term, shared: Term = NIL) -> Term:
        term, kept = self.memory.resolve(term), variables(self.memory.resolve(shared))
        free = [var for var in variables(term) if not is_surely_ground(var) and var not in kept]
        marks = (self.memory.attached, self.memory.held, self.memory.cyclic)
        if any(not is_unbound(var) or any(var in marked for marked in marks) for var in free):
            raise Undefined("copying a variable that constraints hold")
        return substitute(term, fresh_copies(free))

    def _clauses(self, goal: CallableTerm, clauses: Sequence[Clause], start: int, is_single_sided: bool) -> bool:
        if is_single_sided:
            return self._single_sided(goal, clauses, start)
        args = [walk(arg, self.memory.bindings) for arg in args_of(goal)]
        fitting = (at for at in range(start, len(clauses)) if all(map(_may_unify, args_of(clauses[at].head), args)))
        first, barrier = next(fitting, None), len(self.choices)
        self.memory.work += len(clauses) - start
        if first is None:
            return False
        if (second := next(fitting, None)) is not None:
            self.otherwise(NextClause(goal, clauses, second, is_single_sided=False))
        clause = clauses[first]
        values = Bindings()
        if conjuncts(clause.body):
            self.then(Solve(clause.body, values, barrier))
        return self.unify(instance(clause.head, values), goal)

    def _single_sided(self, goal: CallableTerm, clauses: Sequence[Clause], start: int) -> bool:
        """The first rule whose head matches and whose guard succeeds is taken, and it is an error if there is none."""
        for at in range(start, len(clauses)):
            clause, values = clauses[at], Bindings()
            if not self.memory.match(clause.head, goal, values):
                continue
            goals, (head, body) = conjuncts(clause.body), args_of(clause.written)[:2]
            guard = comma_items(head.args[1]) if is_a(head, ",", 2) else []
            # The compiler moves a unification from the guard into the head, where it only matches.
            if len(guard) + len(comma_items(body)) != len(goals) or any(is_a(test, "=", 2) for test in guard):
                raise Undefined("a guard that unifies")
            barrier = self.otherwise(NextClause(goal, clauses, at + 1, is_single_sided=True))
            frames: list[Frame] = [Solve(part, values, barrier) for part in goals]
            return self.then(*frames[: len(guard)], CutTo(barrier), *frames[len(guard) :])
        raise Raises("no rule matches")

    def _described(self, builtin: Builtin, args: Args) -> bool:
        if builtin.access is Access.READS_STORE:
            return self.then(Equations([(args[0], goal) for goal in self.look_up(args[0])]))
        if uses_shared_state(builtin):
            return self.then(*self.shared.run(builtin, args))
        holds = Models(self.memory, self.unify, self._either).run(builtin, args)
        if holds and builtin.model is Model.LABELING and self.memory.domains:
            self.otherwise(Again(self.shared.changes))
        return holds

    def _builtin(self, builtin: Builtin, args: Args) -> bool:
        match run := builtin.run:
            case Unification():
                return self.unify(*args)
            case Evaluation():
                return self.unify(args[0], execution.calculate(args[1], self.memory))
            case Identity() | Comparison() | Ordering() | TypeTest():
                return execution.test(builtin, args, self.memory)
            case Function():
                return self.then(Equations(execution.answers(run, args, self.memory)))
            case Exit(raises):
                if builtin.name == "throw" and not is_unbound(ball := execution.resolved(args[0], self.memory)):
                    raise _Thrown(self._copy(ball))
                if raises:
                    raise _Halted() if builtin.name in ("halt", "abort") else Raises(builtin.name)
                return False
            case Output() if builtin.model is Model.OWN_MODULE:
                if any(rule.module == self.memory.resolve(args[0]) for rule in self.compiled.program.rules):
                    return True
            case Output():
                with suppress(Undefined):
                    execution.check_output(run, args, self.memory)
                    return True
            case Described():
                with suppress(Undefined):
                    return self._described(builtin, args)
            case Macro() | Clauses() | Control():
                pass
            case _:
                assert_never(run)
        return self._guess(make(builtin.name, *args))


def _is_thrown_again(ball: Term) -> bool:
    """`catch/3` cannot stop an abort, which later versions of SWI-Prolog spell `unwind(abort)`."""
    return ball == "$aborted" or is_a(ball, "unwind", 1) or (isinstance(ball, Symbolic) and ball.sort is Sort.GROUND)


def _may_change_tables(goal: Goal) -> bool:
    return any(
        isinstance(call, UnresolvedCall) or (isinstance(call, BuiltinCall) and changes_tables(call.builtin))
        for call in calls_in(goal)
    )


def _may_unify(pattern: Term, term: Term) -> bool:
    """Clause indexing, by the functors alone."""
    if isinstance(pattern, Var) or isinstance(term, Var) or is_tower(term):
        return True
    if isinstance(pattern, Struct):
        return isinstance(term, Struct) and pattern.name == term.name
    return pattern == term
