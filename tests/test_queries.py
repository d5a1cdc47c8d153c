"""The verdict on one query, what `run --query` shows, and the failure slice of a loop."""

import pytest
from support import checked, cli, outlasts, program_of, write

import chr2devil
from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.observation import is_repeatable

DOWN = "down(0).\ndown(N) :- M is N - 1, down(M), nl.\n"
GUARDED = "down(0).\ndown(N) :- N > 0, M is N - 1, down(M).\n"
COLLATZ = "hail(1) :- !.\nhail(N) :- ( N mod 2 =:= 0 -> M is N // 2 ; M is 3 * N + 1 ), hail(M).\n"


def asked(folder, text, query, **options):
    return checked(write(folder, text), query=query, **options)["program"]


@pytest.mark.parametrize(
    ("text", "query", "verdict", "has_answer"),
    [
        (DOWN, "down(-1)", "loops", False),
        (DOWN, "?- down(2).", "loops", True),
        (DOWN, "once(down(2))", "terminates", None),
        (GUARDED, "down(1000000000000)", "terminates", None),
        (COLLATZ, "hail(27)", "terminates", None),
        (COLLATZ, "hail(0)", "loops", False),
        (COLLATZ, "member(N, [3, 0]), hail(N)", "loops", True),
        (COLLATZ, "hail(a)", "terminates", None),
        (":- chr_constraint c/1.\nc(N) <=> N > 5 | c(N).\n", "c(5)", "terminates", None),
        (":- chr_constraint c/1.\nc(N) <=> N > 5 | c(N).\n", "c(5), c(6)", "loops", False),
    ],
)
def test_the_verdict_is_about_the_query(text, query, verdict, has_answer, tmp_path):
    found = asked(tmp_path, text, query)
    assert (found["verdict"], found["has_answer"], found["assumes"]) == (verdict, has_answer, [])
    assert verdict != "loops" or outlasts(tmp_path / "prog.pl", found["query"])


@pytest.mark.parametrize(
    "text",
    [
        "go :- N is random(1000000), ( N > 0 -> true ; spin(N) ).\nspin(N) :- spin(N).\n",
        ":- dynamic on/0.\n:- assertz(on).\ngo :- ( on -> go ; true ).\n",
    ],
)
def test_one_run_proves_nothing_if_the_next_may_differ(text, tmp_path):
    assert asked(tmp_path, text, "go")["verdict"] != "terminates"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "query"),
    [
        (":- dynamic on/0.\ngo :- on, go.", "assertz(on), go"),
        (":- dynamic on/0.\ngo :- on, go.", "G = assertz(on), G, go"),
        (":- dynamic t/1.\ngo :- t(1).", "assertz((t(X) :- t(X))), go"),
        ("go :- t(1).", "assertz((t(X) :- t(X))), go"),
        ("go :- last([a], _).", "assertz((last(X, Y) :- last(X, Y))), go"),
        ("go(1) :- go(1).", "X = _{a: 1}.a, go(X)"),
    ],
)
def test_a_query_is_code_like_the_rest(text, query, tmp_path):
    path = tmp_path / "plain.pl"
    path.write_text(text + "\n")
    as_clause = write(tmp_path, f"% no library(chr)\n{text}\nasked :- {query}.\n")
    assert outlasts(as_clause, "asked")
    assert checked(path, query=query)["program"]["verdict"] != "terminates"


@pytest.mark.parametrize(("value", "is_same"), [("random(9)", False), ("cputime", False), ("9", True)])
def test_a_number_by_chance_makes_a_run_unrepeatable(value, is_same):
    program = program_of(f"go :- N is {value}, N > 0.")
    assert is_repeatable(CallGraph(program), program.lower("go")) == is_same


def test_a_query_has_no_side_effect_without_trust(tmp_path):
    marker = tmp_path / "marker"
    found = asked(tmp_path, COLLATZ, f"open('{marker}', write, S), close(S), hail(0)")
    assert (found["verdict"] in ("unknown", "suspect"), marker.exists()) == (True, False)


@pytest.mark.parametrize("words", [["--query", "down("], ["--query", "7"], ["--query", "x", "--entry", "down/1"]])
def test_a_bad_query_is_an_error(words, tmp_path):
    done = cli("check", write(tmp_path, DOWN), *words)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)


def test_the_exit_status_is_that_of_check(tmp_path):
    path = write(tmp_path, DOWN + "% chr2devil: allow-loop it is meant\n")
    assert [cli("check", path, "--query", query).returncode for query in ("down(1)", "down(1), !")] == [1, 0]


def test_run_shows_what_a_top_level_would(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/1, d/2.\nc(X) <=> write(hello), d(X, _).\n" + DOWN)
    [ran] = chr2devil.run(path, query="c(X), Y = [X, 'a b']")["runs"]
    assert (ran["output"], ran["bindings"], ran["store"]) == ("hello", ["Y = [X, 'a b']"], ["d(X, _1)"])
    assert "not sufficiently instantiated" in chr2devil.run(path, query="X is Y")["runs"][0]["message"]
    assert chr2devil.run(path, query="down(-1)")["runs"][0]["calls"] == ["down/1"]


@pytest.mark.parametrize(
    ("text", "query", "guilty", "lines", "cause"),
    [
        (DOWN, "down(2)", ["down(M)"], [3], "N falls by 1 from 2 and goes on past 0"),
        (
            ":- chr_constraint s/1, b/1.\ns(0) <=> true.\ns(N) <=> b(N), M is N - 2, s(M).\n",
            "s(7)",
            ["s(M)"],
            [4],
            "N falls by 2 from 7 and never meets 0",
        ),
        ("sum --> sum, [+], one.\nsum --> one.\none --> [1].\n", "sum([1], [])", ["sum"], [2], "is called again"),
        ("short(L) :- is(K, 3), length(L, N), N < K.\n", "short(_)", ["length(L, N)"], [2], None),
        ("go :- nl, up(1), nl.\nup(0).\nup(N) :- up(N + 1).\n", "go", ["up(N + 1)"], [4, 2], "N grows at each call"),
    ],
)
def test_the_slice_has_the_guilty_goal_and_no_bystander(text, query, guilty, lines, cause, tmp_path):
    found = asked(tmp_path, text, query)
    assert [goal["text"] for part in found["slice"] for goal in part["guilty"]] == guilty
    assert [part["line"] for part in found["slice"]] == lines
    assert found["cause"] is None if cause is None else cause in found["cause"]


def test_the_text_leaves_out_what_follows_the_guilty_goal(tmp_path):
    lines = cli("check", write(tmp_path, DOWN), "--query", "down(-1)").stdout.splitlines()
    at = lines.index("  3 | down(N) :- M is N - 1, down(M), ...")
    assert lines[at + 1] == "    |                        ^^^^^^^"
