"""The quick form of the differential test, and the proof that it has teeth."""

import random
from collections import Counter

import pytest
from differential import plain_prolog
from differential.__main__ import batch
from differential.compare import compare
from differential.mixture import with_detours
from differential.module_detours import contested
from differential.oracle import Crashed, Oracle
from differential.programs import generate, random_query, samples
from hypothesis import HealthCheck, assume, given, settings
from support import far_budget, term, write

import chr2devil
from chr2devil.analysis.file import Analysis
from chr2devil.analysis.verdicts import DivergingRules
from chr2devil.errors import Source
from chr2devil.frontend.loader import load, load_source
from chr2devil.frontend.modules import Modules
from chr2devil.ir.entry_points import EntryPoints, Provenance
from chr2devil.kernel.termination import refinements, weights
from chr2devil.kernel.termination.steps import Ranking
from chr2devil.kernel.termination.transition_graph import Graph
from chr2devil.limits import Limits
from chr2devil.search.termination import refinement
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.linear import Linear

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def oracle():
    with Oracle() as started:
        yield started


def test_no_verdict_is_wrong(oracle):
    verdicts = Counter()

    @settings(max_examples=150)
    @given(samples())
    def holds(sample):
        result = compare(sample, oracle)
        assert result.faults == [], sample.text
        verdicts[result.verdict] += 1

    holds()
    assert min(verdicts["terminates"], verdicts["loops"]) >= 10


def test_no_verdict_on_a_program_with_detours_is_wrong(oracle):
    verdicts = Counter()
    for sample in map(with_detours, range(60)):
        result = compare(sample, oracle)
        assert result.faults == [], f"seed {sample.seed}\n{sample.listing}"
        verdicts[result.verdict] += 1
    assert min(verdicts["terminates"], verdicts["loops"]) >= 10
    assert verdicts["terminates"] + verdicts["loops"] > verdicts.total() / 2


def test_no_verdict_on_plain_prolog_is_wrong(oracle):
    verdicts = Counter()
    for sample in map(plain_prolog.generate, range(100)):
        result = plain_prolog.compare(sample, oracle)
        assert result.faults == [], f"seed {sample.seed}\n{sample.listing}"
        verdicts[result.verdict] += 1
    assert min(verdicts["terminates"], verdicts["loops"]) >= 10


def test_it_catches_a_wrong_verdict_that_comes_from_the_loader(oracle, monkeypatch):
    monkeypatch.setattr(Modules, "supply", lambda _modules, definition, file, _span: definition.files.append(file))
    results = (compare(with_detours(seed, [contested]), oracle) for seed in range(60))
    assert any("proved to" in fault for result in results for fault in result.faults)


def test_the_long_form_goes_on_after_a_fault(capsys, monkeypatch):
    monkeypatch.setattr(Modules, "resolve", lambda *_, **__: None)
    faulty = [bool(result.faults) for _, result in batch([1, 2])]
    assert faulty == [True, True]
    assert "seed 2: what c/1 reaches" in capsys.readouterr().out


def test_a_request_that_fails_does_not_hang_the_oracle(oracle):
    assert oracle.load("p.", "p", 0)
    with pytest.raises(Crashed):
        oracle.run("p(", 100, apart=True)
    assert oracle.load("q.", "q", 0)


def rank_everything(chains, _depth, _solver):
    """A broken prover, which calls every edge strict under the function 0."""
    return Ranking(
        dict.fromkeys(chains.locations, (Linear(),)),
        frozenset(at for at, edge in enumerate(chains.edges) if edge.source),
    )


def first_fault(oracle, seeds):
    return next((result.faults[0] for seed in seeds if (result := compare(generate(seed), oracle)).faults), None)


def test_the_kernel_stops_a_broken_search(oracle, monkeypatch):
    monkeypatch.setattr(refinement, "find_ranking", rank_everything)
    monkeypatch.setattr(refinement, "refine", lambda *_: Graph(()))
    assert first_fault(oracle, range(15)) is None


def test_it_catches_a_broken_ranking_prover(oracle, monkeypatch):
    monkeypatch.setattr(refinement, "find_ranking", rank_everything)
    monkeypatch.setattr(refinements, "require", lambda *_: None)
    assert "proved to stop" in first_fault(oracle, range(200))


def test_it_catches_weights_that_forget_what_a_body_adds(oracle, monkeypatch):
    real = weights._balance
    monkeypatch.setattr(
        weights, "_balance", lambda problem, node, _, sizes: real(problem, node, node.entries[0], sizes)
    )
    assert "proved to stop" in first_fault(oracle, range(200))


def test_the_machine_ends_queries_as_swipl_does(oracle):
    ends = Counter()

    @settings(max_examples=170)
    @given(samples().filter(lambda sample: "debug, off" not in sample.text))
    def agrees(sample):
        name, sorts = next(iter(sample.constraints.items()))
        assume(oracle.load(sample.text, name, len(sorts)))
        program, pick = load_source(Source("random.pl", sample.text), far_budget()), random.Random(sample.seed)
        for query in [random_query(pick, sample) for _ in range(20)]:
            end = Machine(CompiledProgram(program, Limits())).solve(program.lower(term(query)), 1_000)
            if end in (End.SUCCEEDED, End.FAILED, End.ERROR):
                assert oracle.run(query, 1_000_000) == end.name.lower(), f"{sample.text}?- {query}."
                ends[end] += 1

    agrees()
    assert ends.total() > 1_500


def test_the_witness_of_each_rule_that_diverges_reaches_its_bound(tmp_path):
    diverging = []

    @settings(max_examples=12, suppress_health_check=list(HealthCheck))
    @given(samples(most_rules=1))
    def reaches(sample):
        path = write(tmp_path, sample.text)
        program = load(str(path), far_budget())
        verdicts = Analysis(
            program, EntryPoints.of(program.default_entries, Provenance.OPTION), False, far_budget()
        ).rules
        assume(isinstance(verdicts.get(program.rules[0]), DivergingRules))
        [run] = chr2devil.run(path, steps=150)["runs"]
        assert (run["outcome"], run["steps"]) == ("bound", 150), sample.text
        diverging.append(sample)

    reaches()
    assert len(diverging) >= 12
