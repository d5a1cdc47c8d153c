"""The units of library(plunit): each is a module that inherits from the one around it, and has flags of its own.

A unit shares the table of operators with its file, which is put back at `end_tests`. It is taken as a unit only if it
is sure to open and keeps to itself: clauses of its own, declarations for them, and libraries. Any other is a caveat.
"""

from functools import cache
from typing import NamedTuple

from chr2devil.errors import Diagnostic, Span
from chr2devil.frontend.directives import Site
from chr2devil.frontend.files import File, Load
from chr2devil.frontend.meta_calls import has_dots
from chr2devil.frontend.modules import Definition
from chr2devil.syntax.flags import MODULE_FLAGS
from chr2devil.syntax.operators import Operator
from chr2devil.syntax.terms import (
    DICT,
    NIL,
    Key,
    Term,
    args_of,
    flatten,
    is_a,
    is_callable,
    key_of,
    split_list,
    subterms,
)

_PREFIX = "plunit_"
_BRACKETS = (Key("begin_tests", 1), Key("begin_tests", 2), Key("end_tests", 1))
_STEERING = ("begin_tests", "end_tests", "set_test_options")
_LOCAL_DIRECTIVES = ("begin_tests", "end_tests", "dynamic", "discontiguous", "table", "meta_predicate", "style_check")


class _Open(NamedTuple):
    """A unit, with what it has put aside."""

    module: str
    span: Span
    flags: dict[str, str]
    operators: list[Operator]
    files: int  # that had been read


class Units:
    """Those of one file."""

    def __init__(self, load: Load, file: File) -> None:
        self._load, self._file, self._syntax = load, file, file.contents.syntax
        self._open: list[_Open] = []
        self._names_a_unit = cache(lambda source: _PREFIX in source.text)  # asked at every sentence

    @property
    def module(self) -> str:
        """The one that is being read."""
        return self._open[-1].module if self._open else self._file.home

    def begin(self, args: tuple[Term, ...], site: Site) -> None:
        load, syntax, module = self._load, self._syntax, self._name(args[0])
        options, tail = split_list(args[1] if args[1:] else NIL)
        is_plain = isinstance(args[0], str) and tail == NIL and all(map(_is_option, options)) and not has_dots(*args)
        is_taken = module in load.syntaxes or not load.modules.names.keys().isdisjoint((module, "plunit"))
        if not is_plain or is_taken or load.is_optimising or self._may_not_be_obeyed(site):
            self._doubt(site.span, "SWI-Prolog may not open this unit of tests as a new one")
        load.modules.parents[module], load.syntaxes[module] = self.module, syntax
        flags = {flag: syntax.flags[flag] for flag in MODULE_FLAGS}
        self._open.append(_Open(module, site.span, flags, syntax.operators.all(), len(load.files)))
        syntax.flags |= {flag: values[0] for flag, values in MODULE_FLAGS.items()}
        load.source_module = module
        for option in options if is_plain and load.may_mention("run_tests") else ():
            if not is_a(option, "blocked", 1):
                load.add_goal(args_of(option)[0], module, site.span)

    def end(self, name: Term, site: Site) -> None:
        if self.module != self._name(name) or self._may_not_be_obeyed(site):
            self._doubt(site.span, "this does not end the unit of tests that is open")
        if self._open:
            self._close()

    def finish(self) -> None:
        while self._open:
            self._doubt(self._open[-1].span, "this unit of tests has no end")
            self._close()

    def watch(self, sentence: Term, span: Span) -> None:
        """For each sentence that is read."""
        if self._open and not _keeps_to_its_unit(sentence):
            self._doubt(span, "it is not modelled what this does outside its unit of tests")
        is_directive = is_a(sentence, ":-", 1) or is_a(sentence, "?-", 1)
        for part in filter(is_callable, subterms(sentence)) if self._has_met_one(span) else ():
            if key_of(part).name.startswith(_PREFIX) or (key_of(part) in _BRACKETS and not is_directive):
                self._doubt(span, "it is not modelled how this bears on the units of tests")

    def _has_met_one(self, span: Span) -> bool:
        return bool(self._load.modules.parents) or self._names_a_unit(span.source)

    def _close(self) -> None:
        unit, syntax = self._open.pop(), self._syntax
        if len(self._load.files) > unit.files:
            self._doubt(unit.span, "a unit of tests that loads a file of the program is not modelled")
        for owners in self._load.local_operators.values():
            owners.discard(unit.module)
        syntax.flags |= unit.flags
        syntax.operators.reset(unit.operators)
        self._load.source_module = self.module

    def _may_not_be_obeyed(self, site: Site) -> bool:
        found = [self._load.modules.resolve(site.module, key) for key in _BRACKETS]
        earlier = subterms(*[text.term for text in (*self._load.goals, *self._load.sentences)])
        is_steered = any(is_callable(term) and key_of(term).name in _STEERING for term in earlier)
        return is_steered or site.guess is not None or any(isinstance(meaning, Definition) for meaning in found)

    def _name(self, name: Term) -> str:
        return f"{_PREFIX}{name}"

    def _doubt(self, span: Span, message: str) -> None:
        self._file.contents.caveats.append(Diagnostic(span, message))


def _keeps_to_its_unit(sentence: Term) -> bool:
    if is_a(sentence, ":-", 1) or is_a(sentence, "?-", 1):
        return all(map(_is_local, flatten(sentence.args[0], ",")))
    while any(is_a(sentence, neck, 2) for neck in (":-", "-->", "=>", ",")):
        sentence = args_of(sentence)[0]
    return not is_a(sentence, ":", 2)


def _is_local(goal: Term) -> bool:
    if not is_callable(goal) or any(is_a(part, ":", 2) for part in subterms(goal)):
        return False
    is_import = key_of(goal).name == "use_module" and any(is_a(arg, "library", 1) for arg in args_of(goal)[:1])
    is_local_flag = is_a(goal, "set_prolog_flag", 2) and goal.args[0] in MODULE_FLAGS
    return is_import or is_local_flag or key_of(goal).name in _LOCAL_DIRECTIVES


def _is_option(option: Term) -> bool:
    if is_a(option, "blocked", 1):
        return isinstance(option.args[0], str)
    goals = [option.args[0] for name in ("condition", "setup", "cleanup") if is_a(option, name, 1)]
    return any(is_callable(goal) and key_of(goal).name != DICT for goal in goals)
