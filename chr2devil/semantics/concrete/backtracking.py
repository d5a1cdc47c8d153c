"""The state of a run, and the ways back from it: choice points, and the frames of `catch/3`.

After `otherwise(B)` and `then(A)`, the machine runs `A`; if that fails, it undoes the bindings and runs `B`.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from chr2devil.builtins.arithmetic import Raises, Undefined
from chr2devil.errors import Span
from chr2devil.ir.goals import (
    ConstraintCall,
    Goal,
    Predicate,
    PredicateCall,
    conjuncts,
)
from chr2devil.limits import LimitReached
from chr2devil.semantics.concrete.frames import (
    Catching,
    Continuation,
    Fail,
    Frame,
    Joined,
    Solve,
    push,
    takes_overflow,
)
from chr2devil.semantics.concrete.memory import Memory, Suspension
from chr2devil.semantics.concrete.merging import leading_unifications
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.shared_state import SharedState
from chr2devil.semantics.concrete.symbolic import (
    Decisions,
    Sort,
    Symbolic,
    is_surely_ground,
    is_unbound,
)
from chr2devil.syntax.terms import (
    NIL,
    Key,
    Term,
    fresh_copies,
    is_a,
    substitute,
    variables,
)
from chr2devil.syntax.unify import Bindings

NEVER = sys.maxsize
WORK_PER_STEP = 8


class End(Enum):
    SUCCEEDED = auto()
    FAILED = auto()
    ERROR = auto()
    UNKNOWN = auto()  # the run met something that is not modelled
    RUNNING = auto()  # still going at the limit
    STOPPED = auto()  # by the watcher


class Doubt(Enum):
    """Why a run may differ from SWI-Prolog's, other than by a goal that is not modelled."""

    PARTNER_ORDER = auto()
    EARLY_COMPARISON = auto()
    TRUSTED_RULE = auto()
    BINDING_GUARD = auto()
    HISTORY = auto()
    MERGED_RULES = auto()
    JOINED_BINDINGS = auto()
    WAKE_ORDER = auto()
    REBOUND_PARTNERS = auto()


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


class Stop(Exception):
    pass


class Thrown(Raises):
    def __init__(self, ball: Term) -> None:
        self.ball = ball


class Halted(Raises):
    """No `catch/3` goes on after it."""


class OutOfSteps(Exception):
    """The limit on steps was reached in the middle of one."""


class Backtracking(ABC):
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
        self.guessed: Term | Doubt | None = None
        self.resolved: dict[Span, Goal] = {}  # what the unresolved call at each place last turned out to be
        self.forked: int | None = None
        self.shared = SharedState(compiled, self.memory)
        self.obstacle: LimitReached | Undefined | None = None  # what ended the run, other than the limit on steps
        self.fired = self.limit = 0
        self.lowest, self.oldest = NEVER, NEVER
        self._steps, self._has_caught = 0, False

    @property
    def steps(self) -> int:
        return self._steps + self.memory.work // WORK_PER_STEP

    def then(self, *frames: Frame) -> bool:
        """Do these next, in this order."""
        for frame in reversed(frames):
            self.continuation = push(frame, self.continuation)
        return True

    def start(self, body: Goal, values: Bindings, barrier: int) -> None:
        """Do a body next, whose leading unifications may have been moved into the head."""
        count = leading_unifications(body) if self.memory.attached else 0
        self.then(Solve(body, values, barrier, max(count - 1, 0)))
        for goal in conjuncts(body)[: max(count - 1, 0)][::-1]:
            self.then(Solve(goal, values, barrier), Joined())

    def otherwise(self, frame: Frame) -> int:
        """Leave a choice point, and return how many there were before."""
        self.choices.append(Choice(self.memory.mark, push(frame, self.continuation), len(self.log)))
        return len(self.choices) - 1

    @abstractmethod
    def wake(self, holders: list[Suspension]) -> list[Frame]: ...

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

    def unify(self, left: Term, right: Term) -> bool:
        wakes = self.memory.unify(left, right)
        if wakes is not None and self.memory.has_unsure_wakes:
            self._guess(Doubt.WAKE_ORDER)
        if not wakes:
            return wakes is not None
        if any(wakes) and self.continuation is not None and isinstance(self.continuation.frame, Joined):
            self._guess(Doubt.JOINED_BINDINGS)
        # A lock may raise an error instead of failing, and an optimised guard may have none.
        if None in wakes and (
            self.compiled.program.compilation.is_optimised or self.compiled.program.compilation.locks_raise
        ):
            self._guess(Doubt.BINDING_GUARD)
        return self.then(*[f for found in wakes for f in ([Fail()] if found is None else self.wake(found))])

    def _backtrack(self) -> bool:
        while self.choices:
            choice = self.choices.pop()
            if choice.resume is not None:
                self.memory.undo(choice.mark)
                self.continuation, self.oldest = choice.resume, min(self.oldest, choice.calls)
                return True
        return False

    def _catch(self, raised: Raises) -> bool:
        """Go on with the recovery of the innermost `catch/3` that takes it. The ball of an error is not known.

        SWI-Prolog picks the catcher before it undoes any binding, so `catch((E = a, throw(b)), E, true)` lets `b` pass.
        """
        rest, ball = self.continuation, raised.ball if isinstance(raised, Thrown) else Symbolic.unknown()
        while rest is not None and not isinstance(raised, Halted):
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

    def _guess(self, goal: Term | Doubt) -> bool:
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


def _is_thrown_again(ball: Term) -> bool:
    """`catch/3` cannot stop an abort, which later versions of SWI-Prolog spell `unwind(abort)`."""
    return ball == "$aborted" or is_a(ball, "unwind", 1) or (isinstance(ball, Symbolic) and ball.sort is Sort.GROUND)
