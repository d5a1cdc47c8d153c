"""Which definition a name stands for.

A program's own constraints and predicates come first, except where SWI-Prolog protects a built-in; then the built-ins.
The files of a program share one name space, since `linking` leaves out a module whose names would be confused.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from chr2devil.builtins.record import CLOSURE, GOAL, Answers, Args, Builtin, Effect
from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.rules import ClauseText
from chr2devil.ir.goals import Predicate
from chr2devil.syntax.terms import CallableTerm, Key, Term, args_of, is_callable, key_of, make, subterms

_LIBRARY_MODULES = ("user", "system", "lists", "apply", "aggregate", "yall", "chr", "chr_runtime", "clpfd", "ordsets")


def is_protected(key: Key) -> bool:
    """Whether SWI-Prolog refuses a program's clauses for this predicate, and keeps its own meaning."""
    return key in BUILTINS and BUILTINS[key].protected


@dataclass(frozen=True, eq=False)
class Namespace:
    constraints: Collection[Key]
    predicates: Mapping[Key, Predicate]
    clauses: Mapping[Predicate, Sequence[ClauseText]]
    unseen: Collection[Key]  # may have other clauses when the program runs
    ambiguous: Collection[Key]  # may mean something else than what was read
    modules: Collection[str]  # qualifiers that lead to this program
    has_dicts: bool
    has_print_hooks: bool  # printing can call the program's own code
    is_optimising: bool  # the flag `optimise` is on for some of the text

    def lookup(self, key: Key) -> Key | Predicate | Builtin | None:
        """A key is that of a constraint. None is for a predicate whose clauses cannot be seen."""
        if is_protected(key):
            return BUILTINS[key]
        if key in self.constraints:
            return key
        return None if key in self.unseen else self.predicates.get(key) or BUILTINS.get(key)

    def is_transparent(self, module: Term, goal: Term) -> bool:
        """Whether `module:goal` means what the goal alone does."""
        if module in self.modules:
            return True
        found = self.lookup(key_of(goal)) if is_callable(goal) and module in _LIBRARY_MODULES else None
        if not (isinstance(found, Builtin) and is_callable(goal)):
            return False
        # What a meta-predicate calls is looked up in that module too, which does not see the program's names.
        called = [arg for arg, mode in zip(args_of(goal), found.modes, strict=True) if mode in (GOAL, CLOSURE)]
        return all(map(is_callable, called)) and not self.may_call_back(make("call", *called))

    def may_call_back(self, goal: CallableTerm) -> bool:
        """Whether an unseen predicate is handed something that it could call, or has visible clauses that call."""
        predicate = self.predicates.get(key_of(goal))
        bodies = [clause.body.term for clause in self.clauses.get(predicate, ())] if predicate else []
        return any(is_callable(term) and key_of(term).name in self._names for term in subterms(*args_of(goal), *bodies))

    def may_run_hidden_code(self, builtin: Builtin, args: Args) -> bool:
        """Whether a call can do more than its record says, or fail to end."""
        return (
            Effect.UNKNOWN in builtin.effects
            or builtin.answers is Answers.ANY_NUMBER
            or self.may_run_hooks(builtin)
            or (builtin.calls_a_goal is not None and builtin.calls_a_goal(args))
        )

    def may_run_hooks(self, builtin: Builtin) -> bool:
        return self.has_print_hooks and Effect.PRINT_HOOKS in builtin.effects

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset([*[key.name for key in self.constraints], *[predicate.name for predicate in self.clauses]])
