"""One SWI-Prolog process that runs calls of built-ins and tells what they did. Its half is `oracle.pl`."""

import os
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from chr2devil.builtins.record import Builtin, Effect
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.reader import Syntax, read_term
from chr2devil.syntax.terms import make, make_list, most_general, split_list, substitute, variables
from chr2devil.syntax.writer import Writer
from records import callees

SHOWN = 4  # answers of one call that are looked at
_STORE = """
:- module(a, []).
:- use_module(library(chr)).
:- chr_constraint stored(+).
stored(0) <=> true.
"""
_WRITER, _SYNTAX = Writer(Operators(())), Syntax()


def may_run(record):
    return not record.effects & (Effect.SYSTEM | Effect.UNKNOWN)


@dataclass(frozen=True)
class Call:
    """The `held` variables have an attribute, like those in the store. The `cyclic` ones are `[a, a|...]`."""

    record: Builtin
    args: tuple
    held: tuple = ()
    cyclic: tuple = ()

    @property
    def goal(self):
        return make(self.record.name, *self.args)

    @property
    def variables(self):
        return variables(*self.args)

    def answered(self, values):
        """The arguments, once the variables have these values."""
        return tuple(substitute(arg, dict(zip(self.variables, values, strict=True))) for arg in self.args)

    def __repr__(self):
        setting = [*[make("held", var) for var in self.held], *[make("cyclic", var) for var in self.cyclic]]
        return ", ".join(map(_WRITER.write, [*setting, self.goal]))

    def _repr_pretty_(self, printer, _):
        printer.text(repr(self))


@dataclass(frozen=True)
class Run:
    answers: list  # the first few, each as the values of the call's variables, or None if one of those is cyclic
    count: int
    end: str  # exhausted, more, error or running
    effects: frozenset  # of prints, hooks, calls, copies and state

    @property
    def finite_answers(self):
        return [answer for answer in self.answers if answer is not None]


class Oracle:
    """`defined` holds the keys of the records whose predicates exist."""

    def __init__(self, process, records):
        self._process = process
        heads = make_list([make("-", _library(record), most_general(record.key)) for record in records])
        replies = _items(self.ask("prepare", heads))
        self.defined = {record.key for record, reply in zip(records, replies, strict=True) if reply == "true"}

    def ask(self, name, *args):
        print(_WRITER.sentence(make(name, *args)), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line not in ("", "no_reply\n"), f"SWI-Prolog has no reply to {name}{args}"
        return read_term(line.replace("C'dict'", "dict"), _SYNTAX, "swipl")  # the name of a dict cannot be read

    def is_sandboxed(self, call):
        """Whether library(sandbox) finds the call safe, without making it."""
        return self.ask("sandboxed", _library(call.record), call.goal) == "true"

    def reach_own_clause(self, record, calls):
        """For several ways to call it, whether that leads to the clause of a program that defines it too."""
        goals, runs = make_list([call.goal for call in calls]), "true" if may_run(record) else "false"
        return [reply == "true" for reply in _items(self.ask("redefined", most_general(record.key), goals, runs))]

    def successes(self, record, pools, wanted, tries):
        assert may_run(record)
        pools = make_list([make("pool", *pool) for pool in pools])
        found = _items(self.ask("successes", _library(record), record.name, pools, wanted, tries))
        return [Call(record, *[tuple(_items(part)) for part in call.args]) for call in found]

    def run(self, call, most=SHOWN, shown=SHOWN, inferences=20_000):
        assert may_run(call.record)
        lists = map(make_list, (call.variables, call.held, call.cyclic))
        reply = self.ask("run", _library(call.record), call.goal, *lists, shown, most, inferences)
        answers, count, end, effects = reply.args
        answers = [None if answer == "cyclic" else _items(answer) for answer in _items(answers)]
        return Run(answers, count, end, frozenset(_items(effects)))


@contextmanager
def started(folder, records):
    """An oracle that works in this empty folder, and has loaded the libraries of these records."""
    (folder / "callees.pl").write_text(":- style_check(-singleton).\n" + callees.TEXT)
    (folder / "store.pl").write_text(_STORE)
    script = Path(__file__).with_suffix(".pl")
    with subprocess.Popen(
        ["swipl", "-q", "--no-debug", "-g", "serve", "-t", "halt", script, "callees.pl", "store.pl"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        cwd=folder,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    ) as process:
        yield Oracle(process, records)


def _library(record):
    return record.library or "none"


def _items(term):
    return split_list(term)[0]
