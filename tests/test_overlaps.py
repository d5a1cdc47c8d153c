"""The devil's rules that are shown and the dependency pairs that are proved with are made of the same overlaps."""

from pathlib import Path

import pytest
from differential.programs import samples
from hypothesis import given, settings
from support import EXAMPLES, far_budget, program_of

from chr2devil.devils.dependency_pairs import pairs_into
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.errors import Source
from chr2devil.frontend.loader import load, load_source
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.queries import QueryClass
from chr2devil.limits import Limits
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import NodeId

FILES = sorted([*(Path(__file__).parent / "cases").glob("*/*.pl"), *(EXAMPLES / "paper").glob("*.pl")])


def proved_with_and_shown(program, rule):
    calls, heads = CallGraph(program), tuple(dict.fromkeys(head.key for head in rule.heads))
    fixpoint = Fixpoint(calls, QueryClass((rule.number,), heads, any_context=True), far_budget())
    node = fixpoint.by_id[NodeId(rule.number)]
    pairs = [pair for head in range(len(rule.heads)) for pair in pairs_into(fixpoint, node, head)]
    devils = DevilsRules(calls, Limits()).singles(rule, rule)
    return {pair.overlap for pair in pairs}, {overlap for devil in devils for _, overlap in devil.overlaps}


def assert_all_are_shown(program):
    """A call that abstract interpretation cannot reach has a devil's rule, and no dependency pair."""
    for rule in program.rules:
        proved_with, shown = proved_with_and_shown(program, rule)
        assert proved_with <= shown


@pytest.mark.parametrize(
    ("body", "count"),
    [
        ("c(X), c(X)", 2),
        ("( X = a -> c(X) ; c(X) )", 2),
        ("( c(X) ; c(X) )", 2),
        ("G = c(X), call(G)", 1),
        ("twice(c(X)).\ntwice(G) :- call(G), call(G)", 2),
        ("maplist([Y]>>c(Y), X)", 1),
        ("each(X).\neach([Y|Ys]) :- c(Y), each(Ys)", 1),
        ("c(X), each(a).\neach([Y]) :- c(Y)", 1),
        ("catch(c(X), _, c(a))", 2),
        ("findall(Y, c(Y), _)", 1),
        ("phrase(g, X).\ng --> [Y], {c(Y)}", 1),
    ],
)
def test_each_call_has_one_overlap_for_both(body, count):
    program = program_of(f":- chr_constraint c/1.\nc(X) <=> {body}.")
    proved_with, shown = proved_with_and_shown(program, program.rules[0])
    assert (proved_with, len(shown)) == (shown, count)


def test_in_the_cases():
    assert len(FILES) > 60
    for path in FILES:
        assert_all_are_shown(load(str(path), far_budget()))


@settings(max_examples=150)
@given(samples())
def test_in_random_programs(sample):
    assert_all_are_shown(load_source(Source("random.pl", sample.text), far_budget()))
