"""The first guard of the replay: whether the rules and some queries can reach a goal that is not known to be pure.

`tell(f)` is not, and nor is `call(G)`. `assertz(seen(X))` is, if `seen/1` is a table of the program's own facts.
"""

from collections.abc import Mapping, Sequence

from chr2devil.builtins.output import is_text_sink
from chr2devil.builtins.record import Access, Effect, Model
from chr2devil.errors import Span
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import BuiltinCall, Call, Goal, UnresolvedCall, UnseenCall, conjuncts
from chr2devil.ir.traversal import calls_in
from chr2devil.syntax.terms import Key, Term, is_callable, key_of


class Purity:
    """`resolved` has what some calls turn out to be in a run that is proved, and so is known to its end."""

    def __init__(self, calls: CallGraph, queries: Sequence[Goal], resolved: Mapping[Span, Goal] | None = None) -> None:
        program, self._resolved = calls.program, resolved or {}
        goals = [*program.rule_goals, *queries, *self._resolved.values()]
        self.predicates = calls.reach(*goals).predicates
        goals += [clause.body for predicate in self.predicates for clause in program.linker.clauses(predicate)]
        self._tables = {
            table.key
            for table in program.tables
            if not any(conjuncts(clause.body) for clause in program.clauses.get(table, ()))
        }
        self._own = {predicate.key for predicate in (*program.clauses, *program.dynamic)}
        self._calls = [call for call in calls_in(*goals) if not self._is_harmless(call)]

    @property
    def unseen(self) -> list[Key]:
        """Such a goal is harmless only if it does not exist, which the engine is asked."""
        return [key_of(call.term) for call in self._calls if isinstance(call, UnseenCall)]

    @property
    def impure_goal(self) -> UnresolvedCall | Key | None:
        """One that could touch files, processes or the network."""
        found: list[UnresolvedCall | Key] = [call for call in self._calls if isinstance(call, UnresolvedCall)]
        found += [call.builtin.key for call in self._calls if isinstance(call, BuiltinCall)]
        found += [key for key in self.unseen if key in self._own]
        return found[0] if found else None

    def _is_harmless(self, call: Call) -> bool:
        if isinstance(call, BuiltinCall):
            builtin = call.builtin
            if builtin.access in (Access.ADDS_CLAUSE, Access.REMOVES_CLAUSE) or builtin.model is Model.REMOVES_ALL:
                return self._is_fact(call.args[0])
            return is_text_sink(call.args[0]) if builtin.model is Model.TEXT else Effect.SYSTEM not in builtin.effects
        if isinstance(call, UnseenCall | UnresolvedCall):
            return self._is_fact(call.term) or (isinstance(call, UnresolvedCall) and call.source.span in self._resolved)
        return True

    def _is_fact(self, term: Term) -> bool:
        return is_callable(term) and key_of(term) in self._tables
