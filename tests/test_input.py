"""Files as people save them, and files that are past a limit."""

import codecs
import json
import resource

import pytest
from support import checked, cli, swipl, term, write

import chr2devil
from chr2devil.errors import InputError, Loss
from chr2devil.limits import Limits
from chr2devil.syntax.reader import Syntax, read_sentences
from chr2devil.syntax.source import read_source
from chr2devil.syntax.terms import is_a, split_list

TEXT = ":- use_module(library(chr)).\n:- chr_constraint café/1.\n% déjà vu\nré @ café(X) <=> X == 'à' | café(X).\n"
FORMS = {
    "bom": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "cr": TEXT.replace("\n", "\r").encode(),
    "latin-1": TEXT.encode("latin-1"),
    "cp1252": TEXT.replace("vu", "“vu” €").encode("cp1252"),
    "declared": (":- encoding(iso_latin_1). " + TEXT).encode("latin-1"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "shebang": ("#!/usr/bin/env swipl\n" + TEXT.replace("% déjà vu\n", "")).encode(),
    "no final newline": TEXT.rstrip().encode(),
    "end_of_file": (TEXT + "end_of_file.\nnotes ( that are no Prolog").encode(),
}

WARNED = ("utf-16 with no mark", "cr", "latin-1", "cp1252")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_the_result_is_that_of_the_clean_file(form, tmp_path):
    path = write(tmp_path, TEXT)
    clean = checked(path), chr2devil.compile_file(path)
    path.write_bytes(FORMS[form])
    report = checked(path)
    assert (report | {"warnings": []} if form in WARNED else report, chr2devil.compile_file(path)) == clean
    assert (clean[0]["program"]["verdict"], clean[0]["program"]["query"]) == ("loops", "café(à)")


LATIN_1 = b":- encoding(iso_latin_1).\n"
# The bytes, and the line, column and loss of each note.
BYTES = {
    "crlf in quotes": (b"p('a\r\nb').\r\np('a\\\r\n b').\r\n", []),
    "nul": (b"p('a\0').\n% \0\np(2).\n", []),
    "script": (b"#!/usr/bin/env swipl\np(1).\n", []),
    "declared late": (b"p('\xc3\xa9').\n" + LATIN_1 + b"p('\xe9').\n", []),
    "declared in a comment": (b"/*\n" + LATIN_1 + b"*/ p('\xc3\xa9').\n", []),
    "declared twice": (LATIN_1 + b"p('\xe9').\n:- encoding(utf8).\np('\xc3\xa9').\n", []),
    "hash": (b"#(a, b). p(1).\np(2).\n", [(1, 1, Loss.NONE)]),
    "cr": (b"p(1).\rp('a\rb').\rp(0'\r).\r% end\r", [(1, 6, Loss.NONE)]),
    "cr hides a clause": (b"p(1).\r% base\rp(2).\np(3).\n", [(2, 7, Loss.SOME)]),
    "cr hides part of the only clause": (b"p([1 % one\r, 2\n]).\n", [(1, 11, Loss.SOME)]),
    "cr hides a comment": (b"p(1). % a\r/*\np(2).\n% */\n", [(1, 10, Loss.SOME)]),
    "bad byte that is a whole name": (b"p(\xe9).\n", [(1, 3, Loss.SOME)]),
    "cr hides all": (b"% title\rp(1).\rp(2).\r", [(1, 8, Loss.ALL)]),
    "utf-16 with no mark": ("p(1).\n".encode("utf-16-be"), [(1, 1, Loss.ALL)]),
    "utf-32": ("p(1).\n".encode("utf-32"), [(1, 1, Loss.ALL)]),
    "bad byte in a comment": (b"p('\xc3\xa9'). % d\xe9j\xe0\np(2).\n", [(1, 12, Loss.NONE)]),
    "bad byte in a name": (b"p(1).\np(caf\xe9).\n", [(2, 6, Loss.SOME)]),
    "bad bytes that merge atoms": (b"p('\xe9').\np('\xe0').\n", [(1, 4, Loss.SOME)]),
    "overlong line end": (b"p(1). % \xc0\x8ap(2).\n", [(1, 9, Loss.SOME)]),
    "utf-8 declared as latin-1": (LATIN_1 + b"p('\xc3\xa9').\n", [(1, 1, Loss.NONE)]),
    "mark against directive": (codecs.BOM_UTF8 + LATIN_1 + b"p(1).\np(\xc3\xa9).\n", [(3, 3, Loss.SOME)]),
    "mark against directive, at a blank": (codecs.BOM_UTF8 + LATIN_1 + b"p(1).\np(\xc2\xa0 2).\n", [(3, 3, Loss.SOME)]),
    "bad byte for a blank": (b"p(\xa00'%). p(2).\n", [(1, 3, Loss.SOME)]),
    "utf-16 declared as utf-8": (":- encoding(utf8).\np(1).\n".encode("utf-16"), [(1, 1, Loss.ALL)]),
    "unknown encoding": (b"p(1).\n:- encoding(cp1252).\np(2).\n", [(2, 1, Loss.SOME)]),
    "joined files": (b"p(1).\n" + codecs.BOM_UTF8 + b"p(2).\n", [(2, 1, Loss.SOME)]),
    "ctrl-z": (b"p(1).\n\x1a", [(2, 1, Loss.NONE)]),
    "ctrl-z at the full stop": (b"p(1).\np(2).\x1a", [(2, 6, Loss.SOME)]),
}


def test_a_note_says_what_swipl_loses_of_the_bytes(tmp_path):
    paths = [tmp_path / f"{name}.pl" for name in BYTES]
    for path, (data, _) in zip(paths, BYTES.values(), strict=True):
        path.write_bytes(data)
    goal = f"""forall(member(File, {list(map(str, paths))}), (
        catch(load_files(File:File, []), _, true),
        findall(p(X), catch(File:p(X), _, fail), Facts), write_canonical(Facts), nl))"""
    for path, (_, notes), line in zip(paths, BYTES.values(), swipl(goal).stdout.splitlines(), strict=True):
        source = read_source(str(path), Limits())
        losses = [found.loss for found in source.misreadings]
        assert [(n.span.line, n.span.column, loss) for n, loss in zip(source.notes, losses, strict=True)] == notes, path
        ours = [item.term for item in read_sentences(source, Syntax()) if is_a(item.term, "p", 1)]
        theirs = split_list(term(line))[0]
        loss = Loss.NONE if ours == theirs else Loss.SOME if theirs else Loss.ALL
        assert [loss] == (losses or [Loss.NONE]), path
        assert bool(source.caveats(is_main=True)) == (loss is Loss.SOME)
        assert bool(source.caveats(is_main=False)) == (loss is not Loss.NONE)


@pytest.mark.parametrize(
    ("text", "loss"),
    [
        ("p('café').", Loss.NONE),
        ("p('café').\nq :- p(A), atom_codes(A, _).", Loss.SOME),
        ("p('café').\nq('caf\\xe9\\').", Loss.SOME),
        ("q(A) :- write('é'), write('à'), atom_codes(A, _).", Loss.NONE),
        ("q(A) :- with_output_to(atom(A), (write('é'), write('à'))).", Loss.SOME),
    ],
)
def test_a_garbled_atom_matters_only_where_its_spelling_does(text, loss, tmp_path):
    (tmp_path / "p.pl").write_bytes(text.encode("latin-1"))
    assert [found.loss for found in read_source(str(tmp_path / "p.pl"), Limits()).misreadings] == [loss]


def test_the_encoding_of_the_locale_stops_at_a_bad_byte(tmp_path):
    (tmp_path / "p.pl").write_bytes(b":- encoding(text).\np(1). /* \xe9 */ p(2).\n")
    assert swipl("forall(p(X), print(X))", tmp_path / "p.pl").stdout == "1"
    assert read_source(str(tmp_path / "p.pl"), Limits()).caveats(is_main=True)


def test_a_comment_for_the_tool_may_hold_any_blank(tmp_path):
    text = "%\xa0chr2devil:\xa0entry\xa0a/0\xa0\n:- chr_constraint a/0, b/0.\n"
    assert checked(write(tmp_path, text))["program"]["entries"] == ["a/0"]


@pytest.mark.parametrize(("text", "place"), [(b"p('", (1, 4)), (b"p.\r\n% \xc3\xa9", (2, 4)), (b"p.\rq", (2, 2))])
def test_the_place_of_a_byte_that_contradicts_the_mark(text, place, tmp_path):
    (tmp_path / "p.pl").write_bytes(codecs.BOM_UTF8 + text + b"\xff').\n")
    with pytest.raises(InputError) as raised:
        read_source(str(tmp_path / "p.pl"), Limits())
    assert [(found.span.line, found.span.column) for found in raised.value.diagnostics] == [place]


@pytest.mark.slow
def test_an_awkward_path_in_the_c_locale(tmp_path):
    path = write(tmp_path / 'l\'été "x" \\ 100%', TEXT, "a\nb */ 'é'.pl")
    environment = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "TMPDIR": str(path.parent)}
    found = cli("check", path, "--format", "json", env=environment)
    assert json.loads(found.stdout)["files"][0]["program"]["verdict"] == "loops"
    assert cli("run", path, env=environment).stdout == "ré: bound(1000)\n"
    assert cli(path, "-o", tmp_path / "devil.pl", env=environment).returncode == 0
    played = swipl("vicious", tmp_path / "devil.pl")
    assert (played.stdout.split(), played.stderr) == (["ré", "bound(1000)"], "")


@pytest.mark.parametrize("item", ["7", "_"])
@pytest.mark.slow
def test_a_list_of_50_000_items(item, tmp_path):
    data = ", ".join([item] * 50_000)
    rules = f":- chr_constraint go/0, c/1.\ngo <=> data(L), c(L).\nr @ c([_|T]) <=> c(T).\ndata([{data}]).\n"
    path = write(tmp_path, rules)
    assert checked(path)["program"]["verdict"] == "terminates"
    assert "r_devil_1" in chr2devil.compile_file(path)


def with_capped_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("large", "larger than the limit"),
        ("brackets", "nested deeper than the limit"),
        ("operators", "nested deeper than the limit"),
        ("digits", "longer than the limit"),
        ("binary", "binary file"),
        ("cycle", "form a cycle"),
    ],
)
@pytest.mark.slow
def test_past_a_limit_the_answer_is_a_refusal(name, message, tmp_path):
    texts = {
        "large": "p.\n" * 3_000_000,
        "brackets": f"p({'f(' * 100_000}a{')' * 100_000}).",
        "operators": f"p({'1+' * 100_000}1).",
        "digits": f"p({'9' * 100_000}).",
        "binary": "\x7fELF\x02\x01\x00\x00\x00\x00\x03\x00",
        "cycle": ":- include(prog).",
    }
    path = write(tmp_path, texts[name])
    for words in ((path,), ("check", path)):
        found = cli(*words, preexec_fn=with_capped_memory)
        assert found.returncode == 2
        assert message in found.stdout + found.stderr
        assert "Traceback" not in found.stderr


@pytest.mark.slow
def test_a_number_too_large_to_work_out_is_left_alone(tmp_path):
    path = write(tmp_path, ":- chr_constraint c/1.\nr @ c(_) <=> X is 9 ** (9 ** 9), X < 0, c(X).\n")
    assert checked(path, timeout=20)["rules"][0]["verdict"] != "diverges"


@pytest.mark.slow
def test_nesting_just_below_the_limit_is_analysed(tmp_path):
    deep = f"{'s(' * 4_900}X{')' * 4_900}"
    path = write(tmp_path, f":- chr_constraint c(+).\nr @ c({deep}) <=> c(X).\n")
    found = cli("check", path, "--format", "json", "--timeout", 600)
    assert json.loads(found.stdout)["files"][0]["program"]["verdict"] == "terminates"
