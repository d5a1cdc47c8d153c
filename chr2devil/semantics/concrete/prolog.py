"""The Prolog half of the machine: control, clauses, built-ins and backtracking, in SWI-Prolog's order."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from chr2devil.builtins.arithmetic import Raises, Undefined
from chr2devil.builtins.table import Role
from chr2devil.frontend.lowering import ASIDE, COLLECT, COPY, LATER, Meaning
from chr2devil.ir.program import Clause
from chr2devil.limits import Exhausted
from chr2devil.semantics.concrete import execution
from chr2devil.semantics.concrete.frames import Clauses, Continuation, Disable, Frame, Gather, Solve, push
from chr2devil.semantics.concrete.memory import Memory, Suspension
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import Decisions, Symbolic, is_surely_ground, is_unbound
from chr2devil.syntax.terms import (
    Goal,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    fresh_copies,
    is_a,
    is_goal,
    key_of,
    make_list,
    split_list,
    substitute,
    variables,
)
from chr2devil.syntax.unify import walk

NEVER = 1 << 60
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

    key: Key
    continuation: Continuation | None
    lowest: int  # the least depth of the continuation
    oldest: int  # the `calls` of the oldest choice point that was resumed
    firings: int


class _Stop(Exception):
    pass


class PrologMachine(ABC):
    """`watcher` sees each call before it is made, and can stop the run.

    With `lenient`, a goal that is not modelled is taken to succeed, and recorded in `guessed`.
    """

    def __init__(self, compiled: CompiledProgram, decisions: Decisions | None = None, lenient: bool = False) -> None:
        self.compiled, self.resolver, self.lenient = compiled, compiled.resolver, lenient
        self.memory = Memory(decisions)
        self.memory.allows_cycles = compiled.program.flags.get("occurs_check", "false") == "false"
        self.continuation: Continuation | None = None
        self.choices: list[Choice] = []
        self.log: list[CallRecord] = []
        self.watcher: Callable[[Goal], bool] | None = None
        self.guessed: Term | None = None
        self.reason = ""
        self.fired = self.limit = 0
        self.lowest, self.oldest = NEVER, NEVER
        self._steps = 0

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
                if self.steps > limit:
                    return End.RUNNING
                self.continuation = current.rest
                self.lowest = min(self.lowest, current.depth - 1)
                frame = current.frame
                if (
                    not (self._call(*frame) if isinstance(frame, Solve) else self.resume(frame))
                    and not self._backtrack()
                ):
                    return End.FAILED
        except _Stop:
            return End.STOPPED
        except Exhausted as limit_reached:
            self.reason = str(limit_reached)
            return End.RUNNING
        except Undefined as undefined:
            self.reason = str(undefined)
            return End.ERROR if isinstance(undefined, Raises) else End.UNKNOWN
        return End.SUCCEEDED

    @abstractmethod
    def post(self, key: Key, goal: Goal) -> bool: ...

    @abstractmethod
    def wake(self, holders: list[Suspension]) -> list[Frame]: ...

    def resume(self, frame: Frame) -> bool:
        if isinstance(frame, Clauses):
            return self._clauses(*frame)
        if isinstance(frame, Disable):
            self.choices[frame.choice] = self.choices[frame.choice]._replace(resume=None)
            return True
        assert isinstance(frame, Gather)
        if frame.finished:
            return self.unify(frame.term, make_list(frame.bag))
        frame.bag.append(self._copy(frame.term))
        return False

    def unify(self, left: Term, right: Term) -> bool:
        wakes = self.memory.unify(left, right)
        if not wakes:
            return wakes is not None
        # A lock may raise an error instead of failing, and an optimised guard may have none.
        if None in wakes and (self.compiled.program.is_optimised or self.compiled.program.locks_raise):
            self._guess("a guard that binds")
        return self.then(*[f for found in wakes for f in ([Solve("fail", 0)] if found is None else self.wake(found))])

    def _backtrack(self) -> bool:
        while self.choices:
            choice = self.choices.pop()
            if choice.resume is not None:
                self.memory.undo(choice.mark)
                self.continuation, self.oldest = choice.resume, min(self.oldest, choice.calls)
                return True
        return False

    def _call(self, goal: Term, barrier: int) -> bool:
        if isinstance(goal, Var):
            goal, barrier = walk(goal, self.memory.bindings), len(self.choices)
        if not is_goal(goal):
            raise (
                Undefined("a goal that is not known")
                if isinstance(goal, Symbolic)
                else Raises("a goal that is not callable")
            )
        key = key_of(goal)
        meaning = self.compiled.meanings.get(key)
        if meaning is None:
            resolved = self.memory.resolve(goal)
            simpler = self.resolver.simplify(resolved)
            if simpler is not resolved and simpler != resolved:
                return self.then(Solve(simpler, barrier))
            meaning = self.resolver.meaning(resolved)
            if (
                meaning not in (Meaning.WILD, Meaning.UNSEEN)
                and key.name != "format"
                and not self.compiled.program.has_dicts
            ):
                self.compiled.meanings[key] = meaning
        if meaning is Meaning.CONTROL:
            return self._control(key.name, args_of(goal), barrier)
        if meaning is Meaning.BUILTIN:
            return self._builtin(goal)
        if meaning in (Meaning.UNSEEN, Meaning.WILD) or key in self.compiled.program.special:
            return self._guess(goal)
        self.log.append(CallRecord(key, self.continuation, self.lowest, self.oldest, self.fired))
        self.lowest, self.oldest = NEVER, NEVER
        if self.watcher is not None and self.watcher(goal):
            raise _Stop
        if meaning is Meaning.CONSTRAINT:
            return self.post(key, goal)
        return self._clauses(goal, self.resolver.clauses(key), 0)

    def _guess(self, goal: Goal) -> bool:
        if not self.lenient:
            raise Undefined(f"the goal {key_of(goal)}")
        self.guessed = self.guessed or goal
        return True

    def _control(self, name: str, args: tuple[Term, ...], barrier: int) -> bool:
        here = len(self.choices)
        if name == ",":
            return self.then(Solve(args[0], barrier), Solve(args[1], barrier))
        if name == "!":
            del self.choices[barrier:]
            return True
        if name == "call":
            return self.then(Solve(args[0], here))
        if name == "\\+":
            self.otherwise(Solve("true", 0))
            return self.then(Solve(args[0], here + 1), Solve("!", here), Solve("fail", 0))
        if name in (";", "->", "*->"):
            first, second = args if name == ";" else (Struct(name, args), "fail")
            self.otherwise(Solve(second, barrier))
            if not (is_a(first, "->", 2) or is_a(first, "*->", 2)):
                if isinstance(first, Var):
                    raise Undefined("a variable as a branch")
                return self.then(Solve(first, barrier))
            commit = Solve("!", here) if first.name == "->" else Disable(here)
            return self.then(Solve(first.args[0], here + 1), commit, Solve(first.args[1], barrier))
        if name == "findall":
            bag: list[Term] = []
            self.otherwise(Gather(bag, args[2], True))
            return self.then(Solve(args[1], here + 1), Gather(bag, args[0], False))
        if name == COPY:
            # Whether a lambda shares or copies a variable depends on how it was compiled, unless it has no value yet.
            pairs = zip(split_list(args[0])[0], split_list(args[1])[0], strict=True)
            return all(self.unify(copy, self._copy(original)) for original, copy in pairs)
        assert name in (ASIDE, COLLECT, LATER)
        return self._guess(name.lstrip("\0")) and (name != ASIDE or self.then(Solve(args[0], here)))

    def _copy(self, term: Term) -> Term:
        term = self.memory.resolve(term)
        free = [var for var in variables(term) if not is_surely_ground(var)]
        if any(not is_unbound(var) or var in self.memory.attached or var in self.memory.cyclic for var in free):
            raise Undefined("copying a variable that constraints hold")
        return substitute(term, fresh_copies(free))

    def _clauses(self, goal: Goal, clauses: Sequence[Clause], start: int) -> bool:
        args = [walk(arg, self.memory.bindings) for arg in args_of(goal)]
        fitting = (at for at in range(start, len(clauses)) if all(map(_may_unify, args_of(clauses[at].head), args)))
        first, barrier = next(fitting, None), len(self.choices)
        self.memory.work += len(clauses) - start
        if first is None:
            return False
        if (second := next(fitting, None)) is not None:
            self.otherwise(Clauses(goal, clauses, second))
        clause = clauses[first]
        renaming = fresh_copies(self.compiled.variables(clause))
        if clause.body != "true":
            self.then(Solve(substitute(clause.body, renaming), barrier))
        return self.unify(substitute(clause.head, renaming), goal)

    def _builtin(self, goal: Goal) -> bool:
        builtin = self.resolver.builtin(goal)
        role = builtin.role
        if role is Role.OUTPUT and isinstance(goal, Struct):
            try:
                execution.check_output(goal, self.memory)
            except Undefined:
                return self._guess(goal)
        if role in (Role.OUTPUT, Role.FAIL):
            return role is Role.OUTPUT
        if role is Role.ERROR:
            raise Raises(key_of(goal).name)
        if not isinstance(goal, Struct) or (role is Role.OTHER and builtin.run is None):
            return self._guess(goal)
        if role is Role.UNIFY:
            return self.unify(*goal.args)
        if role is Role.IS:
            return self.unify(goal.args[0], execution.calculate(goal.args[1], self.memory))
        if role is Role.OTHER:
            return self.then(Solve(execution.reduce(builtin, goal, self.memory), 0))
        return execution.test(role, goal, self.memory)


def _may_unify(pattern: Term, term: Term) -> bool:
    if isinstance(pattern, Var) or isinstance(term, Var):
        return True
    if isinstance(pattern, Struct):
        return isinstance(term, Struct) and pattern.name == term.name
    return pattern == term
