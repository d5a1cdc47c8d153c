"""The catalogue of SWI-Prolog's names and libraries, against the SWI-Prolog that is installed."""

import json

import pytest
from catalogue import survey
from support import swipl

from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.catalogue import PATH, is_provided, library
from chr2devil.frontend.type_hooks import STANDARD_TYPES

STORED = json.loads(PATH.read_bytes())
pytestmark = pytest.mark.skipif(
    swipl("current_prolog_flag(version, V), print(V)").stdout != "90004", reason="the catalogue is that of 9.0.4"
)


def test_the_system_predicates_are_the_installed_ones():
    _, found = survey.system()
    for kind in ("protected", "system", "evaluable", "calling"):
        assert set(found[kind].split(" ")) == set(STORED[kind].split(" ")), kind


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chr", "lists", "yall", "clp/clpfd", "dcg/basics"])
def test_a_library_has_the_exports_and_operators_that_are_stored(name):
    found = survey.library(name)
    assert found == {kind: STORED["libraries"][name][kind] for kind in found}


def test_the_stored_libraries_are_those_that_were_read():
    assert {name for name in STORED["libraries"] if library(name).is_modelled} == set(survey.MODELLED.split())


def test_every_built_in_that_needs_no_import_is_known_to_the_autoloader():
    """The catalogue leaves out the system's internal names, which start with `$`."""
    missing = [key for key, builtin in BUILTINS.items() if not (builtin.library or is_provided(key))]
    assert [key for key in missing if not key.name.startswith("$")] == []
    for name, arity in missing:
        assert swipl(f"current_predicate(system:'{name}'/{arity}), write(yes)").stdout == "yes"


def test_the_standard_types_are_those_of_the_installed_library():
    goal = "use_module(library(error)), forall((clause(error:has_type(T, _), _), functor(T, N, _)), writeln(N))"
    assert set(swipl(goal).stdout.split()) == STANDARD_TYPES
