"""Devil's rules and the paper's two conditions."""

import pytest
from support import EXAMPLES, checked, cli, write

# For each example: the devils, how many fail at once, how many meet NT, and the rule's verdict.
PAPER = {
    "even": (1, 0, 0, "diverges"),
    "even_cyclic": (1, 1, 0, "terminates"),
    "even_constant": (1, 1, 0, "terminates"),
    "even_same": (1, 0, 1, "diverges"),
    "even_predecessor": (1, 0, 0, "terminates"),
    "traverse": (2, 0, 0, "diverges"),
    "zero_to_successor": (1, 1, 0, "terminates"),
    "odd": (1, 0, 1, "diverges"),
    "prime": (1, 0, 0, "unknown"),
    "min": (2, 0, 2, "diverges"),
    "exchange_sort": (6, 2, 4, "diverges"),
    "exchange_sort_unguarded": (6, 1, 5, "diverges"),
}


def rule_r(path):
    return next(rule for rule in checked(path)["rules"] if rule["name"] == "r")


def simplified(path):
    return [devil["simplified"] for devil in rule_r(path)["devils"]]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if name == "prime" else []) for name in PAPER]
)
def test_the_examples_of_the_paper(name):
    rule = rule_r(EXAMPLES / "paper" / f"{name}.pl")
    flags = [[devil[condition] for devil in rule["devils"]] for condition in ("fails_at_once", "nt")]
    assert None not in flags[0] + flags[1]
    assert (len(rule["devils"]), sum(flags[0]), sum(flags[1]), rule["verdict"]) == PAPER[name]


def test_the_rules_read_like_those_of_the_paper():
    [even] = rule_r(EXAMPLES / "paper" / "even.pl")["devils"]
    assert even["rule"] == "even(Z) ==> X = s(Y), Y = s(Z) | X1 = s(Y1), even(Z) = even(X1)."
    assert even["simplified"] == "even(Z) ==> Z = s(_)."
    assert simplified(EXAMPLES / "paper" / "min.pl") == ["min(N) ==> N =< M1, min(M1).", "min(N) ==> N1 =< N, min(N1)."]
    assert simplified(EXAMPLES / "paper" / "exchange_sort.pl") == [
        "a(I, W) \\ a(J, V) <=> I > J, V < W | I > J1, W < W1, a(J1, W1).",
        "a(I, W) \\ a(J, V) <=> I > J, V < W | I1 > I, V1 < W, a(I1, V1).",
        "a(J, V) \\ a(I, W) <=> I > J, V < W | J > J1, V < W1, a(J1, W1).",
        "a(J, V) \\ a(I, W) <=> I > J, V < W | I1 > J, V1 < V, a(I1, V1).",
        *["a(I, W), a(J, V) ==> I > J, V < W | false."] * 2,
    ]


@pytest.mark.slow
def test_a_guard_of_the_user_is_carried_along():
    assert simplified(EXAMPLES / "paper" / "prime.pl") == ["c(Y) ==> prime(X), Y is X + 2 | prime(Y)."]


def test_a_test_stays_in_front_of_the_binding_that_overturns_it(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/1.\nr @ c(X) <=> var(X) | X = f(Y), c(Y).")
    assert simplified(path) == ["c(Y) ==> var(X), X = f(Y) | var(Y)."]


@pytest.mark.parametrize(("declaration", "fails"), [("c/1", False), ("c(+int)", True)])
def test_numbers_are_integers_only_if_declared_so(declaration, fails, tmp_path):
    path = write(tmp_path, f":- chr_constraint {declaration}.\nr @ c(X) <=> X > 0, X < 1 | c(X).")
    assert rule_r(path)["devils"][0]["fails_at_once"] is fails


def test_nothing_is_identical_to_a_new_variable(tmp_path):
    [devil] = rule_r(write(tmp_path, ":- chr_constraint c/1.\nr @ c(X) <=> X == Y | c(Y)."))["devils"]
    assert (devil["fails_at_once"], devil["nt"]) == (True, False)


@pytest.mark.slow
def test_many_heads_get_all_single_overlaps_and_a_cap_on_the_rest(tmp_path):
    heads = ", ".join(f"p(X{at})" for at in range(8))
    path = write(tmp_path, f":- chr_constraint p/1.\nr @ {heads} <=> {heads}, p(a).")
    rule = rule_r(path)
    assert (len(rule["devils"]), rule["devils_capped"], rule["verdict"]) == (72 + 64, True, "diverges")
    assert "left out" in cli(path, "--max-devils", 3).stdout


def test_identical_devils_are_shown_once_in_text():
    text = cli("check", "--verbose", EXAMPLES / "paper" / "exchange_sort.pl").stdout
    assert text.count("| false.") == 1
    assert "2 alike" in text
