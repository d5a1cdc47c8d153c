"""Verdicts against any context, for every kind of recursion."""

import pytest
from support import checked, write

import chr2devil

DECLARED = ":- chr_constraint c/1, d/1, e/2.\n"


def first_rule(folder, text):
    return checked(write(folder, text if "chr_constraint" in text else DECLARED + text))["rules"][0]


@pytest.mark.parametrize(
    "text",
    [
        "r @ d(L) \\ c(N) <=> N < L | M is N + 1, c(M).",
        "r @ e(X, Y), e(Y, Z) ==> e(X, Z).",
        "r @ c(N) <=> step(N).\nstep(N) :- M is 2 * N, c(M).",
        "r @ c(X) <=> forall(member(Y, [X]), c(Y)).",
        "r @ c(X) <=> call(c, X).",
        "r @ c(X) <=> maplist([Y]>>c(f(Y)), [X]).",
        "r @ c(X) <=> user:c(X).",
        "r @ c(X) <=> \\+ c(X).",
        "r @ c(X) <=> ( X = a ; c(X) ).",
        "r @ c(N) <=> N > 0 | write(N), nl, M is N * N + 1, c(M).",
        "r @ c(N) <=> N =\\= 0 | M is N - 2, c(M).",
        "r @ c(N), d(K) <=> K mod 3 =:= N mod 3, K > N | M is N + 1, c(M).",
        "r @ c(L) <=> select(X, L, R), X > 0 | c([X|R]).",
        "r @ c(T) <=> functor(T, _, N), N > 0 | c(f(T)).",
        "r @ e([X|Xs], Acc) <=> e(Xs, [X|Acc]).",
    ],
)
@pytest.mark.slow
def test_diverges_and_the_witness_follows(text, tmp_path):
    rule = first_rule(tmp_path, text)
    assert (rule["recursion"], rule["verdict"]) == ("direct", "diverges")
    steps = 12 if "N * N" in text else 300
    assert chr2devil.run(tmp_path / "prog.pl", steps=steps)["runs"][0]["outcome"] == "bound"


@pytest.mark.parametrize(
    ("text", "assumes"),
    [
        (":- chr_constraint c(+int).\nr @ c(N) <=> N > 0 | M is N - 1, c(M).", []),
        (":- chr_constraint c(+).\nr @ c(s(N)) <=> c(N).", ["finite_terms"]),
        (":- chr_constraint c(+).\nr @ c(L) <=> select(_, L, R) | c(R).", ["finite_terms"]),
        ("r @ c(X) <=> atom(X) | c(f(X)).", []),
        ("r @ c(X) <=> X \\== a | c(a).", []),
        ("r @ e(X, Y) <=> X > 0 | A is X + Y, B is Y - 1, e(A, B).", ["integers"]),
        ("r @ c(N) <=> N > 0 | M is 10 - 2 * N, c(M).", ["integers"]),
        ("r @ c(N) <=> positive(N) | M is N - 1, c(M).\npositive(N) :- integer(N), N > 0.", []),
    ],
)
def test_terminates(text, assumes, tmp_path):
    rule = first_rule(tmp_path, text)
    assert (rule["verdict"], [assumption["kind"] for assumption in rule["assumes"]]) == ("terminates", assumes)


def test_reasons_use_the_names_of_the_user(tmp_path):
    assert first_rule(tmp_path, "r @ c(N) <=> N > 0 | M is N - 1, c(M).")["reason"].startswith(
        "N is above 0 and falls by 1"
    )
    assert "only if the context keeps adding c/1" in first_rule(tmp_path, "r @ c(N), c(M) <=> N =< M | c(N).")["reason"]
    assert "binding" in first_rule(tmp_path, "r @ c(s(N)) <=> c(N).")["reason"]


@pytest.mark.slow
def test_a_goal_that_cannot_be_resolved_may_post_anything(tmp_path):
    rule = first_rule(tmp_path, "r @ c(Goal) <=> call(Goal).")
    assert (rule["recursion"], rule["verdict"]) == ("direct", "unknown")
    assert "call" in rule["reason"] or "Goal" in rule["reason"]


@pytest.mark.slow
def test_recursion_through_a_guard_is_seen(tmp_path):
    rule = first_rule(tmp_path, "r @ c(X) <=> c(X) | true.")
    assert rule["recursion"] == "direct"
    assert rule["verdict"] != "terminates"


@pytest.mark.parametrize(
    ("guard", "verdict", "outcome"), [("true", "diverges", "bound"), ("N > 0", "terminates", "failed")]
)
@pytest.mark.slow
def test_a_cycle_of_two_rules(guard, verdict, outcome, tmp_path):
    path = write(
        tmp_path,
        f"{DECLARED}ping @ c(N) <=> {guard} | M is N - 1, d(M).\npong @ d(N) <=> c(N).\nother @ e(_, _) <=> true.",
    )
    report = checked(path)
    assert [(rule["recursion"], rule["verdict"]) for rule in report["rules"]] == [
        *[("mutual", None)] * 2,
        ("none", None),
    ]
    assert [(cycle["rules"], cycle["verdict"]) for cycle in report["cycles"]] == [(["ping", "pong"], verdict)]
    assert [(run["rule"], run["outcome"]) for run in chr2devil.run(path)["runs"]] == [
        ("ping", outcome),
        ("pong", outcome),
    ]
