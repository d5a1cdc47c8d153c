"""Follows a directive as far as that can be done without running the program's code.

In `:- catch(consult(help), _, true), main, op(200, xfy, ^^).` the file is read, and `main` is only noted. It may fail,
so the operator is a guess, and leaves the program in doubt.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol

from chr2devil.builtins.record import Output
from chr2devil.builtins.table import BUILTINS
from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.clauses import refused_part
from chr2devil.frontend.contents import is_chr_declaration
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.locate import segments
from chr2devil.frontend.modules import Definition
from chr2devil.frontend.rules import Malformed
from chr2devil.syntax.terms import NIL, CallableTerm, Term, Var, args_of, is_a, is_callable, key_of, split_list
from chr2devil.syntax.unify import Bindings, resolve, unify
from chr2devil.values import frozen


class Outcome(Enum):
    SUCCEEDS = auto()
    FAILS = auto()
    RAISES = auto()
    UNKNOWN = auto()


@frozen
class Site:
    """Where a goal stands. `guess` is a condition that hides whether it runs; with `is_skipped`, it is taken not to."""

    module: str
    span: Span
    guess: Span | None = None
    is_skipped: bool = False
    is_late: bool = False

    def in_module(self, module: str) -> "Site":
        return Site(module, self.span, self.guess, self.is_skipped, self.is_late)

    def guessed(self, *, is_skipped: bool) -> "Site":
        return Site(self.module, self.span, self.guess or self.span, self.is_skipped or is_skipped, self.is_late)


class Effects(Protocol):
    def obey(self, goal: CallableTerm, site: Site) -> Outcome | None:
        """None for a goal that is not of this kind."""


@dataclass
class Directives:
    """Those of one file. `late` are the goals of `initialization/1`."""

    load: Load
    file: File
    effects: list[Effects]
    decide: Callable[[Term, Site], bool | None]
    late: list[tuple[Term, Site]] = field(default_factory=list)
    has_ended: bool = False  # the text has, and the late goals are running

    def obey(self, directive: Term, site: Site) -> None:
        if not is_callable(directive):
            raise Malformed("a directive must be a goal")
        # Like a clause, it is dropped whole if a part of it does not compile.
        is_refused = refused_part("true", directive, checks_functions=True, is_optimising=self.load.is_optimising)
        self._run(directive, site if is_refused is None else site.guessed(is_skipped=False), {})

    def _run(self, goal: Term, site: Site, bindings: Bindings) -> Outcome:
        while is_a(goal, ",", 2):
            first, goal = self._run(goal.args[0], site, bindings), goal.args[1]
            if first is Outcome.UNKNOWN:
                self._run(goal, site.guessed(is_skipped=False), bindings)
            if first is not Outcome.SUCCEEDS:
                return first
        goal = resolve(goal, bindings)
        if not is_callable(goal):
            return self._note(goal, site) if isinstance(goal, Var) else Outcome.RAISES
        if isinstance(self.load.modules.resolve(site.module, key_of(goal)), Definition):
            return self._note(goal, site)
        args = args_of(goal)
        match key_of(goal):
            case (",", 2):
                return self._run(goal, site, bindings)
            case (":", 2) if isinstance(args[0], str):
                return self._run(args[1], site.in_module(args[0]), bindings)
            case (";" | "|", 2) if is_a(args[0], "->", 2):
                return self._choose(args[0].args[0], args[0].args[1], args[1], site, bindings)
            case (";" | "|", 2):
                return self._either(args[0], args[1], site, bindings)
            case ("->", 2):
                return self._choose(args[0], args[1], "fail", site, bindings)
            case ("\\+", 1):
                return self._choose(args[0], "fail", "true", site, dict(bindings))
            case ("ignore", 1):
                return self._choose(args[0], "true", "true", site, bindings)
            case ("call" | "once", 1):
                return self._run(args[0], site, bindings)
            case ("catch", 3):
                return self._catch(args[0], args[1], args[2], site, bindings)
            case ("initialization", 2) if args[1] == "now":
                return self._choose(args[0], "true", "true", site, bindings)
            case ("initialization", 1 | 2):
                always = args[1:] in ((), ("after_load",)) and not self.has_ended
                self.late.append((args[0], site if always else site.guessed(is_skipped=False)))
                return Outcome.SUCCEEDS if args[1:] in ((), ("after_load",), ("main",)) else Outcome.UNKNOWN
        return self._primitive(goal, site, bindings)

    def _choose(self, condition: Term, then: Term, otherwise: Term, site: Site, bindings: Bindings) -> Outcome:
        tried = dict(bindings)
        outcome = self._run(condition, site, tried)
        if outcome is Outcome.SUCCEEDS:
            bindings.update(tried)
            return self._run(then, site, bindings)
        if outcome is Outcome.FAILS:
            return self._run(otherwise, site, bindings)
        if outcome is Outcome.UNKNOWN:
            self._run(then, site.guessed(is_skipped=True), tried)
            self._run(otherwise, site.guessed(is_skipped=True), dict(bindings))
        return outcome

    def _either(self, left: Term, right: Term, site: Site, bindings: Bindings) -> Outcome:
        """A later failure can come back to the right side, so what the left side binds is not relied on."""
        outcome = self._run(left, site, dict(bindings))
        if outcome is Outcome.FAILS and not is_a(left, "*->", 2):
            return self._run(right, site, bindings)
        self._run(right, site.guessed(is_skipped=True), dict(bindings))
        return Outcome.UNKNOWN

    def _catch(self, goal: Term, catcher: Term, recovery: Term, site: Site, bindings: Bindings) -> Outcome:
        tried = dict(bindings)
        try:
            outcome = self._run(goal, site, tried)
        except Malformed:
            outcome = Outcome.RAISES
        if outcome is Outcome.RAISES and isinstance(catcher, Var):
            return self._run(recovery, site, bindings)
        if outcome in (Outcome.RAISES, Outcome.UNKNOWN):
            self._run(recovery, site.guessed(is_skipped=True), dict(bindings))
            return Outcome.UNKNOWN
        bindings.update(tried)
        return outcome

    def _primitive(self, goal: CallableTerm, site: Site, bindings: Bindings) -> Outcome:
        key = key_of(goal)
        if is_chr_declaration(goal) or key == ("include", 1):
            message = f"`{key.name}` is no predicate, so SWI-Prolog takes it only as a whole directive"
            self.file.contents.notes.append(Diagnostic(site.span, message))
            return Outcome.RAISES
        for effects in self.effects:
            if (outcome := effects.obey(goal, site)) is not None:
                return outcome
        if (holds := self.decide(goal, site)) is not None:
            return Outcome.SUCCEEDS if holds else Outcome.FAILS
        if (value := _path_made(goal, site)) is not None and isinstance(args_of(goal)[-1], Var):
            unify(args_of(goal)[-1], value, bindings)
            return Outcome.SUCCEEDS
        run = BUILTINS[key].run if key in BUILTINS else None
        if isinstance(run, Output) and (run.needs is None or run.needs(args_of(goal)) == []):
            return Outcome.SUCCEEDS
        return self._note(goal, site)

    def _note(self, goal: Term, site: Site) -> Outcome:
        self.load.add_goal(goal, site.module, site.span, is_late=site.is_late)
        return Outcome.UNKNOWN


def _path_made(goal: CallableTerm, site: Site) -> str | None:
    """The last argument of the goals with which a file works out where its neighbours are."""
    args = args_of(goal)
    if key_of(goal) == ("prolog_load_context", 2) and args[0] == "directory" and not site.is_late:
        return os.path.dirname(os.path.abspath(site.span.path))
    parts = [segments(arg) if isinstance(arg, str) else None for arg in args[:-1]]
    if key_of(goal) == ("atomic_list_concat", 2) and split_list(args[0])[1] == NIL:
        parts = [item if isinstance(item, str) else None for item in split_list(args[0])[0]]
    texts = [part for part in parts if part is not None]
    if len(texts) == len(parts):
        if key_of(goal) in (("atom_concat", 3), ("atomic_list_concat", 2)):
            return "".join(texts)
        if key_of(goal) == ("directory_file_path", 3):
            return os.path.join(*texts)
    return None
