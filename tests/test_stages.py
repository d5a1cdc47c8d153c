"""The printed form of each stage. A golden file starts with its program, whose first line is a query for the machine.

To add one, write those lines and a last line `[terms]` to a file in `golden/stages`, and run `make golden`.
"""

from pathlib import Path

import pytest
from support import EXAMPLES, far_budget, program_of

import chr2devil
from chr2devil.analysis.verdicts import TooDeep
from chr2devil.backends.swipl.process import Silent
from chr2devil.driver.stages import stages_text
from chr2devil.errors import Source
from chr2devil.frontend.loader import load_source
from chr2devil.ir.traversal import calls_in
from chr2devil.limits import LimitReached, Limits
from chr2devil.report.wording.obstacles import no_proof_text, stop_text, unreplayed_text

STAGES = sorted((Path(__file__).parent / "golden" / "stages").glob("*.txt"))


@pytest.mark.golden
@pytest.mark.parametrize("path", STAGES, ids=lambda path: path.stem)
def test_stages(path, golden):
    text = path.read_text(encoding="utf-8").partition("[terms]\n")[0]
    query = text.splitlines()[0].removeprefix("% ?- ").removesuffix(".")
    program = load_source(Source("prog.pl", text), far_budget())
    golden(f"stages/{path.name}", text + stages_text(program, query, Limits()))


@pytest.mark.golden
def test_the_witness(golden):
    golden("min_devil.pl", chr2devil.compile_file(EXAMPLES / "paper" / "min.pl"))


@pytest.mark.golden
def test_the_words_for_each_reason_to_stop(golden):
    """No small program reaches most limits, so these come from the data."""
    limits = ["timeout", "solver_total", "dependency_pairs", "number_bits", "expression_size", "term_size"]
    stops = [LimitReached(name, getattr(Limits(), name)) for name in (*limits, "narrowing_steps", "branches")]
    lines = [f"{stop}\n  {stop_text(stop)}" for stop in (*stops, TooDeep())]
    lines += [f"no attempt\n  {no_proof_text(None, None)}", f"no reply\n  {unreplayed_text(Silent(), None)}"]
    golden("stop_reasons.txt", "\n".join(lines) + "\n")


def test_lowering_keeps_the_places_of_goals_and_their_parts():
    [rule] = program_of(":- chr_constraint c/1.\nc(X) <=> forall(member(Y, X), call(c, f(Y + 1))).").rules
    [_, call] = calls_in(rule.body)
    inner = call.source.args[0].args[0].span
    assert (call.term.name, inner.source.text[inner.start : inner.end], inner.line, inner.column) == (
        "c",
        "Y + 1",
        3,
        41,
    )


def test_the_ir_is_frozen():
    [rule] = program_of(":- chr_constraint c/1.\nc(X) <=> X > 0, c(X).").rules
    for value, name in ((rule, "body"), (rule.body, "goals"), (rule.body.goals[0], "args"), (rule.heads[0], "goal")):
        with pytest.raises(AttributeError):
            setattr(value, name, None)
