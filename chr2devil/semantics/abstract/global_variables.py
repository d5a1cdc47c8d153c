"""The types of global variables: for each name, one that holds every value that the program may ever give it.

If the only `nb_setval(width, W)` has a `W` in `4..9`, then so has each `nb_getval(width, W)` that does not raise.
"""

from functools import cached_property
from typing import Any

from chr2devil.builtins.record import Access
from chr2devil.ir.goals import BuiltinCall
from chr2devil.ir.program import Program
from chr2devil.ir.traversal import calls_in
from chr2devil.semantics.abstract.tables import Worklist
from chr2devil.semantics.abstract.term_types import ANY, EMPTY, TermType, union
from chr2devil.syntax.terms import Term

_SETTING = (Access.SETS_GLOBAL, Access.SETS_GLOBAL_UNDOABLY)


class GlobalVariables:
    """With `is_whole`, the analysis sees all the code that runs once the program has loaded."""

    def __init__(self, program: Program, work: Worklist[Any], is_whole: bool) -> None:
        self._program, self._work, self._is_whole = program, work, is_whole
        self._types: dict[str | None, TermType] = {}

    def type(self, name: Term) -> TermType:
        if not isinstance(name, str) or name not in self._own:
            return ANY
        self._work.read(self)
        return union(self._types.get(found, EMPTY) for found in (name, None))

    def set(self, name: str | None, type_: TermType) -> None:
        """None stands for any name."""
        before = self._types.get(name, EMPTY)
        [self._types[name]] = self._work.raised((self, name), [before], [type_])
        if self._types[name] != before:
            self._work.changed(self)

    @cached_property
    def _own(self) -> frozenset[str]:
        """The names that the program's text sets, and that neither the system nor a directive does."""
        program = self._program
        if not self._is_whole or program.runs_goals:
            return frozenset()
        bodies = [clause.body for clauses in program.clauses.values() for clause in clauses]
        calls = [call for call in calls_in(*program.rule_goals, *bodies) if isinstance(call, BuiltinCall)]
        names = [call.args[0] for call in calls if call.builtin.access in _SETTING]
        return frozenset(name for name in names if isinstance(name, str) and not name.startswith("$"))
