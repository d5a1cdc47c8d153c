"""Which definition a name stands for in a module, once all is loaded.

A module sees its own definitions and imports, then those of `user`, then `system` and the autoloader. In the IR each
definition has a key of its own: if the main file has a `p/1`, that of the module `help` is `'help:p'/1`.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import TypeAlias

from chr2devil.builtins.record import CLOSURE, Answers, Args, Builtin, Clauses, Control, Effect, Macro
from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.catalogue import (
    autoloaded,
    calls_an_argument,
    is_protected,
    is_provided,
    is_system,
    library,
    library_of_module,
)
from chr2devil.frontend.effects import changes_runs, may_name_a_change_of_runs
from chr2devil.frontend.goal_positions import ASSERTING, written_goals
from chr2devil.frontend.hooks import HALTING, may_add_a_hook
from chr2devil.frontend.meta_calls import TRAVERSALS
from chr2devil.frontend.modules import Definition, Modules
from chr2devil.frontend.rules import ClauseText
from chr2devil.ir.goals import Predicate
from chr2devil.syntax.terms import (
    CallableTerm,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    is_callable,
    key_of,
    make,
    occurrences,
    subterms,
)
from chr2devil.values import frozen

# By name, since a closure lacks some of its arguments.
_RECURSIVE = {*TRAVERSALS, *[key.name for key, record in BUILTINS.items() if isinstance(record.run, Clauses)]}
_LIKE_CLPR = "nf_q"  # library(clpq) shares the records of library(clpr)


class Unknown(Enum):
    UNSEEN = auto()  # a predicate whose clauses cannot be seen
    IN_DOUBT = auto()  # it may mean anything


# A key is that of a constraint.
Meaning: TypeAlias = Key | Predicate | Builtin | Unknown


def ir_keys(modules: Modules, main: str) -> dict[Definition, Key]:
    """A definition keeps its name if the main module sees it, or if the name means nothing else."""
    uses = Counter(key for _, key in modules.definitions)
    taken, keys = {key.name for key in uses}, {}
    for definition in modules.definitions.values():
        key, seen = definition.key, modules.resolve(main, definition.key)
        if seen is not definition and (seen or uses[key] > 1 or key in BUILTINS or is_provided(key)):
            name = f"{definition.module}:{key.name}"
            while name in taken:
                name += "'"
            key = Key(name, key.arity)
        keys[definition] = key
    return keys


@frozen(eq=False)
class Namespace:
    modules: Modules
    keys: Mapping[Definition, Key]
    unseen: Collection[Definition]  # may have other clauses when the program runs
    library_modules: Collection[str]  # that are loaded
    may_have_apply_macros: bool
    has_dicts: bool
    has_print_hooks: bool  # printing can call the program's own code
    is_optimising: bool  # the flag `optimise` is on for some of the text
    asserted: Mapping[str | None, Sequence[Term]]  # the bodies that the program may give to a name while it runs

    @cached_property
    def definitions(self) -> Mapping[Key, Definition]:
        return {key: definition for definition, key in self.keys.items()}

    def predicate(self, definition: Definition) -> Predicate:
        return Predicate(definition.module, *self.keys[definition])

    def is_module(self, name: Term) -> bool:
        """Whether anything is known of what a qualifier leads to."""
        return isinstance(name, str) and (
            name in self.modules.names or name == "system" or library_of_module(name) is not None
        )

    def lookup(self, key: Key, module: str) -> Meaning:
        if is_protected(key) and not (key in HALTING and key in self.modules.doubts):
            return BUILTINS.get(key) or (Unknown.IN_DOUBT if changes_runs(key) else Unknown.UNSEEN)
        renamed = self.definitions.get(key)
        if renamed and renamed.key != key:
            return self._own(renamed)
        if key in self.modules.doubts:
            return Unknown.IN_DOUBT
        if module not in self.modules.names:
            return self._in_library(key, module)
        found = self.modules.resolve(module, key)
        if isinstance(found, Definition):
            return self._own(found)
        return _provided(key, found.module if found else None)

    def _own(self, definition: Definition) -> Meaning:
        if definition.key in self.modules.doubts or (not definition.exists and is_provided(definition.key)):
            return Unknown.IN_DOUBT
        if definition in self.unseen or not definition.exists:
            return Unknown.UNSEEN
        return self.keys[definition] if definition.is_constraint else self.predicate(definition)

    def _in_library(self, key: Key, module: str) -> Meaning:
        """The module of a library that is not loaded is a new one, and inherits from `user`."""
        found = library_of_module(module)
        if found and module not in self.library_modules and self.modules.resolve("user", key):
            return Unknown.IN_DOUBT
        if found and key in found.exports:
            return _provided(key, found.exports[key])
        is_plain = is_system(key) and (found is None or found.is_modelled)
        return _provided(key, None) if is_plain or (module == "system" and is_provided(key)) else Unknown.IN_DOUBT

    def inspects(self, definition: Definition) -> bool:
        """Whether a meta-predicate does more with a qualified argument than call it, so that the qualifier shows."""
        return definition.is_constraint or not all(
            _only_calls(clause, at, self._called(context))
            for clause, context in definition.clauses
            for at in definition.qualified
        )

    def _called(self, module: str) -> Mapping[Key, tuple[int, ...]]:
        """The arguments that are passed on as goals. A definition can take the name of a built-in that has some."""
        keys = {definition.key for definition in self.keys if definition.qualified or definition.key in BUILTINS}
        found = {key: self.modules.resolve(module, key) for key in keys}
        return {key: meaning.qualified for key, meaning in found.items() if isinstance(meaning, Definition)}

    def may_call_back(self, goal: CallableTerm, module: str) -> bool:
        """Whether an unseen predicate is handed something that it could call, or has visible clauses that call."""
        found = self.modules.resolve(module, key_of(goal)) or self.definitions.get(key_of(goal))
        bodies = [clause.body.term for clause, _ in found.clauses] if isinstance(found, Definition) else []
        bodies += self.asserted.get(key_of(goal).name, ())
        bodies += self.asserted.get(None, ()) if not is_provided(key_of(goal)) else ()
        if any(self._may_not_end(called) for body in bodies for called in written_goals(body)):
            return True
        if key_of(goal).name in ASSERTING and args_of(goal) and may_add_a_hook(goal, self.modules.names):
            return True
        is_meta = calls_an_argument(key_of(goal))
        return any(
            key_of(term).name in self._names
            or (isinstance(term, Struct) and changes_runs(key_of(term)))
            or (is_meta and (may_name_a_change_of_runs(key_of(term).name) or key_of(term).name in _RECURSIVE))
            for term in subterms(*args_of(goal), *bodies)
            if is_callable(term)
        )

    def _may_not_end(self, goal: Term) -> bool:
        """Apart from the goals that are written in it. What a closure comes to is not worked out."""
        record = BUILTINS.get(key_of(goal)) if is_callable(goal) else None
        if record is None:
            return isinstance(goal, Var)
        if isinstance(record.run, Control | Macro):
            return CLOSURE in record.modes or self.may_run_hooks(record)
        return isinstance(record.run, Clauses) or self.may_run_hidden_code(record, args_of(goal))

    def may_run_hidden_code(self, builtin: Builtin, args: Args) -> bool:
        """Whether a call can do more than its record says, or fail to end."""
        return (
            Effect.UNKNOWN in builtin.effects
            or builtin.answers is Answers.ANY_NUMBER
            or self.may_run_hooks(builtin)
            or (builtin.name in ASSERTING and may_add_a_hook(make(builtin.name, *args), self.modules.names))
            or (builtin.calls_a_goal is not None and builtin.calls_a_goal(args))
        )

    def may_be_inlined(self, key: Key) -> bool:
        """Whether a call may be compiled to the built-in, though the program has its own definition."""
        is_inlined = key in BUILTINS and BUILTINS[key].compiled_inline
        return is_inlined and (key.name != "maplist" or self.may_have_apply_macros)

    def may_run_hooks(self, builtin: Builtin) -> bool:
        return self.has_print_hooks and Effect.PRINT_HOOKS in builtin.effects

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(filter(None, self.asserted)).union(
            definition.key.name for definition in self.keys if definition.is_constraint or definition.clauses
        )


def _provided(key: Key, module: str | None) -> Meaning:
    """What a library's module, or with None the system and its autoloader, has under a name."""
    if record := BUILTINS.get(key):
        home = autoloaded(key) or library(record.library or "")
        is_there = record.library is None or autoloaded(key) is not None  # clpfd has to be imported
        if (
            (module in (None, "system") and is_there)
            or module == _LIKE_CLPR
            or (home and home.exports.get(key) == module)
        ):
            return record
    if changes_runs(key):
        return Unknown.IN_DOUBT
    return Unknown.UNSEEN


def _only_calls(clause: ClauseText, position: int, own: Mapping[Key, tuple[int, ...]]) -> bool:
    argument = args_of(clause.head)[position]
    calls = sum(goal is argument for goal in written_goals(clause.body.term, own))
    return isinstance(argument, Var) and list(occurrences(clause.head, clause.body.term)).count(argument) == 1 + calls
