"""Global variables and dynamic predicates on the machine, as far as they hold ground terms and facts.

After `assertz(seen(a))`, the table of `seen/1` is the list `[seen(a)]`, and backtracking leaves it so. What the run has
not set itself is known only for a table of a program that runs no goal while it loads.
"""

from chr2devil.builtins.arithmetic import Undefined
from chr2devil.builtins.record import Access, Args, Builtin, Equation, Model
from chr2devil.semantics.concrete.frames import Equations, Frame, Retract
from chr2devil.semantics.concrete.memory import Memory
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import Symbolic, is_surely_ground, is_unbound
from chr2devil.syntax.terms import (
    NIL,
    CallableTerm,
    Key,
    Term,
    args_of,
    is_callable,
    key_of,
    make_list,
    size_of,
    split_list,
    variables,
)

_SETTERS = (Access.SETS_GLOBAL, Access.SETS_GLOBAL_UNDOABLY)
_ADDERS = (Model.ADDS_FIRST, Model.ADDS_LAST)


def changes_tables(builtin: Builtin) -> bool:
    return builtin.access is Access.REMOVES_CLAUSE or builtin.model in (*_ADDERS, Model.REMOVES_ALL)


def uses_shared_state(builtin: Builtin) -> bool:
    return builtin.access in (*_SETTERS, Access.READS_GLOBAL) or changes_tables(builtin)


class SharedState:
    """`changes` counts those that backtracking does not undo. Each method raises `Undefined` before it changes any."""

    def __init__(self, compiled: CompiledProgram, memory: Memory) -> None:
        self._compiled, self._memory = compiled, memory
        self.changes = self._removals = 0
        memory.shared.update(compiled.first_facts.items())

    def run(self, builtin: Builtin, args: Args) -> list[Frame]:
        """What is left to do."""
        memory, subject = self._memory, self._memory.resolve(args[0])
        if changes_tables(builtin):
            return self._update(builtin, subject)
        if not isinstance(subject, str) or (builtin.access is Access.READS_GLOBAL and subject not in memory.shared):
            raise Undefined("a global variable that the run has not set")
        if builtin.access is Access.READS_GLOBAL:
            return [Equations([(args[1], memory.shared[subject])])]
        value = self._ground(memory.resolve(args[1]))
        if builtin.access is Access.SETS_GLOBAL_UNDOABLY:
            memory.set(memory.undoable, subject, True)
            memory.set(memory.shared, subject, value)
        elif subject in memory.undoable:
            raise Undefined("a global variable that is set in both ways")
        else:
            self._write(subject, value)
        return []

    def next_to_retract(self, frame: Retract) -> tuple[Term, Retract] | None:
        """Removes the next fact that fits, and gives it with the frame that goes on from there."""
        if frame.removals != self._removals:
            raise Undefined("retracting from a table that has changed since the call")
        key, memory = key_of(frame.pattern), self._memory
        for skipped, fact in enumerate(frame.facts):
            if memory.unifies(frame.pattern, fact):
                if any(var in memory.attached or var in memory.locked for var in variables(frame.pattern)):
                    raise Undefined("retracting with a variable that constraints hold")
                facts, at = self._facts(key), frame.position + skipped
                self._write(key, make_list([*facts[:at], *facts[at + 1 :]]))
                self._removals += 1
                return fact, Retract(frame.pattern, frame.facts[skipped + 1 :], at, self._removals)
        return None

    def _update(self, builtin: Builtin, fact: Term) -> list[Frame]:
        memory = self._memory
        if not is_callable(fact) or (key := key_of(fact)) not in self._compiled.tables:
            raise Undefined("a change to anything but the facts of a dynamic predicate")
        if builtin.access is Access.REMOVES_CLAUSE:
            return [Retract(fact, tuple(self._facts(key)), 0, self._removals)]
        if builtin.model is Model.REMOVES_ALL:
            if any(var in memory.attached for var in variables(fact)):
                raise Undefined("retracting with a variable that constraints hold")
            takes_all = len(set(filter(is_unbound, args_of(fact)))) == key.arity
            kept = [] if takes_all else [other for other in self._facts(key) if not memory.unifies(fact, other)]
            self._write(key, make_list(kept))
        else:
            self._add(key, self._ground(fact), is_first=builtin.model is Model.ADDS_FIRST)
        self._removals += builtin.model is not Model.ADDS_LAST
        return []

    def _add(self, key: Key, fact: Term, is_first: bool) -> None:
        """Only the front of a table may be known, or none of it."""
        shared = self._memory.shared
        facts, rest = split_list(shared.get(key, Symbolic.unknown()))
        if is_first or rest == NIL:
            self._write(key, make_list([fact, *facts] if is_first else [*facts, fact], rest))
        else:
            self._write(key, make_list(facts, Symbolic.unknown()))

    def known_answers(self, goal: CallableTerm) -> tuple[list[Equation], bool]:
        """Of a call of a dynamic predicate, and whether they are all that it has."""
        facts, rest = split_list(self._memory.shared.get(key_of(goal), Symbolic.unknown()))
        self._memory.work += len(facts)
        return [(goal, fact) for fact in facts], rest == NIL

    def _facts(self, key: Key) -> list[Term]:
        facts, rest = split_list(self._memory.shared.get(key, Symbolic.unknown()))
        if rest != NIL:
            raise Undefined("a table whose facts are not known")
        self._memory.work += len(facts)
        return facts

    def _ground(self, term: Term) -> Term:
        if not is_surely_ground(term) or size_of(term) > self._memory.limits.term_size:
            raise Undefined("keeping a term that is large, or not ground")
        return term

    def _write(self, name: str | Key, value: Term) -> None:
        self._memory.shared[name] = value
        self._memory.work += size_of(value) // 4
        self.changes += 1
