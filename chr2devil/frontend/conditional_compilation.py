"""`:- if`, decided without running anything.

`current_prolog_flag(dialect, swi)` is true and `fail` is false. A call of the file's own predicate is not decided.
"""

from collections.abc import Callable
from dataclasses import dataclass

from chr2devil.builtins.arithmetic import COMPARISONS, Undefined, compare
from chr2devil.errors import Span
from chr2devil.frontend.catalogue import is_protected
from chr2devil.frontend.declarations import indicator
from chr2devil.frontend.rules import Malformed
from chr2devil.limits import Exhausted, Limits
from chr2devil.syntax.terms import NIL, Key, Struct, Term, is_a, make, variables
from chr2devil.syntax.unify import Bindings, resolve, unify
from chr2devil.values import frozen

_FLAGS: dict[Term, Term] = {
    "dialect": "swi",
    "bounded": "false",
    "version": 90004,
    "version_data": make("swi", 9, 0, 4, NIL),
}


@dataclass
class _Block:
    span: Span
    reading: bool
    taken: bool
    guessed: bool
    has_else: bool = False


class Conditionals:
    """The open `:- if` blocks of a file. Where a condition cannot be decided, its branch is read, as a guess."""

    def __init__(self, decide: Callable[[Term, Span], bool | None]) -> None:
        self._decide = decide
        self._blocks: list[_Block] = []
        self.overrun: list[Span] = []  # the branches that come after an `else`

    @property
    def reading(self) -> bool:
        return all(block.reading for block in self._blocks)

    @property
    def guessed(self) -> Span | None:
        """The undecided `:- if` on which the present sentence depends, if that sentence may be compiled at all."""
        if any(not block.reading and not block.guessed for block in self._blocks):
            return None
        return next((block.span for block in self._blocks if block.guessed), None)

    @property
    def unclosed(self) -> list[Span]:
        return [block.span for block in self._blocks]

    def take(self, goal: Term, span: Span) -> bool:
        """Act on a directive if it is one of the four, and say whether it was."""
        if is_a(goal, "if", 1):
            self._blocks.append(_Block(span, reading=False, taken=False, guessed=False))
            self._branch(goal.args[0])
        elif is_a(goal, "elif", 1) or goal in ("else", "endif"):
            if not self._blocks:
                raise Malformed("there is no `:- if` before this")
            if goal == "endif":
                self._blocks.pop()
            else:
                self.overrun += [span] if self._blocks[-1].has_else else []
                self._blocks[-1].has_else |= goal == "else"
                self._branch(goal.args[0] if isinstance(goal, Struct) else "true")
        else:
            return False
        return True

    def _branch(self, condition: Term) -> None:
        block = self._blocks[-1]
        is_live = all(outer.reading or outer.guessed for outer in self._blocks[:-1])
        holds = self._decide(condition, block.span) if is_live and (block.guessed or not block.taken) else False
        block.reading = holds is not False and not block.taken
        block.taken |= block.reading
        block.guessed |= holds is None


@frozen
class Conditions:
    """Decides the tests that depend only on the text. `is_defined` may say False of a predicate that exists."""

    is_defined: Callable[[Key], bool]
    source_exists: Callable[[Term], bool | None]
    limits: Limits

    def decide(self, goal: Term) -> bool | None:
        """None if that takes running it."""
        return self._decide(goal, {})

    def _decide(self, goal: Term, bindings: Bindings) -> bool | None:
        goal = resolve(goal, bindings)
        if goal in ("true", "fail", "false"):
            return goal == "true"
        if is_a(goal, ",", 2):
            first = self._decide(goal.args[0], bindings)
            return self._decide(goal.args[1], bindings) if first else first
        if is_a(goal, ";", 2):
            tried = dict(bindings)
            first = self._decide(goal.args[0], tried)
            if first is False:
                return self._decide(goal.args[1], bindings)
            return first if tried == bindings and not variables(goal.args[1]) else None  # no other answer can differ
        if is_a(goal, "\\+", 1):
            inner = self._decide(goal.args[0], dict(bindings))
            return None if inner is None else not inner
        if is_a(goal, "catch", 3):
            return self._decide(goal.args[0], bindings)
        if is_a(goal, "current_prolog_flag", 2) and goal.args[0] in _FLAGS:
            return unify(goal.args[1], _FLAGS[goal.args[0]], bindings)
        if is_a(goal, "exists_source", 1):
            return self.source_exists(goal.args[0])
        if is_a(goal, "current_predicate", 1) and (key := indicator(goal.args[0])):
            return (
                self.is_defined(key) or (is_protected(key) and key.name.isidentifier() and key.name != "call") or None
            )
        if is_a(goal, "==", 2):
            return goal.args[0] == goal.args[1]
        if isinstance(goal, Struct) and len(goal.args) == 2 and goal.name in COMPARISONS:
            try:
                return compare(goal.name, goal.args[0], goal.args[1], self.limits)
            except (Undefined, Exhausted):
                return None
        return None
