"""The clauses that SWI-Prolog 9.0.4 compiles to something else than they say, before or after goal expansion.

`p(X, Y) :- X = f(Y), Y = a` loses a unification. Under the flag `optimise`, so does a clause that has
`( true -> Y = a ; fail )` in its place. Rules and lambdas become clauses too.
"""

from collections.abc import Collection, Iterator, Sequence

from chr2devil.frontend.goal_positions import written_goals
from chr2devil.frontend.inlining import binds_items, expanded, expanded_goals, nonterminal_call, unfolded
from chr2devil.frontend.last_calls import split_variable
from chr2devil.frontend.unifications import lost_unification
from chr2devil.ir.miscompiled import cleaned, cuts, is_arrow
from chr2devil.syntax.terms import Key, Term, Var, is_a, is_callable, key_of, make_list
from chr2devil.syntax.writer import Writer
from chr2devil.values import frozen


@frozen
class Compiler:
    """`stray_calls` are what library(apply_macros) makes of the control constructs that it takes for nonterminals."""

    has_macros: bool
    is_optimising: bool
    meta: Collection[Key]
    stray_calls: Collection[Key]

    def lost_goals(self, arguments: Sequence[Term], body: Term, writer: Writer) -> Iterator[str]:
        for reading in self._readings(body):
            if (lost := lost_unification(arguments, reading)) is not None:
                goal = writer.write(lost)[:40]
                yield f"SWI-Prolog 9.0.4 may compile this clause without `{goal}`; write the term in the head"

    def changed_goals(self, arguments: Sequence[Term], body: Term, writer: Writer) -> Iterator[str]:
        for reading in self._readings(body):
            if split := split_variable(make_list(arguments), reading):
                yield (
                    f"SWI-Prolog 9.0.4 may pass `{split[0].name}` to `{writer.write(split[1])[:40]}` as two variables, "
                    "since a branch before leaves it out"
                )
        for goal in expanded_goals(body, self.meta) if self.has_macros or self.is_optimising else ():
            if change := self._change(goal):
                yield f"SWI-Prolog rewrites `{writer.write(goal)[:40]}` as it compiles it, {change}"

    def _readings(self, body: Term) -> list[Term]:
        """The flag and the library may come only after this text."""
        found = [body, expanded(body, is_optimising=False)] if self.has_macros else [body]
        return [*found, cleaned(expanded(body, is_optimising=True))] if self.is_optimising else found

    def _change(self, goal: Term) -> str | None:
        if is_a(goal, ";", 2) and not is_arrow(goal.args[0]):
            is_captured = any(is_a(reading, "*->", 2) for reading in self._readings(goal.args[0]))
            return "to an if-then-else" if is_captured else None
        if not self.has_macros:
            return None
        if binds_items(goal):
            return "and unifies the lambda's parameters with the items in the whole clause"
        if (calls := unfolded(goal)) is not None:
            if cuts(calls):
                return "so that the cut in it cuts the whole clause"
            if not all(is_callable(call) or isinstance(call, Var) for call in written_goals(calls)):
                return "to a goal that is not callable"
        if (call := nonterminal_call(goal)) is not None and is_callable(call) and key_of(call) in self.stray_calls:
            return f"to a call of `{key_of(call)}`"
        return None
