"""The quick form of the differential test, and the proof that it has teeth."""

import random

import pytest
from differential.compare import compare
from differential.oracle import Oracle
from differential.programs import generate, random_query
from support import checked, far_budget, term, write

import chr2devil
from chr2devil.errors import Source
from chr2devil.frontend.loader import load_source
from chr2devil.kernel.termination import transition_graph as graph
from chr2devil.kernel.termination import weights
from chr2devil.limits import Limits
from chr2devil.search.termination import refinement
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.prolog import End

pytestmark = pytest.mark.slow


@pytest.fixture
def oracle():
    with Oracle() as started:
        yield started


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_verdict_is_wrong(first, oracle):
    results = {seed: compare(generate(seed), oracle) for seed in range(first, first + 30)}
    assert {seed: result.faults for seed, result in results.items() if result.faults} == {}
    assert {"terminates", "loops"} <= {result.verdict for result in results.values()}


def rank_everything(chains, _depth, _solver):
    """A broken prover, which calls every edge strict under the function 0."""
    return graph.Ranking(
        dict.fromkeys(chains.locations, (graph.Linear(),)),
        frozenset(at for at, edge in enumerate(chains.edges) if edge.source),
    )


def first_fault(oracle, seeds):
    return next((result.faults[0] for seed in seeds if (result := compare(generate(seed), oracle)).faults), None)


def test_the_checker_stops_a_broken_search(oracle, monkeypatch):
    monkeypatch.setattr(refinement, "find_rank", rank_everything)
    assert first_fault(oracle, range(15)) is None


def test_it_catches_a_broken_ranking_prover(oracle, monkeypatch):
    monkeypatch.setattr(refinement, "find_rank", rank_everything)
    monkeypatch.setattr(graph, "require", lambda *_: None)
    assert "proved to stop" in first_fault(oracle, range(200))


def test_it_catches_weights_that_forget_what_a_body_adds(oracle, monkeypatch):
    real = weights._balance
    monkeypatch.setattr(
        weights, "_balance", lambda problem, node, _, sizes: real(problem, node, node.entries[0], sizes)
    )
    assert "proved to stop" in first_fault(oracle, range(200))


def test_the_machine_ends_queries_as_swipl_does(oracle):
    compared = 0
    for seed in range(150):
        sample, pick = generate(seed), random.Random(seed)
        name, sorts = next(iter(sample.constraints.items()))
        if "debug, off" in sample.text or not oracle.load(sample.text, name, len(sorts)):
            continue
        compiled = CompiledProgram(load_source(Source("random.pl", sample.text), far_budget()), Limits())
        for query in [random_query(pick, sample) for _ in range(20)]:
            end = Machine(compiled).solve(compiled.program.lower(term(query)), 1_000)
            if end in (End.SUCCEEDED, End.FAILED, End.ERROR):
                compared += 1
                assert oracle.run(query, 1_000_000) == end.name.lower(), f"{sample.text}?- {query}."
    assert compared > 1_500


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_the_witness_of_each_rule_that_diverges_reaches_its_bound(first, tmp_path):
    diverging = 0
    for seed in range(first, first + 20):
        path = write(tmp_path, generate(seed, most_rules=1).text)
        if checked(path)["rules"][0]["verdict"] == "diverges":
            diverging += 1
            [run] = chr2devil.run(path, steps=150)["runs"]
            assert (run["outcome"], run["steps"]) == ("bound", 150), path.read_text()
    assert diverging >= 3
