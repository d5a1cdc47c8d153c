"""Puts the goals of several modules into the witness's one, so that each call still reaches its definition.

If `main` and `help` both define `p/1`, then `maplist(p, Xs)` in `help` becomes `maplist('help:p', Xs)`.
"""

from chr2devil.builtins.record import CLOSURE
from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.goal_positions import called_positions
from chr2devil.ir.goals import ConstraintCall, Goal, Predicate, PredicateCall
from chr2devil.ir.program import Clause, Program
from chr2devil.ir.traversal import as_term, calls_in
from chr2devil.syntax.terms import Key, Struct, Term, args_of, is_a, is_callable, key_of, make, map_structs
from chr2devil.values import frozen

# What the witness exports, what the referee calls, and what the CHR compiler's code calls, as far as SWI-Prolog lets a
# program redefine it. A constraint or predicate of the user's with one of these names is renamed.
_RESERVED = {
    Key(name, arity)
    for arity, names in (
        (0, ("vicious",)),
        (1, ("ignore",)),
        (2, ("b_getval", "b_setval", "nb_getval", "nb_setval", "nb_current", "del_attr", "duplicate_term")),
        (2, ("existence_error", "forall", "format", "memberchk", "must_be")),
        (3, ("vicious", "copy_term", "flag", "format", "get_attr", "put_attr", "nb_setarg", "setarg")),
        (3, ("call_with_inference_limit",)),
        (4, ("vicious",)),
    )
    for name in names
}
# The compiler's code calls this too. A predicate of that name is the usual one, and keeps it for closures to find.
_MEMBER = Key("member", 2)


@frozen
class Renaming:
    program: Program

    def key(self, key: Key) -> Key:
        """Of a definition, in the witness."""
        clashes = key in self.program.constraints if key == _MEMBER else self._is_own(key) and key in _RESERVED
        return Key(f"users_{key.name}", key.arity) if clashes else key

    def term(self, term: Term) -> Term:
        """A reserved name is changed wherever it stands, since data may be called later."""

        def change(struct: Struct) -> Term:
            if is_a(struct, ":", 2) and struct.args[0] in self.program.modules and is_callable(struct.args[1]):
                return struct.args[1]
            return Struct(self.key(key_of(struct)).name, tuple([atom(arg) for arg in struct.args]))

        def atom(arg: Term) -> Term:
            return self.key(Key(arg, 0)).name if isinstance(arg, str) else arg

        return atom(map_structs(term, change))

    def goal(self, goal: Goal, module: str) -> Term:
        is_own = isinstance(goal, ConstraintCall) or (isinstance(goal, PredicateCall) and not goal.predicate.is_library)
        return self.term(as_term(goal) if is_own else self._called(as_term(goal), module, 0))

    def clause(self, clause: Clause, predicate: Predicate) -> Term:
        """As it was written, unless a name in it has to change."""
        written, is_plain = clause.written, is_a(clause.written, ":-", 2) or is_a(clause.written, "=>", 2)
        old = args_of(written)[1] if is_plain else as_term(clause.body)
        body = self._called(old, predicate.module, 0)
        called = [call.term for call in calls_in(clause.body) if isinstance(call, ConstraintCall | PredicateCall)]
        if body == old and not any(map(self._is_renamed, [predicate.key, *map(key_of, called)])):
            return self.term(written)
        if not is_a(written, "=>", 2):
            return self.term(clause.head if body == "true" else make(":-", clause.head, body))
        left = written.args[0]
        guard = self._called(left.args[1], predicate.module, 0) if is_a(left, ",", 2) else "true"
        return self.term(make("=>", make(",", clause.head, guard), body))

    def _is_renamed(self, key: Key) -> bool:
        """Whether the loader gave it a name of its own, to keep it from another module's."""
        return key in self.program.origins and self.program.origins[key].key != key

    def _is_own(self, key: Key) -> bool:
        return key in self.program.constraints or key in self.program.predicates

    def _called(self, goal: Term, module: str, extra: int) -> Term:
        """A goal, or a closure that gets `extra` more arguments."""
        while is_a(goal, ":", 2) and isinstance(goal.args[0], str) and goal.args[0] in self.program.modules:
            module, goal = goal.args[0], goal.args[1]
        if not is_callable(goal):
            return goal
        key, args = Key(key_of(goal).name, key_of(goal).arity + extra), list(args_of(goal))
        if own := key if self._is_renamed(key) else self.program.linker.definition(key, module):
            return make(self.key(own).name, *args)
        for at in [at for at in called_positions(key) if at < len(args)]:
            is_closure = key in BUILTINS and BUILTINS[key].modes[at] is CLOSURE
            args[at] = self._called(args[at], module, _extra_arguments(key) if is_closure else 0)
        found = make(key.name, *args) if args else goal
        return make(":", "system", found) if self._is_own(key) else found  # which autoloads the library's


def _extra_arguments(key: Key) -> int:
    """How many a built-in gives to its closure. A lambda's body is taken to be whole."""
    if key.name == "partition":
        return key.arity - 3
    return {"phrase": 2, "include": 1, "exclude": 1, "predsort": 3, ">>": 0}.get(key.name, key.arity - 1)
