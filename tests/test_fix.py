"""`fix`: each kind of repair, the edits that would spoil a program, and how a file is written."""

import codecs
import json
import subprocess

import pytest
from support import HEADER, checked, cli, swipl, write

import chr2devil
from chr2devil.driver import fixing

pytestmark = pytest.mark.slow

COUNT = "count(0).\ncount(N) :- M is N - 1, count(M).\n"
STORE = "findall(C, find_chr_constraint(C), L), msort(L, Store)"
# A program and its entries; a part of the repaired text, and a goal that then succeeds.
REPAIRS = {
    "move a rule up": (
        ":- chr_constraint e/2.\ne(A, B) ==> e(B, A).\n% Once is enough.\ne(A, B) \\ e(A, B) <=> true.\n",
        [],
        "% Once is enough.\ne(A, B) \\ e(A, B) <=> true.\ne(A, B) ==> e(B, A).\n",
        f"e(a, b), {STORE}, Store == [e(a, b), e(b, a)]",
    ),
    "drop duplicates": (
        ":- chr_constraint e/2.\ne(A, B) ==> e(B, A).\n",
        [],
        "e(A, B) \\ e(A, B) <=> true.\ne(A, B) ==>",
        f"e(a, b), {STORE}, Store == [e(a, b), e(b, a)]",
    ),
    "propagate": (
        ":- chr_constraint c/1, d/1.\nc(X) <=> c(X), d(X).\n",
        [],
        "c(X) ==> d(X).",
        f"c(a), {STORE}, Store == [c(a), d(a)]",
    ),
    "a rule that matches its result": (
        ":- chr_constraint off/0, lamp/1.\noff \\ lamp(_) <=> lamp(dark).\n",
        [],
        "lamp(Old) <=> Old \\== dark | lamp(dark).",
        f"lamp(lit), off, {STORE}, Store == [off, lamp(dark)]",
    ),
    "a guard on its own line": (
        ":- chr_constraint c/1, done/0.\nc(0) <=> done.\nc(N) <=>\n    M is N - 1,\n    c(M).\n",
        [],
        "c(N) <=>\n    N > 0 |\n    M is N - 1,",
        f"c(3), {STORE}, Store == [done]",
    ),
    "guard a clause": (COUNT, ["count(+int)"], "count(N) :- N > 0, M is", "findall(x, count(3), [x])"),
    "two edits": (
        "count(0) :- !.\ncount(N) :- count(N - 1).\n",
        ["count(+int)"],
        "count(N) :- N > 0, N1 is N - 1, count(N1).",
        "count(3)",
    ),
    "into the head": (
        "wrap([], []).\nwrap([X|Xs], Out) :- wrap(Xs, Ys), Out = [f(X)|Ys].\n",
        ["wrap(+list, ?)", "wrap(?, +list)"],
        "wrap([X|Xs], [f(X)|Ys]) :- wrap(Xs, Ys).",
        "findall(X, wrap(X, [f(a)]), [[a]])",
    ),
    "bound a generator": (
        "short(L) :- length(L, N), N =< 2.\n",
        ["short(?)"],
        "between(0, 2, N), length(L, N)",
        "findall(x, short(_), [x, x, x])",
    ),
    "table": (
        "near(a, b).\nnear(X, Y) :- near(Y, X).\n",
        ["near(?, ?)"],
        ":- table near/2.\nnear(a, b).",
        "near(b, a), \\+ near(a, c)",
    ),
    "left recursion": (
        "sum --> sum, [+], one.\nsum --> one.\none --> [1].\n",
        ["sum(+list, ?)"],
        "sum --> one, sum_rest.\n\nsum_rest --> [+], one, sum_rest.\nsum_rest --> [].\n",
        "sum([1, +, 1], []), \\+ sum([1, 1], [])",
    ),
}


@pytest.mark.parametrize("name", REPAIRS)
def test_the_repair_is_proved_and_keeps_the_purpose(name, tmp_path):
    text, entries, wanted, goal = REPAIRS[name]
    path = write(tmp_path, text)
    [fixed] = chr2devil.fix(path, entries=entries, write=True, timeout=600)["files"]
    assert (fixed["errors"], fixed["written"]) == ([], True)
    assert wanted in path.read_text()
    assert checked(path, entries=entries)["program"]["verdict"] == "terminates"
    assert swipl(f"{goal}, write(yes)", path).stdout == "yes"


@pytest.mark.parametrize(
    "text",
    [
        ":- chr_constraint year/1.\nyear(Y) ==> Z is Y + 1, year(Z).\n",
        ":- chr_constraint auto/0, mode/1.\nauto \\ mode(a) <=> mode(b).\nauto \\ mode(b) <=> mode(a).\n",
        ":- chr_constraint go/0, used/1, free/1.\ngo <=> free([a, b, c]), used(a).\n"
        "used(X) \\ free(L) <=> delete(L, X, R) | free(R).\n",
    ],
)
def test_an_edit_that_defeats_the_rule_is_no_repair(text, tmp_path):
    path = write(tmp_path, text)
    done = cli("fix", path, "--write")
    assert (done.returncode, done.stdout, path.read_text()) == (1, "", HEADER + text)


def test_a_rule_is_not_switched_off_by_moving_another_above_it(tmp_path):
    text = ":- chr_constraint set/1, lamp/1.\nset(New) \\ lamp(_) <=> lamp(New).\nset(_) <=> true.\n"
    [fixed] = chr2devil.fix(write(tmp_path, text), timeout=600)["files"]
    assert fixed["repairs"]
    assert not any(repair["title"].startswith("move") for repair in fixed["repairs"])


def test_where_only_the_author_can_decide_it_gives_the_condition(tmp_path):
    done = cli("fix", write(tmp_path, "all([]).\nall([_|Xs]) :- all(Xs).\n"), "--entry", "all(?)")
    assert (done.returncode, "all(Xs) if is_list(Xs)" in done.stderr) == (1, True)


def test_the_diff_applies_and_the_file_is_left_alone(tmp_path):
    (tmp_path / "prog.pl").write_text(COUNT.rstrip())
    done = cli("fix", "prog.pl", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "prog.pl").read_text()) == (0, COUNT.rstrip())
    subprocess.run(["git", "apply", "-p0"], input=done.stdout, text=True, cwd=tmp_path, check=True)
    assert (tmp_path / "prog.pl").read_text() == COUNT.rstrip().replace("M is", "N > 0, M is")


@pytest.mark.parametrize(
    ("mark", "codec"), [(b"", "cp1252"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")]
)
def test_writing_keeps_the_encoding_the_line_ends_and_the_permissions(mark, codec, tmp_path):
    text = "% Zählt.\ncount(0).\ncount(N) :-\n\tM is N - 1, % weiter\n\tcount(M).\n".replace("\n", "\r\n")
    path, link = tmp_path / "prog.pl", tmp_path / "link.pl"
    path.write_bytes(mark + text.encode(codec))
    path.chmod(0o640)
    link.symlink_to(path)
    assert cli("fix", link, "--write").returncode == 0
    assert path.read_bytes() == mark + text.replace("\tM is", "\tN > 0,\r\n\tM is").encode(codec)
    assert (path.stat().st_mode & 0o777, link.is_symlink(), len(list(tmp_path.iterdir()))) == (0o640, True, 2)


def test_a_file_that_changed_meanwhile_is_left_alone(tmp_path, monkeypatch):
    path, search = write(tmp_path, COUNT), fixing.repairs_of

    def while_the_user_saves(*arguments):
        path.write_text("saved.\n")
        return search(*arguments)

    monkeypatch.setattr(fixing, "repairs_of", while_the_user_saves)
    [fixed] = chr2devil.fix(path, write=True, timeout=600)["files"]
    assert (fixed["written"], path.read_text()) == (False, "saved.\n")
    assert "has changed" in fixed["errors"][0]["message"]


@pytest.mark.parametrize(
    ("text", "status"),
    [("p.\n", 0), ("p :- p.\n% chr2devil: allow-loop a server\n", 0), ("p :- p.\n", 1), ("p(.\n", 2)],
)
def test_the_exit_status(text, status, tmp_path):
    done = cli("fix", write(tmp_path, text), "--format", "json")
    assert (done.returncode, json.loads(done.stdout)["files"][0]["repairs"]) == (status, [])
