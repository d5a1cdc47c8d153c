"""What SWI-Prolog 9.0.4 comes with: its predicates, its autoloader's index and its libraries.

`library("clpfd")` has the operator `#=` and exports `label/1`; `autoloaded(Key("last", 2))` is the library `lists`.
`tests/catalogue` makes the data by asking SWI-Prolog, and holds the list of the libraries that are modelled.
"""

import json
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from chr2devil.builtins.table import BUILTINS
from chr2devil.syntax.operators import Operator
from chr2devil.syntax.terms import Key
from chr2devil.values import frozen

PATH = Path(__file__).with_suffix(".json")


@frozen(eq=False)
class Library:
    name: str  # its path in the library folder
    facts: Mapping[str, Any]

    @property
    def module(self) -> str | None:
        return self.facts.get("module")

    @property
    def is_modelled(self) -> bool:
        """Whether all is known of what loading it does. Only then are `exports` and `loads` given."""
        return "exports" in self.facts

    @cached_property
    def exports(self) -> Mapping[Key, str]:
        """With the module that defines each."""
        return {key: module for module, keys in self.facts.get("exports", {}).items() for key in _keys(keys)}

    @property
    def loads(self) -> list[str]:
        """The modules of the library that are there once it has been loaded."""
        return str(self.facts.get("loads", "")).split()

    @property
    def operators(self) -> list[Operator]:
        return _operators(self.facts.get("operators", []))


@cache
def library(name: str) -> Library | None:
    """What `library(name)` finds, if SWI-Prolog has it."""
    libraries, name = _data()["libraries"], name.removesuffix(".pl")
    return next((Library(path, libraries[path]) for path in (name, f"clp/{name}") if path in libraries), None)


def library_of_module(module: str) -> Library | None:
    return next((library(name) for name, facts in _data()["libraries"].items() if facts.get("module") == module), None)


def dialect_operators(dialect: str) -> list[Operator] | None:
    """None for a dialect that SWI-Prolog does nothing to emulate."""
    dialects = _data()["dialects"]
    return _operators(dialects[dialect]) if dialect in dialects else None


def is_protected(key: Key) -> bool:
    """Whether SWI-Prolog refuses a program's clauses for this predicate, and keeps its own meaning."""
    return BUILTINS[key].protected if key in BUILTINS else str(key) in _words("protected")


def is_system(key: Key) -> bool:
    return is_protected(key) or str(key) in _words("system")


def calls_an_argument(key: Key) -> bool:
    """Of a system predicate, or an export of any library that is modelled."""
    return str(key) in _calling()


def is_evaluable(key: Key) -> bool:
    return str(key) in _words("evaluable")


def autoloaded(key: Key) -> Library | None:
    name = _index().get(str(key))
    return None if name is None else library(name)


def is_provided(key: Key) -> bool:
    """Whether a call has a meaning in a program that neither defines nor imports the predicate."""
    return is_system(key) or str(key) in _index()


@cache
def _data() -> Mapping[str, Any]:
    data: Mapping[str, Any] = json.loads(PATH.read_bytes())
    return data


@cache
def _words(kind: str) -> frozenset[str]:
    return frozenset(_data()[kind].split())


@cache
def _calling() -> frozenset[str]:
    return _words("calling").union(*[facts.get("calling", "").split(" ") for facts in _data()["libraries"].values()])


@cache
def _index() -> Mapping[str, str]:
    return {key: name for name, keys in _data()["autoload"].items() for key in keys.split()}


def _keys(text: str) -> list[Key]:
    return [
        Key(name.replace("\t", " "), int(arity))
        for name, _, arity in [word.rpartition("/") for word in text.split(" ")]
    ]


def _operators(rows: list[str]) -> list[Operator]:
    return [Operator(int(priority), shape, name) for priority, shape, name in [row.split(" ", 2) for row in rows]]
